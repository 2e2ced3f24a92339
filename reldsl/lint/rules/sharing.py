"""Structures that are exact as written, but may not be what their author meant."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.analyses import relevance
from reldsl.diagnostics import Refusal
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.rule import rule, structures
from reldsl.structure import blocks, census
from reldsl.structure.blocks import named


@rule(
    "implicit-sharing",
    "One item that a system reaches by two routes, with no `shared` to say so",
    why="""A name is one physical item. Naming it in two channels makes them fail together, which
    is right for a common supply and wrong if each channel has its own. The result is exact for
    the first reading, so say which you mean: `shared part`, or a copy with `1 * x`.""",
    bad="""
    part cpu { rate = 500 FIT }
    part ram { rate = 200 FIT }
    part rom { rate = 100 FIT }
    system both = parallel(series(cpu, ram), series(cpu, rom))
    """,
    good="""
    part cpu { rate = 500 FIT }
    part ram { rate = 200 FIT }
    part rom { rate = 100 FIT }
    system both = parallel(series(1 * cpu, ram), series(1 * cpu, rom))
    """,
)
def implicit_sharing(evaluation: Evaluation) -> Iterator[Refusal]:
    told = set()
    for system in structures(evaluation):
        for item, first, second in census.implicit_sharing(system):
            if (first, second) in told:
                continue
            told.add((first, second))
            name = item.name or (second.text if second else "x")
            related = [(first, "the other route")] if first else []
            if system.span and not any(s and s.line == system.span.line for s in (first, second)):
                related.append((system.span, "the routes meet in here"))
            yield Refusal(
                "implicit-sharing",
                f"{named(system)} reaches `{name}` by two routes, and takes it as one item",
                f"if there is only one, declare it `shared`; if there are two, write `1 * {name}`",
                second or system.span,
                related,
            )


@rule(
    "irrelevant-item",
    "An item whose state cannot change whether the system works",
    why="""It points to a structure that is not the one intended: a link that leads nowhere, or
    a branch that another one absorbs. Copies of a `shared` item are that same item, and so
    add nothing either.""",
    bad="""
    shared part pump { rate = 900 FIT }
    part valve { rate = 200 FIT }
    system flow = parallel(pump, series(pump, valve))
    """,
    good="""
    part pump { rate = 900 FIT }
    part valve { rate = 200 FIT }
    system flow = parallel(pump, series(1 * pump, valve))
    """,
    slow=True,
)
def irrelevant_item(evaluation: Evaluation) -> Iterator[Refusal]:
    for system in structures(evaluation):
        members = [member for block in blocks.walk(system) for member in block.members]
        for member in members:
            if member.block.shared and (member.copies or 0) > 1:
                message = f"{named(member.block)} is `shared`, so these copies are all one item"
                cure = "remove `shared` to have independent copies"
                yield Refusal("irrelevant-item", message, cure, member.span)
        try:
            idle = relevance.irrelevant_items(system)
        except Refusal:
            continue
        places = {member.block.key: member.span for member in reversed(members)} if idle else {}
        for part in idle:
            yield Refusal(
                "irrelevant-item",
                f"`{part.name}` cannot affect whether {named(system)} works",
                "check the structure: another route may absorb it, or a link may lead nowhere",
                places.get(part.key) or system.span,
                [(system.span, "in this system")] if system.span else [],
            )


rule(
    "one-member-group",
    "A redundant group whose one member was made of copies",
    why="""`n * x` gives a group n members only where it is the argument itself. Inside
    `duty_cycle`, `burn_in`, `profile` or a system of its own, it is one item: a series of n, which
    fails sooner than one x does.""",
    bad="""
    part pump { rate = 900 FIT }
    system pumps = parallel(duty_cycle(2 * pump, 50%))
    """,
    good="""
    part pump { rate = 900 FIT }
    system pumps = parallel(2 * duty_cycle(pump, 50%))
    """,
)

_UNIT = """
    markov unit {{ start = ok; down = [out]; ok -> out: {0}; out -> ok: 1 / 8 h }}
    system daytime = {1}
    """

rule(
    "duty-slows-repair",
    "A `duty_cycle` around a `markov` block that has repair",
    why="""`duty_cycle` slows a part's failures and leaves its `mdt` in calendar time. A chain does
    not say which of its transitions are failures, so all of them are slowed. Its repairs then stop
    while it is off, and its availability is the same at any duty.""",
    bad=_UNIT.format("900 FIT", "duty_cycle(unit, 50%)"),
    good=_UNIT.format("50% * 900 FIT", "series(unit)"),
)

_PROFILE = """
    param stress = 1
    part fet {{ rate = stress * 100 FIT }}
    system mission = profile(fet, [((stress = 10), 5%), ((stress = 1), {0})])
    """

rule(
    "shares-sum",
    "Percentages that do not add up to 100%",
    why="""The phases of a `profile` are proportions, so 5% and 25% are read as a sixth and five
    sixths, and the missing time is not taken as time switched off. For a part's modes it is an
    error, unless they are within one point of 100%, as printed tables are; those are rescaled.""",
    bad=_PROFILE.format("25%"),
    good=_PROFILE.format("95%"),
)
