"""Loss reserving methods, usable in a notebook. The names below are public; the modules are internal."""

from reserving.errors import InputError
from reserving.triangle import Triangle

__all__ = ["InputError", "Triangle"]
