"""Markov chains that are sound, but likely not what was meant."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl import ast
from reldsl.checks.markov import absorbing_up_states
from reldsl.diagnostics import Refusal
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.rule import rule


@rule(
    "absorbing-state",
    "A state of a `markov` block that is not down and is never left",
    why="""Once there the item works for ever, so its MTBF is infinite. Most often the state is
    misspelt, is missing from `down`, or has lost a transition. If it is a safe state that is meant
    to last, allow the rule on its line.""",
    bad="""
    markov valve { start = up; down = [stuck]; up -> stuck: 90 FIT; up -> closed: 400 FIT }
    """,
    good="""
    markov valve { start = up; down = [stuck, closed]; up -> stuck: 90 FIT; up -> closed: 400 FIT }
    """,
)
def absorbing_state(evaluation: Evaluation) -> Iterator[Refusal]:
    for system in evaluation.declared("system"):
        if isinstance(system.node, ast.Markov) and not system.broken:
            for name, slip in absorbing_up_states(system.node):
                message = f"in the state `{name.text}`, `{system.name}` works for ever"
                cure = slip or "list it in `down`, or give it a transition that leaves it"
                yield Refusal("absorbing-state", message, cure, name.span)
