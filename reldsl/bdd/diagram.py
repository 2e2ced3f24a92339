"""A binary decision diagram as plain arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

FAILED, WORKING = 0, 1


class Bdd(NamedTuple):
    """Node i tests `Logic.inputs[tested[i]]`, and goes on to `if_working[i]` or `if_failed[i]`.

    Nodes 0 and 1 are the ends `FAILED` and `WORKING`. Every other node comes after the nodes
    that it leads to, and the nodes that test one input stand together.
    """

    tested: NDArray[np.int32]
    if_working: NDArray[np.int32]
    if_failed: NDArray[np.int32]
    root: int
