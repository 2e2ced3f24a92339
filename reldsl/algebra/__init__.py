"""Formulas as ordered expression trees, and their way to and from SymPy."""
