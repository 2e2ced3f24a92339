"""A part's failure modes, and how they divide its rate."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple, assert_never

from reldsl.diagnostics import Refusal, Span, did_you_mean
from reldsl.scalars.arithmetic import ONE, ZERO, mul, sub, total
from reldsl.scalars.terms import Scalar

Effect = Literal["dangerous", "multi-point", "safe", "none"]
EFFECTS: tuple[Effect, ...] = ("dangerous", "multi-point", "safe", "none")
SEVERITIES = ("I", "II", "III", "IV")


class Mode(NamedTuple):
    """`effect` is None until the engineer has classified it. The shares of a part add up to 1."""

    name: str
    share: Scalar
    effect: Effect | None
    coverage: Scalar = ZERO
    latent_coverage: Scalar = ZERO
    severity: str | None = None
    effect_probability: Scalar = ONE
    description: str | None = None
    source: str | None = None
    span: Span | None = None

    def scalars(self) -> list[Scalar]:
        return [self.share, self.coverage, self.latent_coverage, self.effect_probability]

    @property
    def detected(self) -> Scalar:
        return _share(self.share, self.coverage)

    @property
    def undetected(self) -> Scalar:
        return _share(self.share, sub(ONE, self.coverage))

    def classified(self, part: str | None) -> Effect:
        if self.effect is None:
            raise Refusal(
                "missing-value",
                f"the mode `{self.name}` of `{part}` has no `effect`, and is not taken to be safe",
                'give it one of "dangerous", "multi-point", "safe" and "none"',
                related=[(self.span, "declared here")] if self.span else [],
            )
        return self.effect


# What a part with no modes has.
ANY_FAILURE = Mode("any", ONE, "dangerous")


class Split(NamedTuple):
    """IEC 61508's classes of failure, as shares of a rate or as rates."""

    safe_detected: Scalar
    safe_undetected: Scalar
    dangerous_detected: Scalar
    dangerous_undetected: Scalar
    no_effect: Scalar

    def times(self, factor: Scalar) -> Split:
        return Split(*[_share(factor, share) for share in self])


def split_of(mode: Mode, part: str | None) -> Split:
    match effect := mode.classified(part):
        case "safe":
            return Split(mode.detected, mode.undetected, ZERO, ZERO, ZERO)
        case "dangerous":
            return Split(ZERO, ZERO, mode.detected, mode.undetected, ZERO)
        case "multi-point" | "none":
            return Split(ZERO, ZERO, ZERO, ZERO, mode.share)
        case _:
            assert_never(effect)


def summed(splits: Iterable[Split]) -> Split:
    return Split(*map(total, zip(Split(ZERO, ZERO, ZERO, ZERO, ZERO), *splits, strict=True)))


def _share(whole: Scalar, share: Scalar) -> Scalar:
    """A share that is plainly 0 stays so, whatever params the whole is made from."""
    return ZERO if share == 0 or whole == 0 else mul(whole, share)


def effect_named(text: str) -> Effect:
    word = text.strip().casefold()
    for effect in EFFECTS:
        if word == effect:
            return effect
    choices = 'write "dangerous", "multi-point", "safe" or "none"'
    if not word:
        raise Refusal("missing-value", "the effect is blank, and is not taken to be safe", choices)
    raise Refusal("out-of-range", f'"{text}" is no effect', did_you_mean(word, EFFECTS) or choices)


def severity_named(text: str) -> str:
    if (word := text.strip().upper()) in SEVERITIES:
        return word
    cure = 'write "I" (catastrophic), "II" (critical), "III" (marginal) or "IV" (minor)'
    raise Refusal("out-of-range", f'"{text}" is no severity class', cure)
