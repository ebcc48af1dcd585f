"""For the commands that only calculate. With no apps or database to load, they start sooner."""

INSTALLED_APPS = ["reviews.commands"]
USE_I18N = False
LOGGING_CONFIG = None
