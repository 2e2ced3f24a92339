"""The dimension of each operator's result. A clash raises Refusal."""

from __future__ import annotations

from fractions import Fraction

from reldsl import ast, units
from reldsl.checks import types
from reldsl.checks.types import UNKNOWN, Type
from reldsl.diagnostics import Refusal

_LARGEST_POWER = 100


def unary(node: ast.Unary, operand: Type) -> Type:
    if operand == UNKNOWN:
        return types.BOOLEAN if node.operator == "not" else UNKNOWN
    if node.operator == "not":
        _need_truth(node.operand, operand, "`not`")
        return operand
    _need_quantity(node.operand, operand, node.operator)
    return types.TEMPERATURE if operand == types.ABSOLUTE and node.operator == "-" else operand


def binary(node: ast.Binary, left: Type, right: Type) -> Type:
    operator = node.operator
    if operator in ("and", "or"):
        if left.sort == right.sort == "item":
            both = " ".join(f"{node.left.span.text[:60]}, {node.right.span.text[:60]}".split())
            cure = f"if one that works is enough, write `parallel({both})`; "
            cure += f"if both must work, `series({both})`"
            raise Refusal("unit-mismatch", f"`{operator}` does not combine items", cure, node.span)
        _need_truth(node.left, left, f"`{operator}`")
        _need_truth(node.right, right, f"`{operator}`")
        return types.BOOLEAN
    comparing = operator in ("<", "<=", ">", ">=", "==", "!=")
    if UNKNOWN in (left, right):
        return types.BOOLEAN if comparing else UNKNOWN
    if operator == "*" and "item" in (left.sort, right.sort):
        return _copies(node, left, right)
    if operator in ("==", "!=") and left == right and left.sort in ("text", "boolean"):
        return types.BOOLEAN
    if comparing and not types.fits(left, right):
        raise _clash(node, left, right, "cannot compare {} with {}")
    _need_quantity(node.left, left, operator)
    _need_quantity(node.right, right, operator)
    if comparing:
        return types.BOOLEAN
    if operator in "+-":
        return _sum(node, left, right)
    if operator == "^":
        return _power(node, left, right)
    if right == types.NUMBER:
        return left if left.reading != "absolute" else types.TEMPERATURE
    if operator == "*" and left == types.NUMBER:
        return right if right.reading != "absolute" else types.TEMPERATURE
    combine = left.dimension.times if operator == "*" else left.dimension.over
    return _bounded(combine(right.dimension))


def _bounded(dimension: units.Dimension) -> Type:
    if any(max(abs(power.numerator), power.denominator) > _LARGEST_POWER for power in dimension):
        message = f"a unit is raised to a power beyond {_LARGEST_POWER}"
        raise Refusal("too-large", message, "divide by a unit, as in `x / 1 h`, before the power")
    return types.quantity(dimension)


def _need_truth(node: ast.Expr, found: Type, subject: str) -> None:
    if not types.fits(found, types.BOOLEAN):
        message = f"{subject} needs true or false, but this is {found.described}"
        raise Refusal("unit-mismatch", message, "write a comparison, such as `x > 1`", node.span)


def _need_quantity(node: ast.Expr, found: Type, operator: str) -> None:
    if found.sort == "quantity":
        return
    cure = "use a number here"
    if found.sort == "item":
        cure = "combine items with `series(…)` or `parallel(…)`; `rate(x)` or `mtbf(x)` is a number"
    message = f"`{operator}` works on numbers, but this is {found.described}"
    raise Refusal("unit-mismatch", message, cure, node.span)


def _copies(node: ast.Binary, left: Type, right: Type) -> Type:
    count, found = (node.right, right) if left.sort == "item" else (node.left, left)
    if found != types.NUMBER:
        raise Refusal(
            "unit-mismatch",
            f"`n * x` makes copies, so n must be a plain number, but this is {found.described}",
            "combine items with `series(…)`; for a failure rate, write `rate(x)`",
            count.span,
        )
    return types.ITEM


def _clash(node: ast.Binary, left: Type, right: Type, template: str) -> Refusal:
    cure = "both sides need the same kind of unit"
    if left.sort == right.sort == "quantity" and types.NUMBER in (left, right):
        bare, other = (node.left, right) if left == types.NUMBER else (node.right, left)
        cure = types.mismatch("", other, types.NUMBER, bare.span.text).help or cure
    elif {left, right} == {types.ABSOLUTE, types.RISE}:
        cure = "degC is a temperature on a scale, and a rise is written in K"
    elif "item" in (left.sort, right.sort):
        cure = "ask for a number first, as in `rate(x)` or `mtbf(x)`"
    message = template.format(left.described, right.described)
    return Refusal(
        "unit-mismatch", message, cure, node.right.span, [(node.left.span, left.described)]
    )


def _sum(node: ast.Binary, left: Type, right: Type) -> Type:
    adding = node.operator == "+"
    if left.dimension != right.dimension:
        template = "cannot add {1} to {0}" if adding else "cannot subtract {1} from {0}"
        raise _clash(node, left, right, template)
    if left == right == types.ABSOLUTE and adding:
        raise Refusal(
            "temperature-sum",
            "two temperatures cannot be added: degC is a point on a scale, not a rise",
            "write the rise in K, as in `55 degC + 10 K`; a mean is `a + (b - a) / 2`",
            node.right.span,
            [(node.left.span, "a temperature")],
        )
    if right == types.ABSOLUTE:
        return right if adding else types.RISE if left == right else types.TEMPERATURE
    if left == types.ABSOLUTE:
        small = isinstance(node.right, ast.Number) and node.right.value < units.COLDEST
        return left if adding or small or right == types.RISE else types.TEMPERATURE
    return left if left == right else types.quantity(left.dimension)


def _power(node: ast.Binary, base: Type, exponent: Type) -> Type:
    if exponent != types.NUMBER:
        raise Refusal(
            "unit-mismatch",
            f"an exponent must be a plain number, but this is {exponent.described}",
            "a unit binds to the number before it, so write `2^10 * 1 h`, or `2^(x / 10 K)`",
            node.right.span,
        )
    if base == types.NUMBER:
        return base
    power = _literal(node.right)
    if power is None:
        raise Refusal(
            "unit-mismatch",
            f"{base.described} can only be raised to a power that is written as a number",
            f"divide by a reference value first, as in `(x / 1 {base.dimension.unit})^n`",
            node.span,
        )
    return _bounded(base.dimension.raised(power))


def _literal(node: ast.Expr) -> Fraction | None:
    """The value of `2`, `-1` or `(1/3)`."""
    if isinstance(node, ast.Number) and node.unit is None:
        return node.value
    if isinstance(node, ast.Unary) and (value := _literal(node.operand)) is not None:
        return -value if node.operator == "-" else value
    if isinstance(node, ast.Binary) and node.operator == "/":
        above, below = _literal(node.left), _literal(node.right)
        return above / below if above is not None and below else None
    return None
