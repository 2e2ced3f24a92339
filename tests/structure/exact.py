"""The exact chance that a module works, read from the modules and their diagrams."""

from reldsl.structure.decision import diagram
from reldsl.structure.modules import Leaf, Vote, walk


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
            tested, if_working, if_failed, top = diagram(module)
            nodes = [0, 1]
            for i in range(2, len(tested)):
                p = value[module.inputs[tested[i]]]
                nodes.append(p * nodes[if_working[i]] + (1 - p) * nodes[if_failed[i]])
            value[module] = nodes[top]
    return value[root]
