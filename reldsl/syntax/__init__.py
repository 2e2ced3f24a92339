"""Text to a typed AST, and back."""
