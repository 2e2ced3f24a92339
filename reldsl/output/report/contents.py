"""Puts a report together, with the verdict first."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from reldsl import ast
from reldsl._version import __version__
from reldsl.commands.explain import bare_expression
from reldsl.commands.inputs import Inputs
from reldsl.commands.report import Report, Verdict
from reldsl.diagnostics import Diagnostic, Span
from reldsl.drawing import labels
from reldsl.lint.allow import Allowances
from reldsl.output import numbers, results
from reldsl.output.report import systems
from reldsl.output.report.assumptions import assumptions, guesses
from reldsl.output.report.campaigns import campaign_chapters
from reldsl.output.report.document import (
    Cell,
    Chapter,
    Document,
    Element,
    Heading,
    Note,
    Points,
    Prose,
    code,
    table,
)
from reldsl.output.report.parts import parts_chapter
from reldsl.output.report.safety import questions_chapters
from reldsl.wording import counted, first_few

_MOST_ROWS = 200
_LONGEST_EXPRESSION = 200


class Request(NamedTuple):
    """`changes` are the options that altered the model, as they were typed."""

    inputs: Inputs
    title: str | None
    changes: list[str]
    draws: bool
    left_out: int = 0


def document(
    report: Report, request: Request, findings: Callable[[], Sequence[Diagnostic]]
) -> Document:
    """`findings` is called last, since every chapter's work may add to them."""
    evaluation, inputs = report.evaluation, request.inputs
    chapters = []
    for number, system in enumerate(report.systems, 1):
        with evaluation.collecting(system.subject.life.block.span):
            chapters.append(systems.system_chapter(system, number, report.time, request.draws))
    if request.left_out:
        more = f"{request.left_out:,} more have no chapter. Name them to report on them."
        chapters[-1].elements.append(Note(more, "doubt"))
    chapters += [_reports(report)] * bool(evaluation.reports)
    summaries = [system.summary for system in report.systems if system.summary]
    chapters += questions_chapters(evaluation, [one.safety for one in summaries if one.safety])
    chapters += campaign_chapters(report, request.draws)
    chapters += [parts_chapter(report, inputs)] * bool(report.systems)
    found = findings()
    chapters += [_assumptions(report, found, inputs), _provenance(request)]
    opening: list[Element] = [_requirements(report.verdicts)] * bool(report.verdicts)
    opening += caveats(report, request, found, "“Assumptions and warnings”")
    return Document(
        title(request),
        byline(inputs),
        verdict(report.verdicts, found),
        [*opening, *map(Prose, report.description)],
        chapters,
    )


def title(request: Request) -> str:
    name = request.inputs.listed()[0].name
    return request.title or f"Reliability report: {name.removesuffix('.rel')}"


def byline(inputs: Inputs) -> str:
    return f"{inputs.listed()[0].name} · reldsl {__version__} · inputs {inputs.digest()[:12]}"


def caveats(
    report: Report, request: Request, found: Sequence[Diagnostic], details: str
) -> Iterator[Note]:
    """What a reader must know before any figure. `details` says where the rest is."""
    if request.changes:
        changes = ", ".join(f"`{change}`" for change in request.changes)
        yield Note(f"All figures are for the model as changed by {changes}.", "doubt")
    rankings = [system.ranking for system in report.systems if system.ranking]
    if guessed := len({swing.assumption for one in rankings for swing in one.swings}):
        rest = f"The figures rest on {counted(guessed, 'guessed input')}"
        yield Note(f"{rest}: see {details}.", "doubt")
    if warnings := sum(one.severity == "warning" for one in found):
        yield Note(f"The model draws {counted(warnings, 'warning')}: see {details}.", "doubt")


def imports(report: Report) -> list[str]:
    declared = report.evaluation.file.tree.declarations
    return [_written(node.span) for node in declared if isinstance(node, ast.Import)]


def silenced(report: Report) -> list[tuple[str, str]]:
    """Each rule that the model allows, with the place."""
    allowed = Allowances(report.evaluation.program.files).all
    return [(one.rule, f"{one.span.source.name}:{one.span.line}") for one in allowed]


def verdict(verdicts: Sequence[Verdict], found: Sequence[Diagnostic]) -> Note:
    """Nothing short of all requirements clearly holding, in a sound model, is called good."""
    judged = [one.requirement for one in verdicts if one.requirement]
    failed, doubted = sum(not one.holds for one in judged), sum(one.uncertain for one in judged)
    errors = sum(one.severity == "error" and one.rule != "requirement-failed" for one in found)
    total = len(verdicts)

    def some(count: int, singular: str, plural: str) -> str:
        if total == 1:
            return f"The requirement {singular}."
        subject = f"All {total:,}" if count == total else f"{count:,} of {total:,}"
        return f"{subject} requirements {singular if count == 1 else plural}."

    said = [some(failed, "fails", "fail")] * bool(failed)
    if unjudged := total - len(judged):
        said.append(some(unjudged, "could not be judged", "could not be judged"))
    if doubted:
        said.append(some(doubted, "is too close to call", "are too close to call"))
    if errors:
        said.append(f"The model has {counted(errors, 'error')}, so this report is incomplete.")
    if said:
        return Note(" ".join(said), "bad" if failed or errors or unjudged else "doubt")
    if not total:
        return Note("The model states no requirement.")
    return Note("Both requirements hold." if total == 2 else some(total, "holds", "hold"), "good")


def _written(span: Span) -> str:
    return labels.plain(bare_expression(span.text), _LONGEST_EXPRESSION)


def _requirements(verdicts: Sequence[Verdict]) -> Element:
    rows: list[list[Cell | str]] = []
    for span, one in verdicts:
        if one is None:
            rows.append([Cell("not judged", tone="bad"), code(_written(span)), "", "", ""])
            continue
        word = Cell(results.verdict(one)[0], tone="doubt" if one.uncertain else "good")
        word = word if one.holds else word._replace(tone="bad")
        sides, method = results.side_texts(one) or ["", ""], ""
        if one.left is not None and one.right is not None:
            method = results.remark(one.left, one.right)
        rows.append([word, code(bare_expression(span.text)), *sides, method])
    header = ["verdict", "requirement", "left side", "right side", "method"]
    return table(header, rows, ("left side", "right side"))


def _reports(report: Report) -> Chapter:
    evaluation = report.evaluation
    rows: list[list[Cell | str]] = []
    for name, figure in evaluation.reports.items():
        node = evaluation.file.definitions[name].node
        assert isinstance(node, ast.Report)
        value = numbers.quantity(figure, numbers.DIGITS + 1)
        rows.append([code(name), value, results.remark(figure), code(_written(node.value.span))])
    listed = table(["report", "value", "method", "definition"], rows, ("value",))
    return Chapter("Reported figures", "", [listed])


def _assumptions(report: Report, found: Sequence[Diagnostic], inputs: Inputs) -> Chapter:
    elements: list[Element] = [*guesses(report), Points(list(assumptions(report)))]
    if len(elements) > 1:
        elements.insert(-1, Heading("Taken for granted"))
    if report.params:
        rows: list[list[Cell | str]] = [
            [code(name), "no value" if value is None else numbers.quantity(value, 8), description]
            for name, value, description in report.params
        ]
        elements += [Heading("Params"), table(["param", "value", "note"], rows)]
    if imported := imports(report):
        elements += [Heading("Imports"), Points([f"`{text}`" for text in imported])]
    elements.append(Heading("Warnings"))
    listed = [one for one in found if one.rule != "requirement-failed"]
    listed.sort(key=lambda one: one.severity != "error")
    for one in listed[:_MOST_ROWS]:
        said = f"{one.severity.capitalize()} `{one.rule}` at {one.file}:{one.line}: {one.message}."
        elements.append(Note(inputs.relative(said), "bad" if one.severity == "error" else "doubt"))
    if not listed or listed[_MOST_ROWS:]:
        more = f"`reldsl check` lists {len(listed) - _MOST_ROWS:,} more."
        elements.append(Note(more if listed else "There are none."))
    if places := [f"`{rule}` at {place}" for rule, place in silenced(report)]:
        said = f"The model silences {first_few(places, _MOST_ROWS)}."
        elements.append(Note(inputs.relative(said)))
    return Chapter("Assumptions and warnings", "", elements)


def _provenance(request: Request) -> Chapter:
    inputs = request.inputs
    rows: list[list[Cell | str]] = [[name, code(digest)] for name, digest in inputs.listed()]
    rows.append(["all inputs", code(inputs.digest())])
    made = (
        f"Made by reldsl {__version__} and its bundled library. The hash of all inputs is that of "
        "the list of files, in this order, as `sha256sum` prints it."
    )
    return Chapter("Inputs", "", [table(["file", "SHA-256"], rows), Note(made)])
