"""A system's parts by assembly: its named subsystems, and below them the tree of a parts list."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from reldsl import limits
from reldsl.components.distributions import Exponential
from reldsl.evaluation.boards import board_of
from reldsl.evaluation.evaluation import Evaluation
from reldsl.scalars.terms import number
from reldsl.structure.blocks import Block, Member, Part

if TYPE_CHECKING:
    from reldsl.formats.bom.classification import Lot


class Line(NamedTuple):
    """`copies` counts those in all copies of its assembly. `lot` is its row of a parts list."""

    part: Part
    copies: int
    lot: Lot | None

    @property
    def designators(self) -> Sequence[str]:
        return self.lot.designators if self.lot else ()

    @property
    def marking(self) -> str:
        """What the list calls it."""
        if self.lot is None:
            return ""
        entry = self.lot.entry
        return next(filter(None, map(entry.row.cell, entry.layout.values)), entry.label)

    @property
    def part_number(self) -> str:
        entry = self.lot.entry if self.lot else None
        return entry.row.cell(entry.layout.part_number) if entry else ""

    @property
    def rate(self) -> float:
        """The constant rates of all its copies."""
        return self.copies * constant_rate(self.part)


@dataclass(eq=False)
class Branch:
    """An assembly. `copies` is how many the whole system has."""

    name: str
    copies: int = 1
    lines: list[Line] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)

    def walk(self) -> Iterator[tuple[tuple[str, ...], Branch]]:
        """Parents first, each with the names that lead to it from here."""
        pending: list[tuple[tuple[str, ...], Branch]] = [((), self)]
        while pending:
            path, branch = pending.pop()
            yield path, branch
            pending += [((*path, inner.name), inner) for inner in reversed(branch.branches)]

    def all_lines(self) -> list[Line]:
        return [line for _, branch in self.walk() for line in branch.lines]

    def add(self, name: str, copies: int) -> Branch:
        self.branches.append(Branch(name, copies))
        return self.branches[-1]


def constant_rate(part: Part) -> float:
    """The sum over those of its causes that are constant rates."""
    causes = (cause.distribution for cause in part.causes)
    return sum(number(one.rate) for one in causes if isinstance(one, Exponential))


class _Step(NamedTuple):
    """`seen` has the keys of the items that were reached in this copy."""

    member: Member
    copies: int
    seen: set[int]
    branch: Branch
    lot: Lot | None = None


def breakdown(evaluation: Evaluation, name: str, block: Block) -> Branch:
    """An item that is used in several places stands at the first of them."""
    root, outermost = Branch(name), set[int]()
    pending, steps = [_Step(Member(block), 1, outermost, root)], 0
    while pending:
        member, copies, seen, branch, lot = pending.pop()
        item = member.block
        if member.copies is not None:
            copies, seen = copies * member.copies, set()
        if item.shared and copies:
            copies, seen = 1, outermost
        if not copies or item.key in seen:
            continue
        seen.add(item.key)
        if isinstance(item, Part):
            branch.lines.append(Line(item, copies, lot))
            continue
        if item.name and item is not block:
            branch = branch.add(item.name, copies)
        rows = [] if lot else _rows(evaluation, item, copies, branch)
        steps += 0 if rows else len(item.members)
        limits.STRUCTURE_SIZE.check(steps, "listing this structure's parts")
        pending += reversed(rows or [_Step(one, copies, seen, branch, lot) for one in item.members])
    return root


def _rows(evaluation: Evaluation, block: Block, copies: int, branch: Branch) -> list[_Step]:
    """Those of the parts list that made this block, if one did."""
    board = board_of(evaluation.evaluator, block)
    if board is None:
        return []
    branches: dict[object, Branch] = {None: branch}
    for assembly in board.account.assemblies:
        branches[assembly] = branches[assembly.parent].add(assembly.name, copies * assembly.copies)
    return [
        _Step(
            Member(member.block, member.number * lot.number),
            copies,
            set(),
            branches[lot.entry.assembly],
            lot,
        )
        for lot, member in board.lots
    ]
