"""A diagram on Matplotlib axes, for PNG, PDF and notebooks."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyBboxPatch, Patch, PathPatch
from matplotlib.path import Path

from reldsl.drawing.diagram.shapes import Line, Sketch, Words

# The layout is for Helvetica, and Matplotlib's own font is wider.
_NARROWED = 0.86
_ALIGNED = {"start": "left", "middle": "center", "end": "right"}


def paint(axes: Axes, sketch: Sketch) -> None:
    """As large as fits the axes, with the text to scale."""
    axes.set(xlim=(0, sketch.width), ylim=(sketch.height, 0), aspect="equal")
    axes.set_axis_off()
    dots = min(axes.bbox.width / sketch.width, axes.bbox.height / sketch.height)
    point = 72 * dots / axes.figure.dpi
    for order, (x, y, shape) in enumerate(sketch.placed()):
        if isinstance(shape, Words):
            axes.text(
                x + shape.x,
                y + shape.y,
                shape.text,
                fontsize=shape.size * point * _NARROWED,
                fontweight="bold" if shape.bold else "normal",
                color=shape.colour,
                ha=_ALIGNED[shape.anchor],
                zorder=order,
            )
            continue
        patch: Patch
        if isinstance(shape, Line):
            step = Path.CURVE4 if shape.curved else Path.LINETO
            codes = [Path.MOVETO, *[step] * (len(shape.points) - 1)]
            patch = PathPatch(Path([(x + a, y + b) for a, b in shape.points], codes))
        elif shape.width == shape.height == 2 * shape.radius:
            patch = Circle((x + shape.x + shape.radius, y + shape.y + shape.radius), shape.radius)
        else:
            rounded = f"round,pad=0,rounding_size={shape.radius}"
            patch = FancyBboxPatch((x + shape.x, y + shape.y), shape.width, shape.height, rounded)
        patch.set(
            facecolor=shape.fill,
            edgecolor=shape.stroke,
            linewidth=shape.weight * point,
            linestyle=(0, (3, 2.5)) if shape.dashed else "-",
            capstyle="butt" if shape.dashed else "round",
            zorder=order,
        )
        axes.add_artist(patch)
