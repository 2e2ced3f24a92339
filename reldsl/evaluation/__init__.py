"""Values on demand, and the table of built-in functions."""
