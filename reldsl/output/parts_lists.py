"""How each parts list was read: an account in which every part appears once."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.evaluation.boards import Board, Subtotal
from reldsl.formats.bom.classification import Tally
from reldsl.formats.bom.designators import shortened
from reldsl.formats.sheets.rows import brief
from reldsl.output import numbers
from reldsl.output.json import Json, quantity_json
from reldsl.output.section import Section
from reldsl.output.terminal import Page
from reldsl.wording import counted, first_few, trailing_off

_SHOWN_LINES = 12
_SHOWN_RULES = 40
_SHOWN_ROWS = 5
_LISTED_ROWS = 100
_ROLES = {
    "designator": "designators",
    "quantity": "quantities",
    "fitted": "fitting",
    "rate": "rates",
}


def parts_lists_section(boards: Sequence[Board]) -> Section:
    def write(page: Page) -> None:
        for board in boards:
            _write(page, board)
            _write_assemblies(page, board)
            _write_highest(page, board)

    return Section("parts_lists", [_json(board) for board in boards], write)


def _json(board: Board) -> Json:
    account = board.account
    rules = [
        {
            "column": tally.rule.column,
            "pattern": tally.rule.pattern,
            "also": [{"column": c, "pattern": pattern} for c, pattern in tally.rule.also],
            "item": target,
            "parts": tally.parts,
            "prefixes": dict(tally.prefixes),
        }
        for tally, target in zip(account.rules, board.targets, strict=True)
    ]
    return {
        "file": account.file,
        "sheet": account.sheet,
        "columns": account.columns,
        "rows": account.rows,
        "lines_without_parts": account.other_lines,
        "second_source_lines": account.second_sources,
        "listed": account.listed,
        "repeated": account.repeated,
        "not_fitted": account.not_fitted,
        "fitted": account.fitted,
        "skipped": account.skipped,
        "counted": account.counted,
        "own_rate": account.own_rate,
        "catalogue": account.catalogue,
        "catalogued": account.catalogued,
        "rules": rules,
        "assemblies": [_assembly_json(subtotal) for subtotal in board.subtotals()],
        "highest_rows": [
            {
                "line": lot.entry.row.line,
                "designators": list(lot.designators),
                "rate": quantity_json(rate, "1/h"),
            }
            for lot, rate in board.highest_rows(_LISTED_ROWS)
        ],
    }


def _assembly_json(subtotal: Subtotal) -> Json:
    assembly = subtotal.assembly
    return {
        "name": assembly.name,
        "path": list(assembly.path),
        "line": assembly.line,
        "designators": list(assembly.designators),
        "quantity": assembly.quantity,
        "copies": assembly.copies,
        "parts": subtotal.parts,
        "rate": None if subtotal.rate is None else quantity_json(subtotal.rate, "1/h"),
        "wears_out": subtotal.wears_out,
    }


def _write(page: Page, board: Board) -> None:
    account = board.account
    sheet = f", sheet {account.sheet}" if account.sheet else ""
    page.heading(account.file + sheet, f"{counted(account.rows, 'row')} read")
    steps = [(account.listed, "parts listed")]
    steps += [(account.repeated, "listed again")] * bool(account.repeated)
    steps += [(account.not_fitted, "not fitted"), (account.fitted, "fitted")]
    steps += [(account.skipped, "skipped"), (account.counted, "counted")]
    page.line("  " + ", ".join(f"{count:,} {what}" for count, what in steps))
    rows = [(f"{account.own_rate:,}", "own rate", "", "")] * bool(account.own_rate)
    if account.catalogue:
        rows.append((f"{account.catalogued:,}", "catalogue", account.catalogue, ""))
    tallies = _by_part(board)
    rows += [
        (f"{tally.parts:,}", _test(tally), _target(target), _prefixes(tally))
        for tally, target in tallies[:_SHOWN_RULES]
    ]
    if rest := tallies[_SHOWN_RULES:]:
        rows.append((f"{sum(t.parts for t, _ in rest):,}", f"{len(rest):,} more rules", "", ""))
    page.table(
        [(count, test, target, (seen, "dim")) for count, test, target, seen in rows], right=[0]
    )
    used = [f"{_ROLES[role]} from {', '.join(n)}" for role, n in account.columns.items() if n]
    page.note(f"Took {'; '.join(used)}.")
    figures = dict.fromkeys(lot.figure for lot, _ in board.lots if lot.figure)
    if cool := [
        brief(one.part_number) for one in figures if one.rise is None and one.activation_energy
    ]:
        page.note(
            f"The catalogue gives no `Rise` for {first_few(cool, _SHOWN_ROWS)}, so the junction "
            "is taken to be at the ambient."
        )
    passed_over = {
        "totals, headings or notes": account.other_lines,
        "second sources": account.second_sources,
    }
    for kind, lines in passed_over.items():
        if lines:
            shown = first_few([str(line) for line in lines], _SHOWN_LINES)
            page.note(f"Passed over as {kind}: line{'s' * (len(lines) > 1)} {shown}.")


def _by_part(board: Board) -> list[tuple[Tally, str]]:
    """Rules that spell out one row each are many, so those for one part share a line."""
    merged: dict[object, tuple[Tally, str]] = {}
    for tally, target in zip(board.account.rules, board.targets, strict=True):
        key = (tally.rule.tests[0], target) if tally.rule.also else id(tally)
        if key in merged:
            first = merged[key][0]
            rule = first.rule._replace(also=((None, "…"),))
            tally = Tally(rule, first.parts + tally.parts, first.prefixes + tally.prefixes)
        merged[key] = tally, target
    return list(merged.values())


def _write_assemblies(page: Page, board: Board) -> None:
    if subtotals := board.subtotals():
        page.line(("  Assemblies, counted by their parts, over all their copies:", "dim"))
        rows = [
            (
                "  " * len(assembly.path) + f"{assembly.quantity:,} × {assembly.name}",
                counted(parts, "part"),
                "" if rate is None else numbers.short_rate(rate),
                ("and wear-out" * wears_out, "dim"),
            )
            for assembly, parts, rate, wears_out in subtotals[:_SHOWN_RULES]
        ]
        page.table(rows, right=[1, 2])
        if rest := subtotals[_SHOWN_RULES:]:
            page.note(f"`--format json` has the other {len(rest):,}.")


def _write_highest(page: Page, board: Board) -> None:
    if highest := board.highest_rows(_SHOWN_ROWS):
        page.line(("  Rows with the highest rates:", "dim"))
        rows = [
            (
                "  " + numbers.short_rate(rate),
                shortened(lot.designators) or brief(lot.entry.label),
                (f"line {lot.entry.row.line}", "dim"),
            )
            for lot, rate in highest
        ]
        page.table(rows, right=[0])


def _test(tally: Tally) -> str:
    """Two tests are enough to know a rule by."""
    tests = [(column, brief(pattern) or '""') for column, pattern in tally.rule.tests]
    shown = [text if column is None else f"{brief(column)}: {text}" for column, text in tests]
    return trailing_off(shown, 2)


def _target(text: str) -> str:
    return text if len(text) <= 40 else text.partition("(")[0][:36] + "(…)"


def _prefixes(tally: Tally) -> str:
    """Only where the rule took more than its pattern shows."""
    prefixes = [brief(prefix) for prefix in tally.prefixes]
    is_plain = len(prefixes) == 1 and tally.rule.pattern.casefold().startswith(
        prefixes[0].casefold()
    )
    return "" if is_plain else " ".join(prefixes)
