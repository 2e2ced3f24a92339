"""Turns a `markov` block into a part whose one cause is that chain."""

from __future__ import annotations

import math

from reldsl import ast
from reldsl.checks.markov import field_of, states_in
from reldsl.checks.program import Definition
from reldsl.components.phase_type import TRANSITION_RATE, Link, PhaseType, reached
from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation import items
from reldsl.evaluation.compile_errors import keep, together
from reldsl.evaluation.evaluator import Evaluator, admits
from reldsl.evaluation.values import Context, Scope, as_scalar, narrowed
from reldsl.scalars.arithmetic import ZERO
from reldsl.scalars.terms import HAS_PARAM, HAS_TIME, Label, Scalar, flags_of, number, value_of
from reldsl.structure.blocks import Cause, Part


def part_of(evaluator: Evaluator, scope: Scope, system: Definition, context: Context) -> Part:
    block = system.node
    assert isinstance(block, ast.Markov)
    numbers = {states_in(block, "start")[0].text: 0}
    pairs = [
        (numbers.setdefault(a.text, len(numbers)), numbers.setdefault(b.text, len(numbers)))
        for a, b in ((each.origin, each.target) for each in block.transitions)
    ]
    names = list(numbers)
    place = {names[state]: index for index, state in enumerate(reached([0], pairs))}
    links, rates = [], []
    faults: list[ModelError] = []
    for each in block.transitions:
        written = " ".join(each.rate.span.text.split())
        links.append(Link(place[each.origin.text], place[each.target.text], written))
        try:
            rates.append(_rate(evaluator, each, scope, context))
        except ModelError as problem:
            keep(faults, problem)
    if faults:
        raise together(faults)

    def text(field: str) -> str | None:
        node = field_of(block, field)
        return None if node is None else narrowed(evaluator.evaluate(node, scope, context), str)

    down = frozenset(place[name.text] for name in states_in(block, "down"))
    chain = PhaseType(tuple(place), down, tuple(links), tuple(rates))
    return Part(
        key=evaluator.key(None if block.shared else scope, id(system)),
        name=scope.name + system.name,
        shared=block.shared,
        span=system.label.span,
        causes=(Cause(chain, None, text("source")),),
        source=text("source"),
        description=text("description"),
        kind=scope.name + system.name,
    )


def _rate(
    evaluator: Evaluator, transition: ast.Transition, scope: Scope, context: Context
) -> Scalar:
    rate = as_scalar(evaluator.evaluate(transition.rate, scope, context))
    origin, target = transition.origin.text, transition.target.text
    subject = f"the rate of `{origin} -> {target}`"
    try:
        if flags_of(rate) & HAS_TIME:
            message = f"{subject} cannot change with the time `t`"
            raise Refusal("out-of-range", message, "write a life that wears out as a `part`")
        items.refuse_simulated(rate)
        if not admits(rate, context, (">=", ZERO)):
            message = f"{subject} cannot be negative, but it is {number(rate):g} /h"
            raise Refusal("out-of-range", message, "check its sign")
        if value_of(rate) == math.inf:
            raise Refusal("out-of-range", f"{subject} is infinite", "check what it is made from")
    except Refusal as refusal:
        raise evaluator.failure(refusal, transition.rate.span, scope) from None
    # A formula shows a rate made of params as it was written, and any other as a symbol.
    return (
        rate
        if flags_of(rate) & HAS_PARAM
        else Label(TRANSITION_RATE, f"{origin} to {target}", rate)
    )
