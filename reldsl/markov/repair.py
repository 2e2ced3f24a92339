"""The lumped CTMC of a structure whose parts are repaired, up to its first failure.

Every part has its own repair crew, and goes on failing while others are down. Like members
are lumped: a state says how many of them are in each condition, not which. Only the states
in which the structure works are kept.
"""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Hashable, Iterable

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.markov.ctmc import FAILED, Ctmc, explore
from reldsl.scalars.arithmetic import ONE, div, mul, sub, total
from reldsl.scalars.terms import Scalar, is_fixed_at, value_of
from reldsl.structure.coherence import require_coherent
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    Module,
    StandbyModule,
    Vote,
    walk,
)
from reldsl.structure.repairable import (
    like_spares,
    past_burn_in,
    unknown_recovery,
    unsupported,
)
from reldsl.structure.truth_table import outcomes

# The state that is reached, and the multiple of which rate leads there.
_Move = tuple[int, int, Scalar]
# In place of a state: down for an instant, as with an `mdt` of 0, and then as before.
_MOMENTARY = -2
# How many copies of the member at a position are in each state other than 0.
_Census = tuple[tuple[tuple[int, int], int], ...]


class _Units:
    """One part, or like parts in standby. The state is the number that are down."""

    def __init__(self, leaf: Leaf, by_value: bool, standby: StandbyModule | None = None) -> None:
        self.leaf, self.standby = leaf, standby
        self.count = sum(standby.counts) if standby else 1
        mdt = leaf.part.mdt
        self.is_instant = mdt is not None and (
            value_of(mdt) == 0 if by_value else is_fixed_at(mdt, 0)
        )
        self.least_states, self.least_working = (
            (1, 1) if self.is_instant else (self.count + 1, self.count)
        )
        self.rate = self.handed_over = leaf.component.exponential_rate()
        self.stuck: Scalar | None = None
        self.waiting: Scalar | None = None
        self.repair: Scalar | None = None
        if standby:
            self.handed_over = mul(standby.switch, self.rate)
            if standby.switch != 1:
                self.stuck = mul(sub(ONE, standby.switch), self.rate)
            if standby.dormant != 0:
                self.waiting = mul(standby.dormant, self.rate)

    def works(self, state: int) -> bool:
        return 0 <= state < self.count

    def moves(self, state: int) -> list[_Move]:
        if state == FAILED:
            raise unknown_recovery()
        spares = self.count - state - 1
        if self.is_instant:
            if not spares:
                return [(_MOMENTARY, 1, self.rate)]
            return [] if self.stuck is None else [(FAILED, 1, self.stuck)]
        moves: list[_Move] = []
        if spares >= 0:
            moves.append((state + 1, 1, self.handed_over if spares else self.rate))
        if spares > 0 and self.stuck is not None:
            moves.append((FAILED, 1, self.stuck))
        if spares > 0 and self.waiting is not None:
            moves.append((state + 1, spares, self.waiting))
        if state:
            moves.append((state - 1, state, self._repair_rate()))
        return moves

    def _repair_rate(self) -> Scalar:
        """Asked for late, since a part whose failure always stops the system needs no `mdt`."""
        if self.repair is None:
            mdt = self.leaf.component.down_time()
            if value_of(mdt) == 0:
                message = f"`{self.leaf.part.name}` has an `mdt` of 0, so it has no repair rate"
                cure = "for a formula, give its param a value over 0, or write `mdt = 0 h` itself"
                raise Refusal("out-of-range", message, cure)
            self.repair = div(ONE, mdt)
        return self.repair


class _Assembly:
    """Members with their counts, and the rule that says from those down whether it works."""

    def __init__(
        self, members: dict[_Node, int] | list[_Node], rule: Callable[[dict[int, int]], bool]
    ) -> None:
        self.members = list(members)
        self.counts = list(members.values()) if isinstance(members, dict) else [1] * len(members)
        self.rule = rule
        # Lower bounds, by which a chain far past the limit is refused before it is built.
        self.least_states: int = self._combinations([m.least_states for m in self.members])
        self.least_working: int = self._combinations([m.least_working for m in self.members])
        self._numbers: dict[_Census, int] = {(): 0}
        self._censuses: list[_Census] = [()]
        self._works = [rule({})]
        self._moves: dict[int, list[_Move]] = {}

    def _combinations(self, sizes: list[int]) -> int:
        product = 1
        for size, count in zip(sizes, self.counts, strict=True):
            product = min(product * (1 + count * (size - 1)), sys.maxsize)
        return product

    def works(self, state: int) -> bool:
        return state != FAILED and self._works[state]

    def moves(self, state: int, keep_failed: bool = True) -> list[_Move]:
        limits.make_room()
        if state in self._moves:
            return self._moves[state]
        census = dict(self._censuses[state])
        untouched = list(self.counts)
        for (position, _), count in census.items():
            untouched[position] -= count
        groups = [((position, 0), count) for position, count in enumerate(untouched) if count]
        moves: list[_Move] = []
        for (position, before), count in [*groups, *census.items()]:
            for after, multiple, rate in self.members[position].moves(before):
                if after == _MOMENTARY:
                    if self._works[state] and self._needs(position, census):
                        moves.append((after if keep_failed else FAILED, count * multiple, rate))
                    continue
                changed = dict(census)
                if before:
                    changed[position, before] -= 1
                if after:
                    changed[position, after] = changed.get((position, after), 0) + 1
                moves.append((self._number(changed, keep_failed), count * multiple, rate))
        if keep_failed:
            self._moves[state] = moves
        return moves

    def _down(self, counts: dict[tuple[int, int], int]) -> dict[int, int]:
        down: dict[int, int] = {}
        for (position, state), count in counts.items():
            if count and not self.members[position].works(state):
                down[position] = down.get(position, 0) + count
        return down

    def _needs(self, position: int, counts: dict[tuple[int, int], int]) -> bool:
        """Whether it would stop, were one more of the members at `position` down."""
        down = self._down(counts)
        return not self.rule({**down, position: down.get(position, 0) + 1})

    def _number(self, counts: dict[tuple[int, int], int], keep_failed: bool) -> int:
        census = tuple(sorted([entry for entry in counts.items() if entry[1]]))
        if census not in self._numbers:
            works = self.rule(self._down(counts))
            if not works and not keep_failed:
                return FAILED
            self._numbers[census] = len(self._censuses)
            self._censuses.append(census)
            self._works.append(works)
        return self._numbers[census]


_Node = _Units | _Assembly


def chain(module: Module, by_value: bool = False) -> Ctmc[Scalar]:
    """The lumped chain. Refuses past `limits.MARKOV_STATES`, and what has no constant rates.

    Parts are alike if they have the very same scalars, so that the chain holds whatever the
    params' values. With `by_value`, equal values are enough, and rates of 0 lead nowhere.
    """
    require_coherent(module, "the time to a first outage")
    fatal, redundant = _split_series(module)
    lumper = _Lumper(by_value)
    members: Counter[_Node] = Counter()
    for member, count in redundant.items():
        members[lumper.node(member)] += count
    root = _Assembly(members, lambda down: not down)
    if not all(member.works(0) for member in members):
        message = "this does not work even when every part does, so it has no time to failure"
        raise Refusal("no-answer", message, "check for a group with too few members")
    if root.counts == [1] and isinstance(root.members[0], _Assembly):
        root = root.members[0]
    limit = limits.MARKOV_STATES.value
    if root.least_working > limit:
        raise _too_many_states()

    always = [(FAILED, 1, total(fatal))] if fatal else []

    def moves(state: int) -> list[tuple[int | None, int, Scalar]]:
        return [
            (None if target == FAILED else target, multiple, rate)
            for target, multiple, rate in [*root.moves(state, keep_failed=False), *always]
            if not (by_value and value_of(rate) == 0)
        ]

    def check_size(size: int) -> None:
        if size > limit:
            raise _too_many_states()

    with limits.deep_stack():
        return explore(0, moves, check_size)


def _too_many_states() -> Refusal:
    refusal = limits.MARKOV_STATES.refusal("the mean time to failure with repair")
    help = (
        "`mean_up_time` needs no chain, and is nearly the same where repair is fast; or write a "
        "channel that is replaced whole as one part, `{ rate = rate(board); mdt = 8 h }`; "
    )
    return Refusal(refusal.rule, refusal.message, f"{help}{refusal.help}")


def _split_series(root: Module) -> tuple[list[Scalar], dict[Module, int]]:
    """The rates that stop the system at once, and the redundant modules in series with them."""
    counts: Counter[Module] = Counter({root: 1})
    fatal: list[Scalar] = []
    redundant: dict[Module, int] = {}
    for module in reversed(list(walk(root))):
        count = counts[module]
        if not count:
            continue
        if isinstance(module, Leaf):
            fatal.append(mul(ONE * count, module.component.exponential_rate()))
        elif isinstance(module, BurnInModule):
            counts[past_burn_in(module)] += count
        elif isinstance(module, Vote) and module.is_series:
            for member, copies in zip(module.members, module.counts, strict=True):
                counts[member] += count * copies
        else:
            redundant[module] = count
    return fatal[::-1], dict(reversed(redundant.items()))


class _Lumper:
    """Gives like modules one and the same node."""

    def __init__(self, by_value: bool) -> None:
        self.by_value = by_value
        self.nodes: dict[Module, _Node] = {}
        self.known: dict[Hashable, _Node] = {}

    def node(self, root: Module) -> _Node:
        for module in walk(root):
            if module not in self.nodes:
                key, node = self._build(module)
                self.nodes[module] = self.known.setdefault(key, node)
        return self.nodes[root]

    def _key(self, scalars: Iterable[Scalar | None]) -> Hashable:
        def identity(scalar: Scalar | None) -> Hashable:
            value = value_of(scalar) if self.by_value and scalar is not None else None
            return scalar if value is None else value

        return tuple(map(identity, scalars))

    def _build(self, module: Module) -> tuple[Hashable, _Node]:
        if isinstance(module, Leaf):
            units = _Units(module, self.by_value)
            rate = self._key([units.rate]) if self.by_value else module.distributions
            return ("part", rate, self._key([module.part.mdt])), units
        if isinstance(module, BurnInModule):
            return module, self.nodes[past_burn_in(module)]
        if isinstance(module, StandbyModule):
            leaf = like_spares(module, self.nodes.__getitem__)
            settings = self._key([module.switch, module.dormant])
            key = ("standby", self.nodes[leaf], sum(module.counts), settings)
            return key, _Units(leaf, self.by_value, module)
        if isinstance(module, Vote):
            return self._vote(module)
        if isinstance(module, BooleanDag):
            inputs = [self.nodes[member] for member in module.inputs]
            node = _Assembly(inputs, _gate_rule(module))
            return ("logic", tuple(inputs), module.gates), node
        raise unsupported(module)

    def _vote(self, vote: Vote) -> tuple[Hashable, _Node]:
        slack = sum(vote.counts) - vote.needed
        members: Counter[_Node] = Counter()
        for member, count in zip(vote.members, vote.counts, strict=True):
            members[self.nodes[member]] += count
        if vote.needed == 1 and not slack:
            return vote, next(iter(members))
        node = _Assembly(members, lambda down: sum(down.values()) <= slack)
        if slack:
            one_at_a_time = 1 + sum(member.least_states - 1 for member in members)
            node.least_working = max(node.least_working, one_at_a_time)
        return ("vote", slack, frozenset(members.items())), node


def _gate_rule(logic: BooleanDag) -> Callable[[dict[int, int]], bool]:
    answers: dict[frozenset[int], bool] = {}

    def rule(down: dict[int, int]) -> bool:
        key = frozenset(down)
        if key not in answers:
            columns = [int(position not in key) for position in range(len(logic.inputs))]
            answers[key] = bool(outcomes(logic, columns, 1))
        return answers[key]

    return rule
