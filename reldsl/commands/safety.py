"""The safety figures of a system that has failure modes or proof tests."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from reldsl.analyses import fmeda, placeholders
from reldsl.analyses.fault_tolerance import hardware_fault_tolerance
from reldsl.analyses.safety import MOST_RANKED_BY_PFD, Demand, SafetyAnalysis, SilVerdict
from reldsl.components.failure_modes import SEVERITIES, Mode
from reldsl.diagnostics import Refusal
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.figures import Figure, figure_of
from reldsl.evaluation.safety_queries import SafetyQuery, queries_of
from reldsl.scalars.terms import Estimate, Scalar, exact, method_of, number
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, Part
from reldsl.structure.proof_tests import has_tests
from reldsl.structure.safety_function import is_redundant
from reldsl.units import HOURS_PER_YEAR


class Undetected(NamedTuple):
    """A dangerous mode's undetected rate, over all copies, and its share of the PFD or of λDU."""

    name: str
    rate: float
    share: float


@dataclass
class Safety:
    """`figures` are in base units, by their JSON key. Those that were refused are `missing`."""

    block: Block
    over: float | None = None
    lifetime: float | None = None
    figures: dict[str, Figure] = field(default_factory=dict)
    missing: set[str] = field(default_factory=set)
    rates: dict[str, float] = field(default_factory=dict)
    verdicts: list[SilVerdict] = field(default_factory=list)
    # For each of SPFM, LFM and PMHF that is known, the highest ASIL whose target it meets.
    asils: dict[str, str | None] = field(default_factory=dict)
    undetected: list[Undetected] = field(default_factory=list)
    ranked_by: str = "rate"
    notes: list[str] = field(default_factory=list)
    # It is a safety function or has a safety goal, so these figures come before its MTBF.
    leads: bool = False
    # How far the PFD would fall without the undetected failures of parts that are placeholders.
    placeholder_fall: float | None = None
    # Several figures may meet one refusal, which is then told once.
    _told: set[tuple[object, ...]] = field(default_factory=set)

    @property
    def asil(self) -> str | None:
        return min(self.asils.values(), key=lambda asil: asil or "", default=None)

    @contextmanager
    def trying(self, title: str, *keys: str) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.missing.update(keys)
            if (identity := (refusal.span, *refusal.args)) not in self._told:
                self._told.add(identity)
                cure = f"; {refusal.help}" if refusal.help else ""
                self.notes.append(f"No {title} is shown: {refusal.message}{cure}.")

    def add(self, key: str, value: Scalar, unit: str = "") -> None:
        self.figures[key] = Figure(number(value), unit, method_of([value]))


def questions(evaluation: Evaluation) -> list[SafetyQuery]:
    """What the model's reports and requirements ask."""
    _ = evaluation.reports, evaluation.requirements
    return queries_of(evaluation.evaluator)


def safety_of(
    evaluation: Evaluation, block: Block, time: float | None, ranks: bool = True
) -> Safety:
    """The model's own questions say which standard it follows, and over what time.

    Where they give no time, `time` stands in.
    """
    asked = [one for one in questions(evaluation) if one.block is block]
    of_iso = [one for one in asked if one.query == "iso26262"]
    of_iec = [one for one in asked if one.query != "iso26262"]
    safety = Safety(block)
    safety.over = next((one.time for one in of_iec if one.time), None)
    safety.lifetime = next((one.time for one in of_iso if one.time), time)
    is_function = bool(of_iec) or has_tests(block)
    safety.leads = is_function or bool(of_iso)
    analysis = None
    with safety.trying("SFF", "sff", "dc", "pfd") if is_function else suppress(Refusal):
        analysis = SafetyAnalysis(block)
    if analysis is not None:
        if is_function:
            _add_function(safety, analysis, of_iec, time)
        add_fractions(safety)
    if of_iso or not is_function:
        add_metrics(safety)
    _add_criticality(safety, time)
    if ranks:
        with suppress(Refusal):
            _add_undetected(safety, analysis if "pfd" in safety.figures else None)
        if analysis and (pfd := float(safety.figures.get("pfd", 0))):
            parts = (part for part in blocks.walk(block) if isinstance(part, Part))
            if guessed := {part.key for part in parts if placeholders.origins([part])}:
                with suppress(Refusal):
                    safety.placeholder_fall = analysis.fall_without(guessed, safety.over, pfd)
    return safety


def add_fractions(safety: Safety) -> None:
    with suppress(Refusal):
        split = fmeda.classified_rates(safety.block)
        safety.rates |= {name: number(rate) for name, rate in split._asdict().items()}
    with safety.trying("SFF", "sff", "dc"):
        safety.add("sff", fmeda.safe_failure_fraction(safety.block))
        with suppress(Refusal):
            safety.add("dc", fmeda.diagnostic_coverage(safety.block))


def _add_function(
    safety: Safety, analysis: SafetyAnalysis, asked: list[SafetyQuery], time: float | None
) -> None:
    with safety.trying("PFD", "pfd", "pfh_trip", "pfh_continue", "sil"):
        if safety.over is None and time and not analysis.has_long_run:
            safety.over = time
        safety.figures["pfd"] = figure_of(analysis.pfd(safety.over))
        safety.figures["peak_pfd"] = Figure(analysis.saw_tooth(safety.over).peak())
    if "pfd" not in safety.figures:
        return
    said = next((one.on_detection for one in asked if one.on_detection), None)
    with safety.trying("PFH", "pfh_trip", "pfh_continue"):
        for choice in ("trip", "continue"):
            safety.figures[f"pfh_{choice}"] = figure_of(analysis.pfh(safety.over, choice), "1/h")
        if said or not analysis.has_detected_failures:
            safety.figures["pfh"] = safety.figures[f"pfh_{said or 'trip'}"]
    with suppress(Refusal):
        safety.figures["hft"] = Figure(float(hardware_fault_tolerance(safety.block)))
    demands: list[Demand] = [
        "high" if one.query == "pfh" or one.demand == "high" else "low"
        for one in [one for one in asked if one.query == "sil"] or asked
    ]
    for demand in sorted(set(demands), reverse=True) or ["low"]:
        key = "sil" if demand == "low" else "sil_high_demand"
        with safety.trying("SIL", key):
            safety.verdicts.append(verdict := analysis.verdict(demand, safety.over, said))
            safety.figures[key] = figure_of(Estimate(float(verdict.sil)))


def add_metrics(safety: Safety) -> None:
    with safety.trying("SPFM", "spfm", "lfm", "pmhf"):
        faults = fmeda.fault_rates(safety.block)
        safety.rates |= {f"{name}_faults": number(x) for name, x in faults._asdict().items()}
        metrics = {"spfm": faults.spfm()}
        with safety.trying("LFM", "lfm"):
            metrics["lfm"] = faults.lfm()
        if safety.lifetime:
            metrics["pmhf"] = faults.pmhf(safety.lifetime)
        else:
            safety.notes.append(
                "PMHF needs a lifetime: ask for `pmhf(x, 15 yr)`, or give `--time`."
            )
        for key, value in metrics.items():
            safety.add(key, value, "1/h" if key == "pmhf" else "")
            safety.asils[key] = fmeda.asil_met(key, exact(value))
        if "pmhf" in metrics and number(faults.latent) > 0 == number(faults.detected):
            safety.notes.append("No multi-point fault is detected, so PMHF omits the latent ones.")
        if _has_dangerous_spares(safety.block):
            safety.notes.append(
                'SPFM takes a "dangerous" mode to violate the goal alone, even in a redundant '
                'group. If it does not, it is "multi-point".'
            )


def _has_dangerous_spares(root: Block) -> bool:
    groups = [blocks.Member(block) for block in blocks.walk(root) if is_redundant(block)]
    parts = [part for part in blocks.walk(blocks.series(*groups)) if isinstance(part, Part)]
    return any(mode.effect == "dangerous" for part in parts for mode in part.failure_modes)


def _add_criticality(safety: Safety, time: float | None) -> None:
    parts = [part for part in blocks.walk(safety.block) if isinstance(part, Part)]
    given = {mode.severity for part in parts for mode in part.modes}
    for severity in filter(given.__contains__, SEVERITIES):
        with safety.trying("criticality", key := f"criticality_{severity}"):
            safety.add(
                key, fmeda.criticality(safety.block, time or float(HOURS_PER_YEAR), severity)
            )


def _mode_name(part: Part, mode: Mode) -> str:
    """As the model would write it, if it can."""
    name = part.name or "part"
    is_plain = all(one.name.isidentifier() for one in part.modes) and " " not in name
    return f"{name}{'.' if is_plain else ': '}{mode.name}" if part.modes else name


def _add_undetected(safety: Safety, analysis: SafetyAnalysis | None) -> None:
    by_part: dict[int, tuple[Part, dict[str, float]]] = {}
    for lot in fmeda.lots_of(safety.block, ccf_events=True):
        part = lot.part
        for mode in part.failure_modes if part.known_rate() is not None else ():
            if mode.classified(part.name) == "dangerous" and (share := number(mode.undetected)):
                rates = by_part.setdefault(part.key, (part, {}))[1]
                name = _mode_name(part, mode)
                rates[name] = rates.get(name, 0.0) + share * number(lot.total_rate)
    whole = sum(rate for _, rates in by_part.values() for rate in rates.values())
    pfd = float(safety.figures["pfd"]) if analysis and len(by_part) <= MOST_RANKED_BY_PFD else 0
    safety.ranked_by = "pfd" if pfd else "rate"
    # Parts of one name go together, as two calls of one pattern do.
    alike: dict[str | None, list[tuple[Part, dict[str, float]]]] = {}
    for entry in by_part.values():
        alike.setdefault(entry[0].name, []).append(entry)
    for entries in alike.values():
        merged: dict[str, float] = {}
        for name, rate in (pair for _, rates in entries for pair in rates.items()):
            merged[name] = merged.get(name, 0.0) + rate
        if not (own := sum(merged.values())):
            continue
        weight = own / whole
        if analysis and pfd:
            keys = {part.key for part, _ in entries}
            weight = analysis.fall_without(keys, safety.over, pfd)
        safety.undetected += [
            Undetected(n, rate, weight * rate / own) for n, rate in merged.items()
        ]
    safety.undetected.sort(key=lambda one: -one.share)


class SafetyAnswer(NamedTuple):
    """What stands behind one of the model's questions. Only one of the three is given."""

    question: SafetyQuery
    exact: Figure | None = None
    verdict: SilVerdict | None = None
    metrics: Safety | None = None


def answers(evaluation: Evaluation, shown: list[Safety]) -> list[SafetyAnswer]:
    """Each simplified figure's exact one; each SIL and safety goal that is not `shown` already."""
    found: dict[object, SafetyAnswer] = {}
    verdicts = [(one.block, verdict) for one in shown for verdict in one.verdicts]
    asked = questions(evaluation)
    lifetimes = {
        (x.subject, x.block.key): x.time for x in asked if x.query == "iso26262" and x.time
    }
    for one in asked:
        with evaluation.error_boundary(), suppress(Refusal):
            if one.query == "iso26262":
                slot = one.subject, one.block.key
                is_shown = any(s.block is one.block and s.asils for s in shown)
                if not is_shown and slot not in found:
                    add_metrics(metrics := Safety(one.block, lifetime=lifetimes.get(slot)))
                    found[slot] = SafetyAnswer(one, metrics=metrics)
            elif one.query == "sil":
                demand: Demand = "high" if one.demand == "high" else "low"
                verdict = SafetyAnalysis(one.block).verdict(demand, one.time, one.on_detection)
                if (one.block, verdict) not in verdicts:
                    found[one] = SafetyAnswer(one, verdict=verdict)
            elif one.annex_b is not None and one.query == "pfd":
                found[one] = SafetyAnswer(one, figure_of(SafetyAnalysis(one.block).pfd(one.time)))
            elif one.annex_b is not None:
                found[one] = SafetyAnswer(
                    one, figure_of(SafetyAnalysis(one.block).pfh(one.time, "trip"), "1/h")
                )
    return list(found.values())
