"""The printed boards that a list's parts stand on, which it seldom lists itself."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from reldsl.formats.bom.entries import Assembly
from reldsl.formats.bom.recognition.proposals import Proposal, Recognised

# These may be wired in, and so do not show that there is a board.
_OFF_BOARD = ("motor", "switch", "connector", "relay", "fuse", "lamp", "transformer", "filter")
# How many times longer the joints last than leadless ones (16.2), where strain goes as the reach.
_LEAD_FACTORS = {"leadless": 1, "J lead": 150, "gull wing": 5000}
_USUAL_REACH = {"leadless": 3.0, "J lead": 12.0, "gull wing": 7.0}


class PrintedBoard(NamedTuple):
    """`weakest` is the surface-mount part whose joints tire first, `reach` mm from its centre."""

    assembly: Assembly | None
    through_hole_pins: int
    surface_joints: int
    leads: str
    reach: float
    weakest: Recognised | None


def printed_boards(proposals: Sequence[Proposal]) -> list[PrintedBoard]:
    """One for the list, or for each assembly that holds components itself."""
    held: dict[Assembly | None, list[tuple[Recognised, int]]] = {}
    has_components = set()
    for _, model, rows in proposals:
        for row in rows if model else ():
            assert model is not None
            held.setdefault(row.entry.assembly, []).append((row, model.joints))
            if not model.is_placeholder and row.recognition.name not in _OFF_BOARD:
                has_components.add(row.entry.assembly)
    return [_board(assembly, rows) for assembly, rows in held.items() if assembly in has_components]


def _board(assembly: Assembly | None, rows: list[tuple[Recognised, int]]) -> PrintedBoard:
    mountings = {row.recognition.fields.mounting for row, _ in rows} - {None}
    # A part whose package is not known is mounted as the others are.
    usual = "through hole" if mountings == {"through hole"} else "gull wing"
    pins = joints = 0
    strains = []
    for row, each in rows:
        fields, number = row.recognition.fields, row.number // row.entry.copies
        if (leads := fields.mounting or usual) == "through hole":
            pins += each * number
        elif each:
            joints += each * number
            reach = fields.reach or _USUAL_REACH[leads]
            strains.append((reach**2.26 / _LEAD_FACTORS[leads], leads, reach, row))
    if not strains:
        return PrintedBoard(assembly, pins, 0, "gull wing", 0, None)
    _, leads, reach, weakest = max(strains, key=lambda one: one[0])
    return PrintedBoard(assembly, pins, joints, leads, reach, weakest)
