"""Binary decision diagrams: variable orders, compilation, evaluation and cut sets."""
