"""Users, signing in, and the administrator."""
