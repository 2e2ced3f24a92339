"""A rule: its name, why it matters, a bad and a good example, and the check itself."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from inspect import cleandoc
from pathlib import Path

from reldsl.diagnostics import Refusal, Severity
from reldsl.evaluation.evaluation import Evaluation
from reldsl.structure.blocks import Block

# A check yields its findings as refusals, each with a span.
Check = Callable[[Evaluation], Iterable[Refusal]]

_RULES: dict[str, Rule] = {}


@dataclass(frozen=True)
class Rule:
    """With no `check`, the rule is reported by an earlier stage and only explained here.

    A rule that is `slow` runs in `reldsl check` alone. `files` are read by the examples,
    which are checked with `flags`. The examples of a rule that `is_for_trees` are Open-PSA files.
    """

    name: str
    summary: str
    why: str
    bad: str
    good: str
    severity: Severity = "warning"
    opt_in: bool = False
    slow: bool = False
    files: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()
    is_for_trees: bool = False
    check: Check | None = None

    def __call__(self, check: Check) -> Check:
        """Decorates the function that does the checking."""
        _RULES[self.name] = replace(self, check=check)
        return check


def rule(
    name: str,
    summary: str,
    *,
    why: str,
    bad: str,
    good: str,
    severity: Severity = "warning",
    opt_in: bool = False,
    slow: bool = False,
    files: Mapping[str, str] | None = None,
    flags: tuple[str, ...] = (),
    is_for_trees: bool = False,
) -> Rule:
    """Declares a rule. Use the result as a decorator, if lint does the checking."""
    assert name not in _RULES, f"{name} is declared twice"
    texts = " ".join(why.split()), cleandoc(bad) + "\n", cleandoc(good) + "\n"
    _RULES[name] = Rule(
        name, summary, *texts, severity, opt_in, slow, files or {}, flags, is_for_trees
    )
    return _RULES[name]


@cache
def rules() -> dict[str, Rule]:
    """All of them: errors, then warnings, then those that are opted into."""
    for path in sorted((Path(__file__).parent / "rules").glob("[a-z]*.py")):
        importlib.import_module(f"reldsl.lint.rules.{path.stem}")
    ranked = sorted(_RULES.values(), key=lambda one: (one.severity, one.opt_in, one.name))
    return {one.name: one for one in ranked}


def structures(evaluation: Evaluation) -> list[Block]:
    """The top-level systems, and the structures that a query has spelled out in its argument."""
    named = [evaluation.blocks[name] for name in evaluation.top_level if name in evaluation.blocks]
    return named + [block for block in evaluation.queried_blocks() if block.name is None]
