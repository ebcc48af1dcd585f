"""Studies: each answers one question, and is one file, in its family's folder, that defines `STUDY`."""
