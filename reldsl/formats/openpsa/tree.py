"""A fault tree as plain events, and as the XML that holds it."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree as xml

from reldsl import limits
from reldsl.components.distributions import Distribution, Exponential, Probability, Weibull
from reldsl.scalars.terms import number
from reldsl.wording import one_line

# Letters that every edition of XML allows in a name.
_NOT_IN_NAME = re.compile("[^A-Za-z0-9_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я]")


class Exported(NamedTuple):
    text: str
    top: str
    counts: dict[str, int]
    is_timeless: bool


@dataclass(eq=False, slots=True)
class Event:
    """A basic event if it has a `distribution`, and else a gate: `least` of its `causes`."""

    name: str
    label: str | None = None
    distribution: Distribution | None = None
    least: int = 0
    causes: list[Event] = field(default_factory=list)

    def __and__(self, other: Event) -> Event:
        """Both work, so either one's failure is the failure."""
        if self is NEVER or other is NEVER:
            return other if self is NEVER else self
        return Event("any", least=1, causes=[self, other])

    def __or__(self, other: Event) -> Event:
        if self is NEVER or other is NEVER:
            return NEVER
        return Event("all", least=2, causes=[self, other])


NEVER = Event("never", least=1)


def written(top: Event) -> Exported:
    events: dict[Event, None] = {}
    reach = _reach(top)
    stack = [top]
    while stack:
        event = stack.pop()
        if event not in events:
            events[event] = None
            _make_distinct(event, reach)
            stack += reversed(event.causes)
    names = _names(list(events))
    root = xml.Element("opsa-mef")
    tree = xml.SubElement(root, "define-fault-tree", name=names[top])
    data = xml.SubElement(root, "model-data")
    for event in events:
        parent = tree if event.distribution is None else data
        element = xml.SubElement(parent, f"define-{_kind(event)}", name=names[event])
        if label := one_line(event.label or ""):
            xml.SubElement(element, "label").text = label
        if event.distribution is not None:
            _write_distribution(element, event.distribution)
        elif not event.causes:
            xml.SubElement(element, "constant", value=str(event.least <= 0).lower())
        else:
            if 1 < event.least < len(event.causes):
                element = xml.SubElement(element, "atleast", min=str(event.least))
            elif len(event.causes) > 1:
                element = xml.SubElement(element, "or" if event.least == 1 else "and")
            for cause in event.causes:
                xml.SubElement(element, _kind(cause), name=names[cause])
    xml.indent(root)
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{xml.tostring(root, "unicode")}\n'
    distributions = [event.distribution for event in events if event.distribution is not None]
    counts = {"gates": len(events) - len(distributions), "basic_events": len(distributions)}
    return Exported(
        text,
        names[top],
        counts,
        all(isinstance(distribution, Probability) for distribution in distributions),
    )


def _kind(event: Event) -> str:
    return (
        "basic-event"
        if event.distribution is not None
        else "gate"
        if event.causes
        else "house-event"
    )


def _reach(top: Event) -> dict[Event, int]:
    """The last basic event under each event. Two that have one of their own differ in this."""
    reach: dict[Event, int] = {}
    stack = [top]
    while stack:
        event = stack[-1]
        if missing := [cause for cause in event.causes if cause not in reach]:
            stack += missing
        elif stack.pop() not in reach:
            last = max((reach[cause] for cause in event.causes), default=-1)
            reach[event] = len(reach) if event.distribution else last
    return reach


def _make_distinct(event: Event, reach: dict[Event, int]) -> None:
    """A gate may name an event only once, but the copies of a shared item are all that item.

    SCRAM 0.16 also miscounts an `atleast` whose arguments only turn out to be the same, so
    where they might, the vote is spelled out in `and` and `or`.
    """
    least, causes = event.least, event.causes
    if least in (1, len(causes)):
        event.causes = list(dict.fromkeys(causes))
        event.least = min(least, max(len(event.causes), 1))
    elif len({reach[cause] for cause in causes}) < len(causes):
        spare = len(causes) - least
        limits.STRUCTURE_SIZE.check(4 * least * (spare + 1), "this vote, written out,")
        failed = [NEVER] * (least + 1)
        for seen, cause in enumerate(causes, 1):
            for count in range(min(seen, least), max(seen - spare, 1) - 1, -1):
                failed[count] &= cause if count == 1 else cause | failed[count - 1]
        event.least, event.causes = 1, [failed[least]]


def _names(events: list[Event]) -> dict[Event, str]:
    """Copies are numbered, as `pump-1` and `pump-2`. The top event keeps its name."""
    wishes = {
        event: "-".join(_NOT_IN_NAME.sub("_", piece) or "_" for piece in event.name.split("-"))
        for event in events
    }
    wishes = {event: f"_{wish}" if wish[0].isdigit() else wish for event, wish in wishes.items()}
    times = Counter(wishes.values())
    taken, counted = set(times), Counter[str]()
    names = {events[0]: wishes[events[0]]}
    for event in events[1:]:
        name = wish = wishes[event]
        while times[wish] > 1 and name in taken:
            counted[wish] += 1
            name = f"{wish}-{counted[wish]}"
        taken.add(name)
        names[event] = name
    return names


def _write_distribution(parent: xml.Element, distribution: Distribution) -> None:
    if isinstance(distribution, Probability):
        xml.SubElement(parent, "float", value=repr(number(distribution.probability)))
        return
    if isinstance(distribution, Exponential):
        element, values = xml.SubElement(parent, "exponential"), [number(distribution.rate)]
    else:
        assert isinstance(distribution, Weibull)
        element = xml.SubElement(parent, "Weibull")
        values = [number(distribution.scale), number(distribution.shape), 0.0]
    for value in values:
        xml.SubElement(element, "float", value=repr(value))
    xml.SubElement(element, "system-mission-time")
