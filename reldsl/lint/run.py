"""The entry to this stage: runs the rules, and applies the `# allow` comments."""

from __future__ import annotations

from collections.abc import Collection

from reldsl.diagnostics import Diagnostic, ModelError, warning
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.allow import Allowances
from reldsl.lint.rule import rules
from reldsl.lint.rules.unused import unused_allowances


def lint(evaluation: Evaluation, enabled: Collection[str], thorough: bool) -> list[Diagnostic]:
    """Only a `thorough` run has seen the whole file, and can tell that an `allow` is idle."""
    findings = []
    unfinished = set()
    for name, rule in rules().items():
        if rule.check and name in enabled and (thorough or not rule.slow):
            try:
                with evaluation.error_boundary():
                    findings += list(rule.check(evaluation))
            except ModelError:
                # What stops a rule stops evaluation too, and is reported from there.
                unfinished.add(name)
    found = [warning(f.rule, f.message, f.span, f.help, f.related) for f in findings if f.span]
    known = rules()
    found += [one for one in evaluation.warnings if one.rule in enabled or one.rule not in known]
    allowances = Allowances(evaluation.program.files)
    kept = [one for one in found if not allowances.silence(one)]
    whole = all(error.rule == "requirement-failed" for error in evaluation.errors)
    if thorough and whole and "unused-allow" in enabled:
        idle = unused_allowances(allowances.all, evaluation.file, {*enabled} - unfinished)
        kept += [one for one in idle if not allowances.silence(one)]
    return kept
