"""A rule of a long parts list, evaluated for one row and replayed on arrays for the others.

The row's numbers stand in as params, so the part's terms and guards say how it follows them, as
they do in a sweep. A row for which a guard fails, or might in exact arithmetic, is left to the
evaluator. What rests on the model's own params stays a term in every row's part.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from reldsl.diagnostics import Diagnostic, ModelError, Refusal
from reldsl.evaluation import assumptions, items
from reldsl.evaluation.assumptions import Assumption
from reldsl.evaluation.call import Call
from reldsl.evaluation.cells import CurrentRow, quantity_in
from reldsl.evaluation.evaluator import RangeCheck
from reldsl.evaluation.values import Lazy, Record
from reldsl.formats.bom.columns import BLANKS
from reldsl.formats.bom.entries import Entry
from reldsl.formats.bom.findings import Findings
from reldsl.scalars.terms import HAS_TIME, Label, Param, Scalar, Term, flags_of, walk
from reldsl.structure.blocks import Member, Part

if TYPE_CHECKING:
    from reldsl.scalars.arrays import Array

# With fewer distinct rows than this, NumPy takes longer to load than they take to evaluate.
MANY_ROWS = 500
# A template that serves fewer was not worth its cost, and the next is put off.
_WORTHWHILE = 20
# Floats may not decide a comparison that is closer than this.
_TOO_CLOSE = 1e-9
# A sum that is this much smaller than its terms has lost too many digits.
_CANCELLED = 1e-3


class _Step(NamedTuple):
    """A term that each row has its own of. `inputs` are the arguments that differ by row."""

    term: Term
    values: list[float]
    # Each argument's position, with the step that makes it or with its value in each row.
    inputs: list[tuple[int, int | list[float]]]


class _Template(NamedTuple):
    member: Member
    columns: tuple[int, ...]
    assumed: dict[Assumption, None]
    steps: list[_Step]
    guards: list[int]
    warnings: list[Diagnostic]


class RowTemplates:
    """For the rows of one table that one rule takes."""

    def __init__(
        self, call: Call, target: Lazy, entries: Sequence[Entry], findings: Findings
    ) -> None:
        self.call, self.target, self.findings = call, target, findings
        self._pending = dict.fromkeys(entries)
        self._served: dict[Entry, tuple[_Template, int]] = {}
        self._numbers: dict[tuple[int, str], dict[Entry, float]] = {}
        self._groups: dict[tuple[int, ...], dict[tuple[str, ...], list[Entry]]] = {}
        self._wait = self._patience = MANY_ROWS // 10

    def member(self, entry: Entry) -> tuple[Member, tuple[int, ...]] | None:
        """The row's part and the columns that it read, or None if it must be evaluated."""
        if entry not in self._served:
            self._wait -= 1
            if self._wait < 0:
                before = len(self._served)
                self._make_template(entry)
                is_worthwhile = len(self._served) - before >= _WORTHWHILE
                self._wait = self._patience = 0 if is_worthwhile else 2 * self._patience + 1
            self._pending.pop(entry, None)
        found = self._served.pop(entry, None)
        return found and (self._instance(entry, *found), found[0].columns)

    def _make_template(self, entry: Entry) -> None:
        evaluator, row = self.call.evaluator, CurrentRow(entry, variables={})
        target = self.call.with_row(self.target, row)
        context, steps = target.context, evaluator.steps
        context.guards = {}
        with evaluator.warnings_apart() as raised, assumptions.noting(evaluator) as assumed:
            try:
                member = items.member_of(evaluator, self.call.force(target), target.node.span)
            except (ModelError, Refusal):
                return
            finally:
                self.call.allow_steps(steps - evaluator.steps)
        part = member.block
        # A warning quotes its row's figures, so those that will be shown need the evaluator.
        if not all(map(self.findings.is_full, raised)):
            return
        if not row.variables or not _is_plain(part, target):
            return
        assert isinstance(part, Part)
        guards, scalars = list(context.guards), part.scalars()
        varying = _varying([*scalars, *guards], list(row.variables.values()))
        if varying is None or any(x in varying for x in set(scalars) - set(_labels(part))):
            return
        rows = [one for one in self._like(entry, tuple(row.verbatim)) if one in self._pending]
        bindings = {param: self._column(rows, *read) for read, param in row.variables.items()}
        values, valid = _replayed(varying, guards, bindings)
        made = _steps(varying, values, [*scalars, *guards])
        places = {step.term: place for place, step in enumerate(made)}
        own = [places[guard] for guard in guards if guard in places]
        template = _Template(member, tuple(row.read), assumed, made, own, list(raised))
        self.target.context.guards.update({one: None for one in guards if one not in varying})
        for position, (one, is_valid) in enumerate(zip(rows, valid, strict=True)):
            if is_valid:
                self._served[one] = template, position
                del self._pending[one]

    def _like(self, entry: Entry, columns: tuple[int, ...]) -> list[Entry]:
        """The rows that have the same text in these columns."""
        if columns not in self._groups:
            groups = self._groups[columns] = {}
            for one in self._pending:
                groups.setdefault(tuple(map(one.row.cell, columns)), []).append(one)
        return self._groups[columns][tuple(map(entry.row.cell, columns))]

    def _column(self, rows: Sequence[Entry], column: int, unit: str) -> list[float]:
        """NaN for a cell that is blank or wrong, which the evaluator knows what to do with."""
        known = self._numbers.setdefault((column, unit), {})
        by_text: dict[tuple[type, str], float] = {}
        for entry in rows:
            if entry not in known:
                text = entry.row.cell(column)
                if (key := (type(text), text)) not in by_text:
                    by_text[key] = _number(entry, column, unit)
                known[entry] = by_text[key]
        return [known[entry] for entry in rows]

    def _instance(self, entry: Entry, template: _Template, position: int) -> Member:
        made: list[Term] = []
        own: dict[int, Scalar] = {}
        for term, values, inputs in template.steps:
            args = list(term.args)
            for place, source in inputs:
                args[place] = made[source] if isinstance(source, int) else source[position]
            if isinstance(term, Label):
                made.append(Label(term.parameter, term.owner, args[0]))
                own[id(term)] = made[-1]
            else:
                made.append(type(term)(term.op, tuple(args), values[position]))
        context = self.call.with_row(self.target, CurrentRow(entry)).context
        for place in template.guards:
            context.guards[made[place]] = None
        for warning in template.warnings:
            self.findings.count(warning)
        if template.assumed:
            assumptions.note(self.call.evaluator, template.assumed)
        part = template.member.block
        assert isinstance(part, Part) and isinstance(part.origin, Record)
        causes = [
            cause._replace(
                distribution=cause.distribution.mapped(lambda _, value: own.get(id(value), value)),
                mdt=own.get(id(cause.mdt), cause.mdt),
            )
            for cause in part.causes
        ]
        mdt, origin = own.get(id(part.mdt), part.mdt), Record(part.origin.scope, context)
        copy = replace(part, causes=tuple(causes), mdt=mdt, origin=origin)
        return Member(copy, template.member.copies, template.member.span)


def _number(entry: Entry, column: int, unit: str) -> float:
    if entry.row.cell(column).casefold() in BLANKS:
        return float("nan")
    try:
        return float(quantity_in(entry, column, unit))
    except (Refusal, OverflowError):
        return float("nan")


def _is_plain(part: object, target: Lazy) -> bool:
    """Whether it is a part whose declaration can be read again for another row, to explain it."""
    if not isinstance(part, Part) or part.is_averaged or not isinstance(part.origin, Record):
        return False
    scope, context = part.origin
    written_in = [scope.parent, *(given.scope for given in scope.arguments.values())]
    return (
        context is target.context
        and all(one is not None and one.definition is None for one in written_in)
        and all(type(x) is Label and not flags_of(x) & HAS_TIME for x in _labels(part))
    )


def _labels(part: Part) -> list[Scalar]:
    """The numbers that each row's copy of the part can have its own of."""
    found = [value for cause in part.causes for value in cause.distribution.scalars()]
    down_times = [part.mdt, *(cause.mdt for cause in part.causes)]
    return found + [mdt for mdt in down_times if mdt is not None]


def _varying(roots: list[Scalar], variables: list[Param]) -> dict[Term, None] | None:
    """The terms that follow the cells, arguments first. None if one is more than arithmetic."""
    found: dict[Term, None] = dict.fromkeys(variables)
    for term in walk(roots):
        if any(isinstance(arg, Term) and arg in found for arg in term.args):
            if type(term) not in (Term, Label, RangeCheck) or term.value is None:
                return None
            found[term] = None
    return found


def _replayed(
    varying: dict[Term, None], guards: list[Term], columns: dict[Param, list[float]]
) -> tuple[dict[Term, Array], list[bool]]:
    """Each term's values, and which rows they can be trusted for."""
    import numpy as np

    from reldsl.scalars.replay import Replay

    bindings: dict[Term, Array] = {param: np.array(cells) for param, cells in columns.items()}
    values = Replay(varying, bindings.keys()).trace(bindings)
    valid = np.logical_and.reduce([np.isfinite(array) for array in values.values()])

    def array(scalar: Scalar) -> Array:
        if isinstance(scalar, Term):
            return values[scalar] if scalar in values else np.array(float(scalar.value or 0))
        return np.array(float(scalar))

    with np.errstate(all="ignore"):
        for term, result in values.items():
            args = [array(arg) for arg in term.args]
            size = sum(map(np.abs, args), np.array(0.0))
            if term.op in ("lt", "le", "eq"):
                valid &= (np.abs(args[0] - args[1]) > _TOO_CLOSE * size) | np.isinf(size)
            elif term.op in ("floor", "ceil"):
                valid &= np.abs(args[0] - np.rint(args[0])) > _TOO_CLOSE * size
            elif term.op in ("add", "sub"):
                valid &= np.abs(result) >= _CANCELLED * size
            elif term.op == "ln":
                valid &= np.abs(result) >= _CANCELLED
    for guard in guards:
        valid &= array(guard) != 0
    return values, valid.tolist()


def _steps(
    varying: dict[Term, None], values: dict[Term, Array], roots: list[Scalar]
) -> list[_Step]:
    """The terms that rest on more than cells and constants. The others become plain numbers."""
    is_constant: dict[Term, bool] = {}
    for term in walk(roots):
        is_cell = isinstance(term, Param) and term in varying
        inner = (is_constant[arg] for arg in term.args if isinstance(arg, Term))
        is_constant[term] = is_cell or (type(term) in (Term, RangeCheck) and all(inner))
    kept = [term for term in varying if not is_constant.get(term, True)]
    places = {term: place for place, term in enumerate(kept)}

    def source(arg: Term) -> int | list[float]:
        return places[arg] if arg in places else values[arg].tolist()

    return [
        _Step(
            term,
            values[term].tolist(),
            [
                (place, source(arg))
                for place, arg in enumerate(term.args)
                if isinstance(arg, Term) and arg in varying
            ],
        )
        for term in kept
    ]
