"""Plots and block diagrams."""
