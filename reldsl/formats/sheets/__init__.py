"""Spreadsheets and delimited text, read into rows of cells."""
