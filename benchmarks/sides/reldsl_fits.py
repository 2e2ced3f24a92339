"""reldsl's fits: from a file through a model, and from arrays through the engine.

Each gives the estimates, and then the ends of the 95% Fisher interval of the first.
"""

from __future__ import annotations

import math

import numpy as np

import reldsl
from benchmarks import life_samples
from benchmarks.worker import Job
from reldsl.analyses.life_data.fitting import LifeFit
from reldsl.analyses.life_data.sample import LifeData
from reldsl.analyses.life_data.stress_laws import LinearLaw

_Z = 1.959963984540054
_MODEL = """
import std.physics
param ea = 0.5 eV
param n = 2
campaign c {{ test a {{ data = life_data("lives.csv", "hours", ("failed", "1")); {stress} }} }}
param fit = fit_weibull(c{free})
"""
_STRESS = (
    'acceleration = arrhenius(ea, cell("celsius", "degC"), 55 degC) * (cell("volts", "V") / 3 V)^n'
)


def _from_file(size: int, is_stressed: bool, names: list[str]) -> Job:
    path = life_samples.saved(size, is_stressed).with_name("model.rel")
    text = _MODEL.format(stress=_STRESS * is_stressed, free=", free = [ea, n]" * is_stressed)
    path.write_text(text, "utf-8")
    asked = [f"fit.{name}" for name in names]
    asked += [f'bound({asked[0]}, 97.5%, "{side}", "fisher")' for side in ("lower", "upper")]

    def run() -> list[float]:
        model = reldsl.load(path)
        return [float(model.evaluate(question)) for question in asked]

    return Job(run)


def _data(table: dict[str, np.ndarray], level: np.ndarray) -> LifeData:
    hours = table["hours"]
    upper = np.where(table["failed"], hours, math.inf)
    return LifeData(hours, upper, np.ones(len(hours)), np.zeros(len(hours)), level)


def plain_fit(size: int, from_file: bool) -> Job:
    if from_file:
        return _from_file(size, False, ["shape", "scale"])
    table = life_samples.columns(size, False)

    def run() -> list[float]:
        fit = LifeFit(_data(table, np.zeros(size, np.intp)), "weibull")
        shape, spread = 1 / fit.sigma, math.exp(_Z * math.sqrt(fit.covariance[1, 1]))
        return [shape, math.exp(fit.estimate[0]), shape / spread, shape * spread]

    return Job(run)


def stress_fit(size: int, from_file: bool) -> Job:
    if from_file:
        return _from_file(size, True, ["ea", "n", "shape"])
    table = life_samples.columns(size, True)

    def run() -> list[float]:
        kinds, level = np.unique(100 * table["celsius"] + table["volts"], return_inverse=True)
        slopes = -life_samples.stresses(kinds // 100, kinds % 100)
        law = LinearLaw(["ea", "n"], np.zeros(2), np.zeros(len(kinds)), slopes - slopes[0])
        fit = LifeFit(_data(table, level), "weibull", law)
        (ea, n), margin = fit.free_values, _Z * math.sqrt(fit.covariance[2, 2])
        return [ea, n, 1 / fit.sigma, ea - margin, ea + margin]

    return Job(run)
