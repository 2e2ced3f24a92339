"""The class of a part, by a vote among its designator and its cells.

Each votes for one family, such as diodes. The cells are then asked again which class of that
family it is. A tie, or no vote at all, gives `unknown`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.designators import prefix_of
from reldsl.formats.bom.entries import Entry
from reldsl.formats.bom.recognition.evidence import Clue, Role, clues_of, roles_of, spaced
from reldsl.formats.bom.recognition.fields import STYLES, Fields, fields_of
from reldsl.formats.bom.recognition.patterns import ClassPatterns, Fallback, Patterns

UNKNOWN = "unknown"

# A sure prefix outweighs any one cell, since a connector's value may well be "Motor"; two cells
# outweigh it. Any cell outweighs a prefix that several classes use.
_WEIGHTS = {"prefixes": 12, "also": 6, "heads": 10, "numbers": 10, "words": 8, "values": 8}
_WEIGHTS |= {"packages": 7, "hints": 7, "settles": 25}
_OWN_WEIGHT = 100
# The tests that a cell is put to. The first that finds anything has the cell's vote.
_TESTS: dict[Role, list[str]] = {
    "value": ["heads", "numbers", "words", "values"],
    "number": ["numbers", "heads", "words"],
    "description": ["heads", "words", "numbers", "values"],
    "style": ["heads", "words"],
    # A package's name starts with what it is, and goes on to its holes and pads.
    "package": ["settles", "heads words", "packages", "numbers"],
}
# These name a family and no class.
_FAMILIES_ONLY = ("capacitor", "transistor", "ic")
# "Regulator with reset switch" is no switch.
_ASIDE = re.compile(r" (?:with|for|w/|incl\.?|including|without|by) .*", re.I)
# A footprint that leaves room for a socket is still the chip's.
_SOCKETED = re.compile(r"(DIP-[0-9]+ W[0-9.]+mm) (?:SMD)?Socket")


class Recognition(NamedTuple):
    """`reason` says what decided it. `is_inferred` if only the family was recognised.

    The `kind` of an unknown part is its family, if that much is known.
    """

    name: str
    kind: str | None
    fields: Fields
    reason: str
    is_inferred: bool = False


class _Vote(NamedTuple):
    found: ClassPatterns
    weight: int
    text: str


class Recogniser:
    def __init__(self, patterns: Patterns) -> None:
        self._patterns = patterns
        self._roles: dict[Layout, dict[int, Role]] = {}
        self._known: dict[tuple[str, bool, tuple[Clue, ...]], Recognition] = {}
        self._votes: dict[tuple[Role, str, str | None], _Vote | None] = {}

    def roles(self, layout: Layout) -> dict[int, Role]:
        if layout not in self._roles:
            self._roles[layout] = roles_of(layout)
        return self._roles[layout]

    def recognise(self, entry: Entry, designator: str = "") -> Recognition:
        prefix = prefix_of(designator)
        key = prefix, prefix != designator, clues_of(entry, self.roles(entry.layout))
        if key not in self._known:
            self._known[key] = self._recognise(*key)
        return self._known[key]

    def _recognise(self, prefix: str, is_numbered: bool, clues: tuple[Clue, ...]) -> Recognition:
        by_prefix = list(self._prefix_votes(prefix, is_numbered))
        votes = by_prefix + self._cell_votes(clues, None)
        family = _winner((vote.found.family, vote.weight) for vote in votes)
        if family is None:
            fields = fields_of(clues, UNKNOWN, self._patterns)
            rivals = " or ".join(dict.fromkeys(vote.found.name for vote in votes))
            return Recognition(
                UNKNOWN, None, fields, rivals.replace("_", " ") or "nothing is known"
            )
        fields = fields_of(clues, family, self._patterns)
        ours = [vote for vote in votes if vote.found.family == family]
        closer = [vote for vote in by_prefix if vote in ours and vote.found.name != family]
        closer += self._cell_votes(clues, family)
        if fields.style:
            styled = STYLES[family][fields.style]
            named = (one for one in self._patterns.classes if one.name == styled != "capacitor")
            closer[:0] = [_Vote(one, _WEIGHTS["settles"], fields.style) for one in named]
        totals = _totals((vote.found.name, vote.weight) for vote in closer)
        name = max(totals, key=totals.__getitem__, default=family)
        kind = self._kind(name, prefix, clues)
        decisive = [vote for vote in closer if vote.found.name == name] + ours
        reason = ", ".join(list(dict.fromkeys(f"`{vote.text}`" for vote in decisive))[:2])
        is_bare = name == family and all(vote in by_prefix for vote in ours)
        if name not in _FAMILIES_ONLY and not is_bare:
            return Recognition(name, kind, fields, reason)
        for fallback in self._patterns.fallbacks:
            if fallback.family == family and _holds(fallback, kind, fields):
                kind = self._kind(fallback.name, prefix, clues)
                return Recognition(fallback.name, kind, fields, reason, is_inferred=True)
        if name not in _FAMILIES_ONLY:
            return Recognition(name, kind, fields, reason, is_inferred=name == "diode")
        return Recognition(UNKNOWN, family, fields, f"some {family.replace('ic', 'IC')}")

    def _prefix_votes(self, prefix: str, is_numbered: bool) -> Iterator[_Vote]:
        """`LED_PWR` and `R_SENSE` go by their first word, and `MICRO_SD` by what it says.

        A bare name is less sure than a prefix: `FAN` is more often the fan's connector.
        """
        stem = prefix.rstrip("_$-")
        for text in dict.fromkeys([prefix, stem, re.split("[-_ ]", stem)[0]]):
            votes = [
                _Vote(
                    one,
                    _OWN_WEIGHT if one.is_own else _WEIGHTS[test if is_numbered else "also"],
                    text,
                )
                for one in self._patterns.classes
                for test in ("prefixes", "also")
                if test in one.tests and one.tests[test].match(text)
            ]
            if votes:
                yield from votes
                return
        if len(stem) > 2 and (vote := self._vote("description", stem, None)):
            yield vote._replace(weight=_WEIGHTS["also"])

    def _cell_votes(self, clues: Sequence[Clue], family: str | None) -> list[_Vote]:
        """Cells that repeat each other, or a part number, have one vote."""
        votes: dict[str, _Vote] = {}
        for _, role, text in clues:
            # Every diode has a rated voltage, so that is no sign of a Zener.
            if role == "applied" or (role, family) == ("rating", "diode"):
                continue
            if (key := (role, text, family)) not in self._votes:
                self._votes[key] = self._vote(role, text, family)
            if vote := self._votes[key]:
                is_number = any(map(str.isdigit, vote.text)) and vote.weight == _WEIGHTS["numbers"]
                votes.setdefault((vote.text if is_number else text).casefold(), vote)
        return list(votes.values())

    def _vote(self, role: Role, text: str, family: str | None) -> _Vote | None:
        candidates = self._patterns.classes
        groups = [tests.split() for tests in _TESTS.get(role, ())]
        if family:
            candidates = [c for c in candidates if c.family == family and c.name != family]
            groups = [["numbers"] * (role in ("value", "number")), ["heads", "words", "hints"]]
            groups += [["numbers", "values"] * (role in ("value", "description"))]
        cell = _ASIDE.sub("", spaced(text))
        cell = _SOCKETED.sub(r"\1", cell) if role == "package" else cell
        # `PinHeader` is two words, but `LiPo` one.
        spellings = dict.fromkeys([cell, re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", cell)])
        if role == "package":
            spellings[_SOCKETED.sub(r"\1", spaced(text.rpartition(":")[2]))] = None
        own = [one for one in candidates if one.is_own]
        for classes, tests in [*((own, g) for g in groups), *((candidates, g) for g in groups)]:
            matches = [
                (_yields(one, test), match.start(), -len(match[0]), place, test, match[0])
                for place, one in enumerate(classes)
                for test in tests
                if test in one.tests
                for spelling in spellings
                if (match := one.tests[test].search(spelling))
            ]
            if matches:
                *_, place, test, word = min(matches)
                weight = _WEIGHTS["packages" if (role, test) == ("package", "numbers") else test]
                found = classes[place]
                return _Vote(found, _OWN_WEIGHT if found.is_own else weight, word.strip())
        return None

    def _kind(self, name: str, prefix: str, clues: Sequence[Clue]) -> str | None:
        texts = [spaced(clue.text) for clue in clues if clue.role in _TESTS]
        texts.append(f"{prefix}1")
        for one in self._patterns.classes:
            for kind, pattern in one.kinds.items() if one.name == name else ():
                if any(map(pattern.search, texts)):
                    return kind
        return None


def _yields(found: ClassPatterns, test: str) -> bool:
    """A part that is wrongly left out flatters the board, so "screw" yields to any other word."""
    return (found.name, test) == ("not_a_part", "words")


def _totals(votes: Iterable[tuple[str, int]]) -> Counter[str]:
    totals: Counter[str] = Counter()
    for name, weight in votes:
        totals[name] += weight
    return totals


def _winner(votes: Iterable[tuple[str, int]]) -> str | None:
    ranked = _totals(votes).most_common(2)
    return ranked[0][0] if ranked and (len(ranked) == 1 or ranked[0][1] > ranked[1][1]) else None


def _holds(fallback: Fallback, kind: str | None, fields: Fields) -> bool:
    microfarads = fields.capacitance and fields.capacitance * 10**6
    facts = {"kind": kind, "chip": fields.chip is not None, "mounting": fields.mounting}
    sizes = {"capacitance": microfarads, "pins": fields.pins}
    return all(
        (size := sizes[name]) is not None and wanted[0] <= float(size) <= wanted[1]
        if name in sizes
        else facts[name] == wanted
        for name, wanted in fallback.conditions.items()
    )
