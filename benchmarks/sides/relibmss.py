"""relibmss. It gives a probability for one set of inputs, so SciPy integrates that for the MTBF."""

from __future__ import annotations

import operator
import sys
from functools import reduce

import numpy as np
import relibmss
from scipy.integrate import quad

from benchmarks import workloads
from benchmarks.worker import Job

# Its expressions are as deep as a gate is wide.
sys.setrecursionlimit(100_000)


def curve(name: str, size: int, loaded: bool) -> Job:
    workload = workloads.CURVES[name](size)
    times = workload.times()
    if isinstance(workload, workloads.Pairs):
        lives = {name: (1, 1 / rate) for name, rate in workloads.rates(workload.names()).items()}
    else:
        lives = workload.shapes_and_scales()
    shapes, scales = np.array(list(lives.values())).T

    def run() -> list[float]:
        context = relibmss.BSS()
        works = {name: context.defvar(name) for name in lives}
        if isinstance(workload, workloads.Pairs):
            top = context.And([works[a] | works[b] for a, b in workload.pairs()])
        else:
            top = context.kofn(size // 2, list(works.values()))
        diagram = context.getbdd(top)

        def reliability(t: float) -> float:
            chances = np.exp(-((t / scales) ** shapes)).tolist()
            return diagram.prob(dict(zip(lives, chances, strict=True)))

        # In units of the last time, where the routine for an endless range looks first.
        area, _ = quad(lambda x: reliability(x * times[-1]), 0, np.inf, epsabs=0, epsrel=1e-9)
        return [*map(reliability, times), area * times[-1]]

    return Job(run)


def fault_tree(path: str) -> Job:
    tree = workloads.FaultTree.read(path)
    context = relibmss.BSS()
    made = {name: context.defvar(name) for name in tree.events}
    for name, (kind, least, inputs) in tree.gates.items():
        operands = [made[one] for one in inputs]
        if kind == "atleast":
            top = context.kofn(least, operands)
        elif kind == "not":
            top = ~operands[0]
        else:
            top = reduce(
                {"and": operator.and_, "or": operator.or_, "xor": operator.xor}[kind], operands
            )
        made[name] = top
    return Job(lambda: [context.getbdd(top).prob(tree.events)])
