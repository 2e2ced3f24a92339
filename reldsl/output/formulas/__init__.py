"""Formulas as text, LaTeX, MathML, Python and JSON."""
