"""The values that a sweep gives to one param, read from text such as `temp=25 degC..125 degC`."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from fractions import Fraction

from reldsl import ast, limits, units
from reldsl.checks import types
from reldsl.checks.program import Definition
from reldsl.checks.quantities import unit_of
from reldsl.commands.params import declared_unit
from reldsl.diagnostics import ModelError, Refusal
from reldsl.drawing.sweeps import Range
from reldsl.evaluation import overrides
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.evaluation.figures import display_unit
from reldsl.evaluation.items import wants_whole_number
from reldsl.scalars.terms import exact

ORIGIN = "--over"
_EXAMPLE = 'write it in quotes: --over "temp=25 degC..125 degC", or --over "vdd=1.1 V, 1.3 V"'
_RANGE = re.compile(
    r"(?P<low>.+?)\s*(?:\.\.|…)\s*(?P<high>.+?)(?:[\s,]+(?:(?P<log>log)|step\s+(?P<step>.+)))?",
    re.DOTALL,
)
_BARE = re.compile(r"[-−+]?[\d_.]+(?:[eE][-+]?\d+)?")
# A comma inside brackets or quotes parts nothing.
_TOKEN = re.compile(r'"[^"]*"|.', re.DOTALL)
# Log steps are irrational, and are cut to this many digits so that decades come out round.
_LOG_DIGITS = 12


def is_span(text: str) -> bool:
    """Whether it leaves the number of points open."""
    found = _RANGE.fullmatch(text.partition("=")[2].strip())
    return bool(found and not found["step"])


def read_range(evaluation: Evaluation, text: str, points: int) -> Range:
    """`LOW..HIGH`, then `log` or `step S` or nothing; or a list with commas."""
    name, equals, written = (piece.strip() for piece in text.partition("="))
    if not (name and equals and written):
        message = f"`{ORIGIN}` needs a param and its values, but it was given `{text}`"
        raise Refusal("syntax", message, _EXAMPLE)
    if name == "t":
        cure = "declare `param age = 1 yr` and sweep `reliability(x, age)`, or use `reldsl plot`"
        raise Refusal("unsupported", "a sweep changes params, and `t` is not one", cure)
    _, param = overrides.param(evaluation.checker, name, ORIGIN)
    kind = evaluation.type_of(param)
    if kind == types.TEXT:
        words = [word.strip('"“”') for word in _entries(written)]
        return Range(name, words, words, is_list=True)
    if kind.sort != "quantity":
        message = f"`{name}` is {kind.described}, which has no range"
        raise Refusal("unit-mismatch", message, "run the command for each value, with --set")
    reader = _Reader(evaluation, name, param)
    if "..." in written:
        raise Refusal("syntax", f"`{written}` has three dots, and a range has two", _EXAMPLE)
    if found := _RANGE.fullmatch(written):
        values = reader.span(found, points)
    elif ".." in written:
        raise Refusal("syntax", f"the range `{written}` lacks one of its ends", _EXAMPLE)
    else:
        values = [reader.value(entry) for entry in _entries(written)]
    unit, unit_name = display_unit(kind, reader.unit)
    shown = [unit.from_base(value) + 0.0 for value in values]
    is_log = bool(found and found["log"])
    return Range(name, [float(value) for value in values], shown, unit_name, is_log, not found)


def keeping_whole(
    evaluation: Evaluation, span: Range, ranges: Sequence[Range], queries: Sequence[Query]
) -> Range:
    """One of the `ranges`, cut down to whole numbers if the `queries` use it as a count."""
    values = [float(value) for value in span.values]
    between = next((value for value in values if value % 1), None)
    if span.unit or between is None or values[0] % 1 or values[-1] % 1:
        return span
    point = {one.name: one.values[0] for one in ranges} | {span.name: between}
    try:
        trial = evaluation.with_values(point, ORIGIN)
        for query in queries:
            trial.answer(query)
    except ModelError as problem:
        if any(map(wants_whole_number, problem.diagnostics)):
            whole = [float(value) for value in dict.fromkeys(map(round, values))]
            return span._replace(values=whole, shown=whole)
    return span


def _entries(written: str) -> list[str]:
    if re.search(r"(?<![\d.])\d{1,3},\d{3}(?![\d.])\s*[^\s,\d]", written):
        message = f"a comma in `{written}` could part two values, or the digits of one"
        raise Refusal("syntax", message, "write 1000 or 1_000, and put a space after each comma")
    found, depth = [""], 0
    for token in _TOKEN.findall(written.removeprefix("[").removesuffix("]")):
        depth += (token in "([") - (token in ")]")
        if token == "," and not depth:
            found.append("")
        else:
            found[-1] += token
    entries = [entry.strip() for entry in found if entry.strip()]
    if not entries:
        raise Refusal("syntax", f"`{written}` lists no value", _EXAMPLE)
    return entries


class _Reader:
    def __init__(self, evaluation: Evaluation, name: str, param: Definition) -> None:
        self.evaluation, self.name, self.kind = evaluation, name, evaluation.type_of(param)
        self._units = [declared_unit(param)]

    @property
    def unit(self) -> ast.Unit | None:
        """That of the first value read as a number, or else that of the declaration."""
        return self._units[1] if self._units[1:] else self._units[0]

    def value(self, text: str) -> Fraction:
        # It must be a value that `--set` would take.
        overrides.settings(self.evaluation.checker, {self.name: text}, ORIGIN)
        query = self.evaluation.query(text, ORIGIN)
        if isinstance(query.node, ast.Number):
            self._units.append(query.node.unit)
        return self._finite(exact(self.evaluation.scalar(query)), text)

    def _finite(self, value: Fraction | float, text: str) -> Fraction:
        if not -1e300 < value < 1e300:
            raise Refusal("out-of-range", f"`{text}` is too large to sweep to", "check the value")
        return Fraction(value)

    def span(self, found: re.Match[str], points: int) -> list[Fraction]:
        high, first = self.value(found["high"]), found["low"]
        if _BARE.fullmatch(first) and self.unit and self.kind.dimension != units.NUMBER:
            first += f" {self.unit.span.text}"
        del self._units[1:]
        low = self.value(first)
        if low == high:
            message = f"`{self.name}` would run from {first} to the same value"
            raise Refusal("out-of-range", message, "give two different ends")
        if found["step"]:
            step = self._step(found["step"]) * (1 if high > low else -1)
            points = math.floor((high - low) / step) + 1
        else:
            step = (high - low) / (points - 1)
        limits.SWEEP_POINTS.check(points, f"the range of `{self.name}`")
        if not found["log"]:
            return [low + i * step for i in range(points)]
        if min(low, high) <= 0:
            message = f"a log range needs both ends above zero, but `{self.name}` has not"
            raise Refusal("out-of-range", message, "start above zero, or leave out `log`")
        start, rise = math.log10(low), (math.log10(high) - math.log10(low)) / (points - 1)
        inner = [f"{10 ** (start + i * rise):.{_LOG_DIGITS}g}" for i in range(1, points - 1)]
        return [low, *map(Fraction, inner), high]

    def _step(self, text: str) -> Fraction:
        query = self.evaluation.query(text, ORIGIN)
        wanted = types.quantity(self.kind.dimension)
        if not types.fits(query.type, wanted):
            raise types.mismatch(f"the step of `{self.name}`", wanted, query.type, text)
        step = self._finite(exact(self.evaluation.scalar(query)), text)
        if isinstance(query.node, ast.Number) and query.node.unit:
            # A step of 10 degC is a rise.
            step -= unit_of(query.node.unit).offset
        elif query.type.reading == "absolute":
            raise Refusal("unit-mismatch", f"`{text}` is no rise", "write the step as in `10 K`")
        if not step:
            raise Refusal("out-of-range", "a step of zero leads nowhere", "give a larger one")
        return abs(step)
