"""The public Python interface: models and items."""
