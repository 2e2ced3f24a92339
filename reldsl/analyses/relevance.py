"""Irrelevant parts and single points of failure. Neither needs any number."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import assert_never

from reldsl.bdd.compiler import bdd_within
from reldsl.structure.blocks import Block, Part
from reldsl.structure.census import inventory
from reldsl.structure.coherence import with_coherent_inputs
from reldsl.structure.constants import constant_modules
from reldsl.structure.decompose import decompose
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
)
from reldsl.structure.truth_table import outcomes

# Up to this many inputs, a table of all states is quicker than loading the diagram library.
_TABLE_INPUTS = 16
# A warning is not worth a long wait: past this size, every input is taken to matter.
_DIAGRAM_NODES = 1_000_000
# The diagram of logic with house events is never needed whole for anything else.
_SWITCHED_NODES = 8192
_STATES_AT_ONCE = 4096


def irrelevant_items(block: Block) -> list[Part]:
    """The parts of which no copy can change whether the system works."""
    relevant = {part.key for part in _parts(decompose(block), _relevant)}
    return [part for part in inventory(block) if part.key not in relevant]


def single_points(block: Block) -> list[Part]:
    """The parts that fail the system alone. A common cause is listed as one."""
    return single_points_of_failure(decompose(block))


def single_points_of_failure(module: Module) -> list[Part]:
    """With negation, those that fail it while all else works, unless it is failed even so."""
    root = with_coherent_inputs(module)
    if isinstance(root, BooleanDag) and not outcomes(root, [1] * len(root.inputs), 1):
        return []
    return _parts(root, _fatal_alone)


def _parts(root: Module, chosen: Callable[[Module], Iterable[Module]]) -> list[Part]:
    found: dict[Part, None] = {}
    seen: set[Module] = set()
    stack = [root]
    while stack:
        module = stack.pop()
        if isinstance(module, Leaf):
            found[module.part] = None
        elif module not in seen:
            seen.add(module)
            stack += reversed(list(chosen(module)))
    return list(found)


def _relevant(module: Module) -> Iterable[Module]:
    if not isinstance(module, BooleanDag):
        return module.children()
    size = len(module.inputs)
    if size > _TABLE_INPUTS:
        is_switched = not constant_modules(module).keys().isdisjoint(module.inputs)
        found = bdd_within(module, _SWITCHED_NODES if is_switched else _DIAGRAM_NODES)
        tested = range(size) if found is None else sorted(set(found.tested[2:].tolist()))
        return [module.inputs[i] for i in tested]
    columns: list[int] = []
    for i in range(size):
        width = 1 << i
        columns = [column | column << width for column in columns] + [((1 << width) - 1) << width]
    table = outcomes(module, columns, (1 << (1 << size)) - 1)
    return [
        module.inputs[i]
        for i, column in enumerate(columns)
        if (table & column) >> (1 << i) != table & ~column
    ]


def _fatal_alone(module: Module) -> Iterable[Module]:
    match module:
        case (
            Leaf() | Vote() | StandbyModule() | SpareGates() | BurnInModule() | LoadSharingModule()
        ):
            return () if module.is_redundant else module.children()
        case BooleanDag():
            return _fatal_inputs(module)
        case _:
            assert_never(module)


def _fatal_inputs(module: BooleanDag) -> list[Module]:
    found: list[Module] = []
    for start in range(0, len(module.inputs), _STATES_AT_ONCE):
        batch = module.inputs[start : start + _STATES_AT_ONCE]
        every = (1 << len(batch)) - 1
        columns = [every] * len(module.inputs)
        columns[start : start + len(batch)] = [every ^ (1 << i) for i in range(len(batch))]
        table = outcomes(module, columns, every)
        found += [member for i, member in enumerate(batch) if not table >> i & 1]
    return found
