"""Reads formulas back as their users would: the JSON with SymPy, and the Python by running it."""

import mpmath
import sympy

from reldsl.commands.formulas import Derivation, derive
from reldsl.output.formulas import sheet as sheets
from reldsl.output.formulas.data import system_data
from reldsl.output.formulas.python import python_module
from reldsl.symbolic.formulas import Formulas


def sheet_of(name, life, expand=False, time=8760.0):
    """For a structure that no param has decided."""
    return sheets.sheet_of(name, Derivation(Formulas(life.module, expand, life.block), life), time)


def sheet_for(item, expand=False, keep=(), **options):
    """As `reldsl formula` makes it, under the name `s`."""
    return sheets.sheet_of("s", derive(item._evaluation, item._question, expand, keep), **options)


def parsed(system, quantity):
    names = [*system["symbols"], "t"]
    return sympy.sympify(system[quantity], {name: sympy.Symbol(name) for name in names})


def value(system, quantity, **changed):
    """The JSON formula at the legend's values, with enough digits for any cancellation."""
    values = {name: symbol["value"] for name, symbol in system["symbols"].items()} | changed
    symbols = [sympy.Symbol(name) for name in values]
    # 400 terms are enough for the series of these tests.
    formula = parsed(system, quantity).replace(
        lambda part: isinstance(part, sympy.Sum) and part.limits[0][2] is sympy.oo,
        lambda part: sympy.Sum(part.function, (*part.limits[0][:2], 400)),
    )
    if formula.has(sympy.Product):
        exact = dict(zip(symbols, map(sympy.Rational, values.values()), strict=True))
        return float(formula.subs(exact).doit().evalf(30))
    function = sympy.lambdify(symbols, formula, "mpmath", dummify=True)
    with mpmath.workdps(80):
        numbers = [x if isinstance(x, int) else mpmath.mpf(x) for x in values.values()]
        return float(function(*numbers))


def values(sheet, quantity, times):
    system = system_data(sheet)
    return [value(system, quantity, t=t) for t in times]


def functions(*sheets):
    namespace = {}
    exec(compile(python_module(sheets), "formulas.py", "exec"), namespace)
    return namespace
