"""Says what a token that the grammar cannot take most likely means, and how to mend it."""
