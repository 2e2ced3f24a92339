"""Writes a structure as a fault tree, with a gate for each system and an event for each part.

It works from the blocks as written and not from their modules, so that another tool's answer
checks those too.
"""

from __future__ import annotations

from collections.abc import Sequence

from reldsl import limits
from reldsl.components.distributions import (
    Exponential,
    HazardCurve,
    Probability,
    Weibull,
)
from reldsl.diagnostics import Refusal
from reldsl.formats.openpsa.tree import NEVER, Event, Exported, written
from reldsl.scalars.terms import number
from reldsl.structure import dependence, routes
from reldsl.structure.blocks import (
    Block,
    BurnIn,
    DutyCycle,
    Group,
    Member,
    Negation,
    Network,
    Part,
    Standby,
)
from reldsl.structure.decompose import decompose

# Past this many, the copies in a series of one constant rate become one event.
_COPIES_WRITTEN_OUT = 1000

_Scope = dict[int, Event]


def export_tree(block: Block, name: str) -> Exported:
    decompose(block)  # It refuses what has no clear meaning.
    with limits.deep_stack():
        expander = _Expander()
        top = expander.event(block, expander.model, 1.0, name)
    if top.distribution is not None or top is NEVER or top.name != name:
        top = Event(name, least=1, causes=[top])
    return written(top)


class _Expander:
    """Recurses by direct calls only, as `limits.deep_stack` requires."""

    def __init__(self) -> None:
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
            if isinstance(block, Part):
                scope[block.key] = _of_part(block, speed)
            elif isinstance(block, Group):
                scope[block.key] = self.group(block, scope, speed, name)
            elif isinstance(block, Network):
                scope[block.key] = self.network(block, scope, speed, name)
            elif isinstance(block, Negation):
                raise _cannot_hold(block, f"`{block.form}`", "it is not written yet")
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
            elif _is_lumped(member, block):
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
        members = [member for member in block.members if member.number]
        if block.beta is None or not number(block.beta) or not members:
            return Event(
                name, least=least, causes=self.members(block.members, block, scope, speed, name)
            )
        rates = [number(dependence.constant_rate(decompose(m.block)) or 0.0) for m in members]
        common = number(block.beta) * min(rates)
        causes = []
        for member, rate in zip(members, rates, strict=True):
            kept = 1 - common / rate if common else 1.0
            causes += self.members([member], block, scope, speed * kept, name)
        group = Event(f"{name}-independent", least=least, causes=causes)
        shock = Event(f"{name}-common-cause", distribution=Exponential(speed * common))
        return Event(name, least=1, causes=[group, shock])

    def network(self, block: Network, scope: _Scope, speed: float, name: str) -> Event:
        items = self.members(block.members, block, scope, speed, name)
        order = routes.tour(block.links)[::-1]
        cut = routes.joined(block.links, items, order, NEVER, lambda _, n: self.spend(4 * n, block))
        return Event(name) if cut is None else Event(name, least=1, causes=[cut])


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


def _of_part(part: Part, speed: float) -> Event:
    name = part.name or "part"
    events = []
    for cause in part.causes:
        distribution = cause.distribution
        if not isinstance(distribution, Exponential | Weibull | Probability):
            is_curve = isinstance(distribution, HazardCurve)
            what = "`hazard` curve" if is_curve else f"{distribution.TITLE} life"
            raise _cannot_hold(part, what, "its lives are exponential or Weibull")
        own = f"{name}-{cause.mechanism or distribution.NAME}"
        events.append(
            Event(own, distribution=distribution.faster(speed) if speed else Exponential(0.0))
        )
    if len(events) > 1:
        return Event(name, part.description, least=1, causes=events)
    return Event(name, part.description, events[0].distribution)


def _cannot_hold(block: Block, what: str, reason: str) -> Refusal:
    subject = f"the {what} of `{block.name}`" if block.name else f"this {what}"
    cure = "export a system without it, or put a part with a fixed `probability` in its place"
    return Refusal("unsupported", f"Open-PSA cannot hold {subject}: {reason}", cure, block.span)
