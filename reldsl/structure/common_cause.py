"""The beta factor on fixed probabilities and on lives that wear out."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

from reldsl.components.distributions import (
    Distribution,
    Exponential,
    HazardCurve,
    Probability,
    Weibull,
)
from reldsl.components.hazard_share import HazardShare
from reldsl.components.interface import Parametric
from reldsl.components.phase_type import PhaseType
from reldsl.diagnostics import Refusal, Span
from reldsl.scalars.arithmetic import ONE, ZERO, add, apply, div, ln, mul, neg, power, sub
from reldsl.scalars.terms import HAS_PARAM, Label, Scalar, flags_of, value_of
from reldsl.structure.modules import Leaf, Module, Vote, copies_of, leaves, with_leaves

# A distribution of a leaf, by its position, with the copies of that leaf in one member.
_Causes = list[tuple[Leaf, int, int]]
_Changes = dict[tuple[Leaf, int], Distribution]
_CURE = "make the common cause a part of its own, in series with the group"


def likeness(scalar: Scalar) -> Hashable:
    """The same for two scalars that are equal whatever the params are."""
    while isinstance(scalar, Label):
        scalar = scalar.args[0]
    return scalar if flags_of(scalar) or value_of(scalar) is None else value_of(scalar)


def _extreme(which: str, scalars: Iterable[Scalar]) -> Scalar:
    first, *others = {likeness(scalar): scalar for scalar in scalars}.values()
    return apply("min" if which == "least" else "max", first, *others) if others else first


def longest_down_time(members: Iterable[Module]) -> Scalar | None:
    """None if a part that needs one has none."""
    times = [time for member in members for leaf in leaves(member) for time in leaf.down_times]
    known = [time for time in times if time is not None]
    return _extreme("greatest", known) if known and len(known) == len(times) else None


def split_lives(
    members: Mapping[Module, tuple[str, Span | None]], beta: Scalar
) -> tuple[dict[Module, Module], list[Distribution]]:
    """Each member as it is without the common cause, and the distributions of that cause.

    `members` has each one's name and place, for a refusal.
    """
    fixed: dict[Module, _Causes] = {member: [] for member in members}
    timed: dict[Module, _Causes] = {member: [] for member in members}
    for member, (name, span) in members.items():
        for module, copies in copies_of(member).items():
            _check_is_series(module, name, span)
            if isinstance(module, Leaf):
                for cause, each in enumerate(module.distributions):
                    kind = fixed if isinstance(each, Probability) else timed
                    kind[member].append((module, cause, copies))
    changes: dict[Module, _Changes] = {member: {} for member in members}
    common: list[Distribution] = []
    if all(timed.values()):
        common += _split_timed(timed, beta, changes, next(iter(members.values()))[1])
    if all(fixed.values()):
        common.append(_split_fixed(fixed, beta, changes))
    if not common:
        name, span = next(members[member] for member in members if not timed[member])
        message = (
            f"{name} has only a fixed `probability` and another member has none, so `beta` "
            "finds nothing that they have in common"
        )
        raise Refusal("unsupported", message, _CURE, span)
    return {member: _changed(member, changes[member]) for member in members}, common


def _check_is_series(module: Module, name: str, span: Span | None) -> None:
    if isinstance(module, Leaf) and module.component.chain is not None:
        message = f"`beta` is a share of a part's failures, but {name} holds a `markov` block"
        raise Refusal("unsupported", message, _CURE, span)
    if isinstance(module, Leaf):
        is_plain = not any(isinstance(each, HazardShare) for each in module.distributions)
    else:
        is_plain = isinstance(module, Vote) and module.is_series
    if not is_plain:
        message = f"`beta` needs members that are parts or series of parts, but {name} is neither"
        raise Refusal("unsupported", message, _CURE, span)


def _changed(root: Module, changes: _Changes) -> Module:
    def changed(leaf: Leaf) -> Leaf:
        kept = (changes.get((leaf, i), old) for i, old in enumerate(leaf.distributions))
        return replace(leaf, distributions=tuple(kept))

    return with_leaves(root, changed)


def _split_fixed(
    members: dict[Module, _Causes], beta: Scalar, changes: dict[Module, _Changes]
) -> Probability:
    def own(leaf: Leaf, cause: int) -> Scalar:
        return leaf.distributions[cause].scalars()[0]

    def any_of(causes: _Causes) -> Scalar:
        chance: Scalar = ZERO
        for leaf, cause, copies in causes:
            each = own(leaf, cause)
            each = each if copies == 1 else _powered(each, ONE * copies)
            chance = add(chance, mul(sub(ONE, chance), each))
        return chance

    wholes = {member: any_of(causes) for member, causes in members.items()}
    common = mul(beta, _extreme("least", wholes.values()))
    for member, causes in members.items():
        whole, kept = wholes[member], sub(wholes[member], common)
        for leaf, cause, copies in causes:
            if len(causes) == copies == 1:
                chance = kept
            elif value_of(whole) in (0, 1):
                chance = mul(own(leaf, cause), sub(ONE, common))
            else:
                chance = _powered(own(leaf, cause), div(ln(sub(ONE, kept)), ln(sub(ONE, whole))))
            changes[member][leaf, cause] = Probability(chance)
    return Probability(common)


def _powered(chance: Scalar, exponent: Scalar) -> Scalar:
    """1 − (1 − chance)^exponent."""
    if value_of(chance) == 1:
        return chance
    return neg(apply("expm1", mul(exponent, ln(sub(ONE, chance)))))


def _split_timed(
    members: dict[Module, _Causes], beta: Scalar, changes: dict[Module, _Changes], span: Span | None
) -> list[Distribution]:
    lives = {m: [(leaf.distributions[i], n) for leaf, i, n in members[m]] for m in members}
    kinds = {
        member: tuple((type(life), n, *map(likeness, life.scalars())) for life, n in own)
        for member, own in lives.items()
    }
    unlike = {kind: lives[member] for member, kind in kinds.items()}
    first = next(iter(unlike.values()))
    # A Weibull scale has no value where its share is 0, which a sweep of a param may reach.
    is_inside = not flags_of(beta) & HAS_PARAM and value_of(beta) not in (0, 1)
    scalable = (Exponential, HazardCurve, Weibull) if is_inside else (Exponential, HazardCurve)
    if len(unlike) == 1 and all(isinstance(life, scalable) for life, _ in first):
        for member, causes in members.items():
            for leaf, cause, _ in causes:
                changes[member][leaf, cause] = _times(leaf.distributions[cause], sub(ONE, beta))
        return [_times(life, mul(beta, ONE * copies)) for life, copies in first]
    group = tuple(tuple((_parametric(x, span), n) for x, n in own) for own in unlike.values())
    for member, causes in members.items():
        place = list(unlike).index(kinds[member])
        for position, (leaf, cause, _) in enumerate(causes):
            changes[member][leaf, cause] = HazardShare(beta, group, (place, position))
    return [HazardShare(beta, group)]


def _times(life: Distribution, factor: Scalar) -> Distribution:
    """The life whose hazard is that many times as high."""
    if isinstance(life, Weibull):
        return Weibull(life.shape, div(life.scale, power(factor, div(ONE, life.shape))))
    return life.mapped(lambda _, rate: mul(factor, rate))


def _parametric(life: Distribution, span: Span | None) -> Parametric:
    if (rate := life.constant_rate) is not None:
        return Exponential(rate)
    if isinstance(life, HazardCurve | HazardShare | PhaseType):
        message = "with a `hazard` curve, `beta` needs like members with no other kind of life"
        raise Refusal("unsupported", message, _CURE, span)
    return life
