"""The HTTP API, and the routes that say whether the site is up."""
