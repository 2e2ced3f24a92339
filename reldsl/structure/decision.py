"""Compiles a `Logic` into a binary decision diagram, with OxiDD."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from reldsl import limits
from reldsl.structure.blocks import END, START
from reldsl.structure.diagram import FAILED, WORKING, Diagram
from reldsl.structure.modules import Gate, Logic, Paths
from reldsl.structure.networks import neighbours
from reldsl.structure.ordering import orders

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from oxidd.bdd import BDDFunction

    # One row for each inner node: its level, and the rows, counted from 2, that it leads to.
    Rows = NDArray[np.int32]

# Each order is tried with this many nodes, before the one that got furthest is given them all.
_TRIAL_NODES = 1_000_000
# OxiDD aborts the process if it cannot reserve its nodes, so a raised limit stops here.
_MOST_NODES = 1 << 28
# A call into OxiDD costs about as much time as this many nodes do.
_NODES_PER_CALL = 16
# Above this size, reading a diagram back through a file is quicker than walking it.
_WALKED_NODES = 300

_compiled: WeakKeyDictionary[Logic, Diagram] = WeakKeyDictionary()


def diagram(logic: Logic) -> Diagram:
    found = diagram_within(logic, limits.DIAGRAM_NODES.value)
    if found is None:
        subject = f"the logic among {len(logic.inputs):,} items that depend on each other"
        raise limits.DIAGRAM_NODES.refusal(subject)
    return found


def diagram_within(logic: Logic, nodes: int) -> Diagram | None:
    """The diagram, or None if making it takes more than so many nodes."""
    if logic in _compiled:
        return _compiled[logic]
    nodes = min(nodes, limits.DIAGRAM_NODES.value, _MOST_NODES)
    progress: list[tuple[int, list[int]]] = []
    for order in orders(logic):
        outcome = _attempt(logic, order, min(nodes, _TRIAL_NODES))
        if isinstance(outcome, Diagram):
            return _compiled.setdefault(logic, outcome)
        progress.append((outcome, order))
    if nodes > _TRIAL_NODES:
        outcome = _attempt(logic, max(progress, key=lambda tried: tried[0])[1], nodes)
        if isinstance(outcome, Diagram):
            return _compiled.setdefault(logic, outcome)
    return None


def _attempt(logic: Logic, tested: list[int], nodes: int) -> Diagram | int:
    """The diagram, or how many steps were done when the nodes ran out."""
    import numpy as np
    from oxidd.util import DDMemoryError

    if len(tested) >= nodes:
        return 0
    compiler = _Compiler(logic, tested, nodes)
    try:
        output = compiler.output()
    except (DDMemoryError, _SpentError):
        return compiler.steps
    if output.valid() or not output.satisfiable():
        rows = np.empty((0, 3), np.int32)
    else:
        rows = _rows(output)
    root = len(rows) + 1 if len(rows) else WORKING if output.valid() else FAILED
    # The manager's memory and threads go with the last reference to it.
    del compiler, output
    ends = np.array([FAILED, WORKING], np.int32)
    inputs = np.array(tested, np.int32)[rows[:, 0]]
    return Diagram(
        np.concatenate([np.full(2, -1, np.int32), inputs]),
        np.concatenate([ends, rows[:, 1]]),
        np.concatenate([ends, rows[:, 2]]),
        root,
    )


class _SpentError(Exception):
    """The nodes, or the time that they stand for, have run out."""


class _Compiler:
    """Counts every node that it makes, in use or not.

    OxiDD collects garbage when it is nearly full, and a job that only just fits then spends
    minutes on making the same nodes again. So it gets some room that is never used.
    """

    def __init__(self, logic: Logic, tested: list[int], nodes: int) -> None:
        from oxidd.bdd import BDDManager

        size = sum(len(gate.operands) for gate in logic.gates)
        self.logic, self.nodes, self.steps = logic, nodes, 0
        self.calls_left = nodes // _NODES_PER_CALL + 4 * size
        # Nodes are only reserved, but the cache is cleared in full, so it follows the size.
        cache = min(max(size**3 // 16, 256), 1 << 19) if nodes <= _TRIAL_NODES else 1 << 23
        manager = BDDManager(nodes + nodes // 4, cache, 1)
        manager.add_vars(len(tested))
        self.manager, self.true, self.false = manager, manager.true(), manager.false()
        self.level = {place: level for level, place in enumerate(tested)}

    def output(self) -> BDDFunction:
        logic, level = self.logic, self.level
        built = {place: self.manager.var(level[place]) for place in level}
        for index, gate in enumerate(logic.gates):
            # Working upwards puts each new test on top, where it costs least.
            upwards = sorted(range(len(gate.operands)), key=lambda i: -level[gate.operands[i]])
            operands = [built[operand] for operand in gate.operands]
            if isinstance(gate, Gate):
                result = self.vote(gate.needed, [operands[i] for i in upwards])
            else:
                result = self.route(gate, operands, upwards)
            place = len(logic.inputs) + index
            built[place] = result
            level[place] = min((level[operand] for operand in gate.operands), default=0)
        if self.manager.num_inner_nodes() > self.nodes:
            raise _SpentError
        return result

    def spend(self, calls: int = 0) -> None:
        self.calls_left -= calls
        if self.calls_left < 0 or self.manager.approx_num_inner_nodes() > self.nodes:
            raise _SpentError

    def vote(self, needed: int, operands: Sequence[BDDFunction]) -> BDDFunction:
        spare = len(operands) - needed
        if needed <= 0 or spare < 0:
            return self.true if needed <= 0 else self.false
        self.steps += 1
        if needed == 1 or spare == 0:
            result = operands[0]
            for operand in operands[1:]:
                result = result & operand if spare == 0 else result | operand
                self.spend()
            return result
        self.spend(needed * (spare + 1))
        at_least = [self.true] + [self.false] * needed
        for seen, operand in enumerate(operands, 1):
            for count in range(min(seen, needed), max(seen - spare, 1) - 1, -1):
                at_least[count] = operand.ite(at_least[count - 1], at_least[count])
            self.spend()
        return at_least[needed]

    def route(
        self, paths: Paths, operands: Sequence[BDDFunction], upwards: Sequence[int]
    ) -> BDDFunction:
        """Takes the items out one by one, each time linking what led to it with what followed.

        `joined[a][b]` holds when working items that are already out join a to b. Loops need no
        special care, and no path is ever listed.
        """
        after, before = neighbours(paths.links)
        joined = {place: dict.fromkeys(after[place], self.true) for place in after}
        for place in upwards:
            if place not in joined:
                continue
            sources, onward = before.pop(place), joined.pop(place)
            self.spend(2 * len(sources) * len(onward))
            self.steps += 1
            for target in onward:
                del before[target][place]
            for source in sources:
                links = joined[source]
                through = links.pop(place) & operands[place]
                for target, beyond in onward.items():
                    if target != source:
                        way = through & beyond
                        links[target] = links[target] | way if target in links else way
                        before[target][source] = None
                self.spend()
        return joined[START].get(END, self.false)


def _rows(output: BDDFunction) -> Rows:
    if output.node_count() > _WALKED_NODES:
        # Where no file can be written, the walk gives the same rows, only slower.
        with suppress(OSError):
            return _exported(output)
    return _walked(output)


def _walked(output: BDDFunction) -> Rows:
    import numpy as np

    inner: dict[BDDFunction, tuple[int, BDDFunction, BDDFunction]] = {}
    stack = [output]
    while stack:
        node = stack.pop()
        if node not in inner and (branches := node.cofactors()):
            inner[node] = node.node_level() or 0, *branches
            stack += branches
    upwards = sorted(inner, key=lambda node: -inner[node][0])
    row = {output.manager.false(): FAILED, output.manager.true(): WORKING}
    row.update((node, index) for index, node in enumerate(upwards, 2))
    found = [(level, row[high], row[low]) for level, high, low in map(inner.__getitem__, upwards)]
    return np.array(found, np.int32)


def _exported(output: BDDFunction) -> Rows:
    """Reads a DDDMP file, which lists the two ends and then the nodes from the bottom level up."""
    import numpy as np

    with tempfile.TemporaryDirectory(prefix="reldsl-") as folder:
        path = Path(folder, "diagram.dddmp")
        output.manager.export_dddmp(path, [output], ascii=True)
        with path.open() as file:
            header = {}
            while (words := file.readline().split()) != [".nodes"]:
                header[words[0]] = words[1:]
            ends = [WORKING if file.readline().split()[1] == "T" else FAILED for _ in range(2)]
            size = int(header[".nnodes"][0]) - 2
            rows = np.loadtxt(file, np.int32, usecols=(1, 2, 3), max_rows=size, ndmin=2)
    # The file counts nodes from 1, and numbers only the variables that it uses.
    rows[:, 0] = np.array(header[".permids"], np.int32)[rows[:, 0]]
    renumbered = np.arange(-1, size + 2, dtype=np.int32)
    renumbered[1:3] = ends
    rows[:, 1:] = renumbered[rows[:, 1:]]
    return rows
