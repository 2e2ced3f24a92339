"""The union of the minimal cut sets that hold one input, for Fussell-Vesely importance."""

from __future__ import annotations

from reldsl import limits
from reldsl.bdd.compiler import minimal_cuts
from reldsl.bdd.diagram import FAILED, WORKING, Bdd
from reldsl.bdd.readout import as_arrays
from reldsl.structure.modules import BooleanDag

_SUBJECT = "the union of an event's minimal cut sets"
# Every union stays in one manager, so that they share their work.
_SHARE_OF_NODES = 4
_LARGEST_CACHE = 1 << 21


class CutSetUnions:
    def __init__(self, dag: BooleanDag) -> None:
        from oxidd.bdd import BDDManager

        tested, if_working, if_failed, self._root = minimal_cuts(dag)
        columns = tested.tolist(), if_working.tolist(), if_failed.tolist()
        self._rows: list[tuple[int, int, int]] = list(zip(*columns, strict=True))
        self._order = list(dict.fromkeys(tested[:1:-1].tolist()))
        self._nodes = min(limits.DIAGRAM_NODES.value, 1 << 28) // _SHARE_OF_NODES
        cache = min(len(tested) * len(self._order) * 4 + 64, _LARGEST_CACHE)
        self._manager = manager = BDDManager(2 * self._nodes + len(self._order), cache, 1)
        manager.add_vars(len(self._order))
        self._variables = {place: manager.var(level) for level, place in enumerate(self._order)}
        # By node of the ZBDD, the structure that is failed while one of the sets below it is.
        self._unions = [manager.false(), manager.true()]
        self._steps = 0

    def others(self, place: int) -> Bdd | None:
        """Failed while the rest of some set that holds this input is. None if no set holds it."""
        from oxidd.util import DDMemoryError

        if place not in self._variables:
            return None
        first = next(i for i, row in enumerate(self._rows) if row[0] == place)
        self._steps += len(self._rows) - first
        limits.CUT_SET_STEPS.check(self._steps, _SUBJECT)
        unions, never = self._unions, self._unions[WORKING]
        try:
            for tested, working, failed in self._rows[len(unions) : first]:
                unions.append((self._variables[tested] | unions[failed]) & unions[working])
                self._check_room()
            found = {}
            for node, (tested, working, failed) in enumerate(self._rows[first:], first):
                if tested == place:
                    found[node] = unions[failed]
                elif failed in found:
                    found[node] = (self._variables[tested] | found[failed]) & found.get(
                        working, never
                    )
                    self._check_room()
                elif working in found:
                    found[node] = found[working]
        except DDMemoryError:
            raise limits.DIAGRAM_NODES.refusal(_SUBJECT) from None
        return as_arrays(found[self._root], unions[FAILED], never, self._order)

    def _check_room(self) -> None:
        if self._manager.approx_num_inner_nodes() > self._nodes:
            raise limits.DIAGRAM_NODES.refusal(_SUBJECT)
