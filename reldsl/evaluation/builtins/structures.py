"""Structures: how items combine into a system."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal

from reldsl import limits
from reldsl.checks import types
from reldsl.diagnostics import Refusal, Span
from reldsl.evaluation import items
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import (
    Count,
    DeferredItem,
    Item,
    ItemOrCopies,
    Kind,
    Probability,
    Time,
    bounded,
)
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.structure_warnings import (
    warn_of_one_member,
    warn_of_shares,
    warn_of_slowed_repair,
)
from reldsl.evaluation.values import (
    Conditions,
    Lazy,
    Route,
    Value,
    narrowed,
)
from reldsl.scalars.arithmetic import ONE, ZERO, div, total
from reldsl.scalars.terms import Scalar, number
from reldsl.structure import blocks
from reldsl.structure.blocks import END, START, Block, Coupling, Member
from reldsl.structure.profile import blend, same_block
from reldsl.structure.routes import reachable

_PAIRS = types.list_of(types.tuple_of(types.ITEM, types.ITEM, types.NUMBER))
Correlation = Annotated[
    Scalar | list[Value], Kind("0 to 1, or [(a, b, r), …]", (types.NUMBER, _PAIRS))
]
_PHASES = [types.list_of(types.tuple_of(types.CONDITIONS, w)) for w in (types.TIME, types.NUMBER)]
Phases = Annotated[list[Value], Kind("[(conditions, time or share), …]", tuple(_PHASES))]
Duty = Annotated[
    Scalar, bounded("0 to 1", types.NUMBER, "above 0, and at most 1", (">", ZERO), ("<=", ONE))
]


@builtin("structures")
def series(
    call: Call,
    *members: ItemOrCopies,
    beta: Probability | None = None,
    correlation: Correlation | None = None,
    beta_detected: Probability | None = None,
) -> Item:
    """Works while all its members work."""
    return _group(
        call, "series", _size(call, members, 0), members, beta, correlation, beta_detected
    )


@builtin("structures")
def parallel(
    call: Call,
    *members: ItemOrCopies,
    beta: Probability | None = None,
    correlation: Correlation | None = None,
    beta_detected: Probability | None = None,
) -> Item:
    """Works while one of its members works.

    `beta` is the share of the smallest member's constant rate that fails them all at once, and
    each member keeps its declared total. With `correlation`, a failure speeds up the survivors.
    With proof tests, `beta_detected` takes the place of `beta` for the failures that diagnostics
    detect. `series` and `k_of_n` take these too.
    """
    _size(call, members, 1)
    return _group(call, "parallel", 1, members, beta, correlation, beta_detected)


@builtin("structures")
def k_of_n(
    call: Call,
    k: Count,
    *members: ItemOrCopies,
    beta: Probability | None = None,
    correlation: Correlation | None = None,
    beta_detected: Probability | None = None,
) -> Item:
    """Works while at least k of its members work. The members may differ."""
    size = _size(call, members, 1)
    if not 1 <= k <= size:
        cure = "k is how many must work; for n like members, write `k_of_n(k, n * x)`"
        raise call.refuse("k", f"k must be from 1 to {size}, the number of members, not {k}", cure)
    return _group(call, "k_of_n", k, members, beta, correlation, beta_detected)


def _size(call: Call, members: Sequence[Member], least: int) -> int:
    """How many members there are, counting copies. No item may stand among them twice."""
    seen: dict[int, Member] = {}
    for member in members:
        if (
            member.copies is None
            and (first := seen.setdefault(member.block.key, member)) is not member
        ):
            name = member.span.text if member.span and len(member.span.text) < 40 else "x"
            count = sum(m.copies is None and m.block.key == member.block.key for m in members)
            cure = f"for {count} independent copies, write `{count} * {name}`"
            if " at " in name:
                cure = f"for an independent copy under those conditions, write `1 * {name}`"
            raise Refusal(
                "repeated-item",
                f"`{name}` is one physical item, but `{call.name}` lists it twice",
                cure,
                member.span,
                [(first.span, "first listed here")] if first.span else [],
            )
    size = sum([member.number for member in members])
    limits.COPIES.check(size, f"this `{call.name}`")
    if size < least:
        raise call.refuse(None, f"this `{call.name}` has no members", "give it at least one copy")
    if call.name != "series":
        warn_of_one_member(call, members)
    return size


def _group(
    call: Call,
    form: Literal["series", "parallel", "k_of_n"],
    needed: int,
    members: tuple[Member, ...],
    beta: Scalar | None,
    given: Scalar | list[Value] | None,
    beta_detected: Scalar | None,
) -> Block:
    if beta is None and beta_detected is not None:
        message = "`beta_detected` leaves out the common cause of the undetected failures"
        raise call.refuse("beta_detected", message, "give `beta` too", "missing-value")
    correlation = _couplings(call, members, given) if isinstance(given, list) else given
    if given is not None and not isinstance(given, list):
        _check_correlation(call, given, call.span("correlation"))
    group = blocks.Group(
        key=call.key(),
        span=call.span(),
        members=members,
        form=form,
        needed=needed,
        beta=beta,
        beta_detected=beta_detected,
        correlation=correlation,
    )
    return _unless_simulated(group)


def _unless_simulated(block: Block) -> Block:
    for scalar in block.scalars():
        items.refuse_simulated(scalar)
    return block


def _check_correlation(call: Call, value: Scalar, span: Span) -> None:
    items.refuse_time(value, "a correlation")
    if not call.admits(value, (">=", ZERO), ("<", ONE)):
        message = f"a correlation must be at least 0 and below 1, but this is {number(value):g}"
        raise Refusal("out-of-range", message, "a survivor ages 1/(1 − r) times as fast", span)


def _couplings(call: Call, members: Sequence[Member], listed: list[Value]) -> tuple[Coupling, ...]:
    found: dict[tuple[int, int], Coupling] = {}
    for entry in listed:
        first, second, strength = call.pieces(entry)
        value = call.scalar(strength)
        _check_correlation(call, value, strength.node.span)
        a, b = sorted([_position(call, members, first), _position(call, members, second)])
        if a == b and members[a].number < 2:
            message = "an item cannot be correlated with itself"
            raise Refusal("repeated-item", message, "name two members", call.place_of(entry))
        if (a, b) in found:
            message = "this pair has a correlation already, which holds both ways"
            raise Refusal("repeated-item", message, "list each pair once", call.place_of(entry))
        found[a, b] = Coupling(a, b, value)
    return tuple(found.values())


def _position(call: Call, members: Sequence[Member], named: Lazy) -> int:
    key = call.block(named).key
    positions = [index for index, member in enumerate(members) if member.block.key == key]
    if len(positions) != 1:
        message = (
            f"`{named.node.span.text}` must stand once among the members of this `{call.name}`"
        )
        raise Refusal("out-of-range", message, "name a member as it is listed", named.node.span)
    return positions[0]


@builtin("structures")
def standby(
    call: Call,
    *members: ItemOrCopies,
    switch: Probability = ONE,
    dormant: Probability = ZERO,
    running: Count = 1,
) -> Item:
    """The members take over in turn.

    `switch` is the chance that a take-over succeeds. `dormant` is how fast a waiting member
    ages: 0 for cold standby, 1 for hot. With `running = k` the first k run, and the group fails
    when fewer than k are left.
    """
    size = _size(call, members, 1)
    if not 1 <= running <= size:
        message = f"`running` must be from 1 to {size}, the number of members, not {running}"
        cure = "list the spares too: two that run and one spare are `standby(3 * x, running = 2)`"
        raise call.refuse("running", message, cure)
    group = blocks.Standby(
        key=call.key(),
        span=call.span(),
        members=members,
        switch=switch,
        dormant=dormant,
        running=running,
    )
    return _unless_simulated(group)


@builtin("structures")
def network(call: Call, *paths: Annotated[Route, Kind("start -> a -> end", (types.PATH,))]) -> Item:
    """Works while a path of working items leads from `start` to `end`.

    Links run one way, and may form loops. An item that is on several paths is one item.
    """
    members: list[Member] = []
    positions: dict[int, int] = {}
    links: dict[tuple[int, int], None] = {}
    for path in paths:
        stops = []
        for stop, span in path.stops:
            if isinstance(stop, Block):
                if positions.setdefault(stop.key, len(members)) == len(members):
                    members.append(Member(stop, None, span))
                elif not same_block(members[positions[stop.key]].block, stop):
                    message = f"`{span.text}` is in this network under two sets of conditions"
                    raise Refusal("unsupported", message, "one item has one behaviour", span)
            stops.append(positions[stop.key] if isinstance(stop, Block) else stop)
        links |= dict.fromkeys(pairwise(stops))
    _check_links(call, list(links))
    return blocks.Network(
        key=call.key(), span=call.span(), members=tuple(members), links=tuple(links)
    )


def _check_links(call: Call, links: list[tuple[int, int]]) -> None:
    if (START, END) in links:
        message = "`start -> end` has nothing on it, so this network could never fail"
        raise call.refuse(None, message, "put an item on that path")
    onward: defaultdict[int, list[int]] = defaultdict(list)
    for origin, target in links:
        onward[origin].append(target)
    if END not in reachable(START, onward):
        message = "no path in this network leads from `start` to `end`"
        raise call.refuse(None, message, "links run one way, as in `start -> a -> b -> end`")


@builtin("structures")
def duty_cycle(call: Call, x: Item, duty: Duty) -> Item:
    """x, ageing only during that share of calendar time."""
    warn_of_slowed_repair(call, x, duty)
    member = Member(x, None, call.span("x"))
    return _unless_simulated(
        blocks.DutyCycle(key=call.key(), span=call.span(), members=(member,), duty=duty)
    )


@builtin("structures")
def burn_in(call: Call, x: Item, duration: Time) -> Item:
    """x, having survived that long before t = 0: R(t + duration) / R(duration)."""
    member = Member(x, None, call.span("x"))
    return _unless_simulated(
        blocks.BurnIn(key=call.key(), span=call.span(), members=(member,), duration=duration)
    )


@builtin("structures")
def profile(call: Call, x: DeferredItem, phases: Phases) -> Item:
    """x, spending its time under those conditions in those proportions.

    Each rate, hazard and ageing speed (1/scale, 1/median) becomes its time-weighted mean.
    Conditions may stand in place, as in `[((temp = 45 degC), 8 h), (cold, 16 h)]`.
    """
    variants, weights = [], []
    for phase in phases:
        conditions, length = call.pieces(phase)
        weights.append(call.scalar(length))
        items.refuse_time(weights[-1], "a phase's length")
        items.refuse_simulated(weights[-1])
        if not call.admits(weights[-1], (">=", ZERO)):
            message = "a phase's length cannot be negative"
            raise Refusal("out-of-range", message, "check its sign", length.node.span)
        variants.append(call.block(call.under(x, narrowed(call.force(conditions), Conditions))))
    whole = total(weights)
    if not call.admits(whole, (">", ZERO)):
        raise call.refuse(
            "phases", "this profile takes no time", "write `[(hot, 8 h), (cold, 16 h)]`"
        )
    warn_of_shares(call, [call.pieces(phase)[1].node for phase in phases], whole)
    shares = [div(weight, whole) for weight in weights]
    blended = blend(variants, shares, lambda share: call.admits(share, (">", ZERO)))
    group = blocks.series(Member(blended, None, call.span("x")), span=call.span())
    group.key = call.key()
    return group
