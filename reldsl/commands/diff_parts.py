"""Which parts differ between two versions of a structure, and what each difference does.

An effect is a change in −ln R at one time, which for a constant rate is λt. In a series those
add up exactly. Elsewhere, the effect is found by undoing that one change and looking again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.failure_modes import Mode
from reldsl.components.phase_type import PhaseType
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Scalar, value_of
from reldsl.scalars.terms import walk as walk_terms
from reldsl.structure import census
from reldsl.structure.blocks import (
    Block,
    Cause,
    Crews,
    Element,
    Group,
    Member,
    Negation,
    Network,
    Part,
    Standby,
    Tested,
    series,
    walk,
    wiring,
)

# Each change outside a series costs an evaluation of the whole structure.
_MOST_UNDONE = 40
_MOST_SIMULATED = 4


class Version(NamedTuple):
    """A structure, with the designators that parts lists give to its parts, by their keys.

    A part in `rated` has its row's own rate, and is compared designator by designator.
    """

    block: Block
    designators: Mapping[int, Sequence[str]]
    rated: frozenset[int]


@dataclass(slots=True)
class Stock:
    """All the parts of one name in a structure, with how many there are of each."""

    parts: dict[Part, int] = field(default_factory=dict)
    designators: list[str] = field(default_factory=list)
    # One designator of a row that has several, all of them copies of one part.
    is_share: bool = False

    @property
    def count(self) -> int:
        return sum(self.parts.values())

    def rate(self) -> float | None:
        """The sum of their rates, if all are constant and have a value."""
        total = 0.0
        for part, count in self.parts.items():
            if (rate := part.known_rate()) is None:
                return None
            total += count * rate
        return total

    def models(self) -> dict[object, int]:
        found: dict[object, int] = {}
        for part, count in self.parts.items():
            model = _model(part)
            found[model] = found.get(model, 0) + count
        return found


@dataclass(slots=True)
class PartChange:
    """`effect` is None where it cannot be told apart from the other changes."""

    name: str
    before: Stock | None
    after: Stock | None
    effect: float | None = None

    @property
    def kind(self) -> Literal["added", "removed", "changed"]:
        return "added" if not self.before else "changed" if self.after else "removed"

    def designators(self) -> tuple[list[str], list[str]]:
        """Those that this part has gained, and those that it has lost."""
        was, now = (dict.fromkeys(s.designators if s else ()) for s in (self.before, self.after))
        return [name for name in now if name not in was], [name for name in was if name not in now]

    def mechanisms(self) -> list[tuple[str, list[Cause], list[Cause]]]:
        """Those that differ, with their failure models before and after, in a part of one kind."""
        if not (self.before and self.after) or len(self.before.models() | self.after.models()) > 2:
            return []
        old, new = (next(iter(stock.parts)).causes for stock in (self.before, self.after))
        found = []
        for name in dict.fromkeys(cause.mechanism for cause in (*new, *old) if cause.mechanism):
            was, now = ([cause for cause in side if cause.mechanism == name] for side in (old, new))
            if _of_causes(was) != _of_causes(now):
                found.append((name, was, now))
        return found

    def modes(self) -> list[tuple[str, Mode | None, Mode | None]]:
        """Those that differ, in a part of one kind."""
        if not (self.before and self.after) or len(self.before.models() | self.after.models()) > 2:
            return []
        old, new = (
            {mode.name: mode for mode in next(iter(stock.parts)).modes}
            for stock in (self.before, self.after)
        )
        pairs = ((name, old.get(name), new.get(name)) for name in new | old)
        return [(name, was, now) for name, was, now in pairs if _of_mode(was) != _of_mode(now)]

    def transitions(self) -> list[tuple[str, Scalar | str | None, Scalar | str | None]]:
        """Those of a `markov` block that differ, and its `start` and `down` if they do."""
        chains = [stock and next(iter(stock.parts)).chain for stock in (self.before, self.after)]
        if not (chains[0] and chains[1]):
            return []
        old, new = _entries(chains[0]), _entries(chains[1])
        pairs = ((name, old.get(name), new.get(name)) for name in new | old)
        return [(name, was, now) for name, was, now in pairs if _entry(was) != _entry(now)]


def _hazard(life: ReliabilityAnalysis, time: float) -> float:
    """−ln R(time)."""
    return life.average_rate(time).value * time


def part_changes(old: Version, new: Version, time: float) -> list[PartChange]:
    """The largest effect comes first, after any that are unknown and so may be larger."""
    before, after = _stocks(old), _stocks(new)
    changes = [
        PartChange(name, before.get(name), after.get(name))
        for name in before | after
        if name not in before or name not in after or _differ(before[name], after[name])
    ]
    if not changes:
        return []
    beyond = _beyond_series(old.block) | _beyond_series(new.block)
    undoing = _Undoing(old.block, new.block, time)
    for change in changes:
        stocks = [stock for stock in (change.before, change.after) if stock]
        try:
            if any(part in beyond for stock in stocks for part in stock.parts):
                effect = undoing.effect(change)
            else:
                effect = _own_hazard(change.after, time) - _own_hazard(change.before, time)
        except Refusal:
            effect = None
        change.effect = None if effect is None or math.isnan(effect) else effect
    return sorted(changes, key=lambda c: -math.inf if c.effect is None else -abs(c.effect))


def _differ(before: Stock, after: Stock) -> bool:
    return before.models() != after.models() or set(before.designators) != set(after.designators)


def _stocks(version: Version) -> dict[str, Stock]:
    stocks: dict[str, Stock] = {}
    for part, count in census.inventory(version.block).items():
        designators = version.designators.get(part.key, ())
        if part.key in version.rated and designators:
            for designator in designators:
                stock = stocks.setdefault(designator, Stock())
                stock.parts[part] = stock.parts.get(part, 0) + count // len(designators)
                stock.is_share = stock.is_share or len(designators) > 1
        else:
            stock = stocks.setdefault(part.name or "", Stock())
            if designators and all(other.key != part.key for other in stock.parts):
                stock.designators += designators
            stock.parts[part] = count
    return stocks


def _model(part: Part) -> object:
    """Equal for two parts that fail, and are repaired, alike."""
    if part.chain is not None:
        return frozenset((name, _entry(value)) for name, value in _entries(part.chain).items())
    mdt = None if part.mdt is None else _figure(part.mdt)
    return _of_causes(part.causes), mdt, frozenset(map(_of_mode, part.modes))


def _of_mode(mode: Mode | None) -> object:
    return mode and (mode.name, mode.effect, mode.severity, *map(_figure, mode.scalars()))


def _entries(chain: PhaseType) -> dict[str, Scalar | str]:
    """What a `markov` block says, line by line."""
    down = ", ".join(sorted(chain.states[state] for state in chain.down))
    rates = {each.name: rate for each, rate in chain.parameters().items()}
    return {"start": chain.states[0], "down": down, **rates}


def _entry(value: Scalar | str | None) -> str | None:
    return value if value is None or isinstance(value, str) else _figure(value)


def _of_causes(causes: Sequence[Cause]) -> object:
    found = [
        (
            cause.mechanism or "",
            type(cause.distribution).__name__,
            "" if cause.mdt is None else _figure(cause.mdt),
            *map(_figure, cause.distribution.scalars()),
        )
        for cause in causes
    ]
    return tuple(sorted(found))


def _figure(scalar: Scalar) -> str:
    """A value to 12 digits, or the recipe of one that waits for time or for a param."""
    if (value := value_of(scalar)) is not None:
        return f"{float(value):.11e}"
    places: dict[Scalar, str] = {}
    steps: list[object] = []
    for term in walk_terms([scalar], lambda term: term.value is None):
        if term.value is None:
            given = [places.get(a) if value_of(a) is None else _figure(a) for a in term.args]
            if term.op == "label":
                places[term] = str(given[0])
                continue
            places[term] = f"#{len(steps)}"
            steps.append((term.op, getattr(term, "name", ""), given))
    return repr(steps)


class TypeChange(NamedTuple):
    """An `element_type` is None where it is not given."""

    name: str
    before: str | None
    after: str | None


def type_changes(old: Block, new: Block) -> list[TypeChange]:
    """Of the parts, parts lists and worksheets that both versions have."""
    before, after = _element_types(old), _element_types(new)
    pairs = (TypeChange(name, before[name], after[name]) for name in after if name in before)
    return [pair for pair in pairs if pair.before != pair.after]


def _element_types(root: Block) -> dict[str, str | None]:
    found: dict[str, set[str]] = {}
    for block in walk(root):
        if isinstance(block, Part | Element):
            given = (block.element_type or "").strip().upper()
            found.setdefault(block.name or "a list", set()).add(given)
    return {
        name: " and ".join(sorted(filter(None, kinds))) or None for name, kinds in found.items()
    }


def shape_of(root: Block) -> object:
    """Equal for two structures that combine parts of the same names in the same way.

    Parts in series at the top are left out, since adding one there is a change of parts alone.
    """
    shapes: dict[Block, int] = {}
    for block in walk(root):
        members = [(shapes[member.block], member.copies) for member in block.members]
        if isinstance(block, Part):
            shapes[block] = hash((block.name, block.shared))
            continue
        form = block.form if isinstance(block, Group | Negation) else None
        is_ordered = isinstance(block, Network | Standby) or form == "imply"
        ordered = members if is_ordered else sorted(members, key=repr)
        figures = tuple(map(_figure, block.scalars()))
        own = type(block).__name__, block.shared, form, wiring(block)
        shapes[block] = hash((*own, *ordered, figures))
    return sorted(shapes[block] for block in _top_structures(root)), _maintenance(root)


def _maintenance(root: Block) -> object:
    """The crews and proof tests, which the shape leaves out where they cover a top series."""
    found = [block for block in walk(root) if isinstance(block, Crews | Tested)]
    return sorted({(type(block).__name__, *map(_figure, block.scalars())) for block in found})


def _is_series(block: Block) -> bool:
    return (
        isinstance(block, Group)
        and block.form == "series"
        and block.beta is None
        and block.correlation is None
    )


def _top_structures(root: Block) -> list[Block]:
    """The outermost blocks that are neither a part nor a plain series."""
    found: list[Block] = []
    seen, pending = {root}, [root]
    while pending:
        block = pending.pop()
        if _is_series(block):
            fresh = {m.block: None for m in block.members if m.number and m.block not in seen}
            seen.update(fresh)
            pending += fresh
        elif not isinstance(block, Part):
            found.append(block)
    return found


def _beyond_series(root: Block) -> set[Block]:
    return set(walk(series(*map(Member, _top_structures(root)))))


def _own_hazard(stock: Stock | None, time: float) -> float:
    if stock is None:
        return 0.0
    if (rate := stock.rate()) is not None:
        return rate * time
    return sum(
        count * _hazard(ReliabilityAnalysis(part), time) for part, count in stock.parts.items()
    )


Edit = Callable[[Member], Member | None]


class _Undoing:
    def __init__(self, old: Block, new: Block, time: float) -> None:
        self.old, self.new, self.time = ReliabilityAnalysis(old), ReliabilityAnalysis(new), time
        self.done = 0

    def effect(self, change: PartChange) -> float | None:
        self.done += 1
        simulated = "simulation" in (self.old.method, self.new.method)
        if self.done > (_MOST_SIMULATED if simulated else _MOST_UNDONE):
            return None
        before, after = change.before, change.after
        if any(stock and stock.is_share for stock in (before, after)):
            return None
        if before and after:
            return self._rise(self.new, self._put_back(before, after))
        gone = (before or after or Stock()).parts
        rise = self._rise(self.new if after else self.old, lambda m: None if m.block in gone else m)
        return rise if after or rise is None else -rise

    def _put_back(self, before: Stock, after: Stock) -> Edit | None:
        """Gives the new parts the old one's failure model, and the old number of copies."""
        if len({_of_causes(part.causes) for part in before.parts}) > 1:
            return None
        causes = next(iter(before.parts)).causes
        stand_ins = {part: replace(part, causes=causes) for part in after.parts}
        if before.count == after.count:
            return lambda m: m._replace(block=stand_ins[m.block]) if m.block in stand_ins else m
        old, new = (
            [m for block in walk(life.block) for m in block.members if m.block in stock.parts]
            for life, stock in ((self.old, before), (self.new, after))
        )
        if (
            len(old) != 1
            or len(new) != 1
            or old[0].number * after.count != new[0].number * before.count
        ):
            return None
        return lambda m: Member(stand_ins[m.block], old[0].copies) if m.block in stand_ins else m

    def _rise(self, life: ReliabilityAnalysis, edit: Edit | None) -> float | None:
        """How much −ln R is above what it would be after the edit."""
        edited = edit and _edited(life.block, edit)
        if edited is None:
            return None
        return _hazard(life, self.time) - _hazard(ReliabilityAnalysis(edited), self.time)


def _edited(root: Block, edit: Edit) -> Block | None:
    """The structure with each member put through `edit`, or None if that makes no sense."""
    top = series(Member(root))
    rebuilt: dict[Block, Block | None] = {}
    for block in walk(top):
        members = []
        for member in block.members:
            inner = rebuilt[member.block]
            if inner is not None and (kept := edit(member._replace(block=inner))):
                members.append(kept)
        size = sum(member.number for member in members)
        if tuple(members) == block.members:
            rebuilt[block] = block
        elif not members:
            rebuilt[block] = None
        elif len(members) < len(block.members) and (
            isinstance(block, Network)
            or (isinstance(block, Group) and isinstance(block.correlation, tuple))
        ):
            return None
        elif isinstance(block, Group):
            needed = size if block.form == "series" else min(block.needed, size)
            rebuilt[block] = replace(block, members=tuple(members), needed=needed)
        else:
            rebuilt[block] = replace(block, members=tuple(members))
    return rebuilt[top]
