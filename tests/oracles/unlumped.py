"""The Markov chain of a repaired structure with every part told apart, from the manual's rules.

A structure is a tree of `Node`s, which can also write itself as a model.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import expm


@dataclass(eq=False)
class Node:
    """A part has `causes`, each a rate and an `mdt`. The others are named after their function."""

    kind: str
    members: list = field(default_factory=list)
    causes: tuple = ()
    number: int = 1
    switch: float = 1.0
    dormant: float = 0.0
    correlation: float = 0.0
    are_copies: bool = False

    def copy(self):
        return Node(**{**vars(self), "members": [member.copy() for member in self.members]})

    def nodes(self):
        return [self, *(node for member in self.members for node in member.nodes())]

    def parts(self):
        return [node for node in self.nodes() if node.kind == "part"]

    def model(self):
        lines, names = [], itertools.count()
        return "\n".join([f"system x = {self._text(lines, names)}", *lines, ""])

    def _text(self, lines, names):
        if self.kind == "part":
            name = f"p{next(names)}"
            causes = [
                f"mechanism m{i} {{ rate = {rate} /h; mdt = {mdt} h }}"
                for i, (rate, mdt) in enumerate(self.causes)
            ]
            lines.append(f"part {name} {{ {'; '.join(causes)} }}")
            return name
        if self.are_copies:
            members = f"{len(self.members)} * {self.members[0]._text(lines, names)}"
        else:
            members = ", ".join(member._text(lines, names) for member in self.members)
        if self.kind == "crews":
            return f"crews({members}, {self.number})"
        if self.kind == "standby":
            settings = f"running = {self.number}, switch = {self.switch}, dormant = {self.dormant}"
            return f"standby({members}, {settings})"
        return f"k_of_n({self.number}, {members}, correlation = {self.correlation})"


def works(node, down, stuck):
    if node.kind == "part":
        return node not in dict(down)
    working = sum(works(member, down, stuck) for member in node.members)
    return working >= (1 if node.kind == "crews" else node.number) and node not in dict(stuck)


def _speeds(node, down, stuck, speed=1.0):
    """How fast each part ages."""
    if node.kind == "part":
        return {node: speed}
    up = [member for member in node.members if works(member, down, stuck)]
    found = {}
    for member in node.members:
        factor = 1.0
        if node.kind == "standby" and member not in up[: node.number - dict(stuck).get(node, 0)]:
            factor = node.dormant
        elif member in up:
            factor = (1 - node.correlation) ** (len(up) - len(node.members))
        found |= _speeds(member, down, stuck, speed * factor)
    return found


def _switchings(node, before, after):
    """The ways in which the switches in `node` may stand after a change, with their chances."""
    (old, old_stuck), (new, stuck) = before, after
    ways = [(stuck, 1.0)]
    for member in node.members:
        ways = [(s, p * q) for now, p in ways for s, q in _switchings(member, before, (new, now))]
    if node.kind != "standby":
        return ways
    was_up = [member for member in node.members if works(member, old, old_stuck)]
    empty, found = dict(old_stuck).get(node, 0), []
    for now, chance in ways:
        is_up = [member for member in node.members if works(member, new, now)]
        cleared = frozenset(entry for entry in now if entry[0] is not node)
        missed = cleared | {(node, empty + 1)}
        if len(is_up) > len(was_up):
            found.append((cleared, chance))
        elif set(was_up[: node.number - empty]) <= set(is_up):
            found.append((now, chance))
        elif empty:
            found.append((missed, chance))
        elif len(is_up) >= node.number:
            found += [(now, chance * node.switch), (missed, chance * (1 - node.switch))]
        else:
            found.append((now, chance))
    return found


def _moves(root, state, repaired):
    """A state is the parts that are down, in order where a crew cares, and the stuck switches."""
    down, stuck = state
    pools = [node for node in root.nodes() if node.kind == "crews"]
    served = {part for pool in pools for part in pool.parts()}
    waiting = set()
    for pool in pools:
        waiting.update([part for part, _ in down if part in pool.parts()][pool.number :])
    changes = [
        (tuple(entry for entry in down if entry[0] is not part), 1 / mdt)
        for part, mdt in down
        if repaired and part not in waiting
    ]
    for part, speed in _speeds(root, down, stuck).items():
        if part not in dict(down):
            changes += [((*down, (part, mdt)), speed * rate) for rate, mdt in part.causes]
    for new, rate in changes:
        new = tuple(sorted(new, key=lambda entry: 0 if entry[0] in served else id(entry[0])))
        for now, chance in _switchings(root, state, (new, stuck)):
            if rate * chance:
                yield (new, now), rate * chance


class Chain:
    def __init__(self, root, repaired=True):
        states, moves = [((), frozenset())], []
        places = {states[0]: 0}
        for source, state in enumerate(states):
            for target, rate in _moves(root, state, repaired):
                if places.setdefault(target, len(states)) == len(states):
                    states.append(target)
                moves.append((source, places[target], rate))
        self.generator = np.zeros((len(states), len(states)))
        for source, target, rate in moves:
            self.generator[source, target] += rate
            self.generator[source, source] -= rate
        self.up = np.array([works(root, *state) for state in states])
        self.working = self.generator[self.up][:, self.up]

    def steady(self):
        equations = np.vstack([np.ones(len(self.up)), self.generator.T[1:]])
        return np.linalg.solve(equations, np.eye(len(self.up))[0])

    def unavailability(self, t=None):
        return (self.steady() if t is None else expm(self.generator * t)[0])[~self.up].sum()

    def frequency(self):
        return self.steady()[self.up] @ self.generator[self.up][:, ~self.up].sum(axis=1)

    def reliability(self, t):
        return expm(self.working * t)[0].sum()

    def mtbf(self):
        return np.linalg.solve(-self.working, np.ones(self.up.sum()))[0]


def random_structure(random, parts, in_crews=False):
    if parts == 1:
        count = 1 + (random.random() < 0.2)
        causes = [(random.choice([0.01, 0.03]), random.choice([5, 20])) for _ in range(count)]
        return Node("part", causes=tuple(causes))
    if not in_crews and random.random() < 0.4:
        return Node(
            "crews", [random_structure(random, parts, True)], number=random.choice([1, 1, 2])
        )
    size = random.randint(2, min(parts, 4))
    are_copies = random.random() < 0.5
    if are_copies:
        first = random_structure(random, parts // size, in_crews)
        members = [first.copy() for _ in range(size)]
    else:
        shares = [len(range(start, parts, size)) for start in range(size)]
        members = [random_structure(random, share, in_crews) for share in shares]
    node = Node("vote", members, number=random.randint(1, size), are_copies=are_copies)
    if node.number < size and random.random() < 0.6:
        node.kind, node.switch = "standby", random.choice([1.0, 0.8])
        node.dormant = random.choice([0.0, 0.25, 1.0])
    elif node.number < size and random.random() < 0.3:
        node.correlation = 0.4
    return node
