"""Brute force over the states of every physical part, straight from the language's definition.

It knows series, parallel, k of n, networks, copies and shared items, and nothing of modules.
"""

from itertools import product
from math import prod

from reldsl.structure.blocks import END, START, Network, Part

MODEL = ()


def _instances(block, scope):
    """Each member with its scope, and one entry for each copy."""
    for position, member in enumerate(block.members):
        if member.copies is None:
            yield member.block, scope
        else:
            for copy in range(member.copies):
                yield member.block, (*scope, block.key, position, copy)


def physical_parts(block, scope=MODEL):
    """{identity: Part} for every physical part. An identity is (scope, key)."""
    scope = MODEL if block.shared else scope
    if isinstance(block, Part):
        return {(scope, block.key): block}
    found = {}
    for inner, inner_scope in _instances(block, scope):
        found |= physical_parts(inner, inner_scope)
    return found


def works(block, working, scope=MODEL):
    """Whether the block works while just the identities in `working` do."""
    scope = MODEL if block.shared else scope
    if isinstance(block, Part):
        return (scope, block.key) in working
    states = [works(inner, working, inner_scope) for inner, inner_scope in _instances(block, scope)]
    if not isinstance(block, Network):
        return sum(states) >= block.needed
    reached = {START}
    for _ in range(len(states) + 1):
        reached |= {b for a, b in block.links if a in reached and (b < 0 or states[b])}
    return END in reached


def states(block):
    """Every set of working identities, with whether the block then works."""
    identities = list(physical_parts(block))
    for pattern in product([False, True], repeat=len(identities)):
        working = frozenset(i for i, up in zip(identities, pattern, strict=True) if up)
        yield working, works(block, working)


def reliability(block, survival):
    """The chance that the block works. `survival(part)` may be a Fraction, float, mpf or symbol."""
    chances = {identity: survival(part) for identity, part in physical_parts(block).items()}
    return sum(
        prod(chance if identity in working else 1 - chance for identity, chance in chances.items())
        for working, up in states(block)
        if up
    )


def minimal_cut_sets(block):
    """The least sets of identities whose failure fails the block."""
    everything = frozenset(physical_parts(block))
    cuts = {everything - working for working, up in states(block) if not up}
    return {cut for cut in cuts if not any(cut - {one} in cuts for one in cut)}
