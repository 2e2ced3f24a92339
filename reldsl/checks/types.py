"""What the checker knows of a value without computing it."""

from __future__ import annotations

import re
from functools import cache
from typing import Literal, NamedTuple

from reldsl import units
from reldsl.checks.program import Definition
from reldsl.diagnostics import Refusal

Sort = Literal[
    "quantity", "text", "boolean", "item", "life", "conditions", "campaign", "list", "tuple",
    "path", "row", "module", "function", "skip", "unknown", "data", "growth",
]  # fmt: skip


class Type(NamedTuple):
    """`definition` is the block whose fields can be read, where that is known.

    `reading` tells a temperature on a scale (degC) from a rise; one in K could be either.
    `items` holds the members of a tuple, or the distinct types in a list. The `dimension` of a
    life is what it is measured in, and `fields` holds what else can be read from a fit.
    """

    sort: Sort
    dimension: units.Dimension = units.NUMBER
    reading: Literal["absolute", "rise"] | None = None
    definition: Definition | None = None
    items: tuple[Type, ...] = ()
    fields: tuple[tuple[str, Type], ...] = ()

    @property
    def described(self) -> str:
        if self.sort == "quantity":
            return "a temperature rise" if self.reading == "rise" else self.dimension.described
        if self.sort == "list" and len(self.items) == 1:
            return f"a list with {self.items[0].described} in each place"
        if self.sort == "tuple":
            return f"({', '.join(item.described for item in self.items)})"
        if self.sort in ("life", "data") and self.dimension != units.TIME:
            return f"{_DESCRIBED[self.sort]} in {units.TIME_SCALES[self.dimension]}"
        return _DESCRIBED[self.sort]


_DESCRIBED = {
    "text": "text",
    "boolean": "true or false",
    "item": "a part or system",
    "life": "a life distribution",
    "conditions": "a set of conditions",
    "campaign": "a campaign or test",
    "data": "life data",
    "growth": "a growth fit",
    "list": "a list",
    "path": "a path",
    "row": "a row of a table",
    "module": "an imported file",
    "function": "a function",
    "skip": "`skip`",
    "unknown": "any value",
}


@cache
def quantity(dimension: units.Dimension) -> Type:
    return Type("quantity", dimension)


def list_of(*items: Type) -> Type:
    return Type("list", items=items)


def tuple_of(*items: Type) -> Type:
    return Type("tuple", items=items)


# The type of what has an error, or never returns. It fits anywhere, so one fault is told once.
UNKNOWN = Type("unknown")
NUMBER = quantity(units.NUMBER)
TIME = quantity(units.TIME)
RATE = quantity(units.RATE)
TEMPERATURE = quantity(units.TEMPERATURE)
ABSOLUTE = Type("quantity", units.TEMPERATURE, "absolute")
RISE = Type("quantity", units.TEMPERATURE, "rise")
TEXT = Type("text")
BOOLEAN = Type("boolean")
ITEM = Type("item")
LIFE = Type("life", units.TIME)
DATA = Type("data", units.TIME)
INTERVALS = list_of(tuple_of(TIME, TIME), tuple_of(TIME, TIME, NUMBER))
CONDITIONS = Type("conditions")
CAMPAIGN = Type("campaign")
PATH = Type("path")
SKIP = Type("skip")

# What may follow the colon in `field: kind`.
KINDS = {name: quantity(dimension) for name, dimension in units.KINDS.items()} | {
    "temperature_rise": RISE,
    "text": TEXT,
    "boolean": BOOLEAN,
    "life": LIFE,
    "item": ITEM,
}


def fits(found: Type, wanted: Type) -> bool:
    if found is wanted or UNKNOWN in (found, wanted):
        return True
    if found.sort != wanted.sort or found.dimension != wanted.dimension:
        return False
    if found.sort == "list":
        return all(any(fits(item, option) for option in wanted.items) for item in found.items)
    if found.sort == "tuple":
        return len(found.items) == len(wanted.items) and all(map(fits, found.items, wanted.items))
    if found.sort in ("row", "module", "function"):
        return found.definition is wanted.definition
    return {found.reading, wanted.reading} != {"absolute", "rise"}


def either(a: Type, b: Type) -> Type | None:
    """The type of a value that is one or the other, or None if they do not agree."""
    if a == b or b == UNKNOWN:
        return a
    if a == UNKNOWN:
        return b
    if a.sort == b.sort == "list":
        return list_of(*dict.fromkeys(a.items + b.items))
    if not fits(a, b):
        return None
    if a.sort == "tuple":
        return tuple_of(*[either(x, y) or UNKNOWN for x, y in zip(a.items, b.items, strict=True)])
    fields = tuple(field for field in a.fields if field in b.fields)
    return a._replace(definition=None, reading=a.reading or b.reading, fields=fields)


_EXAMPLES = {
    units.RATE: "/h",
    units.TIME: "h",
    units.TEMPERATURE: "degC",
    units.CAPACITANCE: "uF",
    units.RESISTANCE: "ohm",
}


def mismatch(subject: str, wanted: Type, found: Type, written: str) -> Refusal:
    """The error for a value of the wrong type. `written` is its text in the source."""
    shown = written if len(written) <= 30 and "\n" not in written else "…"
    cure = f"give {wanted.described} here"
    if wanted.sort == "quantity" and found == NUMBER:
        unit = "K" if wanted == RISE else _EXAMPLES.get(wanted.dimension, wanted.dimension.unit)
        unit = unit.removeprefix("1")
        is_literal = shown.lstrip("-.")[:1].isdigit() and " " not in shown and "%" not in shown
        example = f"{shown} {unit}" if is_literal else f"{shown} * 1 {unit}"
        cure = f"a bare number has no unit; write one, as in `{example}`"
        if wanted == RATE:
            cure += "; `FIT` is per 1e9 hours and `FPMH` per 1e6"
    elif {found.reading, wanted.reading} == {"absolute", "rise"}:
        cure = "degC is a temperature on a scale, and a rise is written in K"
    elif wanted.sort == "text" or (
        wanted.sort == found.sort == "tuple"
        and any(w.sort == "text" != f.sort for w, f in zip(wanted.items, found.items, strict=False))
    ):
        cure = "text stands in double quotes"
    elif wanted == RATE and found.sort == "item":
        cure = f"for its failure rate, write `rate({shown})`"
    elif wanted == ITEM and found == NUMBER and shown.isdigit():
        cure = f"for {shown} copies of x, write `{shown} * x`"
    elif wanted.sort == found.sort == "life":
        cure = "both lives need the same measure; a part's `usage` turns its own into time"
    elif wanted == INTERVALS:
        cure = "write `[(after, by), (after, by, count)]`, with a unit on each age"
    elif wanted.sort == "life":
        cure = "write `weibull(shape, scale)`, `lognormal(median, sigma)` or `exponential(rate)`"
    elif wanted == TIME and (metres := re.fullmatch(r"([\d._]+) ?m", shown)):
        cure = f"`m` is metres: write `{metres[1]} min`, or for months `{metres[1]} * 730 h`"
    elif {wanted, found} == {RATE, TIME}:
        cure = f"a rate is one over a time, so you may mean `1 / ({shown})`"
    message = f"{subject} needs {wanted.described}, but this is {found.described}"
    return Refusal("unit-mismatch", message, cure)
