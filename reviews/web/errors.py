class Conflict(Exception):
    """The request is well formed and allowed, but the stored state has moved on or forbids it."""
