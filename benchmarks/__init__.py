"""Side-by-side timings against other tools, and growth with the size of a model."""
