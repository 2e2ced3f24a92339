"""Formulas as Python: for NumPy where floats are safe, and for mpmath where terms cancel."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import ClassVar

from reldsl.algebra.expressions import (
    INDEX,
    RANGES,
    Compound,
    Defined,
    Expr,
    Symbol,
    add,
    base_and_exponent,
    call,
    coefficient_of,
    div,
    factors,
    is_timed,
    log,
    mul,
    neg,
    nodes_in,
    operands,
    power,
    ranges_of,
    terms,
    total,
)
from reldsl.algebra.rewriting import rebuilt, substitute
from reldsl.output.formulas.linear import LONGEST_FLAT, Linear
from reldsl.output.formulas.notation import SUM, TRUTH, Written

_NEED_MPMATH = (*RANGES, "uppergamma", "binomial", "factorial", "number", "entry")
HARMONIC_TERM = div(1, INDEX)


class _UnsafeError(Exception):
    """Floats would lose the value."""


def for_floats(expr: Expr) -> Expr | None:
    """The same formula with no subtraction that can cancel, if there is such a form."""
    try:
        return _stable(expr)
    except _UnsafeError:
        return None


def _stable(expr: Expr, in_exponent: bool = False) -> Expr:
    if not isinstance(expr, Compound) or not expr.args:
        return expr
    if expr.op in _NEED_MPMATH:
        raise _UnsafeError
    if not expr.timed and (expr.op == "erfc" or (expr.op == "if" and _may_have_no_value(expr))):
        raise _UnsafeError
    if isinstance(chance := _complement(expr), Defined) and chance.complement:
        return chance.complement
    if expr.op == "pow":
        base, exponent = expr.args
        # Late in life R is 0 in floats, and so is a scale to the power of minus a large shape.
        if coefficient_of(exponent) < 0 and (
            is_timed(base) or (operands(base, "add") and exponent != -1)
        ):
            raise _UnsafeError
    if expr.op == "add" and any(coefficient_of(term) < 0 for term in expr.args):
        is_mixed = any(coefficient_of(term) > 0 for term in expr.args)
        is_input = expr.depth <= 3 and len(expr.args) == 2 and not all(map(_is_node, expr.args))
        is_input = is_input and not any(isinstance(node, Defined) for node in nodes_in([expr]))
        if is_mixed and not (not expr.timed and (in_exponent or is_input)):
            rest = _complement(expr)
            if rest is None or not _is_chance(rest):
                raise _UnsafeError
            return neg(call("expm1", _logarithm(rest)))
    in_exponent = in_exponent or expr.op == "exp"
    args = [_stable(arg, in_exponent) for arg in expr.args]
    return Compound("pow", tuple(args)) if expr.op == "pow" else rebuilt(expr, args)


def _may_have_no_value(choice: Compound) -> bool:
    """NumPy works out every case, also one that divides by 0 where it does not apply."""
    return any(node.op in ("pow", "log") for node in nodes_in(choice.args[1:]))


def _is_node(expr: Expr) -> bool:
    return isinstance(expr, Compound)


def _complement(expr: Expr) -> Expr | None:
    """x, if `expr` is 1 − x."""
    parts = operands(expr, "add")
    if len(parts) != 2 or 1 not in parts or min(map(coefficient_of, parts)) > 0:
        return None
    return neg(total(part for part in parts if part != 1))


def _is_chance(expr: Expr) -> bool:
    """Whether it is plainly between 0 and 1, so that it has a logarithm, and so has 1 less it."""
    for base, exponent in map(base_and_exponent, factors(expr)):
        if isinstance(exponent, Compound) or exponent < 0:
            return False
        if not isinstance(base, Compound):
            fits = 0 < base < 1
        elif isinstance(base, Defined):
            fits = base.complement is not None
        elif (rest := _complement(base)) is not None:
            fits = _is_chance(rest)
        else:
            inner = operands(base, "exp")
            fits = bool(inner) and all(coefficient_of(term) < 0 for term in terms(inner[0]))
        if not fits:
            return False
    return True


def _logarithm(chance: Expr) -> Expr:
    """Of a product of chances, with none of them taken from 1 first."""
    found: list[Expr] = []
    for base, exponent in map(base_and_exponent, factors(chance)):
        if inner := operands(base, "exp"):
            found.append(_stable(inner[0], in_exponent=True))
        elif isinstance(base, Defined) and base.complement:
            found.append(mul(exponent, call("log1p", neg(base.complement))))
        elif (rest := _complement(base)) is not None:
            found.append(mul(exponent, call("log1p", neg(_stable(rest)))))
        elif not isinstance(base, Compound):
            found.append(mul(exponent, log(base) if 2 * base < 1 else call("log1p", base - 1)))
    return total(found)


def with_guarded_divisors(expr: Expr) -> Expr:
    """Late in life a divisor such as 1 − (1 − R)³ needs as many digits as R has zeros."""
    guards: dict[Expr, Expr] = {}
    for node in nodes_in([expr]):
        if node.op == "pow" and coefficient_of(node.args[1]) < 0 and is_timed(node.args[0]):
            base, exponent = node.args
            if any(coefficient_of(term) < 0 for term in operands(base, "add")):
                guards[node] = power(call("_divisor", base), exponent)
    return substitute(expr, guards)


class _Python(Linear):
    raised = "**"

    def __init__(self, symbols: Sequence[Symbol], names: dict[Symbol, str]) -> None:
        super().__init__(symbols, names)
        self._k_is_free = False

    def terms(self, parts: Sequence[tuple[bool, str]]) -> str:
        if len(parts) <= LONGEST_FLAT:
            return super().terms(parts)
        return f"sum([{', '.join(self.terms([part]) for part in parts)}])"

    def factors(self, parts: list[Written]) -> Written:
        if len(parts) <= LONGEST_FLAT:
            return super().factors(parts)
        return Written(f"math.prod([{', '.join(part.text for part in parts)}])")


class NumPyText(_Python):
    words: ClassVar[dict[str, str]] = {
        **{op: f"np.{op}" for op in ("exp", "expm1", "log", "log1p", "sqrt", "abs", "pi")},
        **{op: f"np.{op}" for op in ("floor", "ceil")},
        **{op: f"np.logical_{op}" for op in ("and", "or")},
        "min": "np.minimum",
        "max": "np.maximum",
        "infinity": "np.inf",
        "erfc": "special.erfc",
        "gamma": "special.gamma",
    }
    infixes: ClassVar[dict[str, str]] = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}

    def function(self, op: str, args: Iterable[str]) -> Written:
        args = list(args)
        if op in ("eq", "ne"):
            return Written(f"{'~' * (op == 'ne')}np.isclose({', '.join(args)}, rtol=1e-14, atol=0)")
        if op in ("min", "max") and args[2:]:
            listed = f"np.broadcast_arrays({', '.join(args)})"
            return Written(f"{self.words[op]}.reduce({listed})")
        return super().function(op, args)

    def choice(self, cases: list[tuple[str, str]], otherwise: str) -> Written:
        for truth, then in reversed(cases):
            otherwise = f"np.where({truth}, {then}, {otherwise})"
        return Written(f"{otherwise}[()]")

    def spell(
        self, size: Fraction, has_above: bool, has_below: bool
    ) -> tuple[list[Written], list[Written]]:
        """NumPy cannot take a whole number of more than 64 bits."""
        above, below = super().spell(size, has_above, has_below)
        if any(len(part.text) > 18 for part in above + below):
            return [Written(repr(float(size)))], []
        return above, below


class MpmathText(_Python):
    """Every number in it is whole or an `mpf`, so that nothing is rounded to a float."""

    decimals = False
    words: ClassVar[dict[str, str]] = {
        **{op: f"mp.{op}" for op in ("exp", "log", "sqrt", "floor", "ceil", "erfc", "gamma", "pi")},
        **{op: f"mp.{op}" for op in ("binomial", "factorial")},
        "infinity": "mp.inf",
        "uppergamma": "mp.gammainc",
    }

    def spell(
        self, size: Fraction, has_above: bool, has_below: bool
    ) -> tuple[list[Written], list[Written]]:
        above, below = super().spell(size, has_above, has_below)
        if below and not has_above:
            above = [Written(f"mp.mpf({size.numerator})")]
        return above, below

    def power(self, base: Expr, exponent: Expr) -> Written:
        if isinstance(base, Compound):
            return super().power(base, exponent)
        return self.function("mp.power", [self(base), self(exponent)])

    def operation(self, node: Compound) -> Written:
        # In floats, since the float 343.15 is not quite the bound 6863/20 that it stands for.
        if node.op in ("eq", "ne"):
            close = f"math.isclose({', '.join(map(self, node.args))}, rel_tol=1e-14)"
            return Written(close) if node.op == "eq" else Written(f"not {close}", TRUTH)
        if node.op in ("lt", "le", "gt", "ge"):
            sides = [self(x) if isinstance(x, int) else f"float({self(x)})" for x in node.args]
            return Written(f" {self.infixes[node.op]} ".join(sides), TRUTH)
        written = super().operation(node)
        is_whole = node.op in ("min", "max", "if", "number")
        return Written(f"mp.mpf({written.text})") if is_whole else written

    def choice(self, cases: list[tuple[str, str]], otherwise: str) -> Written:
        return Written(
            f"({''.join(f'{then} if {truth} else ' for truth, then in cases)}{otherwise})"
        )

    def ranging(self, node: Compound) -> Written:
        body, variable, first, last = map(self, node.args[:4])
        if node.op == "integral":
            return Written(f"_integral(lambda {variable}: {body}, {last})")
        if node.op == "sum" and node.args[0] == HARMONIC_TERM:
            before = "" if first == "1" else f" - mp.harmonic({self(add(node.args[2], -1))})"
            return Written(f"mp.harmonic({last}){before}", SUM)
        loops = [
            f"for {self(index)} in mp.arange({self._whole(low)}, {self._whole(add(high, 1))})"
            for index, low, high in ranges_of(node)
        ]
        return self.function(
            "mp.fsum" if node.op == "sum" else "mp.fprod", [" ".join([body, *loops])]
        )

    def _whole(self, bound: Expr) -> str:
        return f"mp.nint({self(bound)})" if isinstance(bound, Compound) else self(bound)
