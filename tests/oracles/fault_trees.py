"""Random fault trees with negation, constants and common-cause groups, solved by enumeration."""

from itertools import combinations, product
from math import comb, prod
from random import Random

GATES = {
    "and": lambda failed, _: all(failed),
    "or": lambda failed, _: any(failed),
    "atleast": lambda failed, counts: sum(failed) >= counts["min"],
    "not": lambda failed, _: not failed[0],
    "xor": lambda failed, _: failed[0] != failed[1],
    "nand": lambda failed, _: not all(failed),
    "nor": lambda failed, _: not any(failed),
    "iff": lambda failed, _: failed[0] == failed[1],
    "imply": lambda failed, _: not failed[0] or failed[1],
    "cardinality": lambda failed, counts: counts["min"] <= sum(failed) <= counts["max"],
}
COHERENT = ["and", "or", "atleast"]
# SCRAM 0.16.2 lacks the last three, and may miscount an `atleast` of gates.
FOR_SCRAM = ["and", "or", "not", "xor", "nand", "nor"]
MODELS = {
    "beta-factor": {3: 0.2},
    "MGL": {2: 0.2, 3: 0.4},
    "alpha-factor": {1: 0.8, 2: 0.15, 3: 0.05},
    "phi-factor": {1: 0.7, 2: 0.2, 3: 0.1},
}
TOTAL = 0.3


def share(model, k):
    """Qₖ/Q in a group of three, by the formulas of the Open-PSA format."""
    f = MODELS[model]
    if model == "beta-factor":
        return {1: 1 - f[3], 2: 0, 3: f[3]}[k]
    if model == "MGL":
        return {1: 1 - f[2], 2: f[2] * (1 - f[3]) / 2, 3: f[2] * f[3]}[k]
    if model == "alpha-factor":
        return k / comb(2, k - 1) * f[k] / sum(j * f[j] for j in f)
    return f[k]


class Tree:
    """`events` has each independent event's probability, by the basic events that it fails."""

    def __init__(self, seed, kinds=tuple(GATES), with_group=True, size=4):
        random = Random(seed)
        self.basic = {f"e{i}": random.choice([0, 1, *[0.1, 0.25, 0.6] * 3]) for i in range(size)}
        self.events = {(name,): q for name, q in self.basic.items()}
        self.model = random.choice(list(MODELS)) if with_group else None
        names = list(self.basic)
        if self.model:
            names += (members := ["m0", "m1", "m2"])
            for k in (1, 2, 3):
                if q := TOTAL * share(self.model, k):
                    self.events |= dict.fromkeys(combinations(members, k), q)
        self.gates, unused = {}, []
        for index in range(6):
            kind = random.choice(kinds)
            count = {"not": 1, "xor": 2, "iff": 2, "imply": 2}.get(kind, 3)
            chosen = [unused.pop()] if unused and random.random() < 0.6 else []
            chosen += random.sample([n for n in names if n not in chosen], count - len(chosen))
            low = random.randint(0, 2)
            counts = {"atleast": {"min": 2}, "cardinality": {"min": low, "max": max(low, 1)}}
            self.gates[f"g{index}"] = kind, chosen, counts.get(kind, {})
            unused = [name for name in unused if name not in chosen] + [f"g{index}"]
            names.append(f"g{index}")
        self.gates["top"] = "or", [*unused, "e0"] if len(unused) < 2 else unused, {}

    def xml(self):
        lines = []
        for name, (kind, chosen, counts) in self.gates.items():
            given = "".join(f' {key}="{value}"' for key, value in counts.items())
            inner = "".join(f'<event name="{each}"/>' for each in chosen)
            lines.append(
                f'<define-gate name="{name}"><{kind}{given}>{inner}</{kind}></define-gate>'
            )
        for name, q in self.basic.items():
            value = f'<float value="{q}"/>'
            lines.append(f'<define-basic-event name="{name}">{value}</define-basic-event>')
        if self.model:
            members = "".join(f'<basic-event name="m{i}"/>' for i in range(3))
            factors = "".join(
                f'<factor level="{level}"><float value="{factor}"/></factor>'
                for level, factor in MODELS[self.model].items()
            )
            lines.append(
                f'<define-CCF-group name="m" model="{self.model}"><members>{members}</members>'
                f'<distribution><float value="{TOTAL}"/></distribution>'
                f"<factors>{factors}</factors></define-CCF-group>"
            )
        body = "\n".join(lines)
        return f'<opsa-mef><define-fault-tree name="ft">\n{body}\n</define-fault-tree></opsa-mef>'

    def fails(self, happened):
        failed = {name for event in happened for name in event}
        for name, (kind, chosen, counts) in self.gates.items():
            if GATES[kind]([each in failed for each in chosen], counts):
                failed.add(name)
        return "top" in failed

    def states(self, **forced):
        """Each set of events that may have happened, with its probability."""
        events = self.events | {(name,): q for name, q in forced.items()}
        choices = [
            [(happens, x) for happens, x in ((1, q), (0, 1 - q)) if x] for q in events.values()
        ]
        for state in product(*choices):
            happened = {event for event, (happens, _) in zip(events, state, strict=True) if happens}
            yield happened, prod(chance for _, chance in state)

    def probability(self, **forced):
        return sum(chance for happened, chance in self.states(**forced) if self.fails(happened))

    def cut_sets(self):
        """The least sets that fail it while all else works. An event at 0 or 1 is in none."""
        certain = {event for event, q in self.events.items() if q == 1}
        sets = [
            frozenset(happened - certain) for happened, _ in self.states() if self.fails(happened)
        ]
        return {one for one in sets if not any(other < one for other in sets)}
