"""Ways to ask the bundled library a question, as a model would."""

import csv
from functools import cache
from pathlib import Path

import pytest

import reldsl

ENVIRONMENTS = [
    "GB",
    "GF",
    "GM",
    "NS",
    "NU",
    "AIC",
    "AIF",
    "AUC",
    "AUF",
    "ARW",
    "SF",
    "MF",
    "ML",
    "CL",
]


def values(imports, *expressions):
    """The value of each expression, in a model that must draw no warning."""
    model = reldsl.loads(_model(imports, expressions))
    reports = model.reports()
    assert [str(found) for found in warnings(model)] == []
    return [reports[f"r{index}"].value for index in range(len(expressions))]


def value(imports, expression):
    return values(imports, expression)[0]


def warned(imports, expression):
    """The value of an expression, and the warnings that it draws."""
    model = reldsl.loads(_model(imports, [expression]))
    return model.reports()["r0"].value, warnings(model)


def refusal(imports, expression):
    with pytest.raises(reldsl.ModelError) as raised:
        reldsl.loads(_model(imports, [expression])).reports()
    (error,) = [found for found in raised.value.diagnostics if found.severity == "error"]
    return error


def warnings(model):
    """A question seldom uses all that its model declares, and that is no fault here."""
    return [found for found in model.check() if found.rule != "unused"]


def _model(imports, expressions):
    return "\n".join([imports, *(f"report r{i} = {text}" for i, text in enumerate(expressions))])


def mil(environment="GB"):
    return f'import std.mil217f(environment = "{environment}")'


def fpmh(part):
    return f"rate({part}) in FPMH"


def to_four_figures(expected):
    """Equal to a figure that was rounded to four significant digits."""
    exponent = int(f"{expected:e}".split("e")[1])
    return pytest.approx(expected, abs=0.5001 * 10.0 ** (exponent - 3))


@cache
def handbook_table(name):
    with (Path(__file__).parent / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
