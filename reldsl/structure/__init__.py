"""Plain data: terms, life laws, blocks, and their independent modules."""
