"""How one component behaves: life distributions, and repair policies."""
