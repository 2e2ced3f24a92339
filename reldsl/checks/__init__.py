"""Imports, names and dimensions, checked before anything is computed."""
