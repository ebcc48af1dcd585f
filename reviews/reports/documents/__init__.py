"""Documents, as blocks of text, tables and charts that are set as PDF."""
