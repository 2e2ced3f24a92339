"""Structures that are accepted as written, but seldom mean what they seem to."""

from __future__ import annotations

import math
from collections.abc import Sequence

from reldsl import ast
from reldsl.diagnostics import Refusal
from reldsl.evaluation.call import Call
from reldsl.scalars.terms import Scalar, value_of
from reldsl.structure.blocks import Block, DutyCycle, Group, Member, Part

# Three thirds may be written 33.3% each.
_ROUNDING = 0.005


def warn_of_one_member(call: Call, members: Sequence[Member]) -> None:
    """Copies count as members only where the argument itself is `n * x`."""
    if len(members) != 1 or members[0].copies is not None:
        return
    member = members[0]
    while member.copies in (None, 1) and len(member.block.members) == 1:
        block = member.block
        if block.size > 1 and not (isinstance(block, Group) and block.form == "series"):
            return
        member = block.members[0]
    if member.number > 1:
        call.warn(
            Refusal(
                "one-member-group",
                f"this `{call.name}` has one member, in which all {member.number:,} copies must "
                "work, so there is no redundancy",
                f"make the copies last, as in `{member.number} * duty_cycle(x, 50%)`, and write "
                f"that as the argument of `{call.name}` itself",
                members[0].span,
            )
        )


def warn_of_slowed_repair(call: Call, x: Block, duty: Scalar) -> None:
    """A part keeps its `mdt` in calendar time, but a chain does not say what is a repair."""
    pending, seen = [x] * (value_of(duty) != 1), {x}
    while pending:
        part = pending.pop()
        # An inner `duty_cycle` has looked at what it holds.
        if not isinstance(part, DutyCycle) or value_of(part.duty) == 1:
            fresh = dict.fromkeys(m.block for m in part.members if m.block not in seen)
            seen.update(fresh)
            pending += fresh
        if isinstance(part, Part) and part.chain is not None and part.chain.has_cycle:
            call.warn(
                Refusal(
                    "duty-slows-repair",
                    f"this `duty_cycle` slows every transition of the `markov` block "
                    f"`{part.name}`, its repairs too",
                    "if repair goes on while it is off, leave the block out of `duty_cycle` and "
                    "multiply its failure rates by the duty",
                    call.span("x"),
                )
            )
            return


def warn_of_shares(call: Call, written: Sequence[ast.Expr], whole: Scalar) -> None:
    """Times and plain weights are proportions. Percentages claim to be shares of the whole."""
    total = value_of(whole)
    if total is None or math.isclose(total, 1, abs_tol=_ROUNDING):
        return
    if any(_is_percentage(call, node) for node in written):
        call.warn(
            Refusal(
                "shares-sum",
                f"these shares add up to {100 * float(total):.4g}%, and are scaled to make 100%",
                "correct them, or add a phase for the rest; for time off, use `duty_cycle`",
                call.span("phases"),
            )
        )


def _is_percentage(call: Call, root: ast.Expr) -> bool:
    """Written with `%`, also by way of names, sums and differences."""
    pending, seen = [root], set()
    while pending:
        node = pending.pop()
        label = node.name if isinstance(node, ast.Attribute) else node
        if isinstance(node, ast.Number) and node.unit and node.unit.span.text == "%":
            return True
        if isinstance(node, ast.Binary) and node.operator in "+-":
            pending += [node.left, node.right]
        elif (found := call.evaluator.checker.references.get(id(label))) and found[1] not in seen:
            seen.add(found[1])
            if value := getattr(found[1].node, "value", None):
                pending.append(value)
    return False
