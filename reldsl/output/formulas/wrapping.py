"""Breaks a long formula into lines where a reader would: before its outermost signs."""

from __future__ import annotations

_OPENING, _CLOSING = "([", ")]"
_STUB = 8
_SUMS = (" + ", " - ", " − ")


def wrapped(formula: str, width: int) -> list[str]:
    lines: list[str] = []
    start = 0
    breaks = _breaks(formula) if len(formula) > width else []
    passed = 0
    while len(formula) - start > width and passed < len(breaks):
        ahead = passed + 1
        while ahead < len(breaks) and breaks[ahead][0] - start <= width:
            ahead += 1
        fitting = range(passed, ahead)
        late = [index for index in fitting if breaks[index][0] - start >= width // 3] or [ahead - 1]
        chosen = min(reversed(late), key=lambda index: breaks[index][1])
        lines.append(formula[start : breaks[chosen][0]].strip())
        start, passed = breaks[chosen][0], chosen + 1
    return [*lines, formula[start:].strip()]


def _breaks(formula: str) -> list[tuple[int, int]]:
    """Each place where a line may start, and how bad it is."""
    found: list[tuple[int, int]] = []
    opened: list[int] = []
    for place, letter in enumerate(formula):
        if letter in _OPENING:
            opened.append(place)
        elif letter in _CLOSING and opened:
            opened.pop()
        # A line should not end with a bracket that has only just opened, as in "(1".
        cost = 2 * len(opened) + (6 if opened and place - opened[-1] < _STUB else 0)
        if formula.startswith(" else ", place):
            found.append((place, 2 * len(opened) - 1))
        elif letter == " " and (formula[place : place + 3] in _SUMS or formula[place - 1] == ","):
            found.append((place, cost))
        elif letter in "·*/" and "*" not in (formula[place - 1], formula[place + 1 : place + 2]):
            found.append((place, cost + (1 if formula[place : place + 2] == "/(" else 3)))
    return found
