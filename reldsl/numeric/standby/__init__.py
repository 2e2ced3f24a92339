"""The reliability of standby groups: closed forms, CTMCs and convolution."""
