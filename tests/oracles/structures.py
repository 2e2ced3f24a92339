"""Short ways to write blocks, and seeded random structures with shared items."""

import random
from fractions import Fraction
from itertools import pairwise

from reldsl.components.distributions import Exponential
from reldsl.structure.blocks import END, START, Cause, Group, Member, Network, Part
from tests.oracles.enumeration import physical_parts


def part(name, law=None, **fields):
    return Part(name=name, causes=(Cause(law or Exponential(Fraction(1, 1000))),), **fields)


def members(*items):
    """Each item is a block, or (copies, block)."""
    return tuple(Member(i[1], i[0]) if isinstance(i, tuple) else Member(i) for i in items)


def k_of_n(needed, *items, form="k_of_n", **fields):
    return Group(form=form, needed=needed, members=members(*items), **fields)


def series(*items, **fields):
    return k_of_n(sum(m.number for m in members(*items)), *items, form="series", **fields)


def parallel(*items, **fields):
    return k_of_n(1, *items, form="parallel", **fields)


def constant_rate(rng):
    return Exponential(Fraction(rng.randint(1, 9), 1000))


def random_structure(seed, law=constant_rate, most_parts=9, networks=True):
    """Nested groups with copies, `shared` items and items reached by several routes.

    `law(rng)` draws each part's law. There are from 2 to `most_parts` physical parts.
    """
    rng = random.Random(seed)
    while True:
        pool = [
            part(f"p{i}", law(rng), shared=rng.random() < 0.3) for i in range(rng.randint(2, 7))
        ]
        for i in range(rng.randint(1, 7)):
            recent = pool[-2:] if rng.random() < 0.7 else []
            others = rng.sample(pool, rng.randint(1, min(3, len(pool))))
            chosen = list(dict.fromkeys([*recent[rng.randint(0, 1) :], *others]))
            rng.shuffle(chosen)
            fields = {"name": f"s{i}", "shared": rng.random() < 0.1}
            is_network = networks and len(chosen) > 2 and rng.random() < 0.25
            pool.append((_network if is_network else _group)(rng, chosen, fields))
        if 2 <= len(physical_parts(pool[-1])) <= most_parts:
            return pool[-1]


def _group(rng, chosen, fields):
    items = [(rng.choice([1, 2, 2, 3]), b) if rng.random() < 0.25 else b for b in chosen]
    size = sum(member.number for member in members(*items))
    form = rng.choice([series, parallel, k_of_n])
    if form is k_of_n:
        return k_of_n(rng.randint(min(2, size), max(size - 1, min(2, size))), *items, **fields)
    return form(*items, **fields)


def _network(rng, chosen, fields):
    places = range(len(chosen))
    route = [START, *rng.sample(places, 2), END]
    links = set(pairwise(route))
    links |= {(a, b) for a in places for b in places if a != b and rng.random() < 0.3}
    links |= {link for p in places for link in [(START, p), (p, END)] if rng.random() < 0.3}
    return Network(members=members(*chosen), links=tuple(sorted(links)), **fields)
