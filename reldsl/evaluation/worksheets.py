"""Makes the element that an FMEDA worksheet describes, with rates that may follow the model."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from reldsl import limits
from reldsl.analyses.fmeda import LikeParts, lots_of
from reldsl.components.distributions import Exponential
from reldsl.components.failure_modes import Mode
from reldsl.diagnostics import ModelError, Refusal, Span
from reldsl.evaluation import items
from reldsl.evaluation.call import Call
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.modes import whole_set
from reldsl.evaluation.values import Scope
from reldsl.formats.bom.findings import Findings
from reldsl.formats.sheets.rows import brief, folded, listed
from reldsl.formats.sheets.sheet import EXTENSIONS
from reldsl.formats.worksheet.reader import FmedaWorksheet, SheetPart, read_worksheet
from reldsl.scalars.arithmetic import ONE
from reldsl.scalars.parameters import MDT, RATE
from reldsl.scalars.terms import Label, Scalar
from reldsl.structure.blocks import Block, Cause, Element, Member, Part, named, new_key
from reldsl.wording import first_few


class WorksheetRequest(NamedTuple):
    path: str
    sheet: str | None
    decimal: str | None
    renames: tuple[tuple[str, str], ...]
    where: tuple[tuple[str, str], ...]


class Listed(NamedTuple):
    """What one name in a worksheet stands for. `label` is its designator, or its part's name."""

    lot: LikeParts
    quantity: int
    label: str


_SHEETS = Memo[tuple[object, WorksheetRequest], FmedaWorksheet]()
_KEYS = Memo[tuple[int, WorksheetRequest, str], int]()
_RATES_FROM = Memo[int, str]()


def listed_parts(block: Block) -> dict[str, Listed]:
    """By designator or name. Where two would share one, by their list too, or else by a number."""
    found = [
        (key, Listed(lot, n, key[1])) for lot in lots_of(block) for key, n in lot.counts.items()
    ]
    uses = Counter(folded(label) for (_, label), _ in found)
    parts: dict[str, Listed] = {}
    taken: Counter[str] = Counter()
    for (board, label), one in found:
        name = " ".join(
            (f"{board}.{label}" if board and uses[folded(label)] > 1 else label).split()
        )
        taken[folded(name)] += 1
        parts[name if taken[folded(name)] == 1 else f"{name} #{taken[folded(name)]}"] = one
    return parts


def rate_origin(evaluator: Evaluator, part: Part) -> str | None:
    """What the sheet that made this part has under `Rate from`. None if no sheet made it."""
    return _RATES_FROM.of(evaluator).get(part.key)


def build_element(
    call: Call,
    reading: WorksheetRequest,
    of: Block | None,
    mdt: Scalar | None,
    element_type: str | None,
) -> Block:
    head = Span(call.span().source, call.span().start, call.span("path").end)
    findings = Findings(head)
    sheet = _read(call, reading, findings)
    for fault in sheet.faults:
        findings.refuse(fault, head)
    sources = {"": of} if of else _sources(call, sheet, findings)
    model = {
        source: {folded(name): (name, one) for name, one in listed_parts(block).items()}
        for source, block in sources.items()
    }
    unmatched = {source: dict(parts) for source, parts in model.items()}
    members: list[Member] = []
    labels, ageing = [], []
    for row in sheet.parts:
        try:
            followed = _followed(row, model, unmatched, sources, of is not None)
            for name, one in followed or [(row.name, None)]:
                key = _KEYS.of(call.evaluator).setdefault((call.key(), reading, name), new_key())
                _RATES_FROM.of(call.evaluator)[key] = row.rate_from
                part = _part(call, sheet, row._replace(name=name), one, key, mdt)
                quantity = one.quantity if one else row.quantity
                members.append(Member(part, None if quantity == 1 else quantity, head))
                labels.append(((name, quantity),))
                if one and one.lot.useful_life() not in (None, one.lot):
                    ageing.append(name)
        except Refusal as refusal:
            findings.refuse(refusal, row.span)
    blanks = [(row, mode) for row in sheet.parts for mode in row.modes if mode.effect is None]
    if blanks and sheet.needs_effects and not sheet.faults:
        findings.refuse(_blank(blanks), head)
    for source, parts in unmatched.items():
        if parts and not sheet.faults:
            findings.refuse(_left_out([name for name, _ in parts.values()], sources[source]), head)
    if ageing:
        message = f"the worksheet has the constant rate of {listed(ageing, 8)}, and no wear-out"
        cure = "check that they outlast the product, with `b_life`; then `# allow(useful-life)`"
        call.warn(Refusal("useful-life", message, cure, head))
    _report(call, findings)
    size = sum(member.number for member in members)
    limits.COPIES.check(size, "this worksheet")
    return Element(
        key=call.key(),
        span=call.span(),
        members=tuple(members),
        form="series",
        needed=size,
        element_type=element_type,
        labels=tuple(labels),
    )


def _read(call: Call, reading: WorksheetRequest, findings: Findings) -> FmedaWorksheet:
    known, slot = _SHEETS.of(call.evaluator), (call.scope.file.folder, reading)
    if slot not in known:
        data, name = call.read("path", reading.path, EXTENSIONS)
        try:
            known[slot] = read_worksheet(data, name, *reading[1:])
        except Refusal as refusal:
            findings.refuse(refusal, call.span("path"))
            _report(call, findings)
    return known[slot]


def _report(call: Call, findings: Findings) -> None:
    found = findings.diagnostics()
    if not call.context.trial:
        call.evaluator.warnings |= {d: None for d in found if d.severity != "error"}
    if errors := [diagnostic for diagnostic in found if diagnostic.severity == "error"]:
        raise ModelError(errors)


def _sources(call: Call, sheet: FmedaWorksheet, findings: Findings) -> dict[str, Block]:
    """The items that the sheet names under `Rate from`, as the calling file has them."""
    scope: Scope = call.scope
    while scope.definition is not None and scope.parent is not None:
        scope = scope.parent
    found = {}
    for name, row in {row.rate_from: row for row in reversed(sheet.parts) if row.rate_from}.items():
        definition = scope.file.definitions.get(name)
        is_item = definition is not None and definition.role in ("system", "part")
        if definition and is_item and call.context.values.get((scope, definition)) is not ...:
            definition.used = True
            value = call.evaluator.value_of(scope, definition, call.context)
            found[name] = items.block_of(call.evaluator, value, call.span())
        else:
            findings.warn(
                "frozen-rates",
                "",
                f"these rates came from `{brief(name)}`, which is no other item of this file, "
                "so they stay as the sheet has them",
                "name the item with `of = …`, or clear the column `Rate from`",
                row.span,
                0,
            )
    return found


Parts = dict[str, tuple[str, Listed]]


def _followed(
    row: SheetPart,
    model: dict[str, Parts],
    unmatched: dict[str, Parts],
    sources: dict[str, Block],
    is_named: bool,
) -> list[tuple[str, Listed | None]]:
    """The model's parts that this row takes its rates from. None, if it has a rate of its own."""
    source = "" if is_named else row.rate_from
    names = [folded(row.name)]
    if source in model and names[0] not in model[source]:
        names = [name for name in re.split(r"[,; ]+", names[0]) if name]
    if source not in model or not all(name in model[source] for name in names):
        if source in model and (row.rate_from or row.rate is None):
            raise Refusal(
                "unknown-name",
                f"`{brief(row.name)}` is not in {named(sources[source])}",
                "remove its rows, or give it a rate of its own and clear its `Rate from`",
            )
        for parts in unmatched.values():
            parts.pop(folded(row.name), None)
        return []
    for name in names:
        if unmatched[source].pop(name, None) is None:
            message = f"`{model[source][name][0]}` stands in this worksheet twice"
            raise Refusal("repeated-item", message, "keep one set of rows for it")
    return [model[source][name] for name in names]


def _part(
    call: Call,
    sheet: FmedaWorksheet,
    row: SheetPart,
    one: Listed | None,
    key: int,
    mdt: Scalar | None,
) -> Part:
    if lot := one and one.lot.useful_life():
        part = lot.part
        if lot.speed is not ONE:
            causes = (Cause(Exponential(Label(RATE, row.name, lot.rate)), None, part.source),)
            part = replace(part, causes=causes, origin=None)
        part = replace(part, key=key, name=row.name, shared=False, owner=None)
    elif row.rate is None:
        cure = "fill it in" + (", or take it from the model with `of = …`" if one is None else "")
        raise Refusal("missing-value", f"`{brief(row.name)}` has no failure rate", cure)
    else:
        causes = (Cause(Exponential(Label(RATE, row.name, row.rate)), None, "the worksheet"),)
        part = Part(
            key=key,
            name=row.name,
            kind=row.name,
            span=row.span,
            causes=causes,
            source="the worksheet",
            description=row.description or None,
        )
    if part.mdt is None and (time := row.mdt if row.mdt is not None else mdt) is not None:
        part.mdt = Label(MDT, row.name, time)
    is_read = not any(mode.span is None for mode in row.modes)
    cure = "; if the sheet repeats the part for each safety goal, choose one with `where`"
    part.modes = whole_set(row.modes, brief(row.name), call.context, cure) if is_read else ()
    return part


def _blank(blanks: list[tuple[SheetPart, Mode]]) -> Refusal:
    (row, mode), *others = blanks
    lines = [str(other.span.line) for _, other in others if other.span]
    more = f"; the same goes for line{'s' * (len(lines) > 1)} {first_few(lines, 8)}" * bool(lines)
    return Refusal(
        "missing-value",
        f"the effect of `{brief(mode.name)}` of `{brief(row.name)}` is blank, and is not taken "
        f"to be safe{more}",
        "write dangerous, multi-point, safe or none; or where the sheet asks yes or no, Y or N",
        mode.span,
    )


def _left_out(names: list[str], source: Block) -> Refusal:
    return Refusal(
        "bom-unmatched",
        f"{listed(names, 8)} {'is' if len(names) == 1 else 'are'} in {named(source)}, "
        "but not in the worksheet",
        f"add the rows: `reldsl fmeda FILE {source.name or 'NAME'} --from OLD -o NEW` writes them "
        "beside those that you have",
    )
