"""The safety figures as tables, which `eval` and the report both show, and as JSON."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from reldsl.analyses.fmeda import ASIL_TARGETS
from reldsl.analyses.safety import SilVerdict
from reldsl.commands.safety import Safety, SafetyAnswer
from reldsl.components.failure_modes import SEVERITIES
from reldsl.output import numbers
from reldsl.output.json import Json, quantity_json
from reldsl.output.section import Section
from reldsl.output.terminal import Page
from reldsl.wording import first_few, method_name

NOT_ASSESSED = "Systematic capability is not assessed, and may allow less."
HARDWARE_ONLY = "These are the hardware metrics alone. An ASIL takes the rest of ISO 26262 too."
_SHOWN = 8
_LISTED = 100


class SafetyTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: Sequence[str] = ()


def metric(share: float) -> str:
    """Rounded down, so that one which misses a target never looks as if it met it."""
    digits = 2 if share < 0.9999 or share == 1 else min(math.ceil(-math.log10(1 - share)), 10)
    return f"{math.floor(share * 10 ** (digits + 2) + 1e-9) / 10**digits:.{digits}f}%"


def fit(per_hour: float) -> str:
    return f"{numbers.number(per_hour * 1e9)} FIT"


def _per_hour(value: float) -> str:
    return f"{numbers.number(value)} /h"


LAYOUT: dict[str, tuple[str, Callable[[float], str]]] = {
    "pfd": ("PFDavg", numbers.number),
    "peak_pfd": ("peak PFD", numbers.number),
    "pfh_trip": ("PFH, trip on detection", _per_hour),
    "pfh_continue": ("PFH, continue on detection", _per_hour),
    "sff": ("SFF", metric),
    "dc": ("DC", metric),
    "hft": ("HFT", numbers.number),
    "sil": ("SIL, low demand", numbers.number),
    "sil_high_demand": ("SIL, high demand", numbers.number),
    "spfm": ("SPFM", metric),
    "lfm": ("LFM", metric),
    "pmhf": ("PMHF", fit),
    **{f"criticality_{one}": (f"criticality, class {one}", numbers.number) for one in SEVERITIES},
}


def key_figures(safety: Safety, time: float) -> list[tuple[str, str, str]]:
    """The label, value and remark of each, but for those that stand beside the ASIL targets."""
    figures = safety.figures
    span = "long run" if safety.over is None else f"over {numbers.duration(safety.over)}"
    is_one_pfh = figures.get("pfh_trip") == figures.get("pfh_continue")
    rows = []
    for key, (label, text) in LAYOUT.items():
        if key not in figures or key in safety.asils or (key == "pfh_continue" and is_one_pfh):
            continue
        value, remark = float(figures[key]), method_name(figures[key].method)
        if key in ("pfd", "pfh_trip", "pfh_continue"):
            remark += f", {span}"
        if key == "pfd" and value:
            remark += f"; risk reduction {numbers.number(1 / value, 3)}"
        elif key == "pfh_trip" and is_one_pfh:
            label = "PFH"
        elif key.startswith("sil"):
            remark = "hardware only"
        elif key.startswith("criticality"):
            remark = f"over {numbers.duration(time)}"
        elif key in ("sff", "dc") and any(len(v.subsystems) > 1 for v in safety.verdicts):
            remark = "over all parts; the SIL goes by each subsystem's own"
        rows.append((label, text(value), remark))
    return rows


def notes_of(safety: Safety) -> list[str]:
    limits = [
        f"SIL {one.sil} for {one.demand} demand is limited by {limit_of(one)}. {NOT_ASSESSED}"
        for one in safety.verdicts
    ]
    return [*limits, *safety.notes]


def limit_of(verdict: SilVerdict) -> str:
    """Completes "limited by …"."""
    figure = "PFD" if verdict.demand == "low" else "PFH"
    names = [one.worst for one in verdict.subsystems if one.cap == verdict.cap]
    architecture = f"the architecture of {first_few(list(dict.fromkeys(names)), 3)}"
    if verdict.band < verdict.cap:
        return f"the {figure}; route 1H allows SIL {verdict.cap}"
    if verdict.cap < verdict.band:
        return f"{architecture} (route 1H); the {figure} allows SIL {verdict.band}"
    return "the scale" if verdict.sil == 4 else f"both the {figure} and {architecture} (route 1H)"


def tables(safety: Safety) -> Iterator[SafetyTable]:
    if safety.verdicts:
        ranked = sorted(safety.verdicts[0].subsystems, key=lambda one: one.cap)
        rows = [
            [
                first_few(one.elements, 3),
                str(one.hft),
                metric(float(one.sff)),
                one.element_type,
                f"SIL {one.cap}" if one.cap else "no SIL",
            ]
            for one in ranked[:_SHOWN]
        ]
        more = [f"{len(ranked) - _SHOWN:,} more allow as much or more."] * (len(ranked) > _SHOWN)
        header = ["elements", "HFT", "SFF", "type", "allows"]
        title = "Subsystems in series, each by its worst element (route 1H)"
        yield SafetyTable(title, header, rows, more)
    if safety.asils:
        yield _targets(safety)
    if shown := safety.undetected[:_SHOWN]:
        by_pfd = safety.ranked_by == "pfd"
        rows = [[numbers.percent(one.share), fit(one.rate), one.name] for one in shown]
        if rest := safety.undetected[_SHOWN:]:
            share = "" if by_pfd else numbers.percent(sum(one.share for one in rest))
            rows.append([share, fit(sum(one.rate for one in rest)), f"{len(rest):,} others"])
        measure = "how far the PFD would fall without them" if by_pfd else "share of their rate"
        title = f"Largest dangerous undetected failures, by {measure}"
        yield SafetyTable(title, ["share", "rate", "mode"], rows)


def _targets(safety: Safety) -> SafetyTable:
    rows = []
    for key, met in safety.asils.items():
        label, text = LAYOUT[key]
        bounds = [float(getattr(targets, key)) for targets in ASIL_TARGETS.values()]
        targets = [f"< {fit(x)}" if key == "pmhf" else f"≥ {100 * x:g}%" for x in bounds]
        rows.append([label, text(float(safety.figures[key])), *targets, _met(met)])
    notes = [HARDWARE_ONLY]
    if safety.lifetime and "pmhf" in safety.asils:
        notes.insert(0, f"PMHF is the product form, over {numbers.duration(safety.lifetime)}.")
    header = ["metric", "value", *(f"ASIL {asil}" for asil in ASIL_TARGETS), "meets"]
    return SafetyTable("ISO 26262-5", header, rows, notes)


def _met(asil: str | None) -> str:
    return f"ASIL {asil}" if asil else "none"


def write_safety(page: Page, name: str, safety: Safety, time: float) -> None:
    page.heading(name, "safety")
    rows = key_figures(safety, time)
    page.table([(label, (text, "bold"), (remark, "dim")) for label, text, remark in rows])
    for note in notes_of(safety):
        page.note(note)
    for one in tables(safety):
        page.line()
        page.line((f"  {one.title}:", "dim"))
        _write_table(page, one)


def _write_table(page: Page, table: SafetyTable) -> None:
    page.table(table.rows, table.header)
    for note in table.notes:
        page.note(note)


def answer_tables(answers: Sequence[SafetyAnswer]) -> Iterator[SafetyTable]:
    simplified, levels, goals = [], [], []
    for question, exact, verdict, metrics in answers:
        subject = question.subject if len(question.subject) < 60 else f"{question.subject[:57]}..."
        if exact is not None and question.annex_b is not None:
            text = numbers.number if question.query == "pfd" else _per_hour
            gap = f"{question.annex_b / float(exact) - 1:+.2%}" if float(exact) else ""
            label = "PFDavg" if question.query == "pfd" else "PFH, trip on detection"
            simplified.append([subject, label, text(question.annex_b), text(float(exact)), gap])
        elif verdict is not None:
            levels.append([subject, verdict.demand, str(verdict.sil), limit_of(verdict)])
        elif metrics is not None:
            values = [
                f"{LAYOUT[key][1](float(metrics.figures[key]))} ({metrics.asils[key] or 'none'})"
                if key in metrics.asils
                else "–"
                for key in ("spfm", "lfm", "pmhf")
            ]
            goals.append([subject, *values])
    if simplified:
        header = ["item", "figure", "Annex B", "exact", "gap"]
        yield SafetyTable("Simplified equations", header, simplified)
    if levels:
        yield SafetyTable("SIL", ["item", "demand", "SIL", "limited by"], levels, [NOT_ASSESSED])
    if goals:
        targets = "; ".join(
            f"{asil}: {float(one.spfm):.0%}, {float(one.lfm):.0%}, {fit(float(one.pmhf))}"
            for asil, one in ASIL_TARGETS.items()
        )
        notes = [f"In brackets is the highest ASIL whose target is met ({targets}).", HARDWARE_ONLY]
        yield SafetyTable("Safety goals", ["item", "SPFM", "LFM", "PMHF"], goals, notes)


def answers_section(answers: Sequence[SafetyAnswer]) -> Section:
    def write(page: Page) -> None:
        for one in answer_tables(answers):
            page.heading(one.title)
            _write_table(page, one)

    return Section("safety_queries", [_answer_json(answer) for answer in answers], write)


def _answer_json(answer: SafetyAnswer) -> Json:
    question = answer.question
    found: Json = {"item": question.subject, "query": question.query}
    if answer.exact is not None:
        found |= {"annex_b": quantity_json(question.annex_b, answer.exact.unit)}
        found |= {"exact": answer.exact}
    if answer.verdict is not None:
        found |= _verdict_json(answer.verdict)
    if answer.metrics is not None:
        found |= {**answer.metrics.figures, "asil_targets_met": answer.metrics.asils}
    return found


def _verdict_json(verdict: SilVerdict) -> Json:
    return {
        "demand": verdict.demand,
        "sil": verdict.sil,
        "band": verdict.band,
        "cap": verdict.cap,
        "limited_by": limit_of(verdict),
        "systematic_capability": "not assessed",
        "subsystems": [
            {**one._asdict(), "sff": float(one.sff)} for one in verdict.subsystems[:_LISTED]
        ],
    }


def safety_json(safety: Safety) -> Json:
    return {
        **safety.figures,
        "over": quantity_json(safety.over, "h"),
        "lifetime": quantity_json(safety.lifetime if "pmhf" in safety.figures else None, "h"),
        "rates": {name: quantity_json(rate, "1/h") for name, rate in safety.rates.items()},
        "verdicts": list(map(_verdict_json, safety.verdicts)),
        "asil_targets_met": safety.asils,
        "undetected": [
            {"name": one.name, "rate": quantity_json(one.rate, "1/h"), "share": one.share}
            for one in safety.undetected[:_LISTED]
        ],
        "shares_of": safety.ranked_by,
        "notes": safety.notes,
    }
