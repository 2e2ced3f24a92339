"""reldsl, through its Python interface, or else through what its commands call."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import reldsl
from benchmarks import workloads
from benchmarks.worker import Job
from reldsl.commands import sweep as sweeps
from reldsl.commands.fault_trees import open_tree
from reldsl.commands.grid import Grid, answers
from reldsl.driver import compile_file

_ASIC = workloads.MODELS / "asic_mechanisms.rel"


def _closed_form(text: str, rates: dict[str, float]) -> Job:
    def numbers(formula: Any) -> list[float]:
        import sympy

        # Exactly, since the terms of such a formula cancel.
        values = {
            symbol: sympy.Rational(str(rates[symbol.name.rpartition("_")[2]]))
            for symbol in formula.free_symbols
        }
        return [formula.xreplace(values)]

    return Job(lambda: reldsl.loads(text)["top"].formula("mtbf"), numbers)


def parallel_formula(size: int) -> Job:
    rates = workloads.rates([f"p{i}" for i in range(size)])
    return _closed_form(workloads.parallel_text(size), rates)


def parallel_number(size: int) -> Job:
    text = workloads.parallel_text(size)
    return Job(lambda: [reldsl.loads(text)["top"].mtbf()])


def vote_formula(size: int) -> Job:
    return _closed_form(workloads.like_vote_text(size), workloads.rates(["p"]))


def curve(name: str, size: int, loaded: bool) -> Job:
    workload = workloads.CURVES[name](size)
    text, times = workload.text(), np.array(workload.times())
    model = reldsl.loads(text) if loaded else None

    def run() -> list[float]:
        top = (model or reldsl.loads(text))["top"]
        return [*top.reliability(times), top.mtbf()]

    return Job(run)


def fault_tree(path: str) -> Job:
    imported = open_tree(Path(path), Path.read_bytes).imported
    model = reldsl.loads(imported.text)
    return Job(lambda: [model[imported.systems[0]].unreliability(0)])


def lives(size: int, threads: int) -> Job:
    top = reldsl.loads(workloads.coupled_text())["top"]

    def run() -> list[Any]:
        if threads == 1:
            mean = top.simulate(size).mtbf()
        else:
            with ThreadPoolExecutor(threads) as pool:
                mean = top.simulate(size, executor=pool).mtbf()
        return [mean.value, mean.standard_error]

    return Job(run)


def sweep(side: int) -> Job:
    evaluation = compile_file(_ASIC)
    columns = list(np.array(workloads.sweep_points(side)).T)

    def run() -> Any:
        question = sweeps.question_of(evaluation, "rate(asic)")
        return answers(
            Grid(evaluation, ["temp", "vdd"], "sweep"), question, columns, side**2
        ).values

    return Job(run)


def one_by_one(side: int) -> Job:
    model, points = reldsl.load(_ASIC), workloads.sweep_points(side)
    return Job(
        lambda: [model.with_params(temp=temp, vdd=vdd)["asic"].rate() for temp, vdd in points]
    )


def draws(question: str, size: int, _: int) -> Job:
    """The number of draws is fixed at 10,000."""
    text = workloads.Pairs(size).uncertain_text()
    figure = "mtbf(top)" if question == "mtbf" else "unreliability(top, 1 yr)"
    return Job(lambda: [reldsl.loads(text).evaluate(f"expected({figure})").value])
