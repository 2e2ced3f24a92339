"""The rules that a recognised list needs: for each kind of row, its tests and its part."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.designators import prefix_of
from reldsl.formats.bom.entries import Entry, PartsList
from reldsl.formats.bom.recognition.classes import Recogniser, Recognition
from reldsl.formats.bom.recognition.evidence import Role, clues_of
from reldsl.formats.bom.recognition.mil217f import PartModel, model_of, standing_alone
from reldsl.formats.bom.recognition.patterns import standard_patterns
from reldsl.formats.bom.rules import escaped, pattern_for
from reldsl.formats.sheets.rows import columns_named, folded
from reldsl.wording import one_line, quoted

_LONGEST_PATTERN = 60
_MOST_FURTHER = 2
# What the model copies from these would go stale if a rule let their cells change.
_COPIED: tuple[Role, ...] = ("style", "rating", "applied")


class _Columns(NamedTuple):
    """Each rule tests the `first`, and the `further` ones only to tell rows apart."""

    first: list[int]
    copied: list[int]
    further: list[int]

    def tested_in(self, rows: Sequence[Recognised]) -> list[int]:
        """The same for all rows of one prefix, so that no shorter rule takes another's rows."""
        filled = [c for c in self.copied if any(row.entry.row.cell(c) for row in rows)]
        return list(dict.fromkeys(self.first + filled))


class Recognised(NamedTuple):
    """The parts of one row that share a designator prefix."""

    entry: Entry
    designators: list[str]
    recognition: Recognition
    label: str

    @property
    def number(self) -> int:
        return (len(self.designators) or self.entry.count) * self.entry.copies


class Proposal(NamedTuple):
    """A rule. `texts` are its patterns and columns, and with no `model` it is a `skip`."""

    texts: tuple[str, ...]
    model: PartModel | None
    rows: list[Recognised]


def recognised_rows(parts: PartsList, recogniser: Recogniser) -> list[Recognised]:
    rows = []
    for entry in parts.entries:
        by_prefix: dict[str, list[str]] = {}
        for name in entry.designators:
            by_prefix.setdefault(pattern_for(prefix_of(name), name).casefold(), []).append(name)
        if by_prefix or entry.count or entry.fault:
            rows += [_recognised(entry, names, recogniser) for names in by_prefix.values() or [[]]]
    return rows


def _recognised(entry: Entry, names: list[str], recogniser: Recogniser) -> Recognised:
    clues = clues_of(entry, recogniser.roles(entry.layout))
    # A short part number is the firm's own, and says less than the description.
    clues = tuple(clue for clue in clues if clue.role != "number" or len(clue.text) > 5)
    naming = (
        c.text for role in ("value", "number", "description") for c in clues if c.role == role
    )
    first = names[0] if names else ""
    return Recognised(entry, names, recogniser.recognise(entry, first), next(naming, first))


def propose(rows: Sequence[Recognised], recogniser: Recogniser, environment: str) -> list[Proposal]:
    """A rule spells out the row's cells, so that a changed or new row cannot slip under it."""
    columns = {
        layout: _telling_columns(layout, recogniser.roles(layout))
        for layout in dict.fromkeys(row.entry.layout for row in rows)
    }
    by_prefix: dict[str, list[Recognised]] = {}
    for row in rows:
        by_prefix.setdefault(folded(_prefix(row)), []).append(row)
    proposals: list[Proposal] = []
    for alike in by_prefix.values():
        tested = {layout: found.tested_in(alike) for layout, found in columns.items()}
        for group in _grouped(alike, tested):
            proposals += _split(group, tested, columns, environment)
    # A rule that tests no designator would take the parts of those that do.
    return sorted(proposals, key=lambda one: len(one.texts) % 2 == 0)


def _model(row: Recognised, environment: str) -> PartModel | None:
    return None if row.entry.fault else model_of(row.recognition, row.label, environment)


def _split(
    group: Proposal,
    tested: dict[Layout, list[int]],
    columns: dict[Layout, _Columns],
    environment: str,
) -> Iterator[Proposal]:
    """Rows that agree in two cells may still be different parts, by their ratings."""

    def models(rows: list[Recognised]) -> list[PartModel | None]:
        found = (_model(row, environment) for row in rows)
        return list({model and model.expression: model for model in found}.values())

    finer = [group]
    if len(models(group.rows)) > 1:
        differing = {
            layout: [
                *tested[layout],
                *(
                    c
                    for c in found.further
                    if len({row.entry.row.cell(c) for row in group.rows}) > 1
                ),
            ][: len(tested[layout]) + _MOST_FURTHER]
            for layout, found in columns.items()
        }
        finer = _grouped(group.rows, differing)
    for texts, _, rows in finer:
        first = _model(rows[0], environment)
        odd = [row for row in rows if len(models([rows[0], row])) > 1 and row.designators]
        for row in odd:
            for name in dict.fromkeys(row.designators):
                one = row._replace(designators=[name] * row.designators.count(name))
                yield Proposal((escaped(name), *texts[1:]), _model(row, environment), [one])
        yield Proposal(texts, first, [row for row in rows if row not in odd])


def _grouped(rows: Sequence[Recognised], columns: dict[Layout, list[int]]) -> list[Proposal]:
    groups: dict[tuple[str, ...], Proposal] = {}
    for row in rows:
        texts = _texts(row, columns[row.entry.layout])
        groups.setdefault(tuple(map(folded, texts)), Proposal(texts, None, [])).rows.append(row)
    return list(groups.values())


def _telling_columns(layout: Layout, roles: dict[int, Role]) -> _Columns:
    """What names the part comes first, and then what best tells like-named parts apart."""
    headers = layout.header.cells
    usable = [
        column
        for column in roles
        if columns_named(headers, one_line(headers[column])) == [column]
        and any(layout.cells(column))
    ]

    def best(*wanted: Role) -> list[int]:
        found = [column for column in usable if roles[column] in wanted]
        return sorted(found, key=lambda c: (wanted.index(roles[c]), layout.cells(c).count("")))

    naming = best("value", "description", "number")[:1]
    others = best("package")[:1] + best("description", "number", *_COPIED, "value", "note", "pins")
    ranked = list(dict.fromkeys(naming + others))
    copied = best(*_COPIED)
    return _Columns(ranked[:2], copied, [column for column in ranked[2:] if column not in copied])


def _prefix(row: Recognised) -> str:
    """The pattern for its designators, if it has any."""
    return pattern_for(prefix_of(row.designators[0]), row.designators[0]) if row.designators else ""


def _texts(row: Recognised, columns: Sequence[int]) -> tuple[str, ...]:
    entry, texts = row.entry, []
    if row.designators:
        texts.append(_prefix(row))
    for column in columns:
        texts += [one_line(entry.layout.header.cell(column)), _pattern(entry.row.cell(column))]
    return tuple(texts) or (_pattern(entry.label if entry.layout.designator is None else ""),)


def _pattern(cell: str) -> str:
    text = " ".join(cell.split())
    if len(text) > _LONGEST_PATTERN:
        return escaped(text[:_LONGEST_PATTERN].rstrip()) + "*"
    return escaped(text)


class Adviser:
    """Says what rule to add for a row that has none, in a model that imports the handbook."""

    def __init__(self, declared: Container[str], library: str) -> None:
        self._declared, self._library = declared, library
        self._recogniser = Recogniser(standard_patterns())
        self._columns: dict[Layout, _Columns] = {}

    def advice(self, entry: Entry, designators: Sequence[str]) -> str:
        layout = entry.layout
        if layout not in self._columns:
            self._columns[layout] = _telling_columns(layout, self._recogniser.roles(layout))
        row = _recognised(entry, list(designators), self._recogniser)
        tests = ", ".join(map(quoted, _texts(row, self._columns[layout].tested_in([row]))))
        model, kind = _model(row, ""), row.recognition.name.replace("_", " ")
        if model is None:
            return f"add the rule `({tests}, skip)`, if it is no electronic part"
        call = standing_alone(model.expression, self._declared, self._library)
        if model.is_placeholder:
            name = model.name.replace("unknown", "part", 1)
            part = f'part {name} {{ rate = {call}; source = "placeholder" }}'
            return f"add the rule `({tests}, {name})` and the part `{part}`, with its own rate"
        return f"add the rule `({tests}, {call})`; the row looks like: {kind}"
