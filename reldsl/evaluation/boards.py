"""What each `bom` call found. Every run asks for that, so this module loads no file reader."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from reldsl.components.distributions import Exponential
from reldsl.diagnostics import Refusal
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.memo import Memo
from reldsl.scalars.terms import number
from reldsl.structure.blocks import Block, Member, Part
from reldsl.structure.decompose import decompose
from reldsl.structure.dependence import constant_rate

if TYPE_CHECKING:
    from reldsl.formats.bom.classification import Lot, Reconciliation
    from reldsl.formats.bom.entries import Assembly


class Subtotal(NamedTuple):
    """What all copies of an assembly hold. `rate` leaves out whatever `wears_out`."""

    assembly: Assembly
    parts: int
    rate: float | None
    wears_out: bool


@dataclass
class Board:
    """What one `bom` call found. `designators` and `rated` go by the keys of its members."""

    key: int
    account: Reconciliation
    targets: list[str]
    designators: dict[int, list[str]] = field(default_factory=dict)
    rated: set[int] = field(default_factory=set)
    # Each lot with what one of its designators is.
    lots: list[tuple[Lot, Member]] = field(default_factory=list)

    # Whether a rule's parts differ from row to row.
    reads_cells: bool = False

    def subtotals(self) -> list[Subtotal]:
        """Parents come before their children, and include them."""
        totals = {one: Subtotal(one, 0, 0.0, False) for one in self.account.assemblies}
        rates = {member.block: constant_share(member.block) for _, member in self.lots if totals}
        for lot, member in self.lots:
            assembly = lot.entry.assembly
            while assembly:
                (rate, wears_out), total = rates[member.block], totals[assembly]
                if rate is not None:
                    rate = (
                        None
                        if total.rate is None
                        else total.rate + rate * member.number * lot.number
                    )
                totals[assembly] = Subtotal(
                    assembly, total.parts + lot.number, rate, total.wears_out or wears_out
                )
                assembly = assembly.parent
        return list(totals.values())

    def highest_rows(self, most: int) -> list[tuple[Lot, float]]:
        """The lots with the highest total rates. There are none unless every rate is constant."""
        if not self.reads_cells:
            return []
        rates = {block: _rate_of(block) for block in {member.block for _, member in self.lots}}
        if None in rates.values():
            return []
        totals = [(lot, (rates[m.block] or 0) * m.number * lot.number) for lot, m in self.lots]
        return heapq.nlargest(most, totals, key=lambda pair: pair[1])


_BOARDS = Memo[tuple[int, str], Board]()
# By the identity of their members, which a named system takes over. Each entry holds on to them.
_BY_MEMBERS = Memo[int, tuple[object, Board]]()


def constant_share(block: Block) -> tuple[float | None, bool]:
    """The sum of a part's constant rates, and whether it has other causes too."""
    try:
        if isinstance(block, Part):
            lives = [cause.distribution for cause in block.causes]
            rates = [life.rate for life in lives if isinstance(life, Exponential)]
            return sum(map(number, rates)), len(rates) < len(lives)
        rate = constant_rate(decompose(block))
        return (None if rate is None else number(rate)), False
    except Refusal:
        return None, False


def _rate_of(block: Block) -> float | None:
    rate, wears_out = constant_share(block)
    return None if wears_out else rate


def note_board(evaluator: Evaluator, board: Board, block: Block) -> None:
    _BOARDS.of(evaluator).setdefault((board.key, board.account.file), board)
    _BY_MEMBERS.of(evaluator)[id(block.members)] = block.members, board


def boards_of(evaluator: Evaluator) -> list[Board]:
    """Every parts list that has been evaluated so far."""
    return list(_BOARDS.of(evaluator).values())


def board_of(evaluator: Evaluator, block: Block) -> Board | None:
    """What the `bom` call found that made this block, under the conditions that it was made in."""
    return _BY_MEMBERS.of(evaluator).get(id(block.members), (None, None))[1]
