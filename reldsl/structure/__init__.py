"""How components combine: blocks, and the independent modules that they decompose into."""
