"""The questions an engineer asks of a structure or of test evidence."""
