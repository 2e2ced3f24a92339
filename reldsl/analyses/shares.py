"""Which items a system's failures come from. A constant rate is split without NumPy."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple

from reldsl.analyses.items import by_part, group_name, inside_group, places
from reldsl.analyses.reliability import ReliabilityAnalysis, checked_time
from reldsl.analyses.stand_ins import cases, estimate
from reldsl.components.distributions import Probability
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import mul, total
from reldsl.scalars.terms import Estimate, Method, Scalar, number, value_of
from reldsl.structure.blocks import Block, Part, named
from reldsl.structure.dependence import cause_rates
from reldsl.structure.modules import Leaf, Module, copies_of, leaves, walk

if TYPE_CHECKING:
    from reldsl.numeric.evaluator import StandIns

# By leaf and position of the distribution, or by group and None.
Shares = dict[tuple[Module, int | None], float]
Whole = Literal["rate", "hazard", "chance of failure"]


class Contributor(NamedTuple):
    """All copies of a part; or a standby or simulated group as a whole, which has no `part`.

    A system of fixed probabilities has no hazard. There `measure` is "criticality", `share` is
    the criticality of the copy that matters most, and the figures need not add up to 1.
    """

    name: str
    part: Part | None
    copies: int
    share: float
    mechanisms: tuple[tuple[str, float], ...] = ()
    measure: Literal["share", "criticality"] = "share"
    method: Method = "exact"
    standard_error: float | None = None


def share(item: Block, life: ReliabilityAnalysis, t: float | None = None) -> Estimate:
    """The item's part of the hazard at `t`, over all its copies.

    Without `t`, it is the chance that the item's failure is the one that fails the system.
    """
    found = places(item, life)
    if life.is_timeless:
        raise Refusal(
            "no-answer",
            f"{named(life.block)} has fixed probabilities only, so it has no hazard to share out",
            'ask for `importance(item, system, t, measure = "criticality")`',
        )
    shares = _shares(life, found.module, t)
    own: list[tuple[Module, int | None]] = []
    for module, cause in shares[0]:
        if cause is not None:
            inside = [(module, cause) in found.inside]
        else:
            distributions = [
                (leaf, i) for leaf in leaves(module) for i in range(len(leaf.distributions))
            ]
            inside = [distribution in found.inside for distribution in distributions]
        if any(inside):
            if not all(inside):
                raise inside_group(item, module, "share")
            own.append((module, cause))
    sums = [min(math.fsum(case[origin] for origin in own), 1.0) for case in shares]
    return estimate(sums, _method(life, t))


def rate_of(item: Block, life: ReliabilityAnalysis) -> Scalar | None:
    """The item's part of `life.rate`, as a formula. None unless the system's rate is constant."""
    if life.rate is None:
        return None
    found = places(item, life)
    return total(
        mul(Fraction(copies), rate)
        for leaf, cause, copies, rate in cause_rates(found.module)
        if (leaf, cause) in found.inside
    )


def contributors(life: ReliabilityAnalysis, t: float | None = None) -> list[Contributor]:
    """Every part that can matter, with the largest share first."""
    life.require_coherent("a ranking of contributors")
    if life.is_timeless:
        return _by_criticality(life)
    shares, method = _ranking_shares(life, t), _method(life, t)
    copies = copies_of(life.module)
    counted = {module for module, _ in shares[0]}
    # Copies inside a group that counts as a whole are counted with that group.
    outside = dict(copies)
    for group in counted:
        if not isinstance(group, Leaf):
            for module, inside in copies_of(group).items():
                if module is not group:
                    outside[module] -= inside * copies[group]
    records = []
    for part, modules in by_part(module for module in copies if module in counted):
        causes = [None] if part is None else range(len(part.causes))
        sums = [min(sum([case[m, i] for m in modules for i in causes]), 1.0) for case in shares]
        value, _, error = estimate(sums, method)
        name = group_name(modules[0]) if part is None else part.name or "a part"
        mechanisms = () if part is None else _mechanisms(part, modules, shares[0])
        number_of = sum([outside[module] for module in modules])
        records.append(
            Contributor(name, part, number_of, value, mechanisms, "share", method, error)
        )
    return sorted(records, key=lambda record: -record.share)


def shares_at(life: ReliabilityAnalysis, t: float) -> Shares:
    """The hazard at `t`, split as finely as it can be."""
    return _shares(life, life.module, t)[0]


def ranked_by(life: ReliabilityAnalysis) -> Whole:
    """A fixed probability has no hazard, however likely it is, so it needs another measure."""
    if life.rate is not None:
        return "rate"
    distributions = (one for leaf in leaves(life.module) for one in leaf.distributions)
    is_fixed = any(
        isinstance(one, Probability) and value_of(one.probability) != 0 for one in distributions
    )
    return "chance of failure" if is_fixed else "hazard"


def share_title(whole: Whole, time: str) -> str:
    when = {"rate": "", "hazard": f" at {time}", "chance of failure": f" by {time}"}
    return f"share of the {whole}{when[whole]}"


def ranking_shares(life: ReliabilityAnalysis, t: float | None) -> Shares:
    """What `ranked_by` names at `t`, or else the whole life's failures, split finely."""
    return _ranking_shares(life, t)[0]


def _ranking_shares(life: ReliabilityAnalysis, t: float | None) -> list[Shares]:
    if t is None or ranked_by(life) != "chance of failure":
        return _shares(life, life.module, t)
    with life.naming_all_missing():
        found = cases(life, life.module, checked_time(t), hazard=False)
        return [_of_chance(life, t, case) for case in found]


def _of_chance(life: ReliabilityAnalysis, t: float, case: StandIns) -> Shares:
    """Each cause weighs ∂Q/∂ln H = Birnbaum·R·H, where H = −ln R is its cumulative hazard.

    In a series that is its share of the sum of all H, and for rare failures its criticality.
    """
    from reldsl.numeric.birnbaum import Birnbaum

    table = Birnbaum(life.module, t, case)
    logs: dict[tuple[Module, int | None], float] = {}
    certain = []
    for module, copies in copies_of(life.module).items():
        if isinstance(module, Leaf):
            causes: Sequence[int | None] = range(len(module.distributions))
        else:
            causes = [None] * (module in table.groups)
        for cause in causes if (whole := table.influences(module)) else ():
            logs[module, cause] = -math.inf
            for own, one in zip(whole, table.influences(module, cause), strict=True):
                if one.log_sf == -math.inf < own.birnbaum:
                    certain.append((module, cause))
                elif one.log_cdf > -math.inf < own.log_sf:
                    log_hazard = math.log(-one.log_sf) if one.log_cdf > -30 else one.log_cdf
                    weight = math.log(copies) + own.birnbaum + own.log_sf + log_hazard
                    logs[module, cause] = max(logs[module, cause], weight)
    most = max(logs.values(), default=-math.inf)
    if most > -math.inf:
        weights = {origin: math.exp(log - most) for origin, log in logs.items()}
    elif certain:
        weights = {origin: float(origin in certain) for origin in logs}
    else:
        raise _never_fails(life)
    whole_weight = math.fsum(weights.values())
    return {origin: weight / whole_weight for origin, weight in weights.items()}


def _mechanisms(part: Part, modules: list[Module], shares: Shares) -> tuple[tuple[str, float], ...]:
    """A failure model that stands in the part's own block goes by the part's name."""
    if part.owner is not None or not any(cause.mechanism for cause in part.causes):
        return ()
    found: dict[str, float] = defaultdict(float)
    for i, cause in enumerate(part.causes):
        found[cause.mechanism or str(part.name)] += sum(shares[leaf, i] for leaf in modules)
    return tuple(sorted(found.items(), key=lambda pair: -pair[1]))


def _by_criticality(life: ReliabilityAnalysis) -> list[Contributor]:
    if life.method == "simulation":
        message = f"{named(life.block)} can only be simulated, and has no hazard"
        raise Refusal("unsupported", message, "leave out `correlation`, which needs lives")
    copies = copies_of(life.module)
    with life.naming_all_missing():
        found = _criticalities(life.module)
    if not any(found.values()):
        raise _never_fails(life)
    of_module: dict[Module, float] = defaultdict(float)
    for (module, _), value in found.items():
        of_module[module] += value
    records = [
        Contributor(
            group_name(modules[0]) if part is None else part.name or "a part",
            part,
            sum(copies[module] for module in modules),
            min(max(of_module[module] for module in modules), 1.0),
            measure="criticality",
        )
        for part, modules in by_part(module for module in copies if module in of_module)
    ]
    return sorted(records, key=lambda record: -record.share)


def _criticalities(root: Module) -> Shares:
    """Of one copy at t = 0. A part's is divided among its distributions by their probabilities."""
    from reldsl.numeric.birnbaum import Birnbaum

    table = Birnbaum(root, 0.0, {})
    found: Shares = {}
    for module in walk(root) if table.log_cdf > -math.inf else ():
        if (isinstance(module, Leaf) or module in table.groups) and (
            each := table.influences(module)
        ):
            if any(math.isnan(one.birnbaum) for one in each):
                continue  # a house event, which was folded away
            value = max(math.exp(one.birnbaum + one.log_cdf - table.log_cdf) for one in each)
            if not isinstance(module, Leaf):
                found[module, None] = value
                continue
            distributions = range(len(module.distributions))
            chances = [
                max(math.exp(x.log_cdf) for x in table.influences(module, i)) for i in distributions
            ]
            for i, chance in enumerate(chances):
                found[module, i] = value * (chance / sum(chances)) if chance else 0.0
    return found


def _method(life: ReliabilityAnalysis, t: float | None) -> Method:
    if life.rate is not None:
        return "exact"
    if t is None:
        return "quadrature"
    return life.method if life.has_redundancy else "exact"


def _shares(life: ReliabilityAnalysis, module: Module, t: float | None) -> list[Shares]:
    """One set, unless something is simulated."""
    t = None if t is None else checked_time(t)
    known: dict[float | None, list[Shares]] = life.shares if module is life.module else {}
    if t not in known:
        if len(known) > 4:
            known.clear()
        with life.naming_all_missing():
            if life.rate is not None:
                known[t] = [_of_rate(life, module)]
            else:
                known[t] = [_over_life(life, module)] if t is None else _at(life, module, t)
    return known[t]


def _of_rate(life: ReliabilityAnalysis, root: Module) -> Shares:
    rates: Shares = {
        (leaf, cause): copies * number(rate) for leaf, cause, copies, rate in cause_rates(root)
    }
    if not (whole := math.fsum(rates.values())):
        raise _never_fails(life)
    for origin in rates:
        rates[origin] /= whole
    return rates


def _at(life: ReliabilityAnalysis, root: Module, t: float) -> list[Shares]:
    from reldsl.numeric.attribution import Attribution
    from reldsl.numeric.evaluator import Evaluator

    found: list[Shares] = []
    for case in cases(life, root, t, hazard=True):
        attribution = Attribution(root, Evaluator(root, stand_ins=case) if case else None)
        shares: Shares = defaultdict(float)
        found.append(shares)
        for origin, value in zip(attribution.origins, attribution.at(t).tolist(), strict=True):
            shares[origin] += value
    return found


def _over_life(life: ReliabilityAnalysis, root: Module) -> Shares:
    from reldsl.numeric.attribution import Attribution
    from reldsl.numeric.evaluator import evaluator_of
    from reldsl.numeric.lifetime import TimeGrid

    if life.method == "simulation":
        raise Refusal(
            "unsupported",
            f"{named(life.block)} can only be simulated, which gives no share over the whole life",
            "ask for the share at one time, as in `share(item, system, 1 yr)`",
        )
    attribution = Attribution(root)
    time_grid = (
        life.time_grid
        if root is life.module
        else TimeGrid(evaluator_of(root), life.time_grid.latest)
    )
    values, later = attribution.over_life(time_grid, life.digits)
    at_once = -math.expm1(time_grid.at_start)
    shares: Shares = defaultdict(float)
    if not later + at_once:
        raise _never_fails(life)
    for origin, value in zip(attribution.origins, values.tolist(), strict=True):
        shares[origin] += value * (later / (later + at_once))
    if at_once:
        # Failures at t = 0 come in no order, so they are shared out by criticality.
        copies = copies_of(root)
        critical = {key: x * copies[key[0]] for key, x in _criticalities(root).items()}
        whole = math.fsum(critical.values())
        if not whole:
            raise Refusal(
                "no-answer",
                f"{named(life.block)} has failed from the start, whichever item is mended",
                "check for a `probability` of 100%",
            )
        for key, value in critical.items():
            shares[key] += value / whole * at_once / (later + at_once)
    return shares


def _never_fails(life: ReliabilityAnalysis) -> Refusal:
    return Refusal(
        "no-answer",
        f"no item can be the cause that {named(life.block)} fails",
        "check for rates of 0, and for probabilities of 0 or 100%",
    )
