"""Sums over parts and their modes: IEC 61508's SFF and DC, ISO 26262's metrics, criticality.

The answers are scalars, so they are exact where the inputs are, and follow the params.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple, assert_never

from reldsl import limits
from reldsl.components.failure_modes import Mode, Split, split_of, summed
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ONE, ZERO, add, div, mul, order, sub, total
from reldsl.scalars.terms import Number, Scalar, value_of
from reldsl.structure.blocks import Block, DutyCycle, Element, Part, named
from reldsl.structure.ccf import CcfMember
from reldsl.structure.repairable import declared

Labels = tuple[tuple[str, int], ...]


@dataclass(eq=False)
class LikeParts:
    """All the parts of one kind that age at one `speed`.

    `counts` has their number by the list that they are in, if any, and their designator or name.
    """

    part: Part
    speed: Scalar
    counts: dict[tuple[str | None, str], int] = field(default_factory=dict)

    @property
    def rate(self) -> Scalar:
        """Of one of them."""
        rates = [cause.distribution.constant_rate for cause in self.part.causes]
        if None in rates:
            raise Refusal(
                "unsupported",
                f"`{self.part.name}` has no constant failure rate for its modes to be shares of",
                "give it the `rate` that holds during its useful life, or use a worksheet, which "
                "takes the constant share of each part: `reldsl fmeda`",
                related=declared(self.part),
            )
        return mul(self.speed, total(rate for rate in rates if rate is not None))

    def useful_life(self) -> LikeParts | None:
        """With its constant rates alone: itself if it has no other, and None if it has none."""
        causes = [c for c in self.part.causes if c.distribution.constant_rate is not None]
        if len(causes) == len(self.part.causes):
            return self
        part = replace(self.part, causes=tuple(causes), origin=None)
        return LikeParts(part, self.speed, self.counts) if causes else None

    @property
    def total_rate(self) -> Scalar:
        return mul(Fraction(sum(self.counts.values())), self.rate)


def lots_of(root: Block, ccf_events: bool = False) -> list[LikeParts]:
    """Every physical part once, in the order written.

    With `ccf_events`, a common-cause group gives its basic events in place of its members.
    """
    census = _Census(ccf_events)
    with limits.deep_stack():
        census.visit(root, census.model, ONE, None, (("", 1),), False)
    return list(census.lots.values())


class _Census:
    def __init__(self, ccf_events: bool) -> None:
        self.ccf_events = ccf_events
        self.lots: dict[tuple[Part, Scalar], LikeParts] = {}
        self.model: set[int] = set()
        self.room = limits.STRUCTURE_SIZE.value

    def visit(
        self, block: Block, seen: set[int], speed: Scalar, board: str | None, at: Labels, row: bool
    ) -> None:
        """`at` has the designators that the block lies in, or with `row`, that it is itself."""
        limits.make_room()
        if block.shared and seen is not self.model:
            seen, at, row = self.model, (("", 1),), False
        if block.key in seen:
            return
        seen.add(block.key)
        self.room -= 1
        if self.room < 0:
            raise limits.STRUCTURE_SIZE.refusal("going through this structure's copies")
        called = block.name
        if isinstance(block, CcfMember) and not self.ccf_events:
            called = f"{block.ccf.part.name}[{block.ccf.names[block.index]}]"
            block = block.ccf.part
        if isinstance(block, Part):
            counts = self.lots.setdefault((block, speed), LikeParts(block, speed)).counts
            for label, count in at:
                name = label if row and label else _inside(label, called or "part")
                counts[board, name] = counts.get((board, name), 0) + count
            return
        if isinstance(block, DutyCycle):
            speed = mul(speed, block.duty)
        for place, member in enumerate(block.members):
            if member.number == 0:
                continue
            own: Labels = (("", member.number),)
            if is_row := isinstance(block, Element) and bool(block.labels):
                assert isinstance(block, Element)
                own, board = block.labels[place], block.name or board
            inner = tuple([(_inside(a, b), m * n) for a, m in at for b, n in own])
            scope = seen if member.copies is None else set()
            self.visit(member.block, scope, speed, board, inner, is_row)


def _inside(outer: str, name: str) -> str:
    return f"{outer}.{name}" if outer and name else outer or name


def shares_of(part: Part) -> Split:
    return summed(split_of(mode, part.name) for mode in part.failure_modes)


def classified_rates(block: Block) -> Split:
    """λSD, λSU, λDD, λDU and the rate without effect."""
    return summed(shares_of(lot.part).times(lot.total_rate) for lot in lots_of(block))


def _proportions(block: Block) -> Split:
    """One part needs no rate for these."""
    lots = lots_of(block)
    return shares_of(lots[0].part) if len(lots) == 1 else classified_rates(block)


def safe_failure_fraction(block: Block) -> Scalar:
    split = _proportions(block)
    whole = total(split[:4])
    message = f"{named(block)} has no safe and no dangerous failures, so it has no SFF"
    return sub(ONE, _ratio(split.dangerous_undetected, whole, message))


def diagnostic_coverage(block: Block) -> Scalar:
    split = _proportions(block)
    whole = add(split.dangerous_detected, split.dangerous_undetected)
    message = f"{named(block)} has no dangerous failures for diagnostics to cover"
    return _ratio(split.dangerous_detected, whole, message)


def _ratio(part: Scalar, whole: Scalar, message: str) -> Scalar:
    if value_of(whole) == 0:
        raise Refusal("no-answer", message, "check the rates, and the effects of the modes")
    return div(part, whole)


class FaultClasses(NamedTuple):
    """ISO 26262-5's classes of fault. `residual` includes the single-point faults."""

    safe: Scalar
    residual: Scalar
    latent: Scalar
    detected: Scalar

    def times(self, factor: Scalar) -> FaultClasses:
        return FaultClasses(*[ZERO if share == 0 else mul(factor, share) for share in self])

    def spfm(self) -> Scalar:
        message = "no part here is safety-related, so there is no SPFM"
        return sub(ONE, _ratio(self.residual, total(self), message))

    def lfm(self) -> Scalar:
        message = "there are only single-point and residual faults here, so there is no LFM"
        return sub(ONE, _ratio(self.latent, add(self.safe, self.latent, self.detected), message))

    def pmhf(self, lifetime: Scalar) -> Scalar:
        return add(self.residual, mul(mul(self.detected, self.latent), lifetime))


def faults_of(mode: Mode, part: str | None) -> FaultClasses:
    match effect := mode.classified(part):
        case "safe" | "none":
            return FaultClasses(mode.share, ZERO, ZERO, ZERO)
        case "dangerous":
            residual, multi_point = mode.undetected, mode.detected
        case "multi-point":
            residual, multi_point = ZERO, mode.share
        case _:
            assert_never(effect)
    latent = mul(multi_point, sub(ONE, mode.latent_coverage))
    return FaultClasses(ZERO, residual, latent, mul(multi_point, mode.latent_coverage))


def is_safety_related(part: Part) -> bool:
    effects = [mode.classified(part.name) for mode in part.failure_modes]
    return any(effect != "none" for effect in effects)


def fault_rates(block: Block) -> FaultClasses:
    return summed_faults(
        faults_of(mode, lot.part.name).times(lot.total_rate)
        for lot in lots_of(block)
        if is_safety_related(lot.part)
        for mode in lot.part.failure_modes
    )


def summed_faults(faults: Iterable[FaultClasses]) -> FaultClasses:
    return FaultClasses(
        *map(total, zip(FaultClasses(ZERO, ZERO, ZERO, ZERO), *faults, strict=True))
    )


class Targets(NamedTuple):
    spfm: Fraction
    lfm: Fraction
    pmhf: Fraction


_FIT = Fraction(1, 10**9)
ASIL_TARGETS = {
    "B": Targets(Fraction(90, 100), Fraction(60, 100), 100 * _FIT),
    "C": Targets(Fraction(97, 100), Fraction(80, 100), 100 * _FIT),
    "D": Targets(Fraction(99, 100), Fraction(90, 100), 10 * _FIT),
}


def asil_met(metric: str, value: Number) -> str | None:
    """The highest ASIL whose target for "spfm", "lfm" or "pmhf" the unrounded value meets."""
    met = [
        asil
        for asil, targets in ASIL_TARGETS.items()
        if (order(value, getattr(targets, metric)) < 0) == (metric == "pmhf")
    ]
    return max(met, default=None)


def criticality(block: Block, t: Scalar, severity: str) -> Scalar:
    """Cr = Σ β·α·λ·t over the modes of one severity class."""
    terms = []
    for lot in lots_of(block):
        for mode in lot.part.failure_modes:
            if mode.severity is None:
                which = f"the mode `{mode.name}` of " if lot.part.modes else ""
                raise Refusal(
                    "missing-value",
                    f"{which}`{lot.part.name}` has no `severity`, so it may belong to this class",
                    'give every mode one, from "I" (catastrophic) to "IV" (minor)',
                    related=[(mode.span, "declared here")] if mode.span else declared(lot.part),
                )
            if mode.severity == severity:
                terms.append(mul(mul(mode.effect_probability, mode.share), lot.total_rate))
    return mul(total(terms), t)
