"""Parts lists (bills of materials)."""
