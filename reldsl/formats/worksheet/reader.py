"""Reads a worksheet into parts, each with its modes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from reldsl.components.failure_modes import Effect, Mode
from reldsl.diagnostics import Refusal, Span
from reldsl.formats.bom.designators import looks_typical
from reldsl.formats.sheets.delimited import HEADER_ROWS
from reldsl.formats.sheets.headers import rate_header
from reldsl.formats.sheets.options import NeedsRename
from reldsl.formats.sheets.rows import Row, Sheet, brief, find_column, folded, listed
from reldsl.formats.sheets.sheet import read_sheet
from reldsl.formats.worksheet.cells import Cells
from reldsl.formats.worksheet.columns import Role, score

_TOTAL = re.compile(r"(?:grand |sub-? ?)?totals?:?|sum:?|[σ∑]")
_SUMMARY = re.compile(
    r"(?:grand |sub-? ?)?totals?\b.*|sum of .*|.*fault metric.*"
    r"|(?:spfm|lfm|pmhf|sff|dc) ?(?:[:=(].*)?"
)
_CLASSIFYING: tuple[Role, ...] = ("effect", "violates alone", "multi-point", "safe share")
_ONE, _ZERO = Fraction(1), Fraction(0)
Pairs = Sequence[tuple[str, str]]


class SheetPart(NamedTuple):
    """`rate` is that of one part. `rate_from` names the item of the model that gave it."""

    name: str
    span: Span
    quantity: int
    rate: Fraction | None
    rate_from: str
    mdt: Fraction | None
    description: str
    modes: list[Mode]


@dataclass
class FmedaWorksheet:
    """`faults` are all that is wrong with its rows. One for criticality alone has no effects."""

    name: str
    needs_effects: bool
    parts: list[SheetPart] = field(default_factory=list)
    faults: list[Refusal] = field(default_factory=list)


def read_worksheet(
    data: bytes,
    name: str,
    sheet: str | None = None,
    decimal: str | None = None,
    renames: Pairs = (),
    where: Pairs = (),
) -> FmedaWorksheet:
    new_names = {folded(old): new for old, new in renames}

    def renamed(cells: Sequence[str]) -> list[str]:
        return [new_names.get(folded(cell), cell) for cell in cells]

    table = read_sheet(data, name, lambda cells: score(renamed(cells)), sheet)
    header = _header(table, [score(renamed(row.cells)) for row in table.rows[:HEADER_ROWS]], name)
    for old, _ in renames:
        find_column(header.cells, old, name)
    rows = [row for row in table.rows if row.line > header.line and row.cells != header.cells]
    for title, wanted in where:
        column = find_column(header.cells, title, name)
        rows = [row for row in rows if folded(row.cell(column)) == folded(wanted)]
    cells = Cells(table, renamed(header.cells), rows, decimal)
    _check_columns(cells, table.span(header))
    cells.rows = rows = [row for row in rows if not _is_summary(cells, row)]
    found = FmedaWorksheet(name, cells.has(*_CLASSIFYING))
    for label, own in _by_part(cells, header, found.faults).items():
        try:
            found.parts.append(_part(cells, label, own, found.faults))
        except Refusal as refusal:
            found.faults.append(refusal)
    if not found.parts and not found.faults:
        cure = "check the text in `where`" if where else "add a row for each part and mode"
        raise Refusal("no-failure-model", f"`{name}` lists no failure mode", cure)
    return found


def _header(table: Sheet, scores: list[int], name: str) -> Row:
    if not any(scores):
        first = f"; its first row has {listed(table.rows[0].cells)}" if table.rows else ""
        raise NeedsRename(
            "unknown-name",
            f"`{name}` has no header of a worksheet{first}",
            "it needs Component, FIT, Failure mode, Share and Effect; "
            'say which is which with `rename = [("Bauteil", "Component"), …]`',
        )
    return table.rows[scores.index(max(scores))]


def _check_columns(cells: Cells, header: Span) -> None:
    needs: dict[str, tuple[Role, ...]] = {
        "Failure rate [FIT]": ("rate", "mode rate", "component"),
        "Effect": ("effect", "violates alone", "safe share", "severity"),
    }
    for title, roles in needs.items():
        if not cells.has(*roles):
            raise NeedsRename(
                "unknown-name",
                f"this worksheet has no column like `{title}`",
                f'add one, or name it with `rename = [("its header", "{title}")]`',
                header,
            )


def _is_summary(cells: Cells, row: Row) -> bool:
    """A part may well be called `DC/DC` or `Total pressure probe`, but it then has a mode."""
    first = next((cell for cell in row.cells if cell), "")
    if cells.text(row, "mode") not in ("", first):
        return False
    is_classified = any(cells.text(row, role) for role in _CLASSIFYING)
    label = folded(first)
    return bool(_TOTAL.fullmatch(label) or (not is_classified and _SUMMARY.fullmatch(label)))


def _by_part(cells: Cells, header: Row, faults: list[Refusal]) -> dict[str, list[Row]]:
    """A blank name, as under a merged cell, is the one above."""
    parts: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}
    bare: dict[str, Row] = {}
    current = ""
    telling: tuple[Role, ...] = ("rate", "mode", "share", "mode rate", "coverage", *_CLASSIFYING)
    for row in cells.rows:
        try:
            cells.sheet.check_width(row, header)
            name = " ".join(cells.text(row, "component").split())
            if not any(cells.text(row, role) for role in telling):
                # A heading, or a note, unless it has the looks of a part.
                if looks_typical(name) or (name and sum(map(bool, row.cells)) > 1):
                    bare.setdefault(folded(name), row)
                current = name or current
                continue
            if not name and (not current or _starts_part(cells, row, parts.get(current, []))):
                name = f"line {row.line}"
            current = name or current
            parts.setdefault(spellings.setdefault(folded(current), current), []).append(row)
        except Refusal as refusal:
            faults.append(refusal)
    last = max((rows[-1].line for rows in parts.values()), default=0)
    for name, row in bare.items():
        if name not in spellings and (row.line < last or looks_typical(name.upper())):
            message = f"`{brief(cells.text(row, 'component'))}` has no failure mode"
            cure = "give it its rate, modes and effects, or remove the row"
            faults.append(Refusal("missing-value", message, cure, cells.span(row)))
    return parts


def _starts_part(cells: Cells, row: Row, above: list[Row]) -> bool:
    """In a sheet with no names, a part's rate opens its rows, or stands in all of them."""
    if cells.has("component") or not above:
        return False
    rate = cells.rate(row, "rate")
    if rate is None:
        return not cells.has("rate")
    if rate != cells.rate(above[0], "rate") or not cells.has("share", "mode rate"):
        return True
    if cells.has("mode rate"):
        return sum(cells.rate(one, "mode rate") or 0 for one in above) >= rate * Fraction(99, 100)
    return sum(cells.share(one, "share") or 0 for one in above) >= Fraction(99, 100)


def _part(cells: Cells, name: str, rows: list[Row], faults: list[Refusal]) -> SheetPart:
    def one_value(role: Role, values: list[Fraction | None]) -> Fraction | None:
        given = [(value, row) for value, row in zip(values, rows, strict=True) if value is not None]
        for value, row in given:
            if value != given[0][0]:
                raise Refusal(
                    "out-of-range",
                    f"`{brief(name)}` has another {role} on line {given[0][1].line}",
                    "give each part one, or if these are two parts, give them two names",
                    cells.span(row, role),
                )
        return given[0][0] if given else None

    counts = [None if (n := cells.count(row)) is None else Fraction(n) for row in rows]
    quantity = one_value("quantity", counts)
    rates = [cells.rate(row, "rate") for row in rows]
    shares = [cells.share(row, "share") for row in rows]
    has_shares = any(share is not None for share in shares)
    if len(rows) > 1 and cells.has("mode rate") and set(shares) == {_ONE}:
        has_shares = False  # each is all of its own row's rate
    of_modes = [None] * len(rows) if has_shares else [cells.rate(row, "mode rate") for row in rows]
    if not has_shares and not any(of_modes) and None not in rates and len(set(rates)) > 1:
        rates, of_modes = [None] * len(rows), rates
    rate = one_value("rate", rates)
    if rate is None and has_shares and cells.has("mode rate"):
        rate = sum([cells.rate(row, "mode rate") or _ZERO for row in rows], _ZERO) or None
    is_related = not any(cells.flag(row, "safety related") is False for row in rows)
    if not has_shares:
        if rate is None and any(each is not None for each in of_modes):
            rate = sum([each or _ZERO for each in of_modes], _ZERO)
        even = Fraction(1, len(rows))
        shares = [each if each is None else each / rate if rate else even for each in of_modes]
        if not any(of_modes) and (len(rows) == 1 or not is_related):
            shares = [even] * len(rows)
    modes: list[Mode] = []
    for row, share in zip(rows, shares, strict=True):
        try:
            modes += _modes(cells, row, share, rate, _is_related(cells, row, rows))
        except Refusal as refusal:
            faults.append(refusal)
            modes.append(Mode("unread", share or _ZERO, None))
    header = rate_header(cells.headers[cells.columns["rate"]]) if cells.has("rate") else None
    if rate and quantity and header and header.scope in ("row", "total"):
        rate /= quantity
    return SheetPart(
        name,
        cells.span(rows[0], "component"),
        1 if quantity is None else int(quantity),
        rate,
        next(filter(None, (cells.text(row, "rate from").strip() for row in rows)), ""),
        one_value("mdt", [cells.time(row, "mdt") for row in rows]),
        next(filter(None, (cells.text(row, "description") for row in rows)), ""),
        modes,
    )


def _is_related(cells: Cells, row: Row, rows: list[Row]) -> bool:
    """It is, unless its own row says no, or says nothing and the part's first row says no."""
    own = cells.flag(row, "safety related")
    return cells.flag(rows[0], "safety related") is not False if own is None else own


def _modes(
    cells: Cells, row: Row, share: Fraction | None, rate: Fraction | None, is_related: bool
) -> list[Mode]:
    """Two, where a share of the mode is safe."""
    name = " ".join(cells.text(row, "mode").split()) or "any"
    if share is None:
        message = f"the mode `{brief(name)}` has no share of its part's rate"
        cure = "give one under `Share`, such as 60%"
        raise Refusal("missing-value", message, cure, cells.span(row, "share"))
    effect, safe = _effect(cells, row), cells.share(row, "safe share") or _ZERO
    if not is_related:
        if effect in ("dangerous", "multi-point") and cells.has("effect", "violates alone"):
            message = f"`{brief(name)}` is {effect}, but its part is marked as not safety-related"
            raise Refusal("out-of-range", message, "correct one of the two", cells.span(row))
        effect, safe = "none", _ZERO
    coverage = cells.share(row, "coverage") or _ZERO
    latent_coverage = cells.share(row, "latent coverage") or _ZERO
    if not cells.has("latent coverage") and (latent := cells.rate(row, "latent rate")) is not None:
        # The sheet gives the result alone, so the coverage is what leads to it.
        multi_point = (rate or 0) * share * (1 - safe) * (coverage if effect == "dangerous" else 1)
        latent_coverage = max(1 - latent / multi_point, _ZERO) if multi_point else _ZERO
    probability = cells.share(row, "effect probability")
    mode = Mode(
        name,
        share * (1 - safe),
        effect,
        coverage,
        latent_coverage,
        cells.severity(row),
        _ONE if probability is None else probability,
        description=cells.text(row, "mechanism") or None,
        source=cells.text(row, "source") or None,
        span=cells.span(row),
    )
    safe_part = mode._replace(share=share * safe, effect="safe", coverage=_ZERO)
    if safe in (0, 1):
        return [safe_part if safe else mode]
    return [mode, safe_part._replace(name=f"{name} (safe)")]


def _effect(cells: Cells, row: Row) -> Effect | None:
    """None where the sheet leaves it open."""
    if not cells.has("violates alone"):
        if cells.has("effect"):
            return cells.effect(row)
        if cells.flag(row, "multi-point") and not cells.has("safe share"):
            return "multi-point"
        return None if cells.share(row, "safe share") is None else "dangerous"
    alone, together = cells.flag(row, "violates alone"), cells.flag(row, "multi-point")
    if alone:
        return "dangerous"
    if together:
        return None if alone is None and cells.spells_no("violates alone") else "multi-point"
    if alone is None or (together is None and cells.spells_no("multi-point")):
        return None
    return "safe"
