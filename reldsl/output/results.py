"""What `reldsl eval` shows of systems, reports and requirements."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from reldsl.analyses import placeholders
from reldsl.commands.summary import Summary
from reldsl.evaluation.figures import Figure
from reldsl.evaluation.requirements import Requirement
from reldsl.output import numbers
from reldsl.output.json import Json, quantity_json
from reldsl.output.section import Section
from reldsl.output.terminal import Page
from reldsl.output.uncertainty import uncertainty_json, write_uncertainty
from reldsl.scalars.terms import least_exact
from reldsl.wording import counted, method_name

_REPORT_DIGITS = 6
_SHOWN_CONTRIBUTORS = 5
_LISTED_CONTRIBUTORS = 100


def systems_section(summaries: Sequence[Summary]) -> Section:
    def write(page: Page) -> None:
        for summary in summaries:
            write_summary(page, summary)

    return Section("systems", {s.name: summary_json(s) for s in summaries}, write)


def summary_json(summary: Summary) -> Json:
    contributors = [
        {
            "name": one.name,
            "copies": one.copies,
            "share": one.share,
            "measure": one.measure,
            "mechanisms": dict(one.mechanisms),
            **({} if one.standard_error is None else {"standard_error": one.standard_error}),
        }
        for one in summary.contributors[:_LISTED_CONTRIBUTORS]
    ]
    safety = {}
    if summary.safety:
        from reldsl.output.safety import safety_json

        safety = {"safety": safety_json(summary.safety)}
    return {
        **summary.figures,
        **safety,
        "time": quantity_json(summary.time, "h"),
        "parts": summary.parts,
        "contributors": contributors,
        "shares_of": summary.shared_out,
        "notes": summary.notes,
        **({"uncertainty": uncertainty_json(summary.uncertainty)} if summary.uncertainty else {}),
    }


def key_figures(summary: Summary) -> list[tuple[str, str, Figure]]:
    """The label and text of each figure that is worth reading, with the figure."""
    at = f"({numbers.duration(summary.time)})"
    layout: dict[str, tuple[str, Callable[[float], str]]] = {
        "rate": ("rate", numbers.rate),
        "mtbf": ("MTBF", numbers.hours),
        "b10": ("B10", numbers.hours),
        "reliability": (f"R{at}", numbers.probability),
        "unreliability": (f"1 − R{at}", numbers.number),
        "hazard": (f"hazard{at}", numbers.rate),
        "availability": ("availability", numbers.probability),
        "downtime": ("downtime a year", numbers.short_time),
        "mean_up_time": ("mean up time", numbers.hours),
        "mean_down_time": ("mean down time", numbers.short_time),
    }
    if nines := summary.figures.get("nines"):
        layout["availability"] = ("availability", lambda up: numbers.availability(up, float(nines)))
    if summary.is_timeless:
        layout = {
            "unreliability": ("failure probability", numbers.number),
            "reliability": ("reliability", numbers.probability),
        }
    elif "rate" in summary.figures:
        del layout["hazard"]
    return [
        (label, _shown(figure, text), figure)
        for key, (label, text) in layout.items()
        if (figure := summary.figures.get(key))
    ]


def _shown(figure: Figure, text: Callable[[float], str]) -> str:
    return text(float(figure)) if figure.standard_error is None else numbers.quantity(figure)


def remark(*figures: Figure) -> str:
    """How these were worked out, and how far they rest on placeholders."""
    method = least_exact(*(one.method for one in figures))
    # A bound's own method says more.
    is_bound = method == "exact" and any(one.bounds for one in figures)
    return ", ".join([*[method_name(method)] * (not is_bound), *_caveats(figures)])


def _caveats(figures: Sequence[Figure | None]) -> list[str]:
    bounds = dict.fromkeys(str(bound) for one in figures if one for bound in one.bounds)
    shares = [one.placeholder_share for one in figures if one and one.placeholder_share is not None]
    return [*bounds, *([placeholders.described(max(shares))] if shares else [])]


def ranked(summary: Summary) -> list[tuple[str, float]]:
    """The contributors by name, or for a system of one part, its mechanisms."""
    contributors = summary.contributors
    if len(contributors) == 1:
        only = contributors[0]
        shares = sorted(only.mechanisms, key=lambda pair: -pair[1])
        return [(f"{only.name}.{name}", share) for name, share in shares if len(shares) > 1]
    found = []
    for one in contributors:
        place = summary.places.get(one.part.key) if one.part else None
        name = one.name if place in (None, one.name) else f"{one.name} ({place})"
        found.append((f"{one.copies:,} × {name}" if one.copies > 1 else name, one.share))
    return found


def ranking_title(summary: Summary) -> str:
    if summary.contributors and summary.contributors[0].measure == "criticality":
        return "criticality"
    from reldsl.analyses.shares import share_title

    title = share_title(summary.shared_out, numbers.duration(summary.time))
    error = max((one.standard_error or 0.0 for one in summary.contributors), default=0.0)
    return f"{title}, simulated to ± {numbers.percent(error)}" if error else title


def write_summary(page: Page, summary: Summary) -> None:
    if not summary.leads_with_safety:
        _write_reliability(page, summary)
    if summary.safety:
        from reldsl.output.safety import write_safety

        write_safety(page, summary.name, summary.safety, summary.time)
    if summary.leads_with_safety:
        _write_reliability(page, summary)


def _write_reliability(page: Page, summary: Summary) -> None:
    page.heading(summary.name, counted(summary.parts, "part"))
    rows = key_figures(summary)
    page.table(
        [
            (label, (text, "bold"), (method_name(figure.method), "dim"))
            for label, text, figure in rows
        ]
    )
    for note in summary.notes:
        page.note(note)
    if shares := ranked(summary):
        shown = shares[: _SHOWN_CONTRIBUTORS + (len(shares) == _SHOWN_CONTRIBUTORS + 1)]
        page.line((f"  Biggest contributors, by {ranking_title(summary)}:", "dim"))
        lines = [(numbers.percent(share).rjust(7), name) for name, share in shown]
        if rest := shares[len(shown) :]:
            # Criticalities overlap, so their sum would mean nothing.
            adds_up = summary.contributors[0].measure == "share"
            total = numbers.percent(sum(share for _, share in rest)) if adds_up else ""
            lines.append((total.rjust(7), f"{len(rest):,} others"))
        page.table(lines)
    if summary.uncertainty:
        write_uncertainty(page, summary.uncertainty, mission_of(summary))


def mission_of(summary: Summary) -> float | None:
    return None if summary.is_timeless else summary.time


def reports_section(reports: Mapping[str, Figure]) -> Section:
    def write(page: Page) -> None:
        if reports:
            page.heading("Reports")
            page.table(
                [
                    (
                        name,
                        (numbers.quantity(figure, _REPORT_DIGITS), "bold"),
                        (remark(figure), "dim"),
                    )
                    for name, figure in reports.items()
                ]
            )

    return Section("reports", dict(reports), write)


def requirements_section(requirements: Sequence[Requirement]) -> Section:
    def write(page: Page) -> None:
        if requirements:
            page.heading("Requirements")
            page.table([(verdict(one), one.text, (sides(one), "dim")) for one in requirements])

    listed = [
        {
            "text": one.text,
            "holds": one.holds,
            "uncertain": one.uncertain,
            "line": one.line,
            "left": one.left,
            "right": one.right,
        }
        for one in requirements
    ]
    return Section("requirements", listed, write)


def verdict(requirement: Requirement) -> tuple[str, str]:
    word, style = ("holds", "green") if requirement.holds else ("FAILS", "bold red")
    return (f"{word}, within the error", "yellow") if requirement.uncertain else (word, style)


def side_texts(requirement: Requirement) -> list[str]:
    """With enough digits that two sides which differ do not look alike. None, or both."""
    left, right = requirement.left, requirement.right
    if left is None or right is None:
        return []
    for digits in range(numbers.DIGITS, 18):
        texts = [numbers.quantity(side, digits) for side in (left, right)]
        if texts[0] != texts[1] or left.value == right.value:
            break
    return texts


def sides(requirement: Requirement) -> str:
    compared = " against ".join(side_texts(requirement))
    return ", ".join([compared, *_caveats([requirement.left, requirement.right])])
