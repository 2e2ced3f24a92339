"""Functional safety: proof tests, and the figures of IEC 61508, ISO 26262 and MIL-STD-1629A."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated

from reldsl.checks import types
from reldsl.components.failure_modes import severity_named
from reldsl.components.proof_tests import ProofTest
from reldsl.diagnostics import Refusal
from reldsl.evaluation import items
from reldsl.evaluation.builtins.life import asked
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Duration, Item, Kind, Number, Probability, Rate, Time, one_of
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.safety_queries import note_query
from reldsl.scalars.arithmetic import ONE
from reldsl.scalars.terms import ArrayForm, Estimate, Scalar, number, value_of, waits_for_param
from reldsl.structure.blocks import Block, Member, Part, Tested, scalars_in, walk
from reldsl.structure.safety_function import refuse_chains

if TYPE_CHECKING:
    from reldsl.analyses.fmeda import FaultClasses
    from reldsl.analyses.safety import SafetyAnalysis

Method = Annotated[str, one_of("exact", "iec61508")]
OnDetection = Annotated[str, one_of("trip", "continue")]
Demand = Annotated[str, one_of("low", "high")]
Severity = Annotated[
    str,
    Kind('"I" to "IV"', (types.TEXT,), lambda call, given, _: severity_named(call.text(given))),
]

_ANALYSES: Memo[Block, SafetyAnalysis] = Memo()
# Below this, a gap between the simplified and the exact value changes no printed digit.
_NOTICEABLE = 5e-4


def _analysis(call: Call, x: Block) -> SafetyAnalysis:
    from reldsl.analyses.safety import SafetyAnalysis

    known = _ANALYSES.of(call.context)
    if x not in known:
        known[x] = SafetyAnalysis(x)
    return known[x]


def _hours(time: Scalar | None) -> float | None:
    return None if time is None else number(time)


def _given(time: Scalar | None) -> list[Scalar]:
    return [] if time is None else [time]


@builtin("safety")
def proof_tested(
    call: Call, x: Item, every: Duration, first: Time | None = None, coverage: Probability = ONE
) -> Item:
    """x, with every part in it tested at that interval, from the time `first` or else `every`.

    A test finds the share `coverage` of the undetected failures, and always misses the same rest.
    Tests nest, and what a weaker one finds is part of what a stronger one finds. What is found is
    repaired in the part's `mdt`. `pfd`, `pfh` and `availability` follow the tests.
    """
    refuse_chains(x, "a proof test")
    test = ProofTest(every, every if first is None else first, coverage)
    for scalar in test:
        items.refuse_simulated(scalar)
    member = Member(x, None, call.span("x"))
    return Tested(
        key=call.key(), span=call.span(), members=(member,), form="series", needed=1, test=test
    )


@builtin("safety")
def pfd(
    call: Call,
    x: Item,
    over: Duration | None = None,
    method: Method = "exact",
    t: Time | None = None,
) -> Number:
    """PFDavg: the mean probability that x has failed dangerously, from new up to the time `over`.

    Without `over` it is the mean in the long run, which needs a test that finds everything.
    `method = "iec61508"` gives the simplified equations of IEC 61508-6, Annex B, for groups of
    like channels that are tested together; 1oo2D is not supported. With `t`, it is the value at
    that one time.
    """
    analysis = _analysis(call, x)
    if t is not None:
        if over is not None or method != "exact":
            other = "`over`" if over is not None else "the simplified equations"
            message = f"`t` asks for the PFD at one time, and {other} for a mean"
            raise call.refuse("t", message, "keep one of them")
        return asked(call, x, lambda: analysis.pfd_at(number(t)), t=t)

    def exact() -> Estimate:
        return analysis.pfd(_hours(over))

    if method == "exact":
        found = _mean(call, x, over, exact, lambda: analysis.array_form("down", over, False))
    else:
        found = _simplified(call, x, over, lambda: analysis.annex_b(over).pfd(), exact)
    note_query(call, "pfd", x, over, annex_b=None if method == "exact" else found)
    return found


@builtin("safety")
def pfh(
    call: Call,
    x: Item,
    over: Duration | None = None,
    method: Method = "exact",
    on_detection: OnDetection | None = None,
) -> Rate:
    """The mean frequency of dangerous failure of x. `over` and `method` are as for `pfd`.

    Where some dangerous failures are detected, `on_detection` must say what follows. With "trip"
    the plant goes to its safe state, so only failures whose last event is undetected count. With
    "continue" all count. The simplified equations assume "trip".
    """
    analysis = _analysis(call, x)
    if method != "exact":
        if on_detection == "continue":
            raise call.refuse(
                "on_detection",
                "IEC 61508's simplified PFH assumes that a detected failure trips the plant, "
                "and is too low where it does not",
                "leave out `method`, for the exact value",
                "unsupported",
            )
        on_detection = "trip"

    def exact() -> Estimate:
        return analysis.pfh(_hours(over), on_detection)

    if method == "exact":
        trips = on_detection == "trip"
        found = _mean(call, x, over, exact, lambda: analysis.array_form("frequency", over, trips))
    else:
        found = _simplified(call, x, over, lambda: analysis.annex_b(over).pfh(), exact)
    note_query(call, "pfh", x, over, on_detection, annex_b=None if method == "exact" else found)
    return found


def _mean(
    call: Call,
    x: Block,
    over: Scalar | None,
    exact: Callable[[], Estimate],
    on_arrays: Callable[[], ArrayForm | None],
) -> Scalar:
    try:
        estimate = exact()
    except Refusal as refusal:
        if not waits_for_param(refusal):
            raise
        return call.result(None, [x, *_given(over)])
    return call.result(estimate, [x, *_given(over)], x, None, on_arrays())


def _simplified(
    call: Call,
    x: Block,
    over: Scalar | None,
    equations: Callable[[], Scalar],
    exact: Callable[[], Estimate],
) -> Scalar:
    try:
        found = equations()
        present = value_of(found)
        truth = None if present is None or call.context.trial else exact().value
    except Refusal as refusal:
        if not waits_for_param(refusal):
            raise
        return call.result(None, [x, *_given(over)])
    # Which test is the shorter, and whether channels are alike, was decided by their values.
    for scalar in [*scalars_in(x), *_given(over)]:
        if value_of(scalar) is not None:
            call.number(scalar)
    if truth is not None and present is not None:
        unit, figure = " /h" * (call.name == "pfh"), call.name.upper()
        if present < truth * (1 - _NOTICEABLE):
            message = (
                f"the simplified {figure}, {float(present):.4g}{unit}, is below the exact one, "
                f"{truth:.4g}{unit}"
            )
            call.warn(Refusal("simplified-equations", message, "leave out `method`"))
        elif call.name == "pfd" and present > 1:
            message = f"the simplified PFD is over 1, and the exact one is {truth:.4g}"
            call.warn(Refusal("simplified-equations", message, "leave out `method`"))
    return found


@builtin("safety")
def sff(call: Call, x: Item) -> Number:
    """The safe failure fraction: (λS + λDD)/(λS + λD). Modes without effect enter neither sum."""
    from reldsl.analyses.fmeda import safe_failure_fraction

    return safe_failure_fraction(_analysis(call, x).block)


@builtin("safety")
def dc(call: Call, x: Item) -> Number:
    """The diagnostic coverage of the dangerous failures: λDD/λD."""
    from reldsl.analyses.fmeda import diagnostic_coverage

    return diagnostic_coverage(_analysis(call, x).block)


@builtin("safety")
def hft(call: Call, x: Item) -> Number:
    """The hardware fault tolerance: how many elements may fail dangerously, whichever they are.

    It ignores common causes. An element is a part, a `bom` or an `fmeda`.
    """
    from reldsl.analyses.fault_tolerance import hardware_fault_tolerance

    for part in walk(_analysis(call, x).block):
        for mode in part.modes if isinstance(part, Part) else ():
            call.number(mode.share)
    return Fraction(hardware_fault_tolerance(x))


@builtin("safety")
def sil(
    call: Call,
    x: Item,
    demand: Demand = "low",
    over: Duration | None = None,
    on_detection: OnDetection | None = None,
) -> Number:
    """The SIL that x's hardware reaches, from 0 to 4. Systematic capability is not assessed.

    It is the lesser of the band of `pfd`, or of `pfh` for "high" demand, and the cap of route 1H.
    That cap is the least over the subsystems in series, each by its own HFT and by the SFF and
    `element_type` of its worst element.
    """
    analysis = _analysis(call, x)

    def level() -> Estimate:
        verdict = analysis.verdict("low" if demand == "low" else "high", _hours(over), on_detection)
        return Estimate(float(verdict.sil))

    found = asked(call, x, level, *_given(over))
    note_query(call, "sil", x, over, on_detection, demand)
    return found


def _faults(call: Call, x: Block, lifetime: Scalar | None = None) -> FaultClasses:
    from reldsl.analyses.fmeda import fault_rates

    found = fault_rates(x)
    note_query(call, "iso26262", x, lifetime)
    return found


@builtin("safety")
def spfm(call: Call, x: Item) -> Number:
    """ISO 26262-5's single-point fault metric, over x's safety-related parts."""
    return _faults(call, x).spfm()


@builtin("safety")
def lfm(call: Call, x: Item) -> Number:
    """ISO 26262-5's latent fault metric, over x's safety-related parts."""
    return _faults(call, x).lfm()


@builtin("safety")
def pmhf(call: Call, x: Item, lifetime: Duration) -> Rate:
    """ISO 26262-5's PMHF in the product form: λRF + λMPF,detected · λMPF,latent · lifetime.

    λRF includes the single-point faults.
    """
    faults = _faults(call, x, lifetime)
    if value_of(faults.detected) == 0 and (value_of(faults.latent) or 0) > 0:
        message = (
            f"no multi-point fault here is detected, so the PMHF leaves out all "
            f"{number(faults.latent) * 1e9:.4g} FIT of latent faults"
        )
        cure = "give the modes their `latent_coverage`, or judge the latent faults by `lfm`"
        call.warn(Refusal("pmhf-omits-latent", message, cure))
    return faults.pmhf(lifetime)


@builtin("safety")
def criticality(call: Call, x: Item, t: Time, severity: Severity) -> Number:
    """MIL-STD-1629A's criticality number: Σ β·α·λ·t over x's modes of that severity class.

    α is a mode's `share` and β its `effect_probability`. Every mode needs a `severity`.
    """
    from reldsl.analyses import fmeda

    return fmeda.criticality(x, t, severity)
