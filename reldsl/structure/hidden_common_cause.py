"""The common cause of a group whose members have undetected failures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from reldsl.components.proof_tests import ProofTested, mean_wait
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ONE, ZERO, apply, div, mul, sub, total
from reldsl.scalars.terms import Scalar, number, params_in, value_of
from reldsl.structure.blocks import Group, named
from reldsl.structure.modules import Leaf, Module, copies_of, leaves, with_leaves


def are_tested(members: Sequence[Module]) -> bool:
    return any(leaf.testing for member in members for leaf in leaves(member) if _is_timed(leaf))


def _is_timed(leaf: Leaf) -> bool:
    return bool(leaf.component.lives)


class CommonPolicy(NamedTuple):
    testing: ProofTested
    mdt: Scalar

    def given_to(self, event: Leaf) -> Leaf:
        return replace(event, part=replace(event.part, mdt=self.mdt), testing=self.testing)


def split_policies(group: Group, members: Sequence[Module]) -> tuple[list[Module], CommonPolicy]:
    """Takes β of the least undetected rate, and βD of the least detected one, from each member.

    The event is tested as the least often tested part is, and takes the longest `mdt` to repair.
    """
    assert group.beta is not None
    parts = {member: _parts(group, member) for member in members}
    undetected = {m: total(mul(n, p.undetected) for _, n, p in parts[m]) for m in parts}
    detected = {m: total(mul(n, p.detected) for _, n, p in parts[m]) for m in parts}
    beta_detected = group.beta if group.beta_detected is None else group.beta_detected
    hidden, kept_hidden = _divided(undetected, group.beta)
    seen, kept_seen = _divided(detected, beta_detected)
    everything = [entry for member in parts for entry in parts[member]]
    policies = [policy for _, _, policy in everything]
    waiting = [policy for policy in policies if value_of(policy.undetected) != 0] or policies
    times = {
        value_of(time) or time: time
        for leaf, _, policy in everything
        for time in leaf.down_times
        if time is not None and (policy.undetected, policy.detected) != (0, 0)
    }
    mdt = apply("max", *times.values()) if len(times) > 1 else next(iter(times.values()), ZERO)
    common = CommonPolicy(replace(_least_tested(waiting), undetected=hidden, detected=seen), mdt)
    kept = {
        member: _with_policies(
            member,
            {
                leaf: policy.scaled(kept_hidden[member], kept_seen[member])
                for leaf, _, policy in parts[member]
            },
        )
        for member in parts
    }
    return [kept[member] for member in members], common


def _parts(group: Group, member: Module) -> list[tuple[Leaf, Scalar, ProofTested]]:
    found: list[tuple[Leaf, Scalar, ProofTested]] = []
    for module, copies in copies_of(member).items():
        if isinstance(module, Leaf) and _is_timed(module):
            rate = module.component._replace(distributions=module.component.lives)
            # A part that is only repaired shows every failure at once.
            policy = module.testing or ProofTested((), ZERO, rate.exponential_rate())
            found.append((module, Fraction(copies), policy))
        elif module.is_redundant or module.is_dynamic:
            raise Refusal(
                "unsupported",
                f"with proof tests, the `beta` of {named(group, 'this group')} needs members that "
                "are series of parts",
                "make the common cause a part of its own, in series with the group",
                group.span,
            )
    return found


def _divided(rates: dict[Module, Scalar], beta: Scalar) -> tuple[Scalar, dict[Module, Scalar]]:
    """The common rate, and the share of its own that each member keeps."""
    unlike = {(value_of(rate), *params_in([rate])): rate for rate in rates.values()}
    if any(rate == 0 for rate in rates.values()):
        return ZERO, dict.fromkeys(rates, ONE)
    if len(unlike) == 1 and (len(rates) == 1 or not params_in(unlike.values())):
        return mul(beta, *unlike.values()), dict.fromkeys(rates, sub(ONE, beta))
    common = mul(beta, apply("min", *rates.values()))
    return common, {
        member: sub(ONE, div(common, apply("if", apply("eq", rate, ZERO), ONE, rate)))
        for member, rate in rates.items()
    }


def _least_tested(policies: list[ProofTested]) -> ProofTested:
    if len({policy.tests for policy in policies}) == 1:
        return policies[0]
    return max(
        policies,
        key=lambda one: (mean_wait(one.tests), max([0.0, *(number(t.first) for t in one.tests)])),
    )


def _with_policies(root: Module, policies: dict[Leaf, ProofTested]) -> Module:
    return with_leaves(root, lambda leaf: replace(leaf, testing=policies.get(leaf)))
