"""What a change to a model did to its reliability."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Generic, Literal, TypeVar

from reldsl import ast
from reldsl.analyses import placeholders
from reldsl.checks.quantities import check_unit
from reldsl.commands.diff_inputs import campaign_figures, condition_figures, declarations
from reldsl.commands.diff_parts import (
    PartChange,
    TypeChange,
    Version,
    part_changes,
    shape_of,
    type_changes,
)
from reldsl.commands.inputs import Inputs
from reldsl.commands.params import param_figure
from reldsl.commands.safety import Safety, questions, safety_of
from reldsl.diagnostics import ModelError, Refusal, Source
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.figures import Figure, figure_of
from reldsl.evaluation.requirements import Requirement
from reldsl.scalars.terms import Estimate, number
from reldsl.structure import blocks, census
from reldsl.structure.blocks import Block, Member, Part
from reldsl.structure.proof_tests import has_modes_or_tests, has_tests
from reldsl.structure.repairable import is_repaired
from reldsl.syntax.parser import parse_unit
from reldsl.units import NUMBER, UNITS, Unit

_T = TypeVar("_T")
_K = TypeVar("_K")
Status = Literal["added", "removed", "changed", "unchanged"]

# With more systems than this, only the top-level ones are compared.
_MOST_SYSTEMS = 200
_SAME = 1e-11


@dataclass
class Pair(Generic[_T]):
    """One thing in the two versions. It is None in a version that lacks it."""

    name: str
    before: _T | None
    after: _T | None
    differs: bool = True

    @property
    def status(self) -> Status:
        if self.before is None or self.after is None:
            return "added" if self.before is None else "removed"
        return "changed" if self.differs else "unchanged"


@dataclass
class Side:
    """One version of a system. `figures` go by their JSON keys; `notes` tell of any missing."""

    is_top_level: bool
    parts: int = 0
    is_timeless: bool = False
    figures: dict[str, Figure] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    safety: Safety | None = None
    has_life: bool = True

    def value(self, key: str) -> float | None:
        return float(self.figures[key]) if key in self.figures else None


@dataclass
class SystemChange(Pair[Side]):
    """`rest` is the part of the change in −ln R that the parts, one at a time, do not explain."""

    parts: list[PartChange] = field(default_factory=list)
    restructured: bool = False
    rest: float | None = None
    element_types: list[TypeChange] = field(default_factory=list)


@dataclass
class Comparison:
    """`spare_parts` are declared, but in no system. Of those, the params, the conditions and the
    campaigns, it has only changes. `rewritten` names each declaration and data file that differs.
    """

    time: float
    systems: list[SystemChange]
    spare_parts: list[PartChange]
    params: list[Pair[Figure]]
    reports: list[Pair[Figure]]
    requirements: list[Pair[Requirement]]
    conditions: list[Pair[Figure]]
    campaigns: list[Pair[Figure]]
    rewritten: list[str]

    @property
    def shows_a_change(self) -> bool:
        listed: list[Pair[Any]] = [*self.systems, *self.reports, *self.requirements]
        changes = self.spare_parts or self.params or self.conditions or self.campaigns
        return bool(changes) or any(pair.differs for pair in listed)


def compare(
    old: Evaluation, new: Evaluation, time: float, names: Sequence[str], read: tuple[Inputs, Inputs]
) -> Comparison:
    """`names` are the systems or parts to compare; by default, all the systems."""
    subjects = _subjects(old, new, names)
    versions = _versioner(old), _versioner(new)
    with old.error_boundary(), new.error_boundary():
        systems = [_system(name, old, new, versions, time) for name in subjects]
        spare = []
        if not names:
            used = {*subjects, *_names_in_use(old), *_names_in_use(new)}
            spare = part_changes(_leftovers(old, used), _leftovers(new, used), time)
    params, conditions, campaigns = (
        [pair for pair in _pairs(figures(old), figures(new), _same) if pair.differs]
        for figures in (_params, condition_figures, campaign_figures)
    )
    texts = _pairs(declarations(old), declarations(new), operator.eq)
    data = _pairs(read[0].data_files(), read[1].data_files(), operator.eq)
    rewritten = [pair.name for pair in texts if pair.differs]
    rewritten += [pair.name for pair in data if pair.status == "changed"]
    requirements = _pairs(
        _requirements(old),
        _requirements(new),
        lambda a, b: a.holds == b.holds and _same(a.left, b.left) and _same(a.right, b.right),
    )
    for pair in requirements:
        pair.name = next(one.text for one in (pair.after, pair.before) if one)
    reports = _pairs(old.reports, new.reports, _same)
    return Comparison(
        time, systems, spare, params, reports, requirements, conditions, campaigns, rewritten
    )


def _requirements(evaluation: Evaluation) -> dict[ast.Expr, Requirement]:
    """By their trees, so that a new layout leaves each the same one."""
    return {node: one for node, one in evaluation.verdicts() if one}


def _items(evaluation: Evaluation, *roles: str) -> list[str]:
    return [definition.name for definition in evaluation.declared(*roles)]


def _subjects(old: Evaluation, new: Evaluation, names: Sequence[str]) -> list[str]:
    systems = _items(new, "system") + _items(old, "system")
    found = new.default_items() + old.default_items()
    if len(set(systems)) <= _MOST_SYSTEMS:
        # One that is in neither is a pattern for the rows of a parts list, or waits for a value.
        found += [name for name in systems if name in new.blocks or name in old.blocks]
    if systems:
        known = set(systems)
        found = [name for name in found if name in known]
    return list(dict.fromkeys(names or found))


Versioner = Callable[[Block], Version]


def _versioner(evaluation: Evaluation) -> Versioner:
    boards = evaluation.boards()
    rated = frozenset(key for board in boards for key in board.rated)

    def version(block: Block) -> Version:
        inside = {inner.key for inner in blocks.walk(block)} if boards else set()
        designators: dict[int, list[str]] = {}
        for board in boards:
            for key, names in board.designators.items() if board.key in inside else ():
                designators[key] = designators.get(key, []) + names
        return Version(block, designators, rated)

    return version


def _system(
    name: str, old: Evaluation, new: Evaluation, versions: tuple[Versioner, Versioner], time: float
) -> SystemChange:
    before, after = _side(old, name, time), _side(new, name, time)
    change = SystemChange(name, before, after)
    if before is None or after is None:
        return change
    first, second = old.blocks.get(name), new.blocks.get(name)
    if first is None or second is None:
        return change
    change.parts = part_changes(versions[0](first), versions[1](second), time)
    change.restructured = shape_of(first) != shape_of(second)
    change.element_types = type_changes(first, second)
    same = all(_same(found, after.figures.get(key)) for key, found in before.figures.items())
    same = same and before.figures.keys() == after.figures.keys()
    change.differs = bool(change.parts or change.element_types) or change.restructured or not same
    was, now = before.value("average_rate"), after.value("average_rate")
    if was is not None and now is not None and math.isfinite(was + now):
        rest = (now - was) * time - math.fsum(part.effect or 0 for part in change.parts)
        change.rest = rest if 1e-6 * max(was, now) * time < abs(rest) < math.inf else None
    return change


def _side(evaluation: Evaluation, name: str, time: float) -> Side | None:
    definition = evaluation.file.definitions.get(name)
    if definition is None or definition.role not in ("system", "part"):
        return None
    side = Side(name in evaluation.top_level)
    try:
        block = evaluation.named_block(name)
    except ModelError as problem:
        side.notes = [diagnostic.message for diagnostic in problem.diagnostics[:1]]
        return side
    with evaluation.error_boundary(block.span):
        life = evaluation.life(block)
        side.parts, side.is_timeless = census.count(block), life.is_timeless
        side.has_life = life.has_life
        guessed = placeholders.share_in(life, time)
        queries: list[tuple[str, str, Callable[[], Estimate]]] = [
            ("reliability", "", lambda: life.reliability(time)),
            ("unreliability", "", lambda: life.unreliability(time)),
        ]
        if life.has_life:
            queries[:0] = [
                ("average_rate", "1/h", lambda: life.average_rate(time)),
                ("mtbf", "h", life.mtbf),
            ]
        if is_repaired(life.module):
            from reldsl.analyses.availability import AvailabilityAnalysis

            queries.append(("unavailability", "", AvailabilityAnalysis(life.module).unavailability))
        if (rate := life.rate) is not None:
            queries.insert(0, ("rate", "1/h", lambda: life.given_inputs(Estimate(number(rate)))))
        for key, unit, query in queries:
            try:
                side.figures[key] = figure_of(query(), unit, guessed)
            except Refusal as refusal:
                side.notes = list(dict.fromkeys([*side.notes, refusal.message]))
        # Nothing says which standard a mere piece of a system is to be judged by.
        if has_modes_or_tests(block) and (
            side.is_top_level
            or isinstance(block, Part)
            or has_tests(block)
            or any(one.block is block for one in questions(evaluation))
        ):
            side.safety = safety_of(evaluation, block, time, ranks=False)
            side.figures |= side.safety.figures
    return side


def _names_in_use(evaluation: Evaluation) -> set[str | None]:
    systems = [evaluation.blocks.get(name) for name in _items(evaluation, "system")]
    everything = blocks.series(*[Member(block) for block in systems if block])
    return {block.name for block in blocks.walk(everything)}


def _leftovers(evaluation: Evaluation, used: set[str | None]) -> Version:
    parts = [b for name, b in evaluation.blocks.items() if isinstance(b, Part) and name not in used]
    return Version(blocks.series(*map(Member, parts)), {}, frozenset())


def _params(evaluation: Evaluation) -> dict[str, Figure]:
    figures = {one.name: param_figure(evaluation, one) for one in evaluation.declared("param")}
    return {name: found for name, found in figures.items() if found is not None}


def _pairs(
    before: dict[_K, _T], after: dict[_K, _T], same: Callable[[_T, _T], bool]
) -> list[Pair[_T]]:
    return [
        Pair(
            str(name),
            before.get(name),
            after.get(name),
            not (name in before and name in after and same(before[name], after[name])),
        )
        for name in after | before
    ]


def _same(a: Figure | None, b: Figure | None) -> bool:
    if a is None or b is None:
        return a is b
    b = _in_unit(b, a.unit)
    if isinstance(a.value, float) and isinstance(b.value, float):
        return a.unit == b.unit and math.isclose(a.value, b.value, rel_tol=_SAME)
    return a.value == b.value


def relative_change(before: Figure | None, after: Figure | None) -> float | None:
    """(after − before)/|before|, where the two are numbers of one kind on a scale from zero."""
    if before is None or after is None or _has_offset(before.unit):
        return None
    if (after := _in_unit(after, before.unit)).unit != before.unit:
        return None
    was, now = before.value, after.value
    if not (isinstance(was, float) and isinstance(now, float)):
        return None
    if math.isclose(was, now, rel_tol=_SAME):
        return 0.0
    if math.isinf(was):
        return -1.0 if was > 0 else math.inf
    return (now - was) / abs(was) if was else math.copysign(math.inf, now)


def _in_unit(figure: Figure, name: str) -> Figure:
    """As it is, if it cannot be shown in that unit."""
    if figure.unit == name or not isinstance(figure.value, float) or math.isinf(figure.value):
        return figure
    try:
        own, wanted = (
            check_unit(parse_unit(Source("unit", text))) if text else Unit(NUMBER, Fraction(1))
            for text in (figure.unit, name)
        )
    except (ModelError, Refusal):
        return figure
    if own.dimension != wanted.dimension:
        return figure
    return Figure(wanted.from_base(own.to_base(Fraction(figure.value))), name)


def _has_offset(unit: str) -> bool:
    return unit in UNITS and UNITS[unit].offset != 0
