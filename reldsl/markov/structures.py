"""The lumped CTMC of any structure of constant rates, from those of its members."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import assert_never

import numpy as np

from reldsl import limits
from reldsl.components.phase_type import PhaseType
from reldsl.diagnostics import Refusal
from reldsl.markov.events import Chain, Event, Move, found_from, size_check, with_own_jobs
from reldsl.markov.generator import Generator
from reldsl.markov.groups import StandbyGroups, load_sharing
from reldsl.markov.lumping import LumpedCopies, lumped
from reldsl.markov.product import Integers, Mask, side_by_side, with_queue
from reldsl.markov.transient import TransientSolver
from reldsl.scalars.arithmetic import ONE, div, mul, sub, total
from reldsl.scalars.logspace import Times
from reldsl.scalars.terms import Scalar, is_fixed_at, number, value_of
from reldsl.structure.coherence import require_coherent
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
    leaves,
    walk,
)
from reldsl.structure.repairable import needs_chain, split_series
from reldsl.structure.truth_table import outcomes

# More copies than this are counted first, and fewer are each given a column.
_MOST_COLUMNS = 4
_MOST_BURNT_IN_STATES = 2000
_WORKING, _DEAD = 0, -1


class ChainBuilder:
    """Parts are alike if they have the very same scalars, so that a chain holds whatever the
    params' values. With `by_value`, equal values are enough, and rates of 0 lead nowhere.

    It recurses by direct calls only, as `limits.deep_stack` requires.
    """

    def __init__(self, by_value: bool, repaired: bool = True) -> None:
        self.by_value, self.repaired = by_value, repaired
        self.has_burn_in = self.has_demand = False
        self._likes: dict[Module, Module] = {}
        self._kinds: dict[Hashable, Module] = {}
        self._made: dict[tuple[Module, bool, bool], Chain] = {}

    def is_zero(self, scalar: Scalar) -> bool:
        return value_of(scalar) == 0 if self.by_value else is_fixed_at(scalar, 0)

    def like(self, root: Module) -> Module:
        """The first module that was seen to behave as this one does."""
        if root not in self._likes:
            for module in walk(root):
                if module not in self._likes:
                    self._likes[module] = self._kinds.setdefault(self._kind(module), module)
        return self._likes[root]

    def _key(self, scalars: Iterable[Scalar | None]) -> Hashable:
        def identity(scalar: Scalar | None) -> Hashable:
            value = value_of(scalar) if self.by_value and scalar is not None else None
            return scalar if value is None else value

        return tuple(map(identity, scalars))

    def _kind(self, module: Module) -> Hashable:
        likes = [self._likes[child] for child in module.children()]
        if isinstance(module, Leaf) and not module.testing:
            kinds: Hashable = tuple(each.layout for each in module.distributions)
            return kinds, self._key(module.scalars()), self._key(module.down_times)
        if isinstance(module, Vote):
            members = frozenset(self.counted(module.members, module.counts).items())
            return module.needed, module.crews, members
        if isinstance(module, BooleanDag):
            return tuple(likes), module.gates, module.crews
        if isinstance(module, StandbyModule):
            return tuple(likes), module.counts, self._key(module.scalars())
        return module

    def counted(self, members: Iterable[Module], counts: Iterable[int]) -> Counter[Module]:
        found: Counter[Module] = Counter()
        for member, count in zip(members, counts, strict=True):
            if count:
                found[self.like(member)] += count
        return found

    def chain(self, module: Module, pruned: bool = False, queued: bool = False) -> Chain:
        """With `queued`, each event says which job it starts or ends, for crews further out."""
        key = self.like(module), pruned, queued
        if key not in self._made:
            limits.make_room()
            self._made[key] = self._new(key[0], pruned, queued)
        return self._made[key]

    def _new(self, module: Module, pruned: bool, queued: bool) -> Chain:
        match module:
            case Leaf() if (written := module.component.chain) is not None:
                return self.written(written, pruned)
            case Leaf():
                return self._part(module, pruned, queued)
            case Vote() if module.crews is not None and not self.repaired:
                return self.chain(module.members[0], pruned)
            case Vote() if module.crews is not None:
                _refuse_nested(queued)
                inner = self.chain(module.members[0], pruned, True)
                return with_queue(inner, module.crews, lambda _: True)
            case Vote():
                return self._vote(module, pruned, queued)
            case BooleanDag():
                return self._dag(module, pruned, queued)
            case StandbyModule():
                one = SpareGates.of(module.members, module.counts, 1, module.switch, module.dormant)
                return self._spare_gates(one, pruned, queued)
            case SpareGates():
                return self._spare_gates(module, pruned, queued)
            case LoadSharingModule():
                return self._load_sharing(module, pruned, queued)
            case BurnInModule():
                return self._burn_in(module, pruned, queued)
            case _:
                assert_never(module)

    def processor_sharing(self, module: Module) -> Chain | None:
        """For crews that serve independent parts with one down time, a chain with no queue.

        Its crews divide their time among all that are down, which has the same stationary
        distribution as serving them in order (Baskett, Chandy, Muntz and Palacios, 1975).
        """
        if not isinstance(module, Vote) or module.crews is None:
            return None
        [member] = module.members
        times = {self._key([time]) for leaf in leaves(member) for time in leaf.down_times}
        if len(times) > 1 or any(map(needs_chain, walk(member))):
            return None
        chain = self.chain(member)
        source, target, multiple, rate = (np.array(column, np.int64) for column in chain.columns)
        repairs = np.array([event.repairs for event in chain.rates], dtype=bool)[rate]
        down = np.bincount(source[repairs], multiple[repairs], chain.size).astype(np.int64)[source]
        slowed = repairs & (down > module.crews)
        counts, first, which = np.unique(down[slowed], return_index=True, return_inverse=True)
        events = tuple(
            chain.rates[index].scaled(ONE * module.crews / count)
            for count, index in zip(counts.tolist(), rate[slowed][first], strict=True)
        )
        rate[slowed] = len(chain.rates) + which
        return replace(chain, rates=chain.rates + events, columns=(source, target, multiple, rate))

    def _own(self, member: Module, position: int, queued: bool, pruned: bool = False) -> Chain:
        return with_own_jobs(self.chain(member, pruned, queued), position)

    def written(self, chain: PhaseType, pruned: bool) -> Chain:
        leaving: list[list[Move[int]]] = [[] for _ in chain.states]
        for link, rate in zip(chain.links, chain.rates, strict=True):
            is_down = link.origin in chain.down
            if not self.is_zero(rate) and (self.repaired or not is_down):
                leaving[link.origin].append((link.target, 1, Event(rate, repairs=is_down)))
        most_down = 0 if pruned else None
        return found_from({0: ONE}, leaving.__getitem__, chain.down.__contains__, most_down)

    def _part(self, leaf: Leaf, pruned: bool, queued: bool) -> Chain:
        """It works, is down for one of its down times, or has been failed from the start."""
        component = leaf.component
        leaving: dict[int, list[Move[int]]] = {_WORKING: [], _DEAD: []}
        for state, (rate, cause) in enumerate(component.rates_by_down_time(), 1):
            if self.is_zero(rate):
                continue
            repair = self._repair(leaf, cause) if self.repaired else None
            job = (state,) if queued and repair and not repair.instant else None
            leaving[_WORKING].append((state, 1, Event(rate, job=job)))
            leaving[state] = [(_WORKING, 1, repair._replace(job=job))] if repair else []
        sound: Scalar = ONE
        dead = []
        for fixed in component.fixed_probabilities:
            require_coherent(leaf, "a Markov chain")
            self.has_demand, [chance] = True, fixed.scalars()
            dead.append(mul(sound, chance))
            sound = mul(sound, sub(ONE, chance))
        starts = {_WORKING: sound, _DEAD: total(dead)}
        starts = {state: weight for state, weight in starts.items() if not self.is_zero(weight)}
        return found_from(starts, leaving.__getitem__, bool, 0 if pruned else None)

    def _repair(self, leaf: Leaf, cause: int) -> Event:
        try:
            mdt = leaf.component.down_time_of(cause)
        except Refusal as refusal:
            return Event(repairs=True, unknown=refusal)
        if self.is_zero(mdt):
            return Event(repairs=True, instant=True)
        if value_of(mdt) == 0:
            message = f"`{leaf.part.name}` has an `mdt` of 0, so it has no repair rate"
            cure = "for a formula, give its param a value over 0, or write `mdt = 0 h` itself"
            return Event(repairs=True, unknown=Refusal("out-of-range", message, cure))
        return Event(div(ONE, mdt), repairs=True)

    def _runs(
        self, members: Iterable[tuple[Module, int]], queued: bool
    ) -> list[tuple[Module, int]]:
        """A queue must tell which copy of an assembly a job is for, so those are written out."""
        runs: list[tuple[Module, int]] = []
        for member, count in members:
            if queued and not isinstance(member, Leaf) and count > 1:
                size_check()(count**2)
                runs += [(member, 1)] * count
            else:
                runs.append((member, count))
        return runs

    def _vote(self, vote: Vote, pruned: bool, queued: bool) -> Chain:
        slack = sum(vote.counts) - vote.needed
        fatal: list[Scalar] = []
        members = self.counted(vote.members, vote.counts)
        if pruned and not slack:
            fatal, rest = split_series(vote)
            members = self.counted(rest, rest.values())
        chains = []
        for position, (member, count) in enumerate(self._runs(members.items(), queued)):
            chains.append((self._own(member, position, queued, pruned and not slack), count))
        return self.voted(chains, slack, pruned, fatal, queued)

    def voted(
        self,
        members: Sequence[tuple[Chain, int]],
        slack: int,
        pruned: bool,
        fatal: Sequence[Scalar] = (),
        queued: bool = False,
    ) -> Chain:
        """Works while at most `slack` members are down. The `fatal` rates end it from any state."""
        columns = [
            (lumped(chain, count, slack if pruned else None), 1)
            if count > _MOST_COLUMNS or (count > 1 and (queued or chain.size < 50))
            else (chain, count)
            for chain, count in members
        ]
        if fatal and not self.is_zero(rate := total(fatal)):
            ending: list[Move[int]] = [(None, 1, Event(rate))]
            columns.append((found_from({0: ONE}, lambda _: ending, int, 0), 1))
        if not columns:
            return found_from({0: ONE}, lambda _: [], lambda _: slack < 0, 0 if pruned else None)
        [(first, count), *others] = columns
        down = np.asarray(first.down) > slack
        if others or count > 1 or (pruned and down.any()):
            return side_by_side(columns, slack, pruned)
        return replace(first, down=down.astype(np.int64))

    def _dag(self, dag: BooleanDag, pruned: bool, queued: bool) -> Chain:
        pools = dag.crews if self.repaired else ()
        served = {position for pool in pools for position in pool.inputs}
        _refuse_nested((queued and bool(pools)) or len(served) < sum(len(p.inputs) for p in pools))
        members = []
        for position, member in enumerate(dag.inputs):
            members.append((self._own(member, position, queued or position in served), 1))
        chain = side_by_side(members, partial(_working, dag), pruned)
        for pool in pools:
            chain = with_queue(chain, pool.crews, partial(_is_among, pool.inputs))
        return chain

    def _spare_gates(self, spares: SpareGates, pruned: bool, queued: bool) -> Chain:
        members: list[LumpedCopies] = []
        places: dict[int, range] = {}

        def add(inputs: list[int]) -> range:
            first, count = len(members), sum(spares.counts[i] for i in inputs)
            for member, copies in self._runs([(spares.inputs[inputs[0]], count)], queued):
                chain = self._own(member, len(members), queued)
                # With several ways to work, it matters which of the copies is in service.
                if np.count_nonzero(np.asarray(chain.down) == 0) > 1 and copies > 1:
                    size_check()(2 ** min(copies, 60))
                    members.extend([LumpedCopies(chain, 1)] * copies)
                else:
                    members.append(LumpedCopies(chain, copies))
            return range(first, len(members))

        uses = Counter(i for group in spares.groups for i in group.operands)
        groups = []
        for group in spares.groups:
            operands: list[int] = []
            for _, run in groupby(
                group.operands, lambda i: i if uses[i] > 1 else self.like(spares.inputs[i])
            ):
                alike = list(run)
                places[alike[0]] = places.get(alike[0]) or add(alike)
                operands += places[alike[0]]
            groups.append(group._replace(operands=tuple(operands)))
        read = [0 if uses[i] else add([i])[0] for i in range(len(spares.inputs))]
        read += range(len(members), len(members) + len(groups))
        logic = BooleanDag((), spares.gates)

        def works(operands: list[bool]) -> bool:
            return bool(outcomes(logic, [operands[i] for i in read], 1))

        return StandbyGroups(members, groups, works, self.is_zero).chain(pruned)

    def _load_sharing(self, group: LoadSharingModule, pruned: bool, queued: bool) -> Chain:
        members: list[LumpedCopies] = []
        kinds = []
        for kind, run in enumerate(zip(group.members, group.counts, strict=True)):
            for member, count in self._runs([run], queued):
                members.append(LumpedCopies(self._own(member, len(members), queued), count))
                kinds.append(kind)
        slack = sum(group.counts) - group.needed
        size_check()(len(kinds) ** min(slack if pruned else 3, 3) / 6)
        correlation = [[group.correlation[i][j] for j in kinds] for i in kinds]
        return load_sharing(members, correlation, slack, pruned)

    def _burn_in(self, burn_in: BurnInModule, pruned: bool, queued: bool) -> Chain:
        """It starts as a burn-in with no repair leaves it, given that it still works."""
        chain = self.chain(burn_in.member, pruned, queued)
        if queued or not self.by_value or chain.size > _MOST_BURNT_IN_STATES:
            raise Refusal(
                "unsupported",
                "with repair, `burn_in` of a redundant assembly is known only as a number, for a "
                "small assembly, and with any `crews` inside it",
                "put `burn_in` on the parts, or ask for the long run, which it does not change",
            )
        self.has_burn_in = True
        rates = chain.with_rates(lambda event: 0.0 if event.repairs else number(event.rate))
        whole = Generator.of(rates)
        working = whole.within(np.asarray(chain.down)[whole.states] == 0)
        working = replace(working, start=working.start / working.start.sum())
        age = Times.at(np.array([number(burn_in.age)]))
        shares = np.exp(TransientSolver(working, np.eye(working.size))(age).rewards[:, 0])
        start = zip(working.states.tolist(), map(Event, shares.tolist()), strict=True)
        return replace(chain, start=tuple(each for each in start if each[1].rate))


def _is_among(inputs: frozenset[int], job: tuple[int, ...]) -> bool:
    return job[0] in inputs


def _refuse_nested(is_nested: bool) -> None:
    if is_nested:
        raise Refusal(
            "unsupported",
            "a part lies in two `crews`, so it is unclear who repairs it",
            "give each part to one `crews`, and put those side by side",
        )


def _working(dag: BooleanDag, down: Integers) -> Mask:
    count = down.shape[1]
    packed = np.packbits(down == 0, axis=1, bitorder="little")
    table = outcomes(dag, [int.from_bytes(row.tobytes(), "little") for row in packed], 2**count - 1)
    bits = np.frombuffer(table.to_bytes(packed.shape[1], "little"), np.uint8)
    return np.unpackbits(bits, count=count, bitorder="little").astype(bool)
