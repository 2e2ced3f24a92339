"""Analyses of a structure or of test evidence."""
