"""Reads formulas back as their users would: the JSON with SymPy, and the Python by running it."""

import mpmath
import sympy

from reldsl.output.formulas.data import system_data
from reldsl.output.formulas.python import python_module


def parsed(system, quantity):
    names = [*system["symbols"], "t"]
    return sympy.sympify(system[quantity], {name: sympy.Symbol(name) for name in names})


def value(system, quantity, **changed):
    """The JSON formula at the legend's values, with enough digits for any cancellation."""
    values = {name: symbol["value"] for name, symbol in system["symbols"].items()} | changed
    symbols = [sympy.Symbol(name) for name in values]
    function = sympy.lambdify(symbols, parsed(system, quantity), "mpmath", dummify=True)
    with mpmath.workdps(80):
        return float(function(*map(mpmath.mpf, values.values())))


def values(sheet, quantity, times):
    system = system_data(sheet)
    return [value(system, quantity, t=t) for t in times]


def functions(*sheets):
    namespace = {}
    exec(compile(python_module(sheets), "formulas.py", "exec"), namespace)
    return namespace
