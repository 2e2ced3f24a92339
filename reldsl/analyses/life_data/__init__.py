"""Life data: the likelihood, its maximum, confidence bounds, and how well a fit fits."""
