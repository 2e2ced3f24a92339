"""Hardware fault tolerance, and the cap that route 1H of IEC 61508-2 puts on the SIL."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from reldsl.analyses.fmeda import lots_of, safe_failure_fraction, shares_of
from reldsl.components.distributions import Probability
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import order
from reldsl.scalars.terms import Number, exact
from reldsl.structure import blocks
from reldsl.structure.blocks import (
    Block,
    BurnIn,
    Cause,
    DutyCycle,
    Element,
    Group,
    Member,
    Negation,
    Network,
    Part,
    Standby,
    named,
)
from reldsl.structure.coherence import require_coherent
from reldsl.structure.decompose import decompose
from reldsl.structure.modules import BooleanDag, Leaf, Module, Vote, leaves, walk
from reldsl.structure.repairable import declared
from reldsl.structure.safety_function import refuse_chains

# The highest SIL for an HFT of 0, 1 and 2, from each least SFF on.
_ROUTE_1H = {
    "A": {0: (1, 2, 3), 60: (2, 3, 4), 90: (3, 4, 4), 99: (3, 4, 4)},
    "B": {0: (0, 1, 2), 60: (1, 2, 3), 90: (2, 3, 4), 99: (3, 4, 4)},
}


class Subsystem(NamedTuple):
    """One of those in series, with the element in it that allows the least."""

    elements: list[str]
    hft: int
    worst: str
    element_type: str
    sff: Number
    cap: int


def hardware_fault_tolerance(root: Block) -> int:
    """The most elements that may fail dangerously, whichever they are."""
    fewest = _fewest_failures(_elements(root, lambda element: _has(element, slice(2, 4))))
    if fewest == math.inf:
        message = f"no failures make {named(root)} fail dangerously, so it has no HFT"
        raise Refusal("no-answer", message, "check the effects of the modes")
    return int(fewest) - 1


def subsystems(root: Block) -> list[Subsystem]:
    """Those with no failure that is safe or dangerous are left out."""
    whole = _elements(root, lambda element: _has(element, slice(4)))
    found: dict[object, Subsystem] = {}
    pending = [whole]
    while pending:
        module = pending.pop()
        if isinstance(module, Vote) and module.is_series:
            pending += reversed(module.members)
        elif (fewest := _fewest_failures(module)) < math.inf:
            elements = [leaf.part.origin for leaf in leaves(module)]
            each = [_alone(e, int(fewest) - 1) for e in elements if isinstance(e, Block)]
            names = list(dict.fromkeys(one.worst for one in each))
            worst = min(each, key=lambda one: (one.cap, one.sff))._replace(elements=names)
            found.setdefault((*names, *worst[1:]), worst)
    return list(found.values())


def _alone(element: Block, hft: int) -> Subsystem:
    kind, sff = _element_type(element), exact(safe_failure_fraction(element))
    row = max(least for least in _ROUTE_1H[kind] if order(sff, Fraction(least, 100)) >= 0)
    name = element.name or (f"the list on line {element.span.line}" if element.span else "a list")
    return Subsystem([name], hft, name, kind, sff, _ROUTE_1H[kind][row][min(hft, 2)])


def _element_type(element: Block) -> str:
    assert isinstance(element, Part | Element)
    if element.element_type is None:
        inner = [] if isinstance(element, Part) else [lot.part for lot in lots_of(element)]
        return "A" if inner and all(_element_type(part) == "A" for part in inner) else "B"
    if (kind := element.element_type.strip().upper()) not in _ROUTE_1H:
        raise Refusal(
            "out-of-range",
            f'the `element_type` of {named(element)} is "{element.element_type}"',
            'write "A" for a simple element whose failure modes are all known, or else "B"',
            related=declared(element),
        )
    return kind


def _has(element: Block, classes: slice) -> bool:
    splits = [shares_of(lot.part) for lot in lots_of(element)]
    return any(exact(share) > 0 for split in splits for share in list(split)[classes])


def _elements(root: Block, can_fail: Callable[[Block], bool]) -> Module:
    """The logic among the elements, with no common cause. A leaf's `origin` is its element."""
    refuse_chains(root, "hardware fault tolerance")
    new: dict[Block, Block] = {}
    for block in blocks.walk(root):
        members = tuple([member._replace(block=new[member.block]) for member in block.members])
        if isinstance(block, Part) and block.kind == "common cause":
            new[block] = _vote(block, (), 0)
        elif isinstance(block, Part | Element):
            new[block] = _vote(block, (), 0)
            if can_fail(block):
                causes = (Cause(Probability(Fraction(1, 2))),)
                new[block] = Part(key=block.key, shared=block.shared, causes=causes, origin=block)
        elif isinstance(block, Group):
            new[block] = _vote(block, members, block.needed)
        elif isinstance(block, Standby):
            new[block] = _vote(block, members, block.running)
        elif isinstance(block, DutyCycle | BurnIn):
            new[block] = _vote(block, members, block.size)
        else:
            kept: Network | Negation = block
            new[block] = replace(kept, members=members)
    module = decompose(new[root])
    require_coherent(module, "hardware fault tolerance")
    return module


def _vote(block: Block, members: tuple[Member, ...], needed: int) -> Group:
    return Group(key=block.key, shared=block.shared, members=members, form="k_of_n", needed=needed)


def _fewest_failures(root: Module) -> float:
    """The order of the smallest cut set."""
    fewest: dict[Module, float] = {}
    for module in walk(root):
        if isinstance(module, Leaf):
            fewest[module] = 1
        elif isinstance(module, Vote):
            lost, cost = sum(module.counts) - module.needed + 1, 0.0
            pairs = zip(module.members, module.counts, strict=True)
            for each, count in sorted((fewest[member], count) for member, count in pairs):
                if (taken := min(count, lost)) > 0:
                    lost, cost = lost - taken, cost + taken * each
            fewest[module] = cost if lost <= 0 else math.inf
        else:
            assert isinstance(module, BooleanDag)
            fewest[module] = _shortest_path(module, [fewest[one] for one in module.inputs])
    return fewest[root]


def _shortest_path(dag: BooleanDag, costs: list[float]) -> float:
    from reldsl.bdd.compiler import bdd_of

    bdd, to_failure = bdd_of(dag), [0.0, math.inf]
    nodes = zip(bdd.tested.tolist(), bdd.if_working.tolist(), bdd.if_failed.tolist(), strict=True)
    for tested, working, failed in list(nodes)[2:]:
        to_failure.append(min(to_failure[working], costs[tested] + to_failure[failed]))
    return to_failure[bdd.root]
