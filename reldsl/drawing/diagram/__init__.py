"""The reliability block diagram: from blocks to an outline, to shapes, to SVG."""
