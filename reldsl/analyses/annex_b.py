"""The simplified equations of IEC 61508-6:2010, Annex B: MooN groups of like channels in series."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from reldsl import limits
from reldsl.components.component import Component
from reldsl.components.distributions import Probability
from reldsl.components.proof_tests import ProofTest, layers
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ONE, ZERO, add, apply, div, mul, same_value, sub, total
from reldsl.scalars.terms import Scalar, exact, value_of
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, DutyCycle, Group, Part, named
from reldsl.structure.ccf import CcfMember
from reldsl.structure.decompose import Builder
from reldsl.structure.dependence import has_common_cause, is_coupled


class _Channel(NamedTuple):
    """`repairing` is λDU·MRT and `restoring` λDD·MTTR, each summed over the parts."""

    undetected: Scalar
    detected: Scalar
    repairing: Scalar
    restoring: Scalar
    tests: tuple[ProofTest, ...]

    def hidden_time(self, j: int, over: Scalar | None) -> Scalar:
        """λDU·w(j), in which w(j) = T1/j + MRT. What no test finds waits until `over`."""
        if value_of(self.undetected) == 0:
            return ZERO
        waits = []
        for share, tests in layers(self.tests):
            interval = min((test.every for test in tests), key=exact) if tests else over
            assert interval is not None
            waits.append(mul(share, interval))
        return add(div(mul(self.undetected, total(waits)), Fraction(j)), self.repairing)

    def down_time(self, j: int, over: Scalar | None) -> Scalar:
        """tCE, tGE and tG2E, for j = 2, 3 and 4."""
        return div(
            add(self.hidden_time(j, over), self.restoring), add(self.undetected, self.detected)
        )


class AnnexB:
    """`root` has its policies, from `with_policies`."""

    def __init__(self, root: Block, over: Scalar | None) -> None:
        self.over, self._builder, self._seen = over, Builder(), set[int]()
        self._fixed: list[Component] = []
        self.pfds: list[Scalar] = []
        self.pfhs: list[Scalar] = []
        with limits.deep_stack():
            for block, copies, speed in self._in_series(root, 1, ONE):
                pfd, pfh = self._subsystem(block, speed)
                self.pfds.append(mul(Fraction(copies), pfd))
                self.pfhs.append(mul(Fraction(copies), pfh))

    def pfd(self) -> Scalar:
        return total(self.pfds)

    def pfh(self) -> Scalar:
        for component in self._fixed:
            component.refuse_fixed_probability()
        return total(self.pfhs)

    def _in_series(
        self, root: Block, copies: int, speed: Scalar
    ) -> Iterator[tuple[Block, int, Scalar]]:
        """The parts and redundant groups. The standard's 2oo2 has no common cause."""
        stack = [(root, copies, speed, set[int]())]
        while stack:
            block, copies, speed, seen = stack.pop()
            if block.shared:
                copies, seen = 1, self._seen
            if block.key in seen:
                continue
            seen.add(block.key)
            if isinstance(block, DutyCycle):
                speed = mul(speed, block.duty)
            elif not isinstance(block, Group) or block.needed < block.size:
                yield block, copies, speed
                continue
            stack += [
                (member.block, copies * member.number, speed, set() if member.copies else seen)
                for member in reversed(block.members)
                if member.number
            ]

    def _subsystem(self, block: Block, speed: Scalar) -> tuple[Scalar, Scalar]:
        if isinstance(block, Part):
            component = self._builder.leaf(block, speed).component
            self._fixed += [component] * bool(component.fixed_probabilities)
            fixed = [x.probability for x in component.distributions if isinstance(x, Probability)]
            if not component.lives:
                return total(fixed), ZERO
            one = _alone(component)
            return add(*fixed, one.hidden_time(2, self.over), one.restoring), one.undetected
        if not isinstance(block, Group) or is_coupled(block):
            raise _not_covered(block, "is no group of M out of N channels")
        if any(inner.shared for member in block.members for inner in blocks.walk(member.block)):
            raise _not_covered(block, "holds a `shared` item")
        if any(isinstance(inner, CcfMember) for inner in blocks.walk(block)):
            raise _not_covered(block, "has its common cause from a `ccf_group` and not from `beta`")
        channel, *others = [self._channel(block, m.block, speed) for m in block.members if m.number]
        for other in others:
            if not all(map(same_value, channel[:4], other[:4])):
                raise _not_covered(block, "has unlike channels")
            if not _same_tests(channel.tests, other.tests):
                raise _not_covered(block, "has channels that are not tested together")
        return self._voted(block, channel)

    def _channel(self, group: Group, root: Block, speed: Scalar) -> _Channel:
        sums: list[list[Scalar]] = [[], [], [], []]
        tests: list[tuple[ProofTest, ...]] = []
        for block, copies, own_speed in self._in_series(root, 1, speed):
            if not isinstance(block, Part):
                raise _not_covered(group, "has redundancy inside a channel")
            component = self._builder.leaf(block, own_speed).component
            if component.fixed_probabilities:
                raise _not_covered(group, "has a fixed `probability` in a channel")
            one = _alone(component)
            tests += [one.tests] * (value_of(one.undetected) != 0)
            for terms, term in zip(sums, one[:4], strict=True):
                terms.append(mul(Fraction(copies), term))
        if not all(_same_tests(tests[0], other) for other in tests):
            raise _not_covered(group, "has a channel whose parts are not tested together")
        undetected, detected, repairing, restoring = map(total, sums)
        return _Channel(undetected, detected, repairing, restoring, tests[0] if tests else ())

    def _voted(self, group: Group, channel: _Channel) -> tuple[Scalar, Scalar]:
        if value_of(add(channel.undetected, channel.detected)) == 0:
            return ZERO, ZERO
        if group.size > 100:
            raise _not_covered(group, "has over 100 channels")
        beta = group.beta if group.beta is not None and has_common_cause(group) else ZERO
        beta_detected = beta if group.beta_detected is None else group.beta_detected
        hidden = mul(sub(ONE, beta), channel.undetected)
        rate = add(hidden, mul(sub(ONE, beta_detected), channel.detected))
        failures = group.size - group.needed + 1
        # All but the last of the failures, in any order.
        before: Scalar = Fraction(math.perm(group.size, failures))
        for j in range(2, failures + 1):
            before = apply("mul", before, mul(rate, channel.down_time(j, self.over)))
        last = mul(rate, channel.down_time(failures + 1, self.over))
        common = mul(beta, channel.hidden_time(2, self.over)), mul(beta_detected, channel.restoring)
        return (
            add(mul(before, last), *common),
            add(mul(before, hidden), mul(beta, channel.undetected)),
        )


def _alone(component: Component) -> _Channel:
    policy, mdt = component.testing, component.tested_down_time()
    assert policy is not None
    undetected, detected = policy.undetected, policy.detected
    return _Channel(undetected, detected, mul(undetected, mdt), mul(detected, mdt), policy.tests)


def _same_tests(a: tuple[ProofTest, ...], b: tuple[ProofTest, ...]) -> bool:
    return a is b or {tuple(map(exact, t)) for t in a} == {tuple(map(exact, t)) for t in b}


def _not_covered(block: Block, why: str) -> Refusal:
    return Refusal(
        "unsupported",
        f"IEC 61508's simplified equations do not cover {named(block, 'this group')}, which {why}",
        "leave out `method`: the exact value covers it",
        related=[(block.span, "written here")] if block.span else [],
    )
