"""The built-in functions, one module for each area. `registry` finds them all."""
