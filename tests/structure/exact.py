"""Modules read plainly: the exact chance that one works, and its shape."""

from fractions import Fraction

from reldsl.bdd.compiler import bdd_of
from reldsl.structure.modules import Leaf, Vote, walk


def survival(part):
    """A different chance for each of the parts p0, p1, …"""
    return Fraction(7 * int(part.name[1:]) + 3, 53)


def shape(module):
    if isinstance(module, Leaf):
        return module.part.name
    counts = getattr(module, "counts", [1] * len(module.children()))
    pairs = zip(module.children(), counts, strict=True)
    inner = ", ".join(f"{n}*" * (n > 1) + shape(member) for member, n in pairs)
    kind = f"{module.needed} of " if isinstance(module, Vote) else type(module).__name__
    return f"{kind}({inner})"


def chance(root, survival):
    value = {}
    for module in walk(root):
        if isinstance(module, Leaf):
            value[module] = survival(module.part)
        elif isinstance(module, Vote):
            working = [1]
            for member, count in zip(module.members, module.counts, strict=True):
                for _ in range(count):
                    p = value[member]
                    pairs = zip([*working, 0], [0, *working], strict=True)
                    working = [same * (1 - p) + fewer * p for same, fewer in pairs]
            value[module] = sum(working[module.needed :])
        else:
            tested, if_working, if_failed, top = bdd_of(module)
            nodes = [0, 1]
            for i in range(2, len(tested)):
                p = value[module.inputs[tested[i]]]
                nodes.append(p * nodes[if_working[i]] + (1 - p) * nodes[if_failed[i]])
            value[module] = nodes[top]
    return value[root]
