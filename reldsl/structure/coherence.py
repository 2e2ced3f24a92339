"""Structures with negation, in which a failure can restore the whole.

Such a structure has a probability of being failed at each time, but no life.
"""

from __future__ import annotations

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, Negation
from reldsl.structure.modules import AtLeast, BooleanDag, Gate, Module, Vote, walk


def is_coherent(root: Module) -> bool:
    return all(module.is_coherent for module in walk(root))


def negations(root: Block) -> list[Negation]:
    return [block for block in blocks.walk(root) if isinstance(block, Negation)]


def require_coherent(root: Module, subject: str, block: Block | None = None) -> None:
    """The guard of all that assumes coherence. `block` lets the message point to the negation."""
    if is_coherent(root):
        return
    gates = negations(block)[:1] if block else []
    system = blocks.named(block) if block else "this structure"
    uses = f"uses `{gates[0].form}`" if gates else "has negation"
    raise Refusal(
        "unsupported",
        f"{subject} needs a coherent system, which stays failed once it has failed, "
        f"but {system} {uses}",
        "ask for its `unreliability` at a time, its `unavailability` or an `importance`",
        related=[(gate.span, "a failure can help here") for gate in gates if gate.span],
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
