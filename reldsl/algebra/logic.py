"""Conditions and cases in a formula. A truth that is settled is 1 or 0."""

from __future__ import annotations

from collections.abc import Iterable

from reldsl.algebra.expressions import Compound, Expr, Rational, call, operands


def truth(expr: Expr) -> Expr:
    """A choice between two truths, as a truth."""
    if not (branches := operands(expr, "if")):
        return expr
    condition, then, otherwise = branches
    return either(both(condition, then), both(negation(condition), otherwise))


def both(a: Expr, b: Expr) -> Expr:
    a, b = truth(a), truth(b)
    return 0 if 0 in (a, b) else b if a in (1, b) else a if b == 1 else call("and", a, b)


def either(a: Expr, b: Expr) -> Expr:
    a, b = truth(a), truth(b)
    if _covers(a, b) or _covers(b, a):
        return 1
    if (kept := _looser(a, b)) is not None:
        return kept
    return 1 if 1 in (a, b) else b if a in (0, b) else a if b == 0 else call("or", a, b)


def _covers(a: Expr, b: Expr) -> bool:
    """Whether b holds wherever a does not, as x ≤ 9 does for x > 5."""
    return _is_order(a) and (negation(a) == b or _looser(negation(a), b) is b)


def _is_order(expr: Expr) -> bool:
    return bool(operands(expr, "lt") or operands(expr, "le"))


def _looser(a: Expr, b: Expr) -> Expr | None:
    """Of two bounds on the same side of one quantity."""
    if _is_order(a) and _is_order(b) and len(kept := tightest([a, b])) == 1:
        return b if kept[0] == a else a
    return None


def negation(expr: Expr) -> Expr:
    expr = truth(expr)
    if not isinstance(expr, Compound):
        return int(not expr)
    match expr.op, expr.args:
        case "lt" | "le", (left, right):
            return call("le" if expr.op == "lt" else "lt", right, left)
        case "eq" | "ne", sides:
            return call("ne" if expr.op == "eq" else "eq", *sides)
        case "and", (a, b):
            return either(negation(a), negation(b))
        case "or", (a, b):
            return both(negation(a), negation(b))
    raise TypeError(f"{expr!r} is no truth")


def choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    condition = truth(condition)
    if not isinstance(condition, Compound) or then == otherwise:
        return then if condition else otherwise
    return call("if", condition, then, otherwise)


def cases_of(expr: Expr) -> tuple[list[tuple[Expr, Expr]], Expr]:
    """A chain of choices as each condition with its value, and the value where none holds."""
    found: list[tuple[Expr, Expr]] = []
    while branches := operands(expr, "if"):
        found.append((branches[0], branches[1]))
        expr = branches[2]
    return found, expr


def entry(index: Expr, values: Iterable[Expr]) -> Expr:
    """The value at `index`, counted from 1."""
    listed = list(values)
    return call("entry", index, *listed) if len(set(listed)) > 1 else listed[0]


def as_choices(node: Compound) -> Expr:
    """An `entry`, for a format that has only `if`."""
    index, *values = node.args
    found = values.pop()
    for place, value in reversed(list(enumerate(values, 1))):
        found = call("if", call("eq", index, place), value, found)
    return found


def joined_by(op: str, expr: Expr) -> list[Expr]:
    """The truths that a chain of "and", or of "or", joins."""
    return [part for side in operands(expr, op) for part in joined_by(op, side)] or [expr]


def tightest(truths: Iterable[Expr]) -> tuple[Expr, ...]:
    """Without the bounds that another implies, as the rows of a table leave them."""
    listed = list(dict.fromkeys(truths))
    pinned = {sides[0] for each in listed if (sides := operands(each, "eq")) and _is_bound(sides)}
    bounds: dict[tuple[Expr, bool], tuple[Rational, bool, Expr]] = {}
    dropped: set[Expr] = set()
    for each in listed:
        assert isinstance(each, Compound)
        if each.op not in ("lt", "le", "ne") or not _is_bound(each.args):
            continue
        is_upper = isinstance(each.args[0], Compound)
        subject, number = each.args if is_upper else each.args[::-1]
        assert not isinstance(number, Compound)
        if subject in pinned or each.op != "ne":
            dropped.add(each)
        if subject not in pinned and each.op != "ne":
            rank = (number if is_upper else -number, each.op == "le", each)
            if (subject, is_upper) not in bounds or rank[:2] < bounds[subject, is_upper][:2]:
                bounds[subject, is_upper] = rank
    dropped -= {each for _, _, each in bounds.values()}
    return tuple(each for each in listed if each not in dropped)


def _is_bound(sides: tuple[Expr, ...]) -> bool:
    return isinstance(sides[0], Compound) != isinstance(sides[1], Compound)
