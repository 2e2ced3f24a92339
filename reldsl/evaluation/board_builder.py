"""Makes the series of parts that a parts list and its rules describe."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from reldsl import ast, limits
from reldsl.components.distributions import Exponential
from reldsl.diagnostics import ModelError, Refusal, Span
from reldsl.evaluation import assumptions, items
from reldsl.evaluation.advice import advice_in
from reldsl.evaluation.assumptions import Assumption
from reldsl.evaluation.boards import Board, constant_share, note_board
from reldsl.evaluation.call import Call
from reldsl.evaluation.catalogues import MakersFigures, catalogue_part
from reldsl.evaluation.cells import CurrentRow
from reldsl.evaluation.evaluator import Incomplete
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.row_templates import MANY_ROWS, RowTemplates
from reldsl.evaluation.values import (
    SKIP,
    Lazy,
    Value,
)
from reldsl.formats.bom.catalogue import MakersFigure
from reldsl.formats.bom.classification import Classification, Lot
from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.designators import shortened
from reldsl.formats.bom.entries import Entry, PartsList
from reldsl.formats.bom.exports import check_ending, endings_for
from reldsl.formats.bom.findings import Findings
from reldsl.formats.bom.parts_list import read_parts_list
from reldsl.formats.bom.rules import BomRule, rule_from
from reldsl.formats.sheets.rows import brief
from reldsl.scalars.arithmetic import sharing_results
from reldsl.scalars.parameters import MDT, RATE
from reldsl.scalars.terms import Label, Scalar
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, Cause, Member, Part, new_key

# What making one row's part may take without drawing on the model's own steps.
_STEPS_A_ROW = 5_000
_MOST_FAILURES = 50


class BomRequest(NamedTuple):
    """Which file, and how to read it."""

    path: str
    sheet: str | None
    decimal: str | None
    renames: tuple[tuple[str, str], ...]


_UNDERWAY = Memo[tuple[int, str], None]()
_LISTS = Memo[tuple[object, BomRequest], PartsList]()
# The parts made with nothing varied, each with the assumptions that it read.
_UNVARIED = Memo[object, tuple[Member, tuple[int, ...], dict[Assumption, None]]]()
_CLASSIFIED = Memo[object, tuple[Classification, Findings, list[int]]]()


class _RatesByLine:
    """The rate of one part on each line. A row that is not counted takes the list's mean."""

    def __init__(self, board: Board) -> None:
        self._lots = board.lots

    @cached_property
    def _known(self) -> tuple[dict[int, float], float]:
        rates = {member.block: 0.0 for _, member in self._lots}
        rates = {block: constant_share(block)[0] or 0.0 for block in rates}
        by_line = {lot.entry.row.line: rates[one.block] * one.number for lot, one in self._lots}
        total = sum(by_line[lot.entry.row.line] * lot.number for lot, _ in self._lots)
        return by_line, total / sum(lot.number for lot, _ in self._lots) if total else 1

    def __call__(self, line: int) -> float:
        by_line, mean = self._known
        return by_line.get(line) or mean


def build_board(
    call: Call,
    reading: BomRequest,
    entries: list[Value],
    unfitted: str | None,
    mdt: Scalar | None,
    makers: MakersFigures | None,
) -> blocks.Element:
    evaluator = call.evaluator
    underway = _UNDERWAY.of(evaluator)
    this = (id(call.node), reading.path)
    if this in underway:
        message = "this parts list is among its own parts"
        raise Refusal("cycle", message, "a rule cannot use the system that it helps to define")
    underway[this] = None
    try:
        with sharing_results():
            return _Builder(call, reading, entries, unfitted, mdt, makers).build()
    finally:
        del underway[this]


class _Builder:
    def __init__(
        self,
        call: Call,
        reading: BomRequest,
        entries: list[Value],
        unfitted: str | None,
        mdt: Scalar | None,
        makers: MakersFigures | None,
    ) -> None:
        self.call, self.mdt, self.makers = call, mdt, makers
        self.catalogued: dict[MakersFigure, Part] = {}
        catalogue = makers.catalogue if makers else None
        written = [call.pieces(entry) for entry in entries]
        self.targets: list[Lazy] = [pieces[-1] for pieces in written]
        rules = tuple(self._rule(pieces) for pieces in written)
        # A sweep or a search comes back here many times, and the file has not changed.
        known = _CLASSIFIED.of(call.evaluator)
        slot = (call.key(), reading, rules, unfitted, catalogue)
        if slot not in known:
            findings = Findings(_head(call))
            classification = Classification(
                self._read(reading),
                rules,
                unfitted,
                findings,
                catalogue,
                advice_in(call.scope.file),
            )
            keys = [new_key() if lot.rule is None else 0 for lot in classification.lots]
            known[slot] = classification, findings, keys
        self.classification, sorted_out, self.keys = known[slot]
        self.findings: Findings = sorted_out.copy()
        # For each rule and table: by the columns read, then by their cells, the part made.
        self.made: dict[tuple[int, Layout], dict[tuple[int, ...], dict[object, Member | None]]] = {}
        rows: dict[tuple[int | None, Layout], list[Entry]] = {}
        for lot in self.classification.lots:
            rows.setdefault((lot.rule, lot.entry.layout), []).append(lot.entry)
        self.templates = {
            (rule, layout): RowTemplates(call, self.targets[rule], entries, self.findings)
            for (rule, layout), entries in rows.items()
            if rule is not None and len(entries) >= MANY_ROWS
        }
        self.failures = 0
        self.failure = ModelError

    def _rule(self, pieces: list[Lazy]) -> BomRule:
        texts = [self.call.text(piece) for piece in pieces[:-1]]
        node = pieces[-1].node
        found = self.call.evaluator.checker.references.get(id(node))
        # Only a name can be `skip`; anything else may need a row before it has a value.
        may_skip = isinstance(node, ast.Name) and (not found or found[1].role == "argument")
        skip = may_skip and self.call.force(pieces[-1]) is SKIP
        return rule_from(texts, skip, pieces[0].node.span)

    def _read(self, reading: BomRequest) -> PartsList:
        call = self.call
        known, slot = _LISTS.of(call.evaluator), (call.scope.file.folder, reading)
        parts = known.get(slot)
        if parts is None:
            try:
                check_ending(reading.path)
            except Refusal as refusal:
                refusal.span = call.span("path")
                raise
            data, name = call.read("path", reading.path, endings_for(reading.path))
            try:
                parts = known[slot] = read_parts_list(
                    data,
                    name,
                    sheet=reading.sheet,
                    decimal=reading.decimal,
                    renames=reading.renames,
                )
            except Refusal as refusal:
                findings = Findings(_head(call))
                findings.refuse(refusal, call.span("path"))
                raise ModelError(findings.diagnostics()) from None
        return parts

    def build(self) -> blocks.Element:
        call = self.call
        names = [" ".join(target.node.span.text.split()) for target in self.targets]
        board = Board(call.key(), self.classification.account, names)
        copies: dict[Block, int] = {}
        places: dict[Block, Span | None] = {}
        labels: dict[Block, list[tuple[str, int]]] = {}
        for lot, key in zip(self.classification.lots, self.keys, strict=True):
            if lot.figure:
                member: Member | None = Member(self._catalogue_part(lot.figure, key))
            elif lot.rule is None:
                member = Member(self._rated_part(lot, key))
                board.rated.add(key)
            else:
                member = self._ruled_part(lot.rule, lot.entry)
            if member:
                copies[member.block] = copies.get(member.block, 0) + member.number * lot.number
                places.setdefault(member.block, member.span)
                board.designators.setdefault(member.block.key, []).extend(lot.designators)
                board.lots.append((lot, member))
                labels.setdefault(member.block, []).extend(lot_labels(lot, member.number))
            elif self.failures > _MOST_FAILURES:
                break
        self._report(board)
        board.reads_cells = any(columns for shapes in self.made.values() for columns in shapes)
        limits.COPIES.check(sum(copies.values()), "this parts list")
        if not copies:
            raise Refusal(
                "no-failure-model",
                f"every part of `{board.account.file}` is skipped or not fitted",
                "check the rules, and the column that says which parts are fitted",
            )
        members = [Member(block, n, places[block] or call.span()) for block, n in copies.items()]
        group = blocks.Element(
            key=board.key,
            span=call.span(),
            members=tuple(members),
            form="series",
            needed=sum(copies.values()),
            labels=tuple(map(tuple, labels.values())),
        )
        if not call.context.trial:
            note_board(call.evaluator, board, group)
        return group

    def _report(self, board: Board) -> None:
        found = self.findings.diagnostics(_RatesByLine(board))
        if not self.call.context.trial:
            self.call.evaluator.warnings |= {d: None for d in found if d.severity != "error"}
        errors = [diagnostic for diagnostic in found if diagnostic.severity == "error"]
        if errors or self.failures:
            raise self.failure(errors)

    def _catalogue_part(self, figure: MakersFigure, key: int) -> Part:
        assert self.makers is not None
        if figure not in self.catalogued:
            self.catalogued[figure] = catalogue_part(figure, self.makers.ambient, key, self.mdt)
        return self.catalogued[figure]

    def _rated_part(self, lot: Lot, key: int) -> Part:
        assert lot.rate is not None
        entry, layout = lot.entry, lot.entry.layout
        label = brief(entry.row.cell(layout.values[0]) if layout.values else entry.label)
        name = shortened(lot.designators) or brief(entry.label) or f"line {entry.row.line}"
        source = brief(entry.row.cell(layout.source)) or "the parts list"
        return Part(
            key=key,
            name=name,
            kind=name,
            span=layout.sheet.source.line_span(entry.row.line),
            causes=(Cause(Exponential(Label(RATE, name, lot.rate)), None, source),),
            mdt=None if self.mdt is None else Label(MDT, name, self.mdt),
            source=source,
            description=label if label and label != name else None,
        )

    def _ruled_part(self, rule: int, entry: Entry) -> Member | None:
        """None if it cannot be made."""
        shapes = self.made.setdefault((rule, entry.layout), {})
        for columns, known in shapes.items():
            if (cells := _cells(entry, columns)) in known:
                return known[cells]
        member, columns = self._reused_or_made(rule, entry)
        shapes.setdefault(columns, {})[_cells(entry, columns)] = member
        return member

    def _reused_or_made(self, rule: int, entry: Entry) -> tuple[Member | None, tuple[int, ...]]:
        """While an assumption is varied, only the parts that read it are made again."""
        evaluator, target = self.call.evaluator, self.targets[rule]
        variation = assumptions.variation_of(target.context)
        # Under an `at` or inside a call, a part may rest on more than the assumptions it reads.
        if variation is None or target.scope.definition is not None:
            return self._make(rule, entry)
        known, slot = _UNVARIED.of(evaluator), (target.scope, id(target.node), entry)
        if slot in known and variation.assumption not in known[slot][2]:
            assumptions.note(evaluator, known[slot][2])
            return known[slot][:2]
        with assumptions.noting(evaluator) as read:
            member, columns = self._make(rule, entry)
        if member and variation.assumption is None:
            known[slot] = member, columns, read
        return member, columns

    def _make(self, rule: int, entry: Entry) -> tuple[Member | None, tuple[int, ...]]:
        """The part, and the columns that it read."""
        templates = self.templates.get((rule, entry.layout))
        if templates and (replayed := templates.member(entry)):
            return replayed
        row = CurrentRow(entry)
        target = self.call.with_row(self.targets[rule], row)
        member = self._evaluate(target, row)
        # The part keeps its context alive, and a handbook's workings are many times its size.
        target.context.forget()
        is_varied = assumptions.variation_of(self.call.context) is not None
        if member and not row.read and self.call.context.row is None and not is_varied:
            # It is then the very part that the rest of the model knows.
            member = self._evaluate(self.targets[rule], row)
        columns = tuple(row.read)
        row.read.clear()
        return member, columns

    def _evaluate(self, target: Lazy, row: CurrentRow) -> Member | None:
        evaluator = self.call.evaluator
        steps, member, errors = evaluator.steps, None, []
        with evaluator.warnings_apart() as raised:
            try:
                value = self.call.force(target)
                if value is SKIP:
                    message = "`skip` must stand in the rule itself"
                    raise Refusal(
                        "unsupported", message, "write `(pattern, skip)`", target.node.span
                    )
                member = items.member_of(evaluator, value, target.node.span)
            except ModelError as problem:
                errors = problem.diagnostics
                self.failure = Incomplete if isinstance(problem, Incomplete) else self.failure
                # Past a limit, trying the next row would only pass it again.
                self.failures += _MOST_FAILURES if any(d.rule == "too-large" for d in errors) else 0
                self.failures += 1
        if member:
            self.call.allow_steps(min(steps - evaluator.steps, _STEPS_A_ROW))
        for diagnostic in [*raised, *errors]:
            self.findings.keep(diagnostic, row.entry.span() if row.read else None)
        return member


def lot_labels(lot: Lot, each: int) -> list[tuple[str, int]]:
    """What a worksheet calls the lot's parts, with how many each name stands for."""
    entry, names = lot.entry, lot.designators
    if not names or lot.number % len(names):
        names = [shortened(names) or brief(entry.label) or f"line {entry.row.line}"]
    prefix = f"{entry.assembly.name}." if entry.assembly else ""
    return [(prefix + name, each * lot.number // len(names)) for name in names]


def _cells(entry: Entry, columns: Sequence[int]) -> object:
    # A workbook's 1.125 and the text "1.125" are equal, but need not mean the same.
    return tuple([(type(cell), cell) for cell in map(entry.row.cell, columns)])


def _head(call: Call) -> Span:
    """`bom("board.csv"`, without the rules."""
    whole, path = call.span(), call.span("path")
    return Span(whole.source, whole.start, path.end)
