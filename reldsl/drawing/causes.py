"""A system's hazard, split by the names that a reader knows: mechanisms, or else parts."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from reldsl.analyses.items import group_name
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.analyses.shares import shares_at
from reldsl.diagnostics import Refusal
from reldsl.drawing.palette import COLOURS, OTHERS
from reldsl.scalars.arrays import Array
from reldsl.structure.modules import Leaf, Module, walk
from reldsl.wording import counted

# With more causes than this, shares are found at every few times only, and joined by lines.
_MANY, _EVERY = 500, 8


def cause_name(module: Module, cause: int | None, alone: bool) -> str:
    """`alone` says that the system has no other part, whose name would have to be told apart."""
    if not isinstance(module, Leaf) or cause is None:
        return group_name(module)
    part = module.part
    name, mechanism = part.name or "a part", part.causes[cause].mechanism
    if mechanism is None or (part.owner is not None and not alone):
        return name
    return mechanism if alone else f"{name}.{mechanism}"


def shares_over(life: ReliabilityAnalysis, times: Array) -> dict[str, Array]:
    """Each cause's share of the hazard at each time. Where there is no hazard, all are 0."""
    if life.is_timeless:
        message = "this has fixed probabilities only, so it has no hazard to share out"
        raise Refusal("no-answer", message, "ask for a number, such as its `unreliability`")
    modules = list(walk(life.module))
    alone = len({module.part for module in modules if isinstance(module, Leaf)}) == 1
    asked = times[-1:] if life.rate is not None else times
    if len(modules) > _MANY:
        asked = np.unique([*asked[::_EVERY], asked[-1]])
    names: dict[tuple[Module, int | None], str] = {}
    found: dict[str, Array] = defaultdict(lambda: np.zeros(len(asked)))
    for column, t in enumerate(asked.tolist()):
        try:
            shares = shares_at(life, t)
        except Refusal as refusal:
            if refusal.rule == "no-answer" and life.method != "simulation":
                continue
            raise
        for origin, share in shares.items():
            if origin not in names:
                names[origin] = cause_name(*origin, alone)
            found[names[origin]][column] += share
    return {name: np.interp(times, asked, values) for name, values in found.items()}


class Band(NamedTuple):
    name: str
    shares: Array
    colour: str


def bands(shares: dict[str, Array]) -> list[Band]:
    """Those that matter most anywhere, the biggest on the whole first; then the rest as one."""
    matter = [name for name in shares if shares[name].max() > 0]
    by_peak = sorted(matter, key=lambda name: -shares[name].max())
    kept = sorted(by_peak[: len(COLOURS)], key=lambda name: -shares[name].sum())
    found = [Band(name, shares[name], colour) for name, colour in zip(kept, COLOURS, strict=False)]
    if rest := by_peak[len(COLOURS) :]:
        name = counted(len(rest), "other") if rest[1:] else rest[0]
        found.append(Band(name, np.sum([shares[one] for one in rest], axis=0), OTHERS))
    return found
