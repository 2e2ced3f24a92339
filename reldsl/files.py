"""Decoding and writing files."""
