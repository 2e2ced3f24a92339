"""Standby groups that share a spare, as the spare gates of a dynamic fault tree."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import same_value
from reldsl.structure.blocks import Standby
from reldsl.structure.graph import ITEM, STANDBY, Vertex
from reldsl.structure.modules import SpareGate, leaves


def share_only_spares(gates: Sequence[Vertex]) -> bool:
    """Whether each member of a standby group among them is whole, and is used by no other gate."""
    groups = [node for node in gates if node.kind is STANDBY]
    members = {child for node in groups for child in node.children}
    return (
        all(child.kind is ITEM for child in members)
        and all(len(set(node.children)) == len(node.children) for node in groups)
        and all(members.isdisjoint(node.children) for node in gates if node.kind is not STANDBY)
    )


def spare_gates(groups: Sequence[Vertex], places: dict[Vertex, range]) -> tuple[SpareGate, ...]:
    """`places` has the inputs that each member stands for."""
    uses = Counter(child for node in groups for child in node.children)
    first: dict[Vertex, Standby] = {}
    gates = []
    for node in groups:
        block = node.block
        assert isinstance(block, Standby)
        operands = tuple(place for child in node.children for place in places[child])
        for child in (child for child in node.children if uses[child] > 1):
            name = f"`{leaves(child.module)[0].part.name}`"
            if places[child][0] in operands[: block.running]:
                message = f"{name} runs from the start in this `standby`, and is in another too"
                cure = "only a spare can be shared: list it after the members that run"
                raise Refusal("unsupported", message, cure, block.span)
            if not same_value(first.setdefault(child, block).dormant, block.dormant):
                message = f"the spare {name} is shared by groups with different `dormant`"
                raise Refusal("unsupported", message, "give them the same", block.span)
        gates.append(SpareGate(operands, block.running, block.switch, block.dormant))
    return tuple(gates)
