"""What `reldsl init --bom` made of each row."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from reldsl.formats.bom.designators import shortened
from reldsl.formats.bom.entries import PartsList
from reldsl.formats.bom.recognition.classes import UNKNOWN
from reldsl.formats.bom.recognition.proposals import Recognised
from reldsl.formats.sheets.rows import brief
from reldsl.output.json import Json
from reldsl.output.prediction_starter import PredictionStarter
from reldsl.output.terminal import Page
from reldsl.wording import counted, first_few

_SHOWN = 8


def classes_json(rows: Sequence[Recognised]) -> dict[str, str]:
    """By designator, or by what a row is called. One that recurs has its assembly before it."""
    classes: dict[str, str] = {}
    for entry, designators, found, _ in rows:
        for name in dict.fromkeys(designators or [entry.label or f"line {entry.row.line}"]):
            if name in classes:
                path = entry.assembly.path if entry.assembly else ()
                name = "/".join((*path, name))
            if classes.setdefault(name, found.name) != found.name:
                classes[f"{name} (line {entry.row.line})"] = found.name
    return classes


def rows_json(rows: Sequence[Recognised]) -> list[Json]:
    return [
        {
            "line": row.entry.row.line,
            "designators": row.designators,
            "parts": row.number,
            "fitted": row.entry.fitted,
            "class": row.recognition.name,
            "kind": row.recognition.kind,
            "inferred": row.recognition.is_inferred,
            "reason": row.recognition.reason,
            "fields": {
                name: value if isinstance(value, str | int) else float(value)
                for name, value in vars(row.recognition.fields).items()
                if value is not None
            },
        }
        for row in rows
    ]


def write_recognition(page: Page, parts: PartsList, prediction: PredictionStarter) -> None:
    """The classes with their counts, and then what the user should look at."""
    rows = [row for proposal in prediction.proposals for row in proposal.rows]
    counts: Counter[str] = Counter()
    for row in rows:
        counts[row.recognition.name.replace("_", " ").replace(" ic", " IC")] += row.number
    page.heading(parts.sheet.source.name, f"{counted(counts.total(), 'part')} with no rate")
    page.table([(f"{count:,}", name) for name, count in counts.most_common()], right=[0])
    placeholders = [
        r
        for one in prediction.proposals
        if one.model and one.model.is_placeholder
        for r in one.rows
    ]
    notes = {
        "Not recognised, and given placeholders": [
            r for r in rows if r.recognition.name == UNKNOWN
        ],
        "Not in the handbook, and given placeholders": [
            r for r in placeholders if r.recognition.name != UNKNOWN
        ],
        "Left out": [row for one in prediction.proposals if not one.model for row in one.rows],
    }
    for title, found in notes.items():
        if names := [shortened(row.designators) or brief(row.label) for row in found]:
            page.note(f"{title}: {first_few(names, _SHOWN, '; ')}.")
    if names := [shortened(entry.designators) or brief(entry.label) for entry in prediction.marked]:
        page.note(f"Taken as not fitted: {first_few(names, _SHOWN, '; ')}.")
    if prediction.boards:
        page.note(
            f"Added {counted(len(prediction.boards), 'printed board')}, with the solder joints."
        )
    page.line()
