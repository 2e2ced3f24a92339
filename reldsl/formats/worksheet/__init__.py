"""FMEDA worksheets, in the layouts that people keep them in."""
