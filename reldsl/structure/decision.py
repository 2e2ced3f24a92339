"""Compiles a `Logic` into a binary decision diagram."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from reldsl.structure.blocks import END, START
from reldsl.structure.diagram import Diagram
from reldsl.structure.modules import Gate, Logic
from reldsl.structure.networks import neighbours

_compiled: WeakKeyDictionary[Logic, Diagram] = WeakKeyDictionary()


def diagram(logic: Logic) -> Diagram:
    if logic not in _compiled:
        _compiled[logic] = _compile(logic)
    return _compiled[logic]


def _compile(logic):
    import numpy as np
    from oxidd.bdd import BDDManager

    n = len(logic.inputs)
    m = BDDManager(1 << 22, 1 << 16, 1)
    m.add_vars(n)
    f = [m.var(i) for i in range(n)]
    for g in logic.gates:
        xs = [f[i] for i in g.operands]
        if isinstance(g, Gate):
            row = [m.true()] + [m.false()] * g.needed
            for x in reversed(xs):
                row = [row[0]] + [x.ite(row[j - 1], row[j]) for j in range(1, len(row))]
            f.append(row[-1])
        else:
            after, _ = neighbours(g.links)
            reach = {p: m.false() for p in after}
            reach[END] = m.true()
            changed = True
            while changed:
                changed = False
                for p in reversed(after):
                    if p != END:
                        r = m.false()
                        for q in after[p]:
                            r = r | reach[q]
                        r = r if p == START else r & xs[p]
                        changed |= r != reach[p]
                        reach[p] = r
            f.append(reach[START])
    seen, stack = {m.false(): 0, m.true(): 1}, [f[-1]]
    nodes = []
    while stack:
        x = stack.pop()
        if x not in seen:
            seen[x] = 0
            nodes.append(x)
            stack += x.cofactors()
    nodes.sort(key=lambda x: -x.node_var())
    seen.update({x: i + 2 for i, x in enumerate(nodes)})
    rows = [(-1, 0, 0), (-1, 1, 1)] + [
        (x.node_var(), *(seen[c] for c in x.cofactors())) for x in nodes
    ]
    a = np.array(rows, dtype=np.int32).T.copy()
    return Diagram(a[0], a[1], a[2], seen[f[-1]])


def diagram_within(logic: Logic, nodes: int) -> Diagram | None:
    return diagram(logic)
