"""A report as the workbook that a customer asks for: parts, factors, subtotals and assumptions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from reldsl.commands.assumptions import AssumptionRanking
from reldsl.commands.breakdown import Branch, Line, constant_rate
from reldsl.commands.explain import Entry, PartExplanation
from reldsl.commands.inputs import Inputs
from reldsl.commands.prediction import Prediction
from reldsl.commands.report import Report
from reldsl.components.distributions import Exponential
from reldsl.diagnostics import Diagnostic, Span
from reldsl.evaluation.figures import Figure
from reldsl.output import assumptions as ranked
from reldsl.output import figure_labels, numbers, results
from reldsl.output.report import contents
from reldsl.output.report.assumptions import assumptions
from reldsl.output.report.parts import account_of, failure_model, in_fit
from reldsl.output.spreadsheet import Cell
from reldsl.output.workbook import Column, Row, Worksheet, workbook_bytes
from reldsl.structure.blocks import Block, Group, Part, walk

_RATE, _FACTOR, _SHARE, _COUNT = "#,##0.000", "0.0###", "0.00%", "#,##0"
_GREEK = {"pi": "π", "lambda": "λ", "alpha": "α"}
# A model of one's own may have any number of factors; the rarer ones join the inputs.
_MOST_FACTORS = 40


def xlsx(
    report: Report,
    found: Sequence[Prediction],
    request: contents.Request,
    diagnostics: Sequence[Diagnostic],
) -> bytes:
    inputs = request.inputs
    sheets = [_summary(report, found, request, diagnostics)]
    for prediction in found:
        ranking = prediction.system.ranking
        own = [_parts(prediction, inputs), _subtotals(prediction)]
        own += [_guesses(ranking, inputs)] if ranking and ranking.swings else []
        own += [_to_replace(ranking)] if ranking and ranking.to_replace else []
        suffix = f", {prediction.tree.name}" * (len(found) > 1)
        sheets += [sheet._replace(name=sheet.name + suffix) for sheet in own]
    return workbook_bytes([*sheets, _assumptions(report, inputs, diagnostics)])


def _summary(
    report: Report,
    found: Sequence[Prediction],
    request: contents.Request,
    diagnostics: Sequence[Diagnostic],
) -> Worksheet:
    rows: list[Row | list[Cell]] = []
    for prediction in found:
        rows += [_section(prediction.tree.name, 4), *_key_figures(prediction)]
    for system in report.systems:
        if system.summary is None:
            rows += [_section(system.subject.name, 4), ["no figures", None, None, system.why_not]]
    if reports := report.evaluation.reports:
        rows.append(_section("Reported figures", 4))
        rows += [_figure(name, figure) for name, figure in reports.items()]
    if report.verdicts:
        rows.append(_section("Requirements", 4))
    for span, one in report.verdicts:
        word, sides = (results.verdict(one)[0], results.sides(one)) if one else ("not judged", "")
        rows.append([" ".join(span.text.split()), word, None, sides])
    heading = [contents.title(request), contents.byline(request.inputs)]
    heading.append(contents.verdict(report.verdicts, diagnostics).text)
    caveats = contents.caveats(report, request, diagnostics, "the last sheets")
    heading += [note.text.replace("`", "") for note in caveats]
    if request.left_out:
        heading.append(f"{request.left_out:,} more are left out. Name them to report on them.")
    columns = [
        Column("Figure", 34, wraps=True),
        Column("Value", 16, _COUNT),
        Column("Unit", 8),
        Column("Note", 70, wraps=True),
    ]
    return Worksheet("Summary", columns, rows, heading)


def _section(title: str, width: int) -> Row:
    return Row([title, *[None] * (width - 1)], bold=True)


def _figure(label: str, figure: Figure) -> Row:
    value, unit, error = figure.value, figure.unit, figure.standard_error
    if unit == "1/h":
        value, unit, error = in_fit(float(value)), "FIT", error and in_fit(error)
    spread = f", ± {numbers.number(error, 2)}" if error else ""
    return Row([label, value, unit, results.remark(figure) + spread], number_format=_digits(value))


def _digits(value: Cell) -> str:
    """A number format that shows what the terminal would."""
    shown = numbers.probability(value) if isinstance(value, float) else ""
    decimals = len(shown.partition(".")[2])
    return "0.0000E+00" if "e" in shown else "#,##0" + "." * bool(decimals) + "0" * decimals


def _key_figures(prediction: Prediction) -> Iterator[Row | list[Cell]]:
    summary = prediction.system.summary
    assert summary is not None
    yield ["parts", summary.parts]
    for label, _, figure in results.key_figures(summary):
        yield _figure(label, figure)
    total = _total(prediction.tree)
    if (caveat := _caveat(prediction)) and total:
        figures = [("sum of the parts' constant rates", in_fit(total), "FIT", caveat)]
        if _is_series(summary.block):
            figures.append(("MTBF by that sum", 1 / total, "h", "as a handbook prediction has it"))
        yield from (Row(cells, number_format=_digits(cells[1])) for cells in figures)
    for note in summary.notes:
        yield ["note", None, None, note]


def _total(branch: Branch) -> float:
    return sum(line.rate for line in branch.all_lines())


def _caveat(prediction: Prediction) -> str:
    """Why the rates do not add up to the system's, if they do not."""
    summary = prediction.system.summary
    assert summary is not None
    rate, total = summary.figures.get("rate"), _total(prediction.tree)
    if summary.is_timeless or (rate and abs(float(rate) - total) <= 1e-9 * total):
        return ""
    if _is_series(summary.block):
        return "Only constant rates are added up: wear-out and fixed probabilities are left out."
    return (
        "The parts' own constant rates are added up, whatever their redundancy or duty, so the "
        "sum is not the system's failure rate."
    )


def _is_series(root: Block) -> bool:
    return all(
        isinstance(block, Part)
        or (isinstance(block, Group) and block.form == "series" and not block.scalars())
        for block in walk(root)
    )


def _parts(prediction: Prediction, inputs: Inputs) -> Worksheet:
    total, factors = _total(prediction.tree), _factor_columns(prediction)
    ranking = prediction.system.ranking
    names = {swing.assumption: swing.name for swing in ranking.swings} if ranking else {}
    beyond = {line.part for line, _ in ranking.to_replace} if ranking else set()
    columns = [
        Column("Assembly", 14),
        Column("Designator", 11),
        Column("Value", 18),
        Column("Part number", 22),
        Column("Counted as", 32),
        Column("Quantity", 9, _COUNT),
        Column("Rate each (FIT)", 11, _RATE),
        Column("Rate in all (FIT)", 11, _RATE),
        Column("Subtotal (FIT)", 12, _RATE),
        Column("Share", 8, _SHARE),
        Column("Source", 26),
        Column("Note", 16),
        *(Column(title, 9, "0.0#####" if "(" in title else _FACTOR) for title in factors),
        Column("Formula", 44),
        Column("Guessed inputs", 40),
        Column("Inputs", 80),
        Column("Listed at", 24),
    ]
    workings: dict[Part, list[Cell]] = {}
    for part, explained in prediction.explanations.items():
        given = {_title(entry): entry for entry in _factors(explained)}
        tabled = [given[title] for title in factors if title in given]
        others = [entry for entry in (*explained.factors, *explained.inputs) if entry not in tabled]
        guessed = dict.fromkeys(names[one] for one in explained.assumed if one in names)
        workings[part] = [
            "; ".join(dict.fromkeys(filter(None, [part.source, *(c.source for c in part.causes)]))),
            _note(explained, part in beyond),
            *(_value(given.get(title)) for title in factors),
            "; ".join(filter(None, (model.formula for model in explained.models))),
            ", ".join(guessed),
            "; ".join(
                filter(
                    None,
                    (
                        _setting(one)
                        for one in others
                        if one.name not in guessed or one.origin != "param"
                    ),
                )
            ),
        ]
    rows: list[Row] = []
    for path, branch in prediction.tree.walk():
        name, lines = " / ".join(path) or branch.name, branch.all_lines()
        rate = sum(line.rate for line in lines)
        cells: list[Cell] = [name, *[None] * 7, in_fit(rate), rate / total if total else None]
        rows.append(Row([*cells, *[None] * (len(columns) - len(cells))], True, len(path)))
        for line in branch.lines:
            each = constant_rate(line.part)
            has_rate = any(isinstance(c.distribution, Exponential) for c in line.part.causes)
            span = line.lot.entry.span() if line.lot else line.part.span
            for designator, count in _places(line):
                cells = [name, designator, line.marking, line.part_number, _kind(line.part), count]
                cells += [in_fit(each), in_fit(each * count)] if has_rate else [None, None]
                cells += [None, each * count / total if has_rate and total else None]
                cells += [*workings[line.part], _place(span, inputs)]
                rows.append(Row(cells, level=len(path) + 1))
    heading = [f"Parts of {prediction.tree.name}", *filter(None, [_caveat(prediction)])]
    return Worksheet("Parts", columns, rows, heading, printed=len(columns) - 4)


def _places(line: Line) -> list[tuple[str, int]]:
    """Each designator with its count, which is over 1 in an assembly that has copies."""
    names = line.designators
    if names and line.copies % len(names) == 0:
        return [(name, line.copies // len(names)) for name in names]
    return [(" ".join(names), line.copies)]


def _kind(part: Part) -> str:
    described = part.description if part.description != part.name else None
    return f"{part.name} ({described})" if described else part.name or ""


def _note(explained: PartExplanation, is_beyond: bool) -> str:
    part = explained.part
    notes = ["beyond the handbook: nearest band"] * is_beyond
    notes += [
        failure_model(cause, numbers.number)
        for cause in part.causes
        if not isinstance(cause.distribution, Exponential)
    ]
    return "; ".join(
        [*notes, *["in calendar hours"] * (part.basis == "calendar"), *explained.notes]
    )


def _factor_columns(prediction: Prediction) -> list[str]:
    """Base rates first and π factors last, as the handbook's equations have them."""
    uses: dict[str, int] = defaultdict(int)
    for explained in prediction.explanations.values():
        for entry in _factors(explained):
            uses[_title(entry)] += 1
    usual = sorted(uses, key=lambda title: -uses[title])[:_MOST_FACTORS]
    return sorted(usual, key=lambda title: (title[0] == "π", title[0] != "λ", title))


def _factors(explained: PartExplanation) -> list[Entry]:
    """Those that get a column: the ones with a handbook's symbols, if it has any."""
    found = [one for one in explained.factors if one.shown and isinstance(one.shown.value, float)]
    return [one for one in found if _symbol(one.name)] or found


def _symbol(name: str) -> str | None:
    """`pi_t` as πT, and `lambda_b` as λb."""
    letter, _, index = name.partition("_")
    if letter in _GREEK and index:
        return _GREEK[letter] + (index if letter == "lambda" else index.upper())
    return name.upper() if name in ("c1", "c2", "ecf") else None


def _value(entry: Entry | None) -> Cell:
    return entry.shown.value if entry and entry.shown else None


def _title(entry: Entry) -> str:
    name = _symbol(entry.name) or entry.name
    return f"{name} ({entry.shown.unit})" if entry.shown and entry.shown.unit else name


def _setting(entry: Entry) -> str:
    if entry.shown is None:
        return ""
    default = " (default)" * (entry.origin == "default")
    return f"{entry.name} = {numbers.quantity(entry.shown, 4)}{default}"


def _place(span: Span | None, inputs: Inputs) -> str:
    return f"{inputs.name_of(span.source.name)}:{span.line}" if span else ""


def _subtotals(prediction: Prediction) -> Worksheet:
    total = _total(prediction.tree)

    def sums(name: str, copies: int | None, lines: Sequence[Line]) -> list[Cell]:
        rate, parts = sum(line.rate for line in lines), sum(line.copies for line in lines)
        each = in_fit(rate / copies) if copies else None
        return [name, copies, parts, each, in_fit(rate), rate / total if total else None]

    rows: list[Row | list[Cell]] = [_section("By assembly", 6)]
    for path, branch in prediction.tree.walk():
        rows.append(sums(" / ".join(path) or branch.name, branch.copies, branch.all_lines()))
    kinds: dict[str, list[Line]] = defaultdict(list)
    for line in prediction.tree.all_lines():
        has_own_rate = line.lot is not None and line.lot.rate is not None
        kinds["rates in the list" if has_own_rate else line.part.kind or ""].append(line)
    costliest = sorted(kinds, key=lambda kind: -sum(line.rate for line in kinds[kind]))
    rows += [_section("By kind of part", 6), *(sums(kind, None, kinds[kind]) for kind in costliest)]
    columns = [
        Column("Group", 56),
        Column("Copies", 9, _COUNT),
        Column("Parts in all", 12, _COUNT),
        Column("Rate of one copy (FIT)", 14, _RATE),
        Column("Rate in all (FIT)", 14, _RATE),
        Column("Share", 9, _SHARE),
    ]
    heading = [f"Subtotals of {prediction.tree.name}", "An assembly includes those within it."]
    return Worksheet("Subtotals", columns, rows, [*heading, *filter(None, [_caveat(prediction)])])


def _guesses(ranking: AssumptionRanking, inputs: Inputs) -> Worksheet:
    columns = [Column("Input", 40), *(Column(title, 17) for title in ("Assumed", "Low", "High"))]
    for key in ranking.figures:
        name, unit = ranked.label(ranking, key), figure_labels.unit(key).replace("1/h", "FIT")
        shown = "#,##0.0" if unit else "0.000E+00"
        for end in ("as assumed", "at low", "at high"):
            columns.append(Column(f"{name} {end}" + f" ({unit})" * bool(unit), 15, shown))
    columns += [Column("Largest over smallest", 12, "0.000"), Column("Written at", 22)]
    rows: list[list[Cell]] = []
    for swing in ranking.swings:
        cells: list[Cell] = [swing.name, *ranked.written(swing)]
        for key in ranking.figures:
            for figures in (ranking.figures, swing.at_low, swing.at_high):
                value = figures.get(key)
                cells.append(in_fit(value) if value and figure_labels.unit(key) == "1/h" else value)
        rows.append([*cells, swing.ratio, _place(swing.assumption.span, inputs)])
    heading = [f"Guessed inputs of {ranking.summary.name}", ranked.HOW_TO_RANK]
    heading += [text.replace("`", "") for text in ranked.problems(ranking)]
    return Worksheet("Guessed inputs", columns, rows, heading)


def _to_replace(ranking: AssumptionRanking) -> Worksheet:
    columns = [Column("Designators", 18), Column("Value", 28), Column("Part number", 28)]
    columns += [Column("Counted as", 36), Column("Quantity", 9, _COUNT)]
    columns += [Column("Rate in all (FIT)", 14, _RATE), Column("Share", 9, _SHARE)]
    rows: list[list[Cell]] = [
        [
            *(" ".join(line.designators), line.marking, line.part_number, _kind(line.part)),
            *(line.copies, in_fit(line.rate), share),
        ]
        for line, share in ranking.to_replace
    ]
    heading = [f"Parts of {ranking.summary.name} to replace", ranked.HOW_TO_REPLACE]
    return Worksheet("To replace", columns, rows, heading)


def _assumptions(report: Report, inputs: Inputs, diagnostics: Sequence[Diagnostic]) -> Worksheet:
    def said(text: str) -> str:
        return inputs.relative(text).replace("`", "")

    rankings = [system.ranking for system in report.systems if system.ranking]
    general = [*assumptions(report), *(note for ranking in rankings for note in ranking.notes)]
    sections: dict[str, list[tuple[str, str]]] = {
        "Imports": [("", text) for text in contents.imports(report)],
        "Params": [
            (name, "no value" if value is None else numbers.quantity(value, 8))
            for name, value, _ in report.params
        ],
        "Taken for granted": [("", said(text)) for text in general],
        "Parts lists": [("", said(account_of(one, inputs))) for one in report.evaluation.boards()],
        "Errors and warnings": [
            (f"{one.severity}: {one.rule}", said(f"{one.file}:{one.line}: {one.message}"))
            for one in diagnostics
        ],
        "Silenced": [(rule, said(place)) for rule, place in contents.silenced(report)],
        "Inputs, with their SHA-256": [*inputs.listed(), ("all inputs", inputs.digest())],
    }
    rows: list[Row | list[Cell]] = []
    for title, pairs in sections.items():
        rows += [_section(title, 2)] * bool(pairs)
        rows += [Row(pair) for pair in pairs]
    columns = [Column("Subject", 34), Column("Statement", 110, wraps=True)]
    return Worksheet("Assumptions", columns, rows, ["Assumptions and warnings"])
