"""Reliability as code."""
