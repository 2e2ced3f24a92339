"""Structures with negation, in which a failure can restore the whole.

Such a structure has a probability of being failed at each time, but no life. Nor has one with
a probability curve, which may fall.
"""

from __future__ import annotations

from reldsl import limits
from reldsl.components.probability_curve import ProbabilityCurve
from reldsl.diagnostics import Refusal
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, Negation, Part
from reldsl.structure.modules import AtLeast, BooleanDag, Gate, Leaf, Module, Vote, walk


def is_coherent(root: Module) -> bool:
    return all(module.is_coherent for module in walk(root))


def has_life(root: Module) -> bool:
    """Whether it stays failed once it has failed, unless it is repaired."""
    return all(module.is_coherent and not _has_curve(module) for module in walk(root))


def has_curves(root: Module) -> bool:
    return any(map(_has_curve, walk(root)))


def _has_curve(module: Module) -> bool:
    return isinstance(module, Leaf) and ProbabilityCurve in map(type, module.distributions)


def can_recover(block: Block) -> bool:
    """Whether this block itself is a negation, or a part with a probability curve."""
    if isinstance(block, Part):
        return any(type(cause.distribution) is ProbabilityCurve for cause in block.causes)
    return isinstance(block, Negation)


def negations(root: Block) -> list[Block]:
    return list(filter(can_recover, blocks.walk(root)))


def require_coherent(root: Module, subject: str, block: Block | None = None) -> None:
    """The guard of all that assumes coherence. `block` lets the message point to the negation."""
    if has_life(root):
        return
    gates = negations(block)[:1] if block else []
    system = blocks.named(block) if block else "this structure"
    uses = "has a `probability_curve`" if is_coherent(root) else "has negation"
    if gates:
        uses = f"uses `{gates[0].form if isinstance(gates[0], Negation) else 'probability_curve'}`"
    raise Refusal(
        "unsupported",
        f"{subject} needs a coherent system, which stays failed once it has failed, "
        f"but {system} {uses}",
        "ask for its `unreliability` at a time, its `unavailability` or an `importance`",
        related=[(gate.span, "a failure can be undone here") for gate in gates if gate.span],
    )


def with_coherent_inputs(root: Module) -> Module:
    """The same structure function, with all its negation gathered in one Boolean DAG."""
    negating: set[Module] = set()
    for module in walk(root):
        if not module.is_coherent or not negating.isdisjoint(module.children()):
            negating.add(module)
    if root not in negating:
        return root
    inputs: list[Module] = []
    gates: list[Gate] = []

    def place(module: Module) -> int:
        """An input's index, or the complement of a gate's, as the inputs are not yet counted."""
        limits.make_room()
        limits.STRUCTURE_SIZE.check(len(inputs), "writing out the copies under a negation")
        if module not in negating or not isinstance(module, Vote | BooleanDag):
            inputs.append(module)
            return len(inputs) - 1
        places = []
        for child, count in zip(module.children(), module.copies(), strict=True):
            for _ in range(count):
                places.append(place(child))
        own = (
            module.gates
            if isinstance(module, BooleanDag)
            else (AtLeast(module.needed, tuple(range(len(places)))),)
        )
        for gate in own:
            gates.append(gate._replace(operands=tuple(places[i] for i in gate.operands)))
            places.append(~(len(gates) - 1))
        return places[-1]

    with limits.deep_stack():
        place(root)
    numbered = [
        gate._replace(operands=tuple(i if i >= 0 else len(inputs) + ~i for i in gate.operands))
        for gate in gates
    ]
    return BooleanDag(tuple(inputs), tuple(numbered)) if gates else root
