"""The JSON that every command writes: one strict object, in ASCII."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from reldsl.diagnostics import Diagnostic, Span, related_of, span_of
from reldsl.evaluation.figures import Figure

SCHEMA = 1
Json = dict[str, Any]


def document(content: Mapping[str, Any], diagnostics: Iterable[Diagnostic]) -> str:
    """`content` may hold Figures, and infinite floats."""
    whole = {"schema": SCHEMA, **content, "diagnostics": list(map(diagnostic_json, diagnostics))}
    return json.dumps(_strict(whole), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    if isinstance(value, Figure):
        value = figure_json(value)
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(entry) for entry in value]
    if isinstance(value, float) and math.isinf(value):
        return "inf" if value > 0 else "-inf"
    return value


def quantity_json(value: float | None, unit: str) -> Json | None:
    """A number that was given or only added up, and so has no method."""
    return None if value is None else {"value": value, "unit": unit}


def figure_json(figure: Figure) -> Json:
    found: Json = {"value": figure.value, "unit": figure.unit, "method": figure.method}
    if figure.standard_error is not None:
        found["standard_error"] = figure.standard_error
    if figure.placeholder_share is not None:
        found["placeholder_share"] = figure.placeholder_share
    if figure.bounds:
        found["bounds"] = [
            {
                "confidence": one.level,
                "side": one.side,
                "method": one.method,
                "unbounded": one.is_unbounded,
                "direct": one.is_direct,
            }
            for one in figure.bounds
        ]
    return found


def diagnostic_json(diagnostic: Diagnostic) -> Json:
    return {
        "rule": diagnostic.rule,
        "severity": diagnostic.severity,
        "message": diagnostic.message,
        "help": diagnostic.help,
        **_place(span_of(diagnostic)),
        "related": [{"message": label, **_place(span)} for span, label in related_of(diagnostic)],
    }


def _place(span: Span) -> Json:
    end_line, end_column = span.source.position(span.end)
    return {
        "file": span.source.name,
        "line": span.line,
        "column": span.column,
        "end_line": end_line,
        "end_column": end_column,
    }
