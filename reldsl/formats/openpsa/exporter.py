"""Writes a structure as a fault tree, with a gate for each system and an event for each part.

It works from the blocks as written and not from their modules, so that another tool's answer
checks those too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

from reldsl import limits
from reldsl.analyses import placeholders
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import (
    Exponential,
    HazardCurve,
    Probability,
)
from reldsl.diagnostics import Refusal
from reldsl.formats.openpsa.tree import NEVER, Event, Exported, written
from reldsl.formats.openpsa.values import TimeFunction, Value, value_of_cause
from reldsl.scalars.arithmetic import ONE, ZERO, div, mul
from reldsl.scalars.terms import number
from reldsl.structure import dependence, routes
from reldsl.structure.blocks import (
    Block,
    BurnIn,
    Cause,
    Crews,
    DutyCycle,
    Group,
    Member,
    Negation,
    Network,
    Part,
    Standby,
)
from reldsl.structure.ccf import CcfMember
from reldsl.structure.decompose import decompose
from reldsl.structure.modules import Leaf
from reldsl.structure.proof_tests import every_failure, has_tests, with_policies
from reldsl.structure.repairable import is_repaired
from reldsl.units import HOURS_PER_YEAR

# Past this many, the copies in a series of one constant rate become one event. Repaired ones do
# not, since each has a repair of its own.
_COPIES_WRITTEN_OUT = 1000

_Scope = dict[int, Event]


def export_tree(block: Block, name: str, repair: bool | None = None) -> Exported:
    """With `repair`, the top event is being down. By default that is so if there are tests."""
    module = decompose(block)  # It refuses what has no clear meaning.
    repair = has_tests(block) if repair is None else repair
    with limits.deep_stack():
        expander = _Expander(repair)
        root = with_policies(block, every_failure) if repair else block
        top = expander.event(root, expander.model, 1.0, name)
    if top.is_basic or top is NEVER or top.name != name:
        top = Event(name, least=1, causes=[top])
    share = placeholders.share_in(ReliabilityAnalysis(block), HOURS_PER_YEAR)
    # The file travels without the model's warnings, so it says this itself.
    caveats = [] if share is None else [placeholders.note(share)]
    tree = written(top, caveats)
    notes = [*caveats, *expander.notes]
    if repair:
        notes.append("The top event's probability is the unavailability at the mission time.")
    elif has_tests(block) or is_repaired(module):
        notes.append("Down times and tests are left out; --repair writes them.")
    return tree._replace(notes=(*notes, *tree.notes), placeholder_share=share)


class _Expander:
    """Recurses by direct calls only, as `limits.deep_stack` requires."""

    def __init__(self, repair: bool) -> None:
        self.repair = repair
        self.notes: dict[str, None] = {}
        self.model: _Scope = {}
        self.room = limits.STRUCTURE_SIZE.value

    def spend(self, size: int, block: Block) -> None:
        self.room -= size
        if self.room < 0:
            raise limits.STRUCTURE_SIZE.refusal("a tree with every copy written out", block.span)

    def event(self, block: Block, scope: _Scope, speed: float, within: str) -> Event:
        """The failure of `block`, whose clock runs at `speed`, inside the system `within`."""
        limits.make_room()
        scope = self.model if block.shared else scope
        if block.key not in scope:
            self.spend(1 + len(block.members), block)
            name = block.name or within
            if self.repair:
                _check_repaired_alone(block)
            if isinstance(block, Part):
                scope[block.key] = _of_part(block, speed, self.repair)
            elif isinstance(block, CcfMember):
                scope[block.key] = self.ccf_member(block, scope, speed, name)
            elif isinstance(block, Group):
                scope[block.key] = self.group(block, scope, speed, name)
            elif isinstance(block, Network):
                scope[block.key] = self.network(block, scope, speed, name)
            elif isinstance(block, Negation):
                causes = self.members(block.members, block, scope, speed, name)
                scope[block.key] = _of_negation(block, name, causes)
            else:
                speed *= _speed_inside(block)
                causes = self.members(block.members, block, scope, speed, name)
                scope[block.key] = Event(name, least=1, causes=causes)
        return scope[block.key]

    def members(
        self, members: Sequence[Member], block: Block, scope: _Scope, speed: float, name: str
    ) -> list[Event]:
        events = []
        for member in members:
            if member.copies is None:
                events.append(self.event(member.block, scope, speed, name))
            elif not self.repair and _is_lumped(member, block):
                events.append(self.event(member.block, {}, speed * member.copies, name))
                events[-1].label = f"any one of {member.copies:,} copies"
            else:
                self.spend(member.copies, block)
                events += [self.event(member.block, {}, speed, name) for _ in range(member.copies)]
        return events

    def group(self, block: Group, scope: _Scope, speed: float, name: str) -> Event:
        if dependence.is_coupled(block):
            raise _cannot_hold(block, "`correlation`", "its basic events are independent")
        least = block.size - block.needed + 1
        if block.beta is None or not number(block.beta) or not block.size:
            return Event(
                name, least=least, causes=self.members(block.members, block, scope, speed, name)
            )
        causes, common = self.with_beta(block, number(block.beta), scope, speed, name)
        group = Event(f"{name}-independent", least=least, causes=causes)
        shock = Event(f"{name}-common-cause", value=common)
        return Event(name, least=1, causes=[group, shock])

    def with_beta(
        self, block: Group, beta: float, scope: _Scope, speed: float, name: str
    ) -> tuple[list[Event], Value]:
        """The members with what each keeps for itself, and the common event's value."""
        members, causes = [member for member in block.members if member.number], []
        found = [dependence.constant_rate(decompose(member.block)) for member in members]
        rates = [number(rate) for rate in found if rate is not None]
        if len(rates) == len(found):
            common = beta * min(rates)
            for member, rate in zip(members, rates, strict=True):
                kept = 1 - common / rate if common else 1.0
                causes += self.members([member], block, scope, speed * kept, name)
            return causes, TimeFunction("exponential", (speed * common,))
        parts = [_with_probability(member.block, block) for member in members]
        common = beta * min(probability for _, probability in parts)
        for member, (part, probability) in zip(members, parts, strict=True):
            own = replace(part, causes=(Cause(Probability(probability - common)),))
            causes += self.members([member._replace(block=own)], block, scope, speed, name)
        return causes, common

    def ccf_member(self, block: CcfMember, scope: _Scope, speed: float, name: str) -> Event:
        """The format's groups divide a probability, so one that divides a rate is written out."""
        ccf, key = block.ccf, ~block.ccf.key
        total = _of_part(ccf.part, speed, False).value
        if total is None or isinstance(total, TimeFunction) or ccf.part.testing:
            said = f"The common-cause group of `{ccf.part.name}` divides a rate, which the format's"
            self.notes[f"{said} groups cannot, so its events are written out."] = None
            return self.group(block, scope, speed, name)
        if key not in scope:
            scope[key] = group = Event(f"{ccf.part.name}-group", value=total, ccf=ccf)
            group.causes = [Event(f"{ccf.part.name}-{each}", group=group) for each in ccf.names]
        member = scope[key].causes[block.index]
        member.name = block.name or member.name
        return member

    def network(self, block: Network, scope: _Scope, speed: float, name: str) -> Event:
        items = self.members(block.members, block, scope, speed, name)
        order = routes.tour(block.links)[::-1]
        cut = routes.joined(block.links, items, order, NEVER, lambda _, n: self.spend(4 * n, block))
        return Event(name) if cut is None else Event(name, least=1, causes=[cut])


def _with_probability(member: Block, group: Group) -> tuple[Part, float]:
    match member:
        case Part(causes=[Cause(distribution=Probability(probability))]):
            return member, number(probability)
    reason = "it is written only for constant rates, or for parts with one fixed probability"
    raise _cannot_hold(group, "`beta`", reason)


def _is_lumped(member: Member, group: Block) -> bool:
    part = member.block
    return (
        member.number > _COPIES_WRITTEN_OUT
        and isinstance(group, Group)
        and group.needed == group.size
        and isinstance(part, Part)
        and not part.shared
        and all(isinstance(cause.distribution, Exponential) for cause in part.causes)
    )


def _speed_inside(block: DutyCycle | Standby | BurnIn) -> float:
    if isinstance(block, DutyCycle):
        return number(block.duty)
    if isinstance(block, Standby):
        if block.size > 1:
            raise _cannot_hold(
                block, "`standby`", "its gates know nothing of the order of failures"
            )
    elif dependence.constant_rate(decompose(block.members[0].block)) is None:
        raise _cannot_hold(block, "`burn_in`", "its parts are all new at t = 0")
    return 1.0


def _of_negation(block: Negation, name: str, causes: list[Event]) -> Event:
    """SCRAM 0.16 has no `iff`, `imply` or `cardinality`, so these are spelled out."""

    def negated(event: Event, name: str = f"{name}-not") -> Event:
        return Event(name, causes=[event], connective="not")

    match block.form:
        case "negation":
            return negated(causes[0], name)
        case "nand" | "nor" | "xor":
            return Event(name, causes=causes, connective=block.form)
        case "iff":
            return negated(Event(f"{name}-xor", causes=causes, connective="xor"), name)
        case "imply":
            return Event(name, least=1, causes=[negated(causes[0]), causes[1]])
        case "cardinality":
            both = [Event(f"{name}-enough", least=block.least, causes=causes)] * (block.least > 0)
            if block.most < len(causes):
                both.append(negated(Event(f"{name}-too-many", least=block.most + 1, causes=causes)))
            return Event(name, least=len(both) or 1, causes=both or [Event("always")])
        case _:
            assert_never(block.form)


def _of_part(part: Part, speed: float, repair: bool) -> Event:
    if part.chain is not None:
        raise _cannot_hold(part, "`markov` block", "its basic events have two states")
    name = part.name or "part"
    events = []
    for cause in part.causes:
        distribution = cause.distribution
        value = value_of_cause(distribution.faster(speed) if speed else Exponential(0.0))
        if value is None:
            is_curve = isinstance(distribution, HazardCurve)
            what = "`hazard` curve" if is_curve else f"{distribution.TITLE} life"
            raise _cannot_hold(part, what, "its lives are exponential or Weibull")
        if not (repair and isinstance(value, TimeFunction)):
            events.append(Event(f"{name}-{cause.mechanism or distribution.NAME}", value=value))
    if repair and len(events) < len(part.causes):
        events.append(Event(f"{name}-down", value=_repaired(part, speed)))
    if len(events) > 1:
        return Event(name, part.description, least=1, causes=events)
    return Event(name, part.description, events[0].value)


def _repaired(part: Part, speed: float) -> Value:
    """The chance that its lives have it down."""
    whole = Leaf(part, tuple(cause.distribution for cause in part.causes)).component
    component = whole._replace(distributions=whole.lives, testing=None)
    rate, mdt = mul(speed, component.exponential_rate()), whole._replace(testing=None).down_time()
    if whole.has_several_down_times:
        raise _cannot_hold(part, "mechanism's own `mdt`", "an event has one repair rate")
    repairs = (div(ONE, mdt),) if number(mdt) else ()
    if not number(rate) or not (repairs or part.testing):
        return ZERO
    if part.testing is None:
        return TimeFunction("GLM", (ZERO, rate, *repairs))
    test, *others = part.testing.tests
    if others or number(test.coverage) < 1 or number(part.testing.detected):
        reason = "its `periodic-test` is one test that finds everything, with no diagnostics"
        raise _cannot_hold(part, "proof tests", reason)
    return TimeFunction("periodic-test", (rate, *repairs, test.every, test.first))


def _check_repaired_alone(block: Block) -> None:
    if isinstance(block, Group) and (
        dependence.has_common_cause(block) or isinstance(block, Crews)
    ):
        what = "`beta` with repair" if dependence.has_common_cause(block) else "`crews`"
        raise _cannot_hold(block, what, "its basic events are repaired one by one")


def _cannot_hold(block: Block, what: str, reason: str) -> Refusal:
    subject = f"the {what} of `{block.name}`" if block.name else f"this {what}"
    cure = "export a system without it, or put a part with a fixed `probability` in its place"
    return Refusal("unsupported", f"Open-PSA cannot hold {subject}: {reason}", cure, block.span)
