"""Models and items as programs see them."""
