"""What the headers of an FMEDA worksheet are called, and what each says of its column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

from reldsl.formats.sheets.headers import key_of, rate_header, role_of
from reldsl.formats.sheets.options import NeedsRename
from reldsl.formats.sheets.rows import listed

Role = Literal[
    "component",
    "description",
    "quantity",
    "rate",
    "rate from",
    "safety related",
    "mode",
    "share",
    "source",
    "mode rate",
    "effect",
    "safe share",
    "violates alone",
    "multi-point",
    "mechanism",
    "coverage",
    "latent coverage",
    "latent rate",
    "severity",
    "effect probability",
    "mdt",
    "result",
]

# Patterns for a header's letters and digits. The first role that fits is the header's, and within
# a role, the column of the earliest pattern is the one that is read.
_PATTERNS: dict[Role, list[str]] = {
    "rate from": ["ratefrom"],
    "source": ["sourceofshare|fmdbasis"],
    "latent coverage": [
        r".*coverage.*(latent|mpf|multiplepoint).*|.*latent.*coverage.*",
        r"(dc|fmc|k|kfmc)(latent|lf|mpf|mpfl|lat)|(latent|lf|mpf)(dc|fmc)",
    ],
    "coverage": [
        r"(diagnostic|diag|failuremode|fault|detection|sm|spf|rf)?coverage(wrt.*|spf|rf|dc)?",
        r"(dc|fmc|kfmc)(spf|rf|d|dangerous)?|(spf|rf)dc",
    ],
    "safe share": [
        r"(percentage|percent|share|fraction|proportion)?(of)?safe(faults?)?(percentage|percent|share|fraction)|(percentage|percent|share|fraction|proportion)(of)?safe(faults?)?|safefaults|fsafe|safeness"
    ],
    "safety related": [r"safetyrel(ated|evant)(component.*|element.*|hw.*|part)?|sr"],
    "mechanism": [r"(detectionmeans)?safetymechanisms?.*|sm(spf)?|diagnostics?|detectionmethod"],
    "latent rate": [
        r"latent(multiplepoint|multipoint)?(fault)?(failure)?(rate|fit).*|fitmpflatent|latent(fit)?"
    ],
    "result": [
        r"noeffect|.*residual.*|singlepoint(fault)?(failure)?(rate|fit).*|fit(spf|rf|mpf|safe).*",
        r"(λ|lambda|fit)?(s|d|sd|su|dd|du|rf|spf|mpf|noeffect|ne)(fit|rate)|(λ|lambda)(s|d|sd|su|dd|du|rf|spf|mpf.*|ne)",
    ],
    "multi-point": [
        r".*incombinationwith.*",
        r"(multi|multiple|dual)point(fault|failure)?(mode|relevant)?|mpf(relevant)?|latentfailuremode",
    ],
    "violates alone": [
        r".*potentialtoviolate.*",
        r"violates.*|sgviolation|singlepoint(fault|failure)?(mode)?|spf|pvsg",
    ],
    "effect probability": [r"(failure)?effectprobability|probabilityofeffect|beta|β"],
    "effect": [
        r"effect|effectclass",
        r"(failure|fault|mode|safety)?(class|classification|category)|safeordangerous|safedangerous",
        r"failureeffect",
    ],
    "severity": [r"severity(class|classification|category)?"],
    "share": [
        r"(failure)?(mode)?(share|distribution|ratio|fraction|percentage|percent|dist)",
        r"fmd(fraction)?|alpha|α",
    ],
    "mode": [r"standardfailuremodes?", r"(potential|component)?(failure|fault)?modes?(name)?"],
    "mode rate": [r"fitmode|modefit|(failure)?mode(failure|separatefault|separate)?rate(fit)?"],
    "mdt": [r"(mdt|mttr|meandowntime)(h|hours)?"],
    "description": [r"(part|component)?description|function"],
    "component": [
        r"(component|part|element|hwelement|hardwareelement)(name)?",
        r"(block|subblock|subpart|module|item|device)(name)?|name",
    ],
}
_COMPILED = [
    (role, rank, re.compile(pattern))
    for role, patterns in _PATTERNS.items()
    for rank, pattern in enumerate(patterns)
]
_OF_A_WHOLE_PART = re.compile("block|component|part|total|base")
# Several of these may stand side by side, and none is needed.
_ANY_ONE = ("mechanism", "description", "result", "component", "mode")


def _role(header: str) -> tuple[Role, int] | None:
    key = key_of(header)
    if role_of(header) == "designator":
        return "component", -1
    if role_of(header) == "quantity":
        return "quantity", 0
    for role, rank, pattern in _COMPILED:
        if pattern.fullmatch(key):
            return role, rank
    if key not in ("fitid", "fitno") and rate_header(header):
        return "rate", 0
    return None


def score(cells: Sequence[str]) -> int:
    """How much a row looks like a worksheet's header: 0 for not at all."""
    roles = {found[0] for cell in cells if cell and (found := _role(cell))}
    has_modes = roles & {"mode", "share", "effect", "violates alone", "safe share"}
    return len(roles) if has_modes and len(roles) > 2 else 0


def columns_of(headers: Sequence[str]) -> dict[Role, int]:
    ranked: dict[Role, list[tuple[int, int]]] = {}
    for column, header in enumerate(headers):
        if header and (found := _role(header)):
            ranked.setdefault(found[0], []).append((found[1], column))
    rates = [column for _, column in ranked.get("rate", [])]
    of_parts = [column for column in rates if _OF_A_WHOLE_PART.search(key_of(headers[column]))]
    if len(rates) == 2 and len(of_parts) == 1 and "quantity" not in ranked:
        # Beside `Block failure rate`, a plain `Failure rate` is that of the mode.
        ranked["rate"] = [(0, of_parts[0])]
        ranked.setdefault("mode rate", [(0, column) for column in rates if column not in of_parts])
    columns: dict[Role, int] = {}
    for role, candidates in ranked.items():
        best = [column for rank, column in candidates if rank == min(candidates)[0]]
        if len(best) > 1 and role not in _ANY_ONE:
            raise NeedsRename(
                "duplicate-name",
                f"{listed([headers[column] for column in best])} could each be the {role}",
                f'set one aside, as in `rename = [("{headers[best[-1]].strip()}", "unused")]`',
            )
        columns[role] = best[0]
    return columns
