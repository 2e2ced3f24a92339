"""What `reldsl eval --explain` shows."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.commands.explain import Entry, Explanation, FailureModel, PartExplanation
from reldsl.output import numbers
from reldsl.output.json import Json
from reldsl.output.section import Section
from reldsl.output.terminal import Page
from reldsl.wording import clipped

_SHOWN_PARTS = 20
_LONGEST_CELL = 48


def explanations_section(explanations: Sequence[Explanation]) -> Section:
    def write(page: Page) -> None:
        for explanation in explanations:
            for part in explanation.parts[:_SHOWN_PARTS]:
                _write_part(page, part)
            rest = explanation.left_out + len(explanation.parts[_SHOWN_PARTS:])
            more = f"{rest:,} more of the parts of `{explanation.name}` are not shown."
            for note in [*explanation.notes, *[more] * bool(rest)]:
                page.line()
                page.note(note)

    listed = {
        one.name: {
            "parts": list(map(_part_json, one.parts)),
            "left_out": one.left_out,
            "notes": one.notes,
        }
        for one in explanations
    }
    return Section("explanations", listed, write)


def _part_json(explained: PartExplanation) -> Json:
    part = explained.part
    return {
        "name": part.name,
        "copies": explained.copies,
        "description": part.description,
        "source": part.source,
        "basis": part.basis,
        "file": part.span and part.span.source.name,
        "line": part.span and part.span.line,
        "failure_models": [
            {
                "mechanism": model.mechanism,
                "law": model.distribution,
                "parameters": model.parameters,
                "share": model.share,
                "formula": model.formula,
                "source": model.source or part.source,
            }
            for model in explained.models
        ],
        "factors": list(map(_entry_json, explained.factors)),
        "inputs": list(map(_entry_json, explained.inputs)),
        "unused": explained.unused,
        "notes": explained.notes,
    }


def _entry_json(entry: Entry) -> Json:
    return {
        "name": entry.name,
        "value": entry.figure.value if entry.figure else None,
        "unit": entry.figure.unit if entry.figure else None,
        "description": entry.description,
        "origin": entry.origin,
        "source": entry.source,
        "formula": entry.formula,
        "reads": entry.reads,
        "file": entry.place.source.name,
        "line": entry.place.line,
    }


def _write_part(page: Page, explained: PartExplanation) -> None:
    part = explained.part
    copies = f"{explained.copies:,} × " if explained.copies > 1 else ""
    about = [part.description, part.source, part.basis and f"{part.basis} hours"]
    about.append(part.span and f"{part.span.source.name}:{part.span.line}")
    page.heading(f"{copies}{part.name}", "; ".join(filter(None, about)))
    page.table([_model_row(model, explained) for model in explained.models])
    rows = [_entry_row(entry, is_factor=True) for entry in explained.factors]
    rows += [_entry_row(entry, is_factor=False) for entry in explained.inputs]
    if explained.factors and explained.inputs:
        rows.insert(len(explained.factors), [""] * len(rows[0]))
    if rows:
        page.line()
        page.table(rows)
    if explained.unused:
        page.line((f"  Given, but not used for this: {', '.join(explained.unused)}", "yellow"))
    for note in explained.notes:
        page.note(note)


def _model_row(model: FailureModel, explained: PartExplanation) -> list[str | tuple[str, str]]:
    figures = {name: numbers.quantity(figure) for name, figure in model.parameters.items()}
    if model.distribution == "exponential":
        kind, text = "rate", numbers.short_rate(float(model.parameters["rate"]))
    elif model.distribution in ("probability", "hazard"):
        kind, text = model.distribution, figures.get("probability", "changes with time")
    else:
        kind = "life"
        arguments = ", ".join(f"{name} = {shown}" for name, shown in figures.items())
        text = f"{model.distribution}({arguments})"
    text += " each" * (explained.copies > 1)
    is_shared = model.share is not None and len(explained.models) > 1
    share = f" ({numbers.percent(model.share or 0)})" * is_shared
    source = model.source if model.source != explained.part.source else None
    # A formula that is only a number would say the figure twice.
    has_names = bool(explained.factors or explained.inputs) or model.distribution == "hazard"
    formula = f"= {model.formula}" if model.formula and has_names else None
    remark = "; ".join(filter(None, [formula, source]))
    return [model.mechanism or kind, (text + share, "bold"), (remark, "dim")]


def _entry_row(entry: Entry, is_factor: bool) -> list[str | tuple[str, str]]:
    if entry.shown is None:
        shown = clipped(entry.formula, _LONGEST_CELL)
    elif isinstance(entry.shown.value, str):
        shown = f'"{entry.shown.value}"'
    else:
        shown = numbers.quantity(entry.shown)
    style = "yellow" if entry.origin == "default" else "dim"
    whence = _whence(entry, is_factor)
    return [
        entry.name,
        (shown, "bold"),
        clipped(entry.description or "", _LONGEST_CELL),
        (whence, style),
    ]


def _whence(entry: Entry, is_factor: bool) -> str:
    place = f"{entry.place.source.name}:{entry.place.line}"
    if entry.origin == "computed" and entry.reads and not is_factor:
        return f"from {', '.join(entry.reads)}"
    if entry.origin == "computed":
        return entry.source or f"= {clipped(entry.formula, _LONGEST_CELL)}"
    if entry.origin == "given":
        return f"given at {place}" + (f"; {entry.source}" if entry.source else "")
    return "default" if entry.origin == "default" else f"param {entry.source}"
