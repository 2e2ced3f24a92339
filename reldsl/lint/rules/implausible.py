"""Values that are legal, but most likely a slip of a unit or an exponent."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from reldsl import ast, units
from reldsl.ast import children, walk
from reldsl.checks import types
from reldsl.checks.checker import Checker
from reldsl.checks.program import Definition
from reldsl.checks.quantities import unit_of
from reldsl.checks.temperatures import meaning
from reldsl.components.distributions import (
    WEIBULL_SHAPE,
    Exponential,
)
from reldsl.diagnostics import Refusal, Span
from reldsl.evaluation import records
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.values import Record
from reldsl.lint.rule import rule
from reldsl.scalars.terms import value_of
from reldsl.structure import blocks
from reldsl.structure.blocks import Member, Part

_HOTTEST = 273.15 + 350
_LARGEST_RISE = 230
_ENERGIES = (0.01, 3)
_RATES = (1e-13, 0.1)
_SHAPES = (0.1, 50)
_WIDEST_SIGMA = 10
_SHORTEST_LIFE = 0.1
_CHANCES_OF_FAILURE = {"unreliability", "unavailability"}
_CHANCES = {*_CHANCES_OF_FAILURE, "reliability", "availability", "share", "spares_confidence"}
_MOST_PARTS = 20
_TEMPERATURE_NAME = re.compile(r"temp|ambient|junction|^t_?[ajc]$", re.IGNORECASE)
_RISE_NAME = re.compile(r"rise|delta|Δ|swing|range|diff|step|margin|offset|^d", re.IGNORECASE)


@rule(
    "implausible-value",
    "A temperature, activation energy, rate or shape that is far from anything real",
    why="""`55 K` for 55 °C, or a rate per hour that was meant per million hours, runs without
    complaint and is wrong by orders of magnitude. The rule flags a temperature below 170 K that
    is written in K or one above 350 °C, an energy outside 0.01 to 3 eV, a part's rate outside
    0.0001 FIT to 0.1 /h, a down time longer than the MTBF, a Weibull shape outside 0.1 to 50,
    a lognormal sigma above 10, and a scale or median below 0.1 h.
    It also flags `degC` where a rise in K seems to be meant, as in
    `300 K + 20 degC`, `(temp - 55 degC) / 10 degC`, or `temp - 10 degC` used as a temperature.
    And it flags a probability that is compared with a percentage that lacks its sign, as in
    `unreliability(x, 1 yr) <= 5`, which would always hold.""",
    bad="""
    param temp = 55 K
    part cpu { rate = 10 FIT * exp(0.7 eV / k_B * (1 / 55 degC - 1 / temp)) }
    """,
    good="""
    param temp = 55 degC
    part cpu { rate = 10 FIT * exp(0.7 eV / k_B * (1 / 55 degC - 1 / temp)) }
    """,
)
def implausible(evaluation: Evaluation) -> Iterator[Refusal]:
    absolute = _absolute(evaluation.checker)
    yield from _literals(evaluation, absolute)
    yield from _rises_in_degrees(evaluation.checker, absolute)
    yield from _bare_percentages(evaluation)
    everything = blocks.series(*map(Member, evaluation.blocks.values()))
    parts = (block for block in blocks.walk(everything) if isinstance(block, Part))
    yield from islice((found for part in parts for found in _part(part)), _MOST_PARTS)


def _finding(message: str, cure: str, span: Span | None) -> Refusal:
    return Refusal("implausible-value", message, cure, span)


def _literals(evaluation: Evaluation, absolute: set[int]) -> Iterator[Refusal]:
    checker = evaluation.checker
    library = {file.source for file in evaluation.program.files if file.bundled}
    added = _sources(checker, [*checker.temperatures.used_as_rise.values()])
    for node in checker.noted.values():
        if not isinstance(node, ast.Number) or node.unit is None or node.span.source in library:
            continue
        unit, text = unit_of(node.unit), node.span.text
        value = unit.to_base(node.value)
        if unit.dimension == units.ENERGY:
            if value and not _ENERGIES[0] <= value <= _ENERGIES[1]:
                message = f"{text} is far from any activation energy of a failure mechanism"
                yield _finding(message, "most lie between 0.1 and 1.6 eV", node.span)
        elif unit.offset and value > _HOTTEST:
            cure = f"did you mean `{float(node.value):g} K`?"
            yield _finding(f"{text} is hotter than electronics can work", cure, node.span)
        elif not unit.offset and 1 < value < units.COLDEST and id(node) in absolute:
            message = f"{text} is used as a temperature, and is {float(value) - 273.15:.0f} °C"
            yield _finding(message, f"did you mean `{float(value):g} degC`?", node.span)
        elif not unit.offset and value > _LARGEST_RISE and id(node) in added:
            message = f"{text} is added to a value in degC, and so counts as a rise"
            yield _finding(message, "write the temperature in degC, and the rise in K", node.span)


def _bare_percentages(evaluation: Evaluation) -> Iterator[Refusal]:
    for node in (node for require in evaluation.requires() for node in walk(require)):
        if not isinstance(node, ast.Binary) or node.operator not in ("<", "<=", ">", ">="):
            continue
        for side, bound in ((node.left, node.right), (node.right, node.left)):
            if not isinstance(bound, ast.Number) or bound.unit is not None:
                continue
            query = _query_of(evaluation.checker, side)
            if query in _CHANCES and (
                bound.value > 1 or (bound.value == 1 and query in _CHANCES_OF_FAILURE)
            ):
                text = bound.span.text
                message = f"`{query}` lies between 0 and 1, but it is compared with {text}"
                yield _finding(message, f"for a percentage, write `{text}%`", bound.span)


def _query_of(checker: Checker, node: ast.Expr) -> str | None:
    """The built-in function that gives this value, also by way of conditions and reports."""
    seen = set()  # reports may form a cycle
    while id(node) not in seen:
        seen.add(id(node))
        reference = checker.references.get(id(node))
        if isinstance(node, ast.At):
            node = node.subject
        elif reference and isinstance(reference[1].node, ast.Report):
            node = reference[1].node.value
        elif isinstance(node, ast.Call) and isinstance(node.callee, ast.Name):
            return None if id(node.callee) in checker.references else node.callee.text
        else:
            break
    return None


def _rises_in_degrees(checker: Checker, absolute: set[int]) -> Iterator[Refusal]:
    cure = "degC is a temperature, and a rise or a fall is written in K"
    for node in checker.temperatures.less_degrees.values():
        if id(node) in absolute:
            message = "this is the difference of two temperatures, but it is used as a temperature"
            yield _finding(message, cure, node.span)
    for node in checker.temperatures.per_degrees.values():
        # (T − T₀)/T₀ is what it says.
        if node.right.span.text not in node.left.span.text:
            message = f"this divides a rise by {node.right.span.text}, counted from absolute zero"
            yield _finding(message, cure, node.right.span)


def _absolute(checker: Checker) -> set[int]:
    """The ids of the expressions in K whose value ends up being used as a temperature."""
    known = checker.temperatures
    rises = known.rises(checker.references)
    inputs = [d for d, kind in checker.types.items() if kind.dimension == units.TEMPERATURE]
    pending: list[ast.Expr | Definition] = [
        *known.used_as_absolute.values(),
        *_outside_exponents(checker, known.divisors),
        *(d for d in [*inputs, *known.given_kelvin] if d not in rises and _says_so(checker, d)),
    ]
    return _sources(checker, pending)


def _outside_exponents(checker: Checker, nodes: dict[int, ast.Expr]) -> list[ast.Expr]:
    sources, left = {node.span.source for node in nodes.values()}, dict(nodes)
    trees = [file.tree for file in checker.program.files if file.source in sources]
    pending: list[tuple[ast.Node, bool]] = [(tree, False) for tree in trees]
    while pending:
        node, is_raised = pending.pop()
        if is_raised:
            left.pop(id(node), None)
        is_raised |= type(node) is ast.Call and node.callee.span.text == "exp"
        power = node.right if type(node) is ast.Binary and node.operator == "^" else None
        pending += [(child, is_raised or child is power) for child in children(node)]
    return list(left.values())


def _sources(checker: Checker, pending: list[ast.Expr | Definition]) -> set[int]:
    """The ids of these, and of all that names and arguments hand on to them."""
    known, references = checker.temperatures, checker.references
    found: set[int] = set()
    while pending:
        one = pending.pop()
        if id(one) in found:
            continue
        found.add(id(one))
        if isinstance(one, Definition):
            pending += known.given_kelvin.get(one, {}).values()
            if isinstance(one.node, ast.Input) and one.node.value is not None:
                pending.append(one.node.value)
        elif definition := meaning(one, references):
            pending.append(definition)
    return found


def _says_so(checker: Checker, definition: Definition) -> bool:
    """Whether an input's default or its name shows it to be a temperature."""
    kind, name = checker.types.get(definition), definition.name
    named = _TEMPERATURE_NAME.search(name) and not _RISE_NAME.search(name)
    return kind == types.ABSOLUTE or (kind != types.RISE and bool(named))


def _part(part: Part) -> Iterator[Refusal]:
    record = part.origin if isinstance(part.origin, Record) else None
    if record is not None and record.scope.file.bundled:
        return

    def place(*names: str) -> Span | None:
        if record is None or record.scope.site is not None:
            return part.span
        written = [records.written(record, n)[0] for n in names if records.has(record, n)]
        return written[0] if written else part.span

    distributions = [cause.distribution for cause in part.causes]
    rates = [
        value_of(distribution.rate)
        for distribution in distributions
        if isinstance(distribution, Exponential)
    ]
    total = float(sum(rate for rate in rates if rate is not None))
    if total > _RATES[1] or (
        0 < total < _RATES[0] and len(rates) == len(distributions) and all(rates)
    ):
        message = f"`{part.name}` fails at {total:.3g} /h, which is once in {1 / total:.3g} h"
        cure = "check the unit: 1 FIT is 1e-9 /h, and 1 FPMH is 1e-6 /h"
        yield _finding(message, cure, place("rate", "mtbf"))
    elif part.mdt is not None and total * (value_of(part.mdt) or 0) > 1:
        message = f"`{part.name}` is down for longer than it works between failures"
        yield _finding(message, "check the units of its rate and `mdt`", place("mdt", "mttr"))
    for distribution in distributions:
        values = {each: value_of(scalar) for each, scalar in distribution.parameters().items()}
        known = {each.name: float(value) for each, value in values.items() if value is not None}
        times = [each.name for each in values if each.dimension == units.TIME]
        if not _SHAPES[0] <= known.get("shape", 1) <= _SHAPES[1] and WEIBULL_SHAPE in values:
            message = f"the Weibull shape of `{part.name}` is {known['shape']:g}"
            cure, scale = "most lie between 0.5 and 10", known.get("scale", 0)
            if _SHAPES[0] <= scale <= _SHAPES[1] < known["shape"]:
                cure = f"the shape comes first: write `weibull({scale:g}, {known['shape']:g} h)`"
            yield _finding(message, cure, place("life"))
        elif known.get("sigma", 0) > _WIDEST_SIGMA:
            message = f"the sigma of `{part.name}` is {known['sigma']:g}"
            yield _finding(message, "it is the spread of ln(life), seldom above 3", place("life"))
        elif times and known.get(times[0], 1) < _SHORTEST_LIFE:
            message = f"the {times[0]} of `{part.name}` is {known[times[0]]:g} h"
            yield _finding(message, "it is a typical life, and not a rate", place("life"))
