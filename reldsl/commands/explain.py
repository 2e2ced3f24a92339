"""Where a part's rate comes from: each mechanism, factor and input, with its value and source."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from reldsl import ast, units
from reldsl.checks import fields, types
from reldsl.checks.check import checking_more
from reldsl.checks.checker import LexicalScope
from reldsl.checks.program import Definition, ModelFile
from reldsl.commands.params import written_number
from reldsl.commands.summary import Summary
from reldsl.components import distributions
from reldsl.components.probability_curve import ProbabilityCurve
from reldsl.diagnostics import Source, Span
from reldsl.evaluation import assumptions
from reldsl.evaluation.assumptions import Assumption
from reldsl.evaluation.catalogues import Rescaled
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.figures import Figure, figure
from reldsl.evaluation.tracing import Called, Trace, trace
from reldsl.evaluation.values import (
    Record,
    Value,
    as_scalar,
)
from reldsl.scalars.terms import Scalar, number, value_of
from reldsl.structure import blocks, census
from reldsl.structure.blocks import Part
from reldsl.syntax.descriptions import Descriptions
from reldsl.syntax.parser import parse_unit

Origin = Literal["given", "param", "default", "computed"]

MOST_PARTS = 100
_CITED = re.compile(r"Source: (.+?)(?:, with .*)?\.$")


@dataclass
class Entry:
    """A factor or an input. `figure` is in base units, and `shown` as an engineer would write it.

    Both are None for what is no single figure, such as a curve in time or a structure.
    """

    name: str
    figure: Figure | None
    shown: Figure | None
    origin: Origin
    formula: str
    place: Span
    description: str | None = None
    source: str | None = None
    reads: list[str] = field(default_factory=list)


@dataclass
class FailureModel:
    """`share` is its part of the part's rate, where all of that is constant."""

    mechanism: str | None
    distribution: str
    parameters: dict[str, Figure]
    source: str | None
    formula: str | None = None
    share: float | None = None


@dataclass
class PartExplanation:
    """`unused` names the fields that were given, but have no bearing on the failure models."""

    part: Part
    copies: int
    models: list[FailureModel]
    factors: list[Entry] = field(default_factory=list)
    inputs: list[Entry] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumed: list[Assumption] = field(default_factory=list)


@dataclass
class Explanation:
    """`parts` has the biggest contributors first, and `left_out` counts those past the limit."""

    name: str
    parts: list[PartExplanation]
    left_out: int
    notes: list[str]


def explain(evaluation: Evaluation, summary: Summary) -> Explanation:
    block = summary.block
    with evaluation.error_boundary(block.span):
        inventory = census.inventory(block)
        shares = {one.part.key: one.share for one in summary.contributors if one.part}
        # The rows of a parts list that one rule made have one share between them.
        parts = sorted(
            inventory, key=lambda p: (-shares.get(p.key, 0), -inventory[p] * sum(_rates(p)))
        )
        explainer = _Explainer(evaluation)
        found = [explainer.part(part, inventory[part]) for part in parts[:MOST_PARTS]]
    notes = []
    if any(isinstance(inner, blocks.DutyCycle | blocks.BurnIn) for inner in blocks.walk(block)):
        notes.append("These are the parts' own figures, before any duty cycle or burn-in.")
    return Explanation(summary.name, found, len(parts) - len(found), notes)


def explain_parts(evaluation: Evaluation, parts: Iterable[Part]) -> dict[Part, PartExplanation]:
    """One copy of each, however many there are."""
    explainer = _Explainer(evaluation)
    return {part: explainer.part(part, 1) for part in parts}


def _makers_figure(found: PartExplanation, rescaled: Rescaled) -> None:
    def entry(name: str, value: Scalar, unit: str, description: str, origin: Origin) -> Entry:
        written = parse_unit(Source("unit", unit)) if unit else None
        kind = types.quantity(units.UNITS[unit].dimension) if unit else types.NUMBER
        figures = figure(value, kind), figure(value, kind, written)
        formula = "Arrhenius" if origin == "computed" else ""
        return Entry(name, *figures, origin, formula, rescaled.figure.span, description)

    maker = rescaled.figure
    found.models[0].formula = "lambda_ref * pi_t"
    found.factors = [
        entry("lambda_ref", maker.rate, "FPMH", "the maker's rate", "given"),
        entry("pi_t", rescaled.acceleration, "", "temperature", "computed"),
    ]
    found.inputs = [
        entry("reference", maker.reference, "degC", "at which the maker's rate holds", "given"),
        entry("ea", maker.activation_energy, "eV", "activation energy", "given"),
        entry("temperature", rescaled.temperature, "degC", "the ambient, and any rise", "given"),
    ]


def _rates(part: Part) -> list[float]:
    return [
        number(c.distribution.rate)
        for c in part.causes
        if isinstance(c.distribution, distributions.Exponential)
    ]


def _failure_models(part: Part) -> list[FailureModel]:
    found = []
    for cause in part.causes:
        is_curve = isinstance(cause.distribution, distributions.HazardCurve | ProbabilityCurve)
        parameters = {
            each.name: figure(value, types.quantity(each.dimension))
            for each, value in ({} if is_curve else cause.distribution.parameters()).items()
        }
        distribution = cause.distribution.NAME
        found.append(FailureModel(cause.mechanism, distribution, parameters, cause.source))
    rates = _rates(part)
    if len(rates) == len(found) and sum(rates) > 0:
        for model, rate in zip(found, rates, strict=True):
            model.share = rate / sum(rates)
    return found


class _Explainer:
    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluator, self.checker = evaluation.evaluator, evaluation.checker
        self._comments: dict[ModelFile, Descriptions] = {}

    def part(self, part: Part, copies: int) -> PartExplanation:
        found = PartExplanation(part, copies, _failure_models(part))
        record = part.origin
        if not isinstance(record, Record | Rescaled):
            return found
        if part.is_ccf_event:
            found.notes.append("This is a common-cause group's share of a member's total.")
            return found
        if part.is_averaged:
            found.notes.append("This is a mean over a profile: explain one of its conditions.")
            return found
        if isinstance(record, Rescaled):
            _makers_figure(found, record)
            return found
        if assumptions.any_assumed(self.evaluator):
            # A param that is known already would not be read again.
            fresh = assumptions.varied(record.context, assumptions.Variation())
            record = record._replace(context=fresh)
        with assumptions.noting(self.evaluator) as read:
            roots = trace(self.evaluator, record)
        found.assumed = list(read)
        for model, root in zip(found.models, roots, strict=True):
            model.formula = bare_expression(_written(root).text)
            if _is_given(root):
                model.source = f"given at {_written(root).source.name}:{_written(root).line}"
            direct = [self._call(call, root) for call in root.calls]
            found.factors += [entry for entry in direct if entry.figure is not None]
        used = _reached(roots)
        direct_reads = {read for root in roots for read in _public_reads(root)}
        for one in used:
            if one not in roots and not _is_private(one) and not _is_mirrored(one, used):
                is_factor = one in direct_reads and one.definition.role == "field"
                (found.factors if is_factor else found.inputs).append(self._entry(one, is_factor))
        if record.definition.role == "part":
            names = {one.definition.name for one in used if one.definition.role == "field"}
            names |= {*fields.ADDABLE, *fields.TWINS}
            found.unused = [name for name in record.scope.arguments if name not in names]
        return found

    def _entry(self, one: Trace, is_factor: bool) -> Entry:
        definition, place = one.definition, _written(one)
        reads = [_name(read) for read in _public_reads(one)]
        sources = list(dict.fromkeys(filter(None, map(self._source, _consulted(one)))))
        # In the library, the last look-up gives the figure, and those before it only its keys.
        source = "; ".join(sources[-1:] if definition.file.bundled else sources) or None
        origin: Origin = "computed"
        if definition.role == "param":
            origin, source = "param", _name(one)
        elif _is_given(one) or (not definition.file.bundled and not reads and not source):
            origin = "given"
        elif (mirrored := _mirrors(one)) is not None:
            origin, source, reads = "param", _name(mirrored), []
        elif definition.file.bundled:
            assert definition.owner is not None
            source = source or _text_field(definition.owner, "source")
            # A library's constants are no inputs left unsaid; a factor of 1 for the user to set is.
            is_constant = is_factor and definition.name.startswith(("lambda_", "pi_"))
            if not reads and not is_constant:
                origin, source = "default", None
        kind = self.checker.types[definition]
        description = " ".join(self._described(definition)) or None
        figures = _figures(one.value, kind, _written_unit(one))
        formula = bare_expression(place.text)
        return Entry(_name(one), *figures, origin, formula, place, description, source, reads)

    def _call(self, call: Called, caller: Trace) -> Entry:
        definition = caller.definition
        with checking_more(self.checker):
            place = LexicalScope(definition.file, definition.owner, definition)
            kind = self.checker.expression(call.node, place)
        figures = _figures(call.value, kind, None)
        name, span = _prefix(caller) + call.callee.name, call.node.span
        source = self._source(call.callee)
        return Entry(name, *figures, "computed", bare_expression(span.text), span, None, source)

    def _described(self, definition: Definition) -> list[str]:
        file = definition.file
        if file not in self._comments:
            self._comments[file] = Descriptions(file.tree)
        return self._comments[file].of(definition.node)

    def _source(self, callee: Definition) -> str | None:
        """A table has a field for it, and a function's comment may end with "Source: …"."""
        cited = (_CITED.search(paragraph) for paragraph in self._described(callee))
        return _text_field(callee, "source") or next((c[1] for c in cited if c), None)


def _text_field(block: Definition, name: str) -> str | None:
    entries = getattr(block.node, "fields", ())
    written = next((entry.value for entry in entries if entry.name.text == name), None)
    return written.value if isinstance(written, ast.Text) else None


def _reached(roots: list[Trace]) -> list[Trace]:
    """All that the failure models rest on, nearest first."""
    found = dict.fromkeys(roots)
    pending = list(roots)
    for one in pending:
        fresh = [read for read in one.reads if read not in found]
        found |= dict.fromkeys(fresh)
        pending += fresh
    return pending


def _with_private(one: Trace) -> list[Trace]:
    """A field, and the private ones that it reads, which count as part of it."""
    found = [one]
    for known in found:
        found += [read for read in known.reads if _is_private(read) and read not in found]
    return found


def _public_reads(one: Trace) -> list[Trace]:
    reads = (read for known in _with_private(one) for read in known.reads)
    return list(dict.fromkeys(read for read in reads if not _is_private(read)))


def _consulted(one: Trace) -> list[Definition]:
    return [callee for known in reversed(_with_private(one)) for callee in known.consulted]


def _is_private(one: Trace) -> bool:
    return one.definition.name.startswith("_") and one.definition.file.bundled


def _is_given(one: Trace) -> bool:
    name = one.definition.name
    return name in one.scope.arguments or fields.TWINS.get(name) in one.scope.arguments


def _mirrors(one: Trace) -> Trace | None:
    """The param that a field such as `ambient = ambient` only passes on."""
    if one.definition.role != "field" or _written(one).text != one.definition.name:
        return None
    return next((read for read in one.reads if read.definition.role == "param"), None)


def _is_mirrored(one: Trace, used: list[Trace]) -> bool:
    return one.definition.role == "param" and any(_mirrors(other) is one for other in used)


def _prefix(one: Trace) -> str:
    owner = one.definition.owner
    return f"{owner.name}." if owner is not None and owner.role == "mechanism" else ""


def _name(one: Trace) -> str:
    prefix = one.scope.name if one.definition.role == "param" else _prefix(one)
    return prefix + one.definition.name


def _node(one: Trace) -> ast.Node:
    """What gives a field or param its value."""
    name, node = one.definition.name, one.definition.node
    given = one.scope.arguments.get(name) or one.scope.arguments.get(fields.TWINS.get(name, ""))
    assert isinstance(node, ast.Input)
    return given.node if given else node.value or node


def _written(one: Trace) -> Span:
    return _node(one).span


def _written_unit(one: Trace) -> ast.Unit | None:
    """The unit that the value was written in, or else that of its default."""
    for known in filter(None, (one, _mirrors(one))):
        for node in (_node(known), getattr(known.definition.node, "value", None)):
            if written := written_number(node):
                return written.unit
    return None


def _figures(
    value: Value | None, kind: types.Type, unit: ast.Unit | None
) -> tuple[Figure | None, Figure | None]:
    if value is None or kind.sort not in ("quantity", "text", "boolean"):
        return None, None
    if kind.sort != "text" and value_of(as_scalar(value)) is None:
        return None, None
    usual = {units.RATE: "FPMH", units.CAPACITANCE: "uF", units.RESISTANCE: "ohm"}
    name = "degC" if kind.reading == "absolute" else usual.get(kind.dimension)
    if unit is None and name is not None:
        unit = parse_unit(Source("unit", name))
    return figure(value, kind), figure(value, kind, unit)


def bare_expression(text: str) -> str:
    """An expression without its comments and line ends."""
    bare = re.sub(r'("(?:[^"\\\n]|\\.)*")|#.*', lambda found: found[1] or "", text)
    joined = " ".join(line.strip() for line in bare.splitlines())
    return (
        joined.replace("( ", "(").replace(", )", ")").replace(" )", ")") if "\n" in text else text
    )
