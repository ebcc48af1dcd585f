"""The Reserve Review web application. Everything in this package is internal."""
