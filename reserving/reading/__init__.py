"""From a file's bytes to triangles: sheets, then tables, then grids of figures, then segments."""
