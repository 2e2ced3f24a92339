"""The fields that have a meaning, with the types that they take."""

from __future__ import annotations

from collections.abc import Mapping

from reldsl.checks import types
from reldsl.checks.program import Definition
from reldsl.checks.types import Type

FAILURE_MODELS = {
    "rate": types.RATE,
    "mtbf": types.TIME,
    "life": types.LIFE,
    "hazard": types.RATE,
    "probability": types.NUMBER,
}
PROVENANCE = {"source": types.TEXT, "description": types.TEXT}
# A call may add these to a part that does not have them.
ADDABLE = {"mdt": types.TIME, "mttr": types.TIME, "basis": types.TEXT, **PROVENANCE}
# Two ways to say one thing: a block has one of them, and a call may swap it for the other.
TWINS = {"rate": "mtbf", "mtbf": "rate", "mdt": "mttr", "mttr": "mdt"}

_TIMES = types.list_of(types.TIME)
BY_ROLE: dict[str, dict[str, Type]] = {
    "part": FAILURE_MODELS | ADDABLE,
    "mechanism": FAILURE_MODELS | PROVENANCE,
    "mode": {
        "share": types.NUMBER,
        "effect": types.TEXT,
        "coverage": types.NUMBER,
        "latent_coverage": types.NUMBER,
        "severity": types.TEXT,
        "effect_probability": types.NUMBER,
        **PROVENANCE,
    },
    "campaign": {"of": types.ITEM, **PROVENANCE},
    "test": {
        "units": types.NUMBER,
        "duration": types.TIME,
        "hours": types.TIME,
        "failures": types.NUMBER,
        "acceleration": types.NUMBER,
        "under": types.CONDITIONS,
        "duty": types.NUMBER,
        "terminated": types.TEXT,
        "failed_at": _TIMES,
        "survived_to": _TIMES,
        **PROVENANCE,
    },
}


def own_down_time(known: Mapping[Definition, Type], mechanism: Definition) -> list[str]:
    """Its field `mdt` or `mttr`. One that is no time is the author's own parameter."""
    members = mechanism.members
    return [
        name
        for name in ("mdt", "mttr")
        if name in members and known.get(members[name]) == types.TIME
    ]


def meaningful(block: Definition) -> dict[str, Type]:
    return BY_ROLE.get(block.role, {})
