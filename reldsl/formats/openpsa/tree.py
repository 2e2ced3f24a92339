"""A fault tree as plain events, and as the XML that holds it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple
from xml.etree import ElementTree as xml

from reldsl import limits
from reldsl.formats.openpsa.ccf_groups import MODELS
from reldsl.formats.openpsa.values import Value, Values
from reldsl.scalars.arithmetic import ZERO
from reldsl.structure.ccf import Ccf
from reldsl.wording import first_few, one_line

# Letters that every edition of XML allows in a name.
_NOT_IN_NAME = re.compile("[^A-Za-z0-9_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я]")


class Exported(NamedTuple):
    text: str
    top: str
    counts: dict[str, int]
    is_timeless: bool
    notes: tuple[str, ...] = ()
    placeholder_share: float | None = None


@dataclass(eq=False, slots=True)
class Event:
    """A basic event if it has a `value` or a `group`, and else a gate: `least` of its `causes`.

    With a `connective`, the gate is that. A group has a `ccf`, and its members as `causes`.
    """

    name: str
    label: str | None = None
    value: Value | None = None
    least: int = 0
    causes: list[Event] = field(default_factory=list)
    connective: Literal["not", "xor", "nand", "nor"] | None = None
    group: Event | None = None
    ccf: Ccf | None = None

    @property
    def is_basic(self) -> bool:
        return self.value is not None or self.group is not None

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


def written(top: Event, comments: Sequence[str] = ()) -> Exported:
    events: dict[Event, None] = {}
    reach = _reach(top)
    stack = [top]
    while stack:
        event = stack.pop()
        if event not in events:
            events[event] = None
            _make_distinct(event, reach)
            stack += reversed(event.causes)
    groups = list(dict.fromkeys(event.group for event in events if event.group))
    names = _names(list(events | {each: None for g in groups for each in (g, *g.causes)}))
    values = Values()
    root = xml.Element("opsa-mef")
    for comment in comments:
        root.append(xml.Comment(f" {comment} "))
    tree = xml.SubElement(root, "define-fault-tree", name=names[top])
    data = xml.SubElement(root, "model-data")
    for event in events:
        if event.group:
            continue
        parent = data if event.is_basic else tree
        element = xml.SubElement(parent, f"define-{_kind(event)}", name=names[event])
        if label := one_line(event.label or ""):
            xml.SubElement(element, "label").text = label
        if event.value is not None:
            values.write(element, event.value)
        elif not event.causes:
            xml.SubElement(element, "constant", value=str(event.least <= 0).lower())
        else:
            if event.connective:
                element = xml.SubElement(element, event.connective)
            elif 1 < event.least < len(event.causes):
                element = xml.SubElement(element, "atleast", min=str(event.least))
            elif len(event.causes) > 1:
                element = xml.SubElement(element, "or" if event.least == 1 else "and")
            for cause in event.causes:
                xml.SubElement(element, _kind(cause), name=names[cause])
    for group in groups:
        _write_group(tree, group, names, values)
    data.extend(parameter for parameter, _ in values.parameters.values())
    xml.indent(root)
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{xml.tostring(root, "unicode")}\n'
    basic = sum(event.is_basic for event in events)
    counts = {"gates": len(events) - basic, "basic_events": basic}
    counts |= {"common_cause_groups": len(groups)} if groups else {}
    lost = first_few(list(values.points), 8)
    note = f"These are written as their point values, with no spread: {lost}."
    return Exported(text, names[top], counts, values.is_timeless, (note,) * bool(values.points))


def _write_group(
    parent: xml.Element, group: Event, names: dict[Event, str], values: Values
) -> None:
    ccf = group.ccf
    assert ccf is not None and group.value is not None
    [model] = [written for written, ours in MODELS.items() if ours == ccf.model]
    element = xml.SubElement(parent, "define-CCF-group", name=names[group], model=model)
    members = xml.SubElement(element, "members")
    for member in group.causes:
        xml.SubElement(members, "basic-event", name=names[member])
    values.write(xml.SubElement(element, "distribution"), group.value)
    size, factors = len(group.causes), xml.SubElement(element, "factors")
    levels = range({"beta": size, "mgl": 2}.get(ccf.model, 1), size + 1)
    for level, factor in zip(levels, [*ccf.factors, *[ZERO] * size], strict=False):
        values.write(xml.SubElement(factors, "factor", level=str(level)), factor)


def _kind(event: Event) -> str:
    return "basic-event" if event.is_basic else "gate" if event.causes else "house-event"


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
            reach[event] = len(reach) if event.is_basic else last
    return reach


def _make_distinct(event: Event, reach: dict[Event, int]) -> None:
    """A gate may name an event only once, but the copies of a shared item are all that item.

    SCRAM 0.16 also miscounts an `atleast` whose arguments only turn out to be the same, so
    where they might, the vote is spelled out in `and` and `or`.
    """
    least, causes = event.least, event.causes
    if event.connective:
        event.causes = list(dict.fromkeys(causes))
        if len(event.causes) == 1 and event.connective == "xor":
            event.connective, event.least, event.causes = None, 1, [NEVER]
        elif len(event.causes) == 1:
            event.connective = "not"
    elif least in (1, len(causes)):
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
