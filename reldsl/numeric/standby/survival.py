"""The survival of a standby group: exact for constant rates, and by convolution otherwise."""

from __future__ import annotations

from functools import partial

import numpy as np

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.markov.acyclic import unlike_standby
from reldsl.numeric.standby.chebyshev import Logs
from reldsl.numeric.standby.convolution import MemberLife, StandbyLife
from reldsl.numeric.standby.method import MOST_CONVOLVED, constant_rates, has_exact_form, runs_of
from reldsl.numeric.substitution import cases, distinct_rows
from reldsl.numeric.survival import Evaluate, EvaluatorOf, Survival
from reldsl.scalars.arrays import Array, Bindings
from reldsl.scalars.logspace import Times
from reldsl.scalars.parameters import DORMANT, RATE, SWITCH
from reldsl.scalars.replay import in_range, replay
from reldsl.scalars.terms import Scalar, number
from reldsl.structure.modules import Module, StandbyModule, walk

_MOST_CACHED = 500


def standby_survival(
    module: StandbyModule, evaluator_of: EvaluatorOf, times: Array, bindings: Bindings | None = None
) -> Survival:
    """`times` has one dimension, and each array in `bindings` is as long."""
    found = np.empty((3, len(times)))
    with np.errstate(all="ignore"):
        rates = constant_rates(module)
        if rates is None or not _exactly(module, rates, times, bindings or {}, found):
            lives = module.convolutions = module.convolutions or {}
            for key, made, positions in cases(module, bindings, len(times)):
                if len(lives) > _MOST_CACHED:
                    lives.clear()
                life = lives[key] = lives.get(key) or _convolve(made(), evaluator_of)
                found[:, positions] = life.at(times[positions])
    # A float this small has too few digits for a table of an outer group to follow.
    found[2, found[2] < 1e-305] = 0.0
    return Survival(*found)


def _exactly(
    module: StandbyModule, rates: list[Scalar], times: Array, bindings: Bindings, found: Array
) -> bool:
    """Fills in `found`, unless the chain would be too large."""
    columns = replay([module.switch, module.dormant, *rates], bindings)
    table = np.stack(np.broadcast_arrays(times, *columns)[1:], axis=1)
    in_range(SWITCH, table[:, 0])
    in_range(DORMANT, table[:, 1])
    in_range(RATE, table[:, 2:])
    if (table[:, 2:] == table[:, 2:3]).all():
        # Only here, since SciPy is slow to import.
        from reldsl.numeric.standby.identical import like_standby

        for (switch, dormant), positions in distinct_rows(table[:, :2]):
            rate = table[positions, 2]
            cumulative_hazard = np.where(rate > 0, rate * times[positions], 0.0)
            found[:, positions] = like_standby(
                sum(module.counts), switch, dormant, cumulative_hazard
            )
            found[2, positions] *= rate
        return True
    for (switch, dormant, *values), positions in distinct_rows(table):
        runs = runs_of(values, module.counts)
        if len(runs) == 1:
            subset = {term: array[positions] for term, array in bindings.items()}
            alike = np.empty((3, len(positions)))
            _exactly(module, rates, times[positions], subset, alike)
            found[:, positions] = alike
        elif has_exact_form([count for _, count in runs], warm=dormant > 0):
            found[:, positions] = unlike_standby(runs, switch, dormant, times[positions])
        else:
            return False
    return True


def _convolve(module: Module, evaluator_of: EvaluatorOf) -> StandbyLife:
    assert isinstance(module, StandbyModule)
    if sum(module.counts) > MOST_CONVOLVED:
        raise Refusal(
            "unsupported",
            f"a standby group of {sum(module.counts):,} such members is too long to convolve",
            "estimate the system with `reldsl simulate`",
        )
    depths: dict[Module, int] = {}
    for inner in walk(module):
        below = max((depths[child] for child in inner.children()), default=0)
        depths[inner] = below + isinstance(inner, StandbyModule)
    limits.STANDBY_DEPTH.check(depths[module], "this structure")
    switch = in_range(SWITCH, number(module.switch))
    dormant = in_range(DORMANT, number(module.dormant))
    lives = {member: _member_life(evaluator_of(member).evaluate) for member in set(module.members)}
    turns = zip(module.members, module.counts, strict=True)
    return StandbyLife([lives[m] for m, count in turns for _ in range(count)], switch, dormant)


def _member_life(member: Evaluate) -> MemberLife:
    try:
        return MemberLife(partial(_member_logs, member), cut_short=False)
    except Refusal:
        # A hazard curve need have no value, or no integral, long after its part is gone.
        return MemberLife(partial(_member_logs, member, end=time_spent(member, 800.0)), True)


def _member_logs(member: Evaluate, times: Array, end: float | None = None) -> Logs:
    asked = times if end is None else np.minimum(times, end)
    clock = Times(asked, np.log(asked), lenient=end is not None)
    log_sf, log_cdf, hazard = member(clock, {}, True)
    assert hazard is not None
    if end is None:
        return log_sf, log_cdf, hazard
    return np.where(times > end, -np.inf, log_sf), log_cdf, np.where(hazard < -700, -np.inf, hazard)


def time_spent(evaluate: Evaluate, cumulative_hazard: float) -> float:
    """A time by which −ln R has passed that value, found without asking much later ones."""
    for octaves in np.split(np.arange(-332.0, 333.0), range(332, 400)):
        clock = Times(np.exp2(octaves), octaves * np.log(2), lenient=True)
        spent = evaluate(clock, {}, False).log_sf < -cumulative_hazard
        if spent.any():
            return float(clock.time[spent.argmax()])
    return np.inf
