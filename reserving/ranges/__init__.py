"""How far unpaid claims may fall from their estimate: Mack, bootstraps, Bayesian models, and their blend."""
