"""fiabilipym. Given the rates as symbols it returns a formula, and else a number."""

from __future__ import annotations

from fiabilipym import Component, System, Voter
from sympy import Expr, Rational, Symbol

from benchmarks import workloads
from benchmarks.worker import Job


def parallel_formula(size: int, symbolic: bool = True) -> Job:
    rates = workloads.rates([f"p{i}" for i in range(size)])
    symbols = {name: Symbol(name, positive=True) for name in rates}
    values = {symbols[name]: Rational(str(rate)) for name, rate in rates.items()}

    def run() -> Expr:
        components = [Component(*given) for given in (symbols if symbolic else rates).items()]
        system = System()
        system["E"] = components
        for component in components:
            system[component] = "S"
        return system.mttf

    return Job(run, lambda mean_life: [mean_life.xreplace(values)])


def parallel_number(size: int) -> Job:
    return parallel_formula(size, symbolic=False)


def vote_formula(size: int) -> Job:
    rate = workloads.rates(["p"])["p"]
    return Job(lambda: [Voter(Component("p", rate), size // 2, size).mttf])
