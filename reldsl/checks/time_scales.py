"""The time scale of a life or a test: time itself, cycles or distance."""

from __future__ import annotations

from reldsl import ast, units
from reldsl.checks import types
from reldsl.checks.checker import Checker
from reldsl.checks.program import Definition
from reldsl.checks.types import Type
from reldsl.diagnostics import Refusal
from reldsl.units import Dimension

# The fields of a test that hold ages.
AGES = ("data", "duration", "failed_at", "survived_to", "failed_between")
_EXAMPLES = {units.CYCLES: "10 cycles/h", units.LENGTH: "15000 km/yr"}


def time_scale_of(found: Type) -> Dimension | None:
    """Of an age, a life or life data, or of the first age in a list."""
    if found.sort in ("list", "tuple"):
        return next(filter(None, map(time_scale_of, found.items)), None)
    return found.dimension if found.dimension in units.TIME_SCALES else None


def on_time_scale(wanted: Type, time_scale: Dimension | None) -> Type:
    """With `time_scale` in the place of time."""
    if time_scale is None or time_scale == units.TIME:
        return wanted
    items = tuple(on_time_scale(item, time_scale) for item in wanted.items)
    dimension = time_scale if wanted.dimension == units.TIME else wanted.dimension
    return wanted._replace(dimension=dimension, items=items)


def field_type(checker: Checker, field: Definition, fixed: Type | None, found: Type) -> Type | None:
    """What a field with a meaning must be, given the time scale of its value.

    `data` and `failed_between` may be a file's own fields, and have a meaning only by their type.
    """
    role, name = field.owner.role if field.owner else "", field.name
    if role == "test" and name in AGES:
        fixed = fixed or _own_or_meant(name, found)
        field.used |= fixed is not None
        return fixed and on_time_scale(fixed, time_scale_of(found))
    if fixed == types.LIFE and found.sort == "life":
        _check_usage(checker, field, found.dimension)
        return found
    return fixed


def _own_or_meant(name: str, found: Type) -> Type | None:
    if name == "data":
        return types.DATA if found.sort == "data" else None
    return types.INTERVALS if found.sort == "list" else None


def usage_of(block: Definition) -> Definition | None:
    """The `usage` field of a part or mechanism, or else that of the mechanism's part."""
    for owner in (block, block.owner):
        if owner and (field := owner.members.get("usage")) and field.role == "field":
            return field
    return None


def _check_usage(checker: Checker, life: Definition, time_scale: Dimension) -> None:
    if time_scale == units.TIME:
        return
    assert life.owner is not None
    usage, example = usage_of(life.owner), f"`usage = {_EXAMPLES[time_scale]}`"
    counted = units.TIME_SCALES[time_scale]
    if usage is None:
        message = f"this life is in {counted}, so `{life.owner.name}` needs `usage` to turn it "
        raise Refusal("missing-value", f"{message}into time", f"add one, such as {example}")
    usage.used = True
    found = checker.type_of(usage)
    if not types.fits(found, types.quantity(time_scale.over(units.TIME))):
        message = f"the life is in {counted}, so `usage` needs {counted} per time, but this is "
        cure = f"write it like {example}"
        raise Refusal("unit-mismatch", message + found.described, cure, usage.label.span)


def test_time_scale(checker: Checker, test: Definition) -> Dimension:
    """Raises if its ages do not agree."""
    found = {
        time_scale: name
        for name in AGES
        if (member := test.members.get(name)) and member.role == "field"
        for kind in [checker.type_of(member)]
        if name not in ("data", "failed_between") or _own_or_meant(name, kind)
        if (time_scale := time_scale_of(kind))
    }
    if "hours" in test.members:
        found.setdefault(units.TIME, "hours")
    return _agreed(found, test)


def campaign_time_scale(checker: Checker, block: Definition) -> Dimension:
    """Of a campaign or a test. Raises if its ages do not agree."""
    if block.role == "test":
        return test_time_scale(checker, block)
    tests = [member for member in block.members.values() if member.role == "test"]
    return _agreed({test_time_scale(checker, test): test.name for test in tests}, block)


def _agreed(found: dict[Dimension, str], block: Definition) -> Dimension:
    if len(found) > 1:
        said = " but ".join(
            f"`{name}` is in {units.TIME_SCALES[one]}" for one, name in found.items()
        )
        cure = "one life has one measure: convert them, or keep them in two campaigns"
        raise Refusal("unit-mismatch", f"in `{block.name}`, {said}", cure, block.label.span)
    return next(iter(found), units.TIME)


def noted(checker: Checker, argument: ast.Expr, found: Type) -> Type:
    """An argument's type. A campaign's time scale is looked up late, as a test may name it."""
    if found.sort == "campaign":
        try:
            block = found.definition
            found = found._replace(
                dimension=campaign_time_scale(checker, block) if block else units.TIME
            )
        except Refusal as refusal:
            return checker.report(refusal, argument.span)
    if found.sort == "campaign" or found.dimension.cycles or found.dimension.m:
        checker.time_scales.setdefault(id(argument), set()).add(found.dimension)
    return found
