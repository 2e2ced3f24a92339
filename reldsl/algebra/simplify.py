"""Quotients of polynomials, put over one line and factored by SymPy.

SymPy cannot be interrupted, so it sees only a formula whose number of terms is known to be small.
Its result is written in the order of the formula that it came from.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from typing import Any

from reldsl.algebra.expressions import (
    Compound,
    Expr,
    base_and_exponent,
    coefficient_of,
    factors,
    mul,
    nodes_in,
    operands,
    power,
    product,
    size_of,
    terms,
    total,
)
from reldsl.algebra.rewriting import factored, shortest, tidy

_LONGEST, _MOST_TERMS, _MOST_VARIABLES = 400, 3000, 10
# A longer polynomial is not factored, nor searched for its shortest arrangement.
_MOST_ARRANGED = 24


def over_one_line(expr: Expr) -> Expr:
    """1 + a/(b − a) as b/(b − a), if that is shorter."""
    if not isinstance(expr, Compound) or expr.depth <= 2:
        return tidy(expr)
    return (
        shortest([*filter(None, [_quotient(expr)]), tidy(expr)]) if _quotient_fits(expr) else expr
    )


def simplified(expr: Expr, in_decimals: bool = False) -> Expr:
    """With like terms gathered, and no fraction inside another unless that is far shorter.

    `in_decimals` says that it came from numbers such as 0.99, and so prefers 1.99·λ + μ.
    """
    if not _quotient_fits(expr):
        return unnested(expr)
    found = _quotient(expr, in_decimals)
    return found if in_decimals else shortest([found, unnested(expr)])


def unnested(expr: Expr) -> Expr:
    if size_of(expr) > 10 * _LONGEST or not any(map(_is_nested, terms(expr))):
        return expr
    found = []
    for term in terms(expr):
        flat = term
        if _is_nested(term):
            # Each bracket alone keeps the factors that the structure gave.
            candidates = [one_fraction(term), _flat_factor(term)]
            flat = shortest([each for each in candidates if not _is_nested(each)] or [term])
        found.append(flat if size_of(flat) <= 1.5 * size_of(term) + 4 else term)
    return total(found)


def one_fraction(expr: Expr) -> Expr:
    """With each bracket that holds fractions put over one line, so that it can be a divisor."""
    return product(map(_flat_factor, factors(expr)))


def _flat_factor(factor: Expr) -> Expr:
    base, exponent = base_and_exponent(factor)
    has_fraction = _is_nested(base) or any(map(_is_fraction, operands(base, "add")))
    is_open = has_fraction and _is_whole(exponent) and _quotient_fits(base)
    return power(_quotient(base), exponent) if is_open else factor


def _is_nested(term: Expr) -> bool:
    """Whether a sum that holds a fraction is a divisor, or is itself divided."""
    pairs = [base_and_exponent(factor) for factor in factors(term)]
    is_divided = any(_is_whole(n) and coefficient_of(n) < 0 for _, n in pairs)
    inner = [part for base, n in pairs if _is_whole(n) for part in operands(base, "add")]
    return any(map(_is_nested, inner)) or (is_divided and any(map(_is_fraction, inner)))


def _is_fraction(term: Expr) -> bool:
    exponents = [base_and_exponent(factor)[1] for factor in factors(term)]
    return any(_is_whole(n) and coefficient_of(n) < 0 for n in exponents)


def _is_whole(exponent: Expr) -> bool:
    return not isinstance(exponent, Compound) and exponent.denominator == 1


def _is_rational(node: Compound) -> bool:
    return node.op in ("add", "mul") or (node.op == "pow" and _is_whole(node.args[1]))


def _variables(expr: Expr) -> Iterator[Expr]:
    """All that is no sum, product or whole power, from left to right."""
    if isinstance(expr, Compound) and _is_rational(expr):
        for arg in expr.args:
            yield from _variables(arg)
    elif isinstance(expr, Compound):
        yield expr


def _degrees(expr: Expr) -> tuple[int, int]:
    """At most the degrees of the numerator and of the denominator."""
    if not isinstance(expr, Compound) or not _is_rational(expr):
        return int(isinstance(expr, Compound)), 0
    if expr.op == "pow":
        (above, below), exponent = _degrees(expr.args[0]), int(coefficient_of(expr.args[1]))
        return (
            (above * exponent, below * exponent)
            if exponent > 0
            else (-below * exponent, -above * exponent)
        )
    inner = [_degrees(arg) for arg in expr.args]
    below = sum(b for _, b in inner)
    return (
        sum(a for a, _ in inner) if expr.op == "mul" else below + max(a - b for a, b in inner)
    ), below


def _quotient_fits(expr: Expr) -> bool:
    if size_of(expr) > _LONGEST:
        return False
    number, degree = len(set(_variables(expr))), max(_degrees(expr))
    return (
        0 < number <= _MOST_VARIABLES
        and degree <= 64
        and (math.comb(number + degree, number) <= 100 * _MOST_TERMS)
    )


def _quotient(expr: Expr, in_decimals: bool = False) -> Expr:
    from sympy.polys.domains import QQ
    from sympy.polys.fields import field

    atoms = list(dict.fromkeys(_variables(expr)))
    fractions, *variables = field([f"x{place}" for place in range(len(atoms))], QQ)
    known = dict(zip(atoms, variables, strict=True))

    def read(node: Expr) -> Any:
        if not isinstance(node, Compound):
            return fractions(QQ(node.numerator, node.denominator))
        if node not in known:
            if node.op == "pow":
                known[node] = read(node.args[0]) ** int(coefficient_of(node.args[1]))
            elif node.op == "add":
                known[node] = sum(map(read, node.args))
            else:
                known[node] = reduce(lambda a, b: a * b, map(read, node.args))
        return known[node]

    try:
        whole = read(expr)
    except ZeroDivisionError:
        return expr
    in_decimals = in_decimals or has_decimals(expr)
    above, below = [_factored(side, atoms, in_decimals) for side in (whole.numer, whole.denom)]
    return mul(above, power(below, -1))


def has_decimals(expr: Expr) -> bool:
    numbers = [arg for node in nodes_in([expr]) for arg in node.args if isinstance(arg, Fraction)]
    return any(number.denominator % 5 == 0 for number in numbers)


def _factored(polynomial: Any, atoms: list[Expr], in_decimals: bool) -> Expr:
    if not 1 < len(polynomial) <= _MOST_ARRANGED:
        return factored(_expanded(polynomial, atoms))
    content, pieces = polynomial.factor_list()
    found: list[Expr] = [_number(content)]
    for piece, exponent in sorted(pieces, key=lambda each: len(each[0])):
        scale = _scale(piece, in_decimals)
        found += [
            power(scale, exponent),
            power(_arranged(piece.quo_ground(scale), atoms), exponent),
        ]
    return product(found)


def _scale(polynomial: Any, in_decimals: bool) -> int:
    """What to take out, so that its lowest term is positive, as in 1 − p, and 100 becomes 1."""
    lowest = min(polynomial.terms(), key=lambda term: (sum(term[0]), [-n for n in term[0]]))
    sizes = [abs(int(number)) for number in polynomial.coeffs()] if in_decimals else []
    round_ones = [size for size in sizes if size % 5 == 0 and 10**30 % size == 0]
    decade = 10 ** (len(str(max(sizes))) - 1) if sizes and max(sizes) >= 90 else 1
    return (1 if lowest[1] > 0 else -1) * max(round_ones, default=int(decade))


def _arranged(polynomial: Any, atoms: list[Expr]) -> Expr:
    """The shortest way to collect it by the powers of one variable."""
    candidates = [_expanded(polynomial, atoms)]
    for place, variable in enumerate(polynomial.ring.gens if len(polynomial) > 2 else ()):
        if (degree := polynomial.degree(variable)) > 0:
            pieces = [(n, polynomial.coeff_wrt(variable, n)) for n in range(degree, -1, -1)]
            candidates.append(
                total(
                    mul(power(atoms[place], n), _gathered(piece, atoms))
                    for n, piece in pieces
                    if piece
                )
            )
    return min(candidates, key=_length)


def _gathered(polynomial: Any, atoms: list[Expr]) -> Expr:
    return factored(_expanded(polynomial, atoms))


def _length(expr: Expr) -> int:
    """The symbols and numbers that are read, since brackets cost a reader little."""
    if not isinstance(expr, Compound) or not _is_rational(expr):
        return int(expr not in (1, -1))
    return sum(map(_length, expr.args))


def _expanded(polynomial: Any, atoms: list[Expr]) -> Expr:
    """The constant term first, and then by the order of the variables."""
    listed = sorted(polynomial.terms(), key=lambda term: any(term[0]))
    return total(mul(_number(number), *map(power, atoms, powers)) for powers, number in listed)


def _number(number: Any) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))
