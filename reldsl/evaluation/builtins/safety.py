"""Functional safety: proof tests, and the figures of IEC 61508, ISO 26262 and MIL-STD-1629A."""

from __future__ import annotations

from reldsl.components.proof_tests import ProofTest
from reldsl.evaluation import items
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Duration, Item, Probability, Time
from reldsl.evaluation.registry import builtin
from reldsl.scalars.arithmetic import ONE
from reldsl.structure.blocks import Member, Tested


@builtin("safety")
def proof_tested(
    call: Call, x: Item, every: Duration, first: Time | None = None, coverage: Probability = ONE
) -> Item:
    """x, with every part in it tested at that interval, from the time `first` or else `every`.

    A test finds the share `coverage` of the undetected failures, and always misses the same rest.
    Tests nest, and what a weaker one finds is part of what a stronger one finds. What is found is
    repaired in the part's `mdt`. `pfd`, `pfh` and `availability` follow the tests.
    """
    test = ProofTest(every, every if first is None else first, coverage)
    for scalar in test:
        items.refuse_simulated(scalar)
    member = Member(x, None, call.span("x"))
    return Tested(
        key=call.key(), span=call.span(), members=(member,), form="series", needed=1, test=test
    )
