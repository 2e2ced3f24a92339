"""What fault trees have beyond `and`, `or` and votes: negation, and common-cause groups."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Annotated

from reldsl import limits
from reldsl.checks import types
from reldsl.components.periodic_test import PeriodicTest
from reldsl.components.probability_curve import ProbabilityCurve
from reldsl.diagnostics import did_you_mean
from reldsl.evaluation import items
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import (
    Count,
    Duration,
    Item,
    ItemOrCopies,
    Kind,
    Life,
    Number,
    Probability,
    Rate,
    Text,
    Time,
    Truth,
    list_of,
)
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import Value
from reldsl.scalars.arithmetic import ONE, ZERO, sub, total
from reldsl.scalars.terms import HAS_TIME, Scalar, flags_of, number
from reldsl.structure import ccf
from reldsl.structure.blocks import Block, Member, Negation, NegationForm, Part
from reldsl.wording import first_few

Names = Annotated[list[Value], list_of('["A", "B", …]', types.TEXT)]
Factors = Annotated[list[Value], list_of("[0 to 1, …]", types.NUMBER)]
Moment = Annotated[Scalar, Kind("time, or `t`", (types.TIME,))]

# Published factors are rounded.
_SUM_TOLERANCE = Fraction(1, 10_000)


def _gate(
    call: Call, form: NegationForm, members: tuple[Member, ...], least: int = 0, most: int = 0
) -> Block:
    gate = Negation(
        key=call.key(), span=call.span(), members=members, form=form, least=least, most=most
    )
    limits.COPIES.check(gate.size, f"this `{call.name}`")
    if not gate.size:
        raise call.refuse(None, f"this `{call.name}` has no members", "give it at least one")
    return gate


def _pair(call: Call, a: Block, b: Block) -> tuple[Member, Member]:
    return Member(a, None, call.span("a")), Member(b, None, call.span("b"))


@builtin("structures")
def negation(call: Call, x: Item) -> Item:
    """Is failed while x works: a fault tree's `not`.

    A system with this gate, or with `nand`, `nor`, `xor`, `iff`, `imply` or `cardinality`, is
    not coherent. It has a probability at each time, but no MTBF or hazard.
    """
    return _gate(call, "negation", (Member(x, None, call.span("x")),))


@builtin("structures")
def nand(call: Call, *members: ItemOrCopies) -> Item:
    """Is failed unless all its members are."""
    return _gate(call, "nand", members, 0, sum(member.number for member in members) - 1)


@builtin("structures")
def nor(call: Call, *members: ItemOrCopies) -> Item:
    """Is failed while none of its members is."""
    return _gate(call, "nor", members)


@builtin("structures")
def xor(call: Call, a: Item, b: Item) -> Item:
    """Is failed while exactly one of a and b is."""
    return _gate(call, "xor", _pair(call, a, b), 1, 1)


@builtin("structures")
def iff(call: Call, a: Item, b: Item) -> Item:
    """Is failed while a and b are both failed, or both work."""
    return _gate(call, "iff", _pair(call, a, b))


@builtin("structures")
def imply(call: Call, a: Item, b: Item) -> Item:
    """Is failed while a works or b is failed."""
    return _gate(call, "imply", _pair(call, a, b))


@builtin("structures")
def cardinality(call: Call, least: Count, most: Count, *members: ItemOrCopies) -> Item:
    """Is failed while the number of its members that are failed is from least to most."""
    size = sum(member.number for member in members)
    if not least <= most <= size:
        message = f"this needs least ≤ most ≤ {size}, the number of members, not {least} and {most}"
        raise call.refuse("most", message, "both count the members that are failed")
    named = [member.block.key for member in members if member.copies is None]
    if len(set(named)) < len(named):
        message = "`cardinality` lists one physical item twice"
        raise call.refuse(None, message, "for independent copies, write `2 * x`", "repeated-item")
    return _gate(call, "cardinality", members, least, most)


@builtin("structures")
def ccf_group(
    call: Call,
    part: Item,
    names: Names,
    beta: Probability | None = None,
    mgl: Factors | None = None,
    alpha: Factors | None = None,
    phi: Factors | None = None,
) -> Item:
    """A common-cause group of like parts, one for each name. `member` places them in any gates.

    `part` gives the total probability or rate of one member. Give one model: `beta`; `mgl`, the
    Greek letters from β on; `alpha`, from α₁ on; or `phi`, from φ₁ on.
    """
    if not isinstance(part, Part):
        message = "the members of a common-cause group are like parts, but this is a structure"
        raise call.refuse("part", message, "name the part that each member is one of")
    labels = tuple(map(call.text, names))
    if len(labels) < 2 or len(set(labels)) < len(labels):
        message = "a common-cause group needs two or more members, with different names"
        raise call.refuse("names", message, 'write them as in `["A", "B"]`')
    given: dict[ccf.Model, list[Value] | None] = {"mgl": mgl, "alpha": alpha, "phi": phi}
    given["beta"] = None if beta is None else [beta]
    models = [(model, factors) for model, factors in given.items() if factors is not None]
    if len(models) != 1:
        message = "a common-cause group takes exactly one of `beta`, `mgl`, `alpha` and `phi`"
        raise call.refuse(None, message, "write one, as in `beta = 10%`")
    model, factors = models[0][0], tuple(map(call.scalar, models[0][1]))
    _check_factors(call, model, factors, len(labels))
    key = call.key()
    # A negative number is the id of no node.
    group = ccf.ccf_group(
        ccf.Ccf(key, part, labels, model, factors),
        lambda made: call.evaluator.key(None, -(key << 32) - made),
    )
    group.span = call.span()
    return group


def _check_factors(call: Call, model: ccf.Model, factors: tuple[Scalar, ...], size: int) -> None:
    most = size - (model == "mgl")
    if not 1 <= len(factors) <= most:
        message = f"`{model}` takes up to {most} for {size} members, but has {len(factors)} factors"
        first = "β, for two members or more" if model == "mgl" else "the factor for one member"
        raise call.refuse(model, message, f"start with {first}")
    for factor in factors:
        items.refuse_time(factor, f"a factor of `{model}`")
        items.refuse_simulated(factor)
        if not call.admits(factor, (">=", ZERO), ("<=", ONE)):
            message = f"a factor of `{model}` must be from 0 to 1, but one is {number(factor):g}"
            raise call.refuse(model, message, "write a percentage with its sign, as in `10%`")
    whole = total(factors)
    if model == "alpha" and not call.admits(whole, (">", ZERO)):
        raise call.refuse(model, "the factors of `alpha` are all 0", "they should add up to 1")
    near_one = (">=", ONE - _SUM_TOLERANCE), ("<=", ONE + _SUM_TOLERANCE)
    if model == "phi" and not call.admits(whole, *near_one):
        message = f"the factors of `phi` must add up to 1, but they come to {number(whole):g}"
        raise call.refuse(model, message, "start with the factor for one member")


@builtin("structures")
def member(call: Call, group: Item, name: Text) -> Item:
    """One member of a `ccf_group`. It fails by itself, and by each cause that it shares."""
    if not isinstance(group, ccf.CcfGroup):
        message = "`member` needs a common-cause group"
        raise call.refuse("group", message, "make one with `system pumps = ccf_group(…)`")
    names = group.ccf.names
    if name not in names:
        cure = did_you_mean(name, names) or f"it has {first_few(names, 8)}"
        raise call.refuse("name", f'this group has no member "{name}"', cure, "unknown-name")
    return replace(group.members[names.index(name)].block, span=call.span())


@builtin("life distributions")
def probability_curve(call: Call, q: Number) -> Life:
    """A probability of being failed that is any expression in `t`, as a fault tree's event may be.

    It may fall as well as rise, so a system with it has a probability at each time, but no MTBF.
    """
    items.refuse_simulated(q)
    return ProbabilityCurve(q)


@builtin("life distributions")
def periodic_test(
    call: Call,
    rate: Rate,
    rate_in_test: Rate,
    repair_rate: Rate,
    every: Duration,
    first: Time,
    failure_at_start: Probability,
    duration: Time,
    available: Truth,
    detection: Probability,
    failure_at_restart: Probability,
    time: Moment,
) -> Number:
    """The unavailability of a part whose tests take time, can miss a failure and can cause one.

    It is Open-PSA's `periodic-test` of 11 arguments. Use it in `probability_curve`, with `t` as
    the time. `available` says whether the part can serve while it is under test.
    """
    if not call.admits(sub(every, duration), (">=", ZERO)):
        message = f"a test of {number(duration):g} h does not fit in {number(every):g} h"
        raise call.refuse("duration", message, "a test must end before the next one starts")
    if not flags_of(time) & HAS_TIME and not call.admits(time, (">=", ZERO)):
        raise call.refuse("time", "this time is negative", "count it from the start of service")
    rates = rate, rate_in_test, repair_rate
    test = failure_at_start, duration, available, detection, failure_at_restart
    return PeriodicTest(*rates, every, first, *test).unavailability(time)
