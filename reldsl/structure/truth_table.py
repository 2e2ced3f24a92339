"""The structure function of a Boolean DAG, evaluated on many states at once as bit vectors."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import assert_never

from reldsl.structure.blocks import END, START
from reldsl.structure.modules import AtLeast, BooleanDag, Not, Paths
from reldsl.structure.routes import neighbours


def outcomes(dag: BooleanDag, columns: Sequence[int], every: int) -> int:
    """Bit s of `columns[i]` says that input i works in state s. `every` has each state's bit."""
    values = list(columns)
    for gate in dag.gates:
        operands = [values[i] for i in gate.operands]
        match gate:
            case AtLeast():
                works = _vote(gate, operands)
            case Paths():
                works = _route(gate, operands)
            case Not():
                works = ~operands[0]
            case _:
                assert_never(gate)
        values.append(works & every)
    return values[-1]


def _vote(gate: AtLeast, operands: list[int]) -> int:
    if not 0 < gate.needed <= len(operands):
        return -(gate.needed <= 0)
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
