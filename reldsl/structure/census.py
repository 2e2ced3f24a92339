"""Which physical items a structure holds, read from its blocks without writing out any copy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from reldsl import limits
from reldsl.diagnostics import Span
from reldsl.structure.blocks import Block, Member, Network, Part, walk


class Sharing(NamedTuple):
    """An item, and the places where two routes to it name it."""

    item: Block
    first: Span | None
    second: Span | None


class _Visit(NamedTuple):
    """A route's last step. `scope` is the copied block that it lies in, or None for the model."""

    scope: Block | None
    member: Member
    network: Block | None
    earlier: _Visit | None


def _visits(root: Block) -> Iterator[_Visit]:
    """Every member in every scope, in the order written. An item is entered once in a scope."""
    first: dict[tuple[Block | None, int], _Visit] = {}
    copied: set[Block] = set()
    room = limits.STRUCTURE_SIZE.value
    stack: list[tuple[Block | None, Member, Block | None]] = [(None, Member(root), None)]
    while stack:
        scope, member, network = stack.pop()
        block = member.block
        if member.copies is not None:
            if member.copies:
                yield _Visit(scope, member, network, None)
                if block not in copied:
                    copied.add(block)
                    itself = Member(block, None, member.span)
                    if block.members or block.shared:
                        stack.append((block, itself, network))
                    else:  # nothing else can lead to it, so it need not be remembered
                        yield _Visit(block, itself, network, None)
            continue
        scope = None if block.shared else scope
        visit = _Visit(scope, member, network, first.get((scope, block.key)))
        yield visit
        if visit.earlier is None:
            first[scope, block.key] = visit
            if block.members:
                room -= 0 if scope is None else len(block.members)
                if room < 0:
                    raise limits.STRUCTURE_SIZE.refusal("going through this structure's copies")
                network = network or (block if isinstance(block, Network) else None)
                stack += [(scope, inner, network) for inner in reversed(block.members)]


def _tally(root: Block) -> list[tuple[Block | None, Part, int]]:
    """Each part in each scope, with how many times that scope exists."""
    parts: list[tuple[Block | None, Part]] = []
    copies: dict[Block | None, list[Member]] = {}
    for scope, member, _, earlier in _visits(root):
        if member.copies is not None:
            copies.setdefault(scope, []).append(member)
        elif earlier is None and isinstance(member.block, Part):
            parts.append((scope, member.block))
    times: dict[Block | None, int] = {None: 1}
    for scope in [None, *reversed(list(walk(root)))] if copies else []:
        for member in copies.get(scope, []):
            times[member.block] = times.get(member.block, 0) + times[scope] * member.number
    return [(scope, part, times[scope]) for scope, part in parts]


def inventory(block: Block) -> dict[Part, int]:
    """Each part, in the order written, with how many physical ones there are."""
    found: dict[Part, int] = {}
    for _, part, times in _tally(block):
        found[part] = found.get(part, 0) + times
    return found


def count(block: Block) -> int:
    """The number of physical parts. Mechanisms of one part, listed one by one, are that part."""
    physical = {
        (scope, part.key if part.owner is None else part.owner): times
        for scope, part, times in _tally(block)
        if part.kind != "common cause"
    }
    return sum(physical.values())


def implicit_sharing(block: Block) -> list[Sharing]:
    """The outermost items that two routes reach, but for `shared` ones and within a network."""
    found: dict[int, Sharing] = {}
    for _, member, network, earlier in _visits(block):
        if earlier and not member.block.shared and not (network and network is earlier.network):
            if isinstance(member.block, Part) and member.block.is_ccf_event:
                continue
            sharing = Sharing(member.block, earlier.member.span, member.span)
            found.setdefault(member.block.key, sharing)
    return list(found.values())
