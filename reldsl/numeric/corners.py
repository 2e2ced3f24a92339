"""The breakpoints of a hazard curve, read from its formula and not from its values.

Sampling alone would step over a stress that lasts an hour in ten years. But the comparison,
or the difference `t - 5000 h`, that places it changes sign there, and that can be found.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reldsl.scalars.arrays import Array
from reldsl.scalars.terms import Term, number

Trace = Callable[[Array], dict[Term, Array]]

_SWITCHES = {"lt", "le", "floor", "ceil", "min", "max", "abs"}
_CROSSINGS = {"add", "sub", "ln", "log10"}
# What can turn a zero crossing into a narrow peak or a pole.
_SHARPENS = {"exp", "expm1", "pow", "div"}
_SAMPLES = np.linspace(0, 1, 16, endpoint=False)
_CLOSING_IN = np.concatenate([sign * 0.25 ** np.arange(1, 22) for sign in (-1, 1)])
_BATCH = 20_000


class Corners(NamedTuple):
    """`edges` has both sides of each of `places`, and closes in on those that may be peaks."""

    places: Array
    edges: Array


def corners(steps: list[Term], trace: Trace, edges: Array, most: int) -> Corners | None:
    """Further edges between the given ones, or None if there are more than `most` corners."""
    sharpened: set[object] = set()
    for term in reversed(steps):
        if term.op in _SHARPENS or term in sharpened:
            sharpened.update(term.args)
    points = np.append(edges[:-1, None] + np.diff(edges)[:, None] * _SAMPLES, edges[-1])
    found, places = [np.empty(0)], np.empty(0)
    trace = _remembering(trace)
    # Inner terms come first, so that an outer one is sampled on both sides of their corners.
    for term in steps:
        peaked = term.op in _CROSSINGS and term in sharpened
        if peaked or term.op in _SWITCHES or term.op in _CROSSINGS:
            changes = _changes(term, trace, points, most - len(places))
            if changes is None:
                return None
            places = np.append(places, changes[::2])
            if peaked and len(changes) * len(_CLOSING_IN) < 2 * most:
                changes = np.append(changes, changes[::2, None] * (1 + _CLOSING_IN))
            changes = changes[(changes > edges[0]) & (changes < edges[-1])]
            points = np.union1d(points, changes) if len(changes) else points
            found.append(changes)
    return Corners(places, np.concatenate(found))


def _remembering(trace: Trace) -> Trace:
    """Most terms have no corner, so the next one is asked about the very same points."""
    last: list[tuple[Array, dict[Term, Array]]] = []

    def remembered(times: Array) -> dict[Term, Array]:
        if not last or last[0][0] is not times:
            last[:] = [(times, trace(times))]
        return last[0][1]

    return remembered


def _regime(term: Term, trace: Trace, times: Array) -> Array:
    """A number that stays the same for as long as `term` keeps to one branch or sign."""
    if len(times) > _BATCH:
        return np.concatenate([_regime(term, trace, half) for half in np.array_split(times, 2)])
    values = trace(times)
    args = [values[x] if isinstance(x, Term) and x in values else number(x) for x in term.args
            if term.op in ("min", "max", "abs")]  # fmt: skip
    if term.op in ("min", "max"):
        result = np.argmax([np.equal(arg, values[term]) for arg in args], axis=0).astype(float)
    elif term.op == "abs":
        result = np.greater(args[0], 0).astype(float)
    else:
        result = (values[term] > 0).astype(float) if term.op in _CROSSINGS else values[term]
    return np.broadcast_to(np.nan_to_num(result), times.shape)


def _changes(term: Term, trace: Trace, points: Array, most: int) -> Array | None:
    """For each change of regime, the two neighbouring floats that it lies between."""
    regime = _regime(term, trace, points)
    if np.abs(np.diff(regime)).sum() > most:
        return None
    brackets = np.array([points[:-1], points[1:], regime[:-1], regime[1:]])
    found = [np.empty(0)]
    while (brackets := brackets[:, brackets[2] != brackets[3]]).size:
        if brackets.shape[1] > most:
            return None
        low, high = brackets[:2]
        tight = np.nextafter(low, np.inf) >= high
        found.append(brackets[:2, tight].T.ravel())
        low, high, before, after = brackets[:, ~tight]
        # A few brackets are cut finely, since a call then costs more than its points do.
        cuts = 2 if len(low) > 100 else 64
        inner = low + (high - low) * (np.arange(1, cuts)[:, None] / cuts)
        times = np.vstack([low, inner, high])
        regime = np.vstack(
            [before, _regime(term, trace, inner.ravel()).reshape(inner.shape), after]
        )
        brackets = np.array([times[:-1], times[1:], regime[:-1], regime[1:]]).reshape(4, -1)
    return np.concatenate(found)
