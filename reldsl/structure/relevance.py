"""Which parts can affect a system, and which fail it alone. Neither needs any number."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import and_, or_

from reldsl.structure.blocks import END, START, Block, Part
from reldsl.structure.census import inventory
from reldsl.structure.decision import diagram_within
from reldsl.structure.decompose import decompose
from reldsl.structure.modules import (
    Aged,
    Gate,
    Leaf,
    Logic,
    Module,
    Paths,
    Vote,
)
from reldsl.structure.routes import neighbours

# Up to this many inputs, a table of all states is quicker than loading the diagram library.
_TABLE_INPUTS = 16
# A warning is not worth a long wait: past this size, every input is taken to matter.
_DIAGRAM_NODES = 1_000_000
_STATES_AT_ONCE = 4096


def irrelevant_items(block: Block) -> list[Part]:
    """The parts of which no copy can change whether the system works."""
    relevant = {part.key for part in _parts(decompose(block), _relevant)}
    return [part for part in inventory(block) if part.key not in relevant]


def single_points(block: Block) -> list[Part]:
    """The parts that fail the system alone. A common cause is listed as one."""
    return vital_parts(decompose(block))


def vital_parts(module: Module) -> list[Part]:
    return _parts(module, _vital)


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
    if not isinstance(module, Logic):
        return module.children()
    size = len(module.inputs)
    if size > _TABLE_INPUTS:
        found = diagram_within(module, _DIAGRAM_NODES)
        tested = range(size) if found is None else sorted(set(found.tested[2:].tolist()))
        return [module.inputs[i] for i in tested]
    columns: list[int] = []
    for i in range(size):
        width = 1 << i
        columns = [column | column << width for column in columns] + [((1 << width) - 1) << width]
    table = _outcomes(module, columns, (1 << (1 << size)) - 1)
    return [
        module.inputs[i]
        for i, column in enumerate(columns)
        if (table & column) >> (1 << i) != table & ~column
    ]


def _vital(module: Module) -> Iterable[Module]:
    in_series = isinstance(module, Vote) and module.is_series
    if in_series or isinstance(module, Aged):
        return module.children()
    if not isinstance(module, Logic):
        return ()
    found: list[Module] = []
    for start in range(0, len(module.inputs), _STATES_AT_ONCE):
        batch = module.inputs[start : start + _STATES_AT_ONCE]
        every = (1 << len(batch)) - 1
        columns = [every] * len(module.inputs)
        columns[start : start + len(batch)] = [every ^ (1 << i) for i in range(len(batch))]
        table = _outcomes(module, columns, every)
        found += [member for i, member in enumerate(batch) if not table >> i & 1]
    return found


def _outcomes(logic: Logic, columns: Sequence[int], every: int) -> int:
    """Evaluates many states at once: bit s of `columns[i]` says that input i works in state s."""
    values = list(columns)
    for gate in logic.gates:
        operands = [values[i] for i in gate.operands]
        works = _vote(gate, operands) if isinstance(gate, Gate) else _route(gate, operands)
        values.append(works & every)
    return values[-1]


def _vote(gate: Gate, operands: list[int]) -> int:
    if gate.needed in (1, len(operands)):
        return reduce(or_ if gate.needed == 1 else and_, operands)
    # A binary counter for each state, started so that it overflows at the count needed.
    width = len(operands).bit_length()
    start = (1 << width) - gate.needed
    digits = [-(start >> place & 1) for place in range(width)]
    overflow = 0
    for carry in operands:
        for place, digit in enumerate(digits):
            digits[place], carry = digit ^ carry, digit & carry
        overflow |= carry
    return overflow


def _route(gate: Paths, operands: list[int]) -> int:
    after, _ = neighbours(gate.links)
    reached = dict.fromkeys(after, 0) | {START: -1}
    waiting = {START: None}
    while waiting:
        batch, waiting = waiting, {}
        for place in batch:
            for onward in after[place]:
                gained = reached[place] & (-1 if onward == END else operands[onward])
                if gained & ~reached[onward]:
                    reached[onward] |= gained
                    waiting[onward] = None
    return reached[END]
