"""The entry to this stage."""

from __future__ import annotations

from reldsl.diagnostics import Diagnostic
from reldsl.evaluation.evaluation import Evaluation


def lint(evaluation: Evaluation, thorough: bool) -> list[Diagnostic]:
    return list(evaluation.warnings)
