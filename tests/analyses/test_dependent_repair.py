"""Crews, standby, load sharing and common causes with repair."""

import math
import random

import mpmath
import numpy as np
import pytest
from pytest import approx

import reldsl
from tests.oracles import unlumped


def asking(text):
    model = reldsl.loads(text)
    return lambda query: float(model.evaluate(query))


def close(expected, rel=1e-10):
    return approx(float(expected), rel=rel, abs=0)


@pytest.mark.parametrize("seed", range(30))
def test_random_structures_agree_with_the_unlumped_chain(seed):
    tree = unlumped.random_structure(random.Random(seed), 3 + seed % 2)
    ask, chain = asking(tree.model()), unlumped.Chain(tree)
    assert ask("unavailability(x)") == close(chain.unavailability(), 1e-8)
    assert ask("unavailability(x, 30 h)") == close(chain.unavailability(30), 1e-8)
    assert ask("outage_frequency(x)") == close(chain.frequency(), 1e-8)
    assert ask("reliability(x, 200 h, repair = true)") == close(chain.reliability(200), 1e-8)
    assert ask("mtbf(x, repair = true)") == close(chain.mtbf(), 1e-8)
    if "correlation = 0.4" not in tree.model() and tree.model().count("standby") < 2:
        assert ask("mtbf(x)") == close(unlumped.Chain(tree, repaired=False).mtbf(), 1e-6)


UNITS = """
part u { rate = 1e-3 /h; mdt = 100 h }
part v { rate = 2e-3 /h; mdt = 10 h }
shared part spare { rate = 4e-3 /h; mdt = 50 h }
part demand { probability = 1% }
part other { probability = 2% }
part fan { life = weibull(2, 1000 h); mdt = 20 h }
part cell { life = lognormal(900 h, 0.6); mdt = 30 h }
"""


def written(start, down, **transitions):
    """A chain by hand, from `a_b = rate` for each transition."""
    lines = [f"{name.replace('_', ' -> ')}: {rate} /h" for name, rate in transitions.items()]
    return f"markov m {{ start = {start}; down = [{down}]; {'; '.join(lines)} }}\n"


def assert_alike(text, system):
    ask = asking(f"{UNITS}{text}system x = {system}")
    for query in ("unavailability(@)", "unavailability(@, 70 h)", "mean_up_time(@)"):
        assert ask(query.replace("@", "x")) == close(ask(query.replace("@", "m")))
    assert ask("mtbf(x, repair = true)") == close(ask("mtbf(m)"))
    assert ask("unreliability(x, 70 h, repair = true)") == close(ask("unreliability(m, 70 h)"))


def test_a_shared_spare_stays_with_the_group_that_took_it():
    lam, mu, own, back = 1e-3, 1e-2, 4e-3, 2e-2
    # The number of pumps that are down, and whether the spare is sound or broken.
    chain = written(
        "s0", "s2, b1, b2", s0_s1=2 * lam, s1_s0=mu, s1_s2=lam, s2_s1=2 * mu, s1_b1=own, s2_b2=own,
        b0_s0=back, b1_s1=back, b2_s2=back, b0_b1=2 * lam, b1_b0=mu, b1_b2=lam, b2_b1=2 * mu,
    )  # fmt: skip
    assert_alike(chain, "2 * standby(u, spare)")
    assert asking(UNITS)("mtbf(2 * standby(u, spare))") == close(1 / (2 * lam) + 1 / (lam + own))


def test_the_first_member_takes_back_and_a_failed_switch_waits_for_a_repair():
    chain = written(
        "ok", "stuck, none", ok_backup=9e-4, ok_stuck=1e-4, stuck_ok=0.01, backup_ok=0.01,
        backup_none=2e-3, none_backup=0.1, none_alone=0.01, alone_ok=0.1, alone_none=1e-3,
    )  # fmt: skip
    assert_alike(chain, "standby(u, v, switch = 90%)")


def test_instant_repair_takes_no_crew_and_still_counts_as_an_outage():
    ask = asking(UNITS + "part quick { rate = 5e-3 /h; mdt = 0 h }")
    system = "crews(parallel(u, quick, series(v, 1 * quick)), 1)"
    slow = asking(UNITS + "part quick { rate = 5e-3 /h; mdt = 1e-12 h }")
    assert ask(f"unavailability({system})") == 0
    for query in "mtbf(@, repair = true)", "outage_frequency(@)":
        expected = slow(query.replace("@", "parallel(crews(parallel(u, v), 1), quick)"))
        assert ask(query.replace("@", "crews(parallel(u, v, quick), 1)")) == close(expected, 1e-9)


def test_each_return_to_full_strength_meets_a_new_demand():
    ask, cycle = asking(UNITS), 1000 + 100
    assert ask("outage_frequency(parallel(u, demand))") == close(0.01 / cycle)
    assert ask("mean_down_time(parallel(u, demand))") == close(100)
    assert ask("mtbf(parallel(u, demand), repair = true)") == close(100 * cycle - 100)
    pair = ask("reliability(parallel(2 * u), 1 yr, repair = true)")
    both = "series(demand, parallel(2 * u))"
    assert ask(f"reliability({both}, 1 yr, repair = true)") == close(0.99 * pair)
    assert ask(f"mtbf({both}, repair = true)") == close(0.99 * 6500)


def test_a_burnt_in_pair_starts_as_the_burn_in_left_it():
    ask, p = asking(UNITS), math.exp(-0.3)
    one_down = 2 * p * (1 - p) / (2 * p - p * p)
    assert ask("mtbf(burn_in(parallel(2 * u), 300 h), repair = true)") == close(
        6500 - 500 * one_down
    )
    left = math.exp(-0.011 * 40)
    fresh, failed = (1 - left) / 11, (1 + 10 * left) / 11
    expected = fresh * (one_down * failed + (1 - one_down) * fresh)
    assert ask("unavailability(burn_in(parallel(2 * u), 300 h), 40 h)") == close(expected)
    assert ask("unavailability(burn_in(parallel(2 * u), 300 h))") == close(1 / 121)


def test_many_unlike_groups_in_series_need_no_joint_chain():
    parts = "".join(f"part p{i} {{ rate = {i}e-4 /h; mdt = 10 h }}\n" for i in range(1, 21))
    groups = ", ".join(f"parallel(2 * p{i})" for i in range(1, 21))

    roots = [np.sort(np.roots([1, 3e-4 * i + 0.1, 2e-8 * i**2])) for i in range(1, 21)]

    def reliability(t):
        return math.prod((b * math.exp(a * t) - a * math.exp(b * t)) / (b - a) for a, b in roots)

    expected = mpmath.quad(reliability, [0, 30, 300, 3e3, 3e4, 1e5], maxdegree=5)
    assert asking(parts)(f"mtbf(series({groups}), repair = true)") == close(expected, 1e-8)


def test_the_long_run_of_one_down_time_needs_no_queue():
    """Forty parts wait in 40! orders, but k of them are down with the weight k!·e_k(ρ)."""
    parts = "".join(f"part p{i} {{ rate = {i}e-4 /h; mdt = 10 h }}\n" for i in range(1, 5))
    ask = asking(f"{parts}system x = crews(k_of_n(38, 10 * p1, 10 * p2, 10 * p3, 10 * p4), 1)")
    sums = np.poly(np.repeat([-1e-3, -2e-3, -3e-3, -4e-3], 10))
    weights = [math.factorial(k) * sums[k] for k in range(41)]
    assert ask("unavailability(x)") == close(sum(weights[3:]) / sum(weights))


def test_a_mechanism_that_wears_out_weighs_in_as_often_as_it_comes_first():
    ask = asking("""part pump {
      mdt = 5 h; rate = 2e-3 /h; mechanism bearing { life = weibull(2, 900 h); mttr = 300 h } }""")
    up = mpmath.quad(lambda t: mpmath.exp(-2e-3 * t - (t / 900) ** 2), [0, 1e3, 1e4])
    assert ask("mean_down_time(pump)") == close(5 * 2e-3 * up + 300 * (1 - 2e-3 * up), 1e-8)
    assert ask("mean_down_time(pump.bearing)") == close(300)


def test_a_mechanism_may_keep_an_mdt_that_is_no_time():
    ask = asking("part p { mdt = 8 h; mechanism m { mdt = 3; rate = mdt * 1e-3 /h } }")
    assert ask("mean_down_time(p)") == close(8)


def test_a_common_cause_takes_the_longest_down_time():
    def down(rate, mdt):
        return rate * mdt / (1 + rate * mdt)

    expected = 1 - (1 - down(1e-4, 100)) * (1 - down(9e-4, 100) * down(19e-4, 10))
    assert asking(UNITS)("unavailability(parallel(u, v, beta = 10%))") == close(expected)


def test_beta_on_probabilities():
    ask = asking(UNITS)
    expected = 1 - 0.999 * (1 - 0.009 * 0.019)
    assert ask("unreliability(parallel(demand, other, beta = 10%), 1 h)") == close(expected)
    channel = 1 - 0.99**2 * 0.98
    expected = 1 - (1 - 0.1 * channel) * (1 - (0.9 * channel) ** 2)
    query = "unreliability(parallel(2 * series(2 * demand, other), beta = 10%), 1 h)"
    assert ask(query) == close(expected)


def _lognormal_hazard(t):
    return -mpmath.log(mpmath.ncdf(-mpmath.log(t / 900) / 0.6))


HAZARDS = {
    "fan": lambda t: (t / 1000) ** 2,
    "cell": _lognormal_hazard,
    "u": lambda t: t / 1000,
    "series(u, fan)": lambda t: t / 1000 + (t / 1000) ** 2,
}


@pytest.mark.parametrize(
    ("one", "other"),
    [("fan", "fan"), ("cell", "cell"), ("fan", "cell"), ("u", "fan"), ("series(u, fan)", "cell")],
)
def test_beta_on_wear_out(one, other):
    def reliability(t):
        own = HAZARDS[one](t), HAZARDS[other](t)
        common = min(own) / 10
        return mpmath.exp(-common) * (1 - mpmath.fprod(-mpmath.expm1(common - h) for h in own))

    ask = asking(f"{UNITS}system x = parallel(1 * {one}, 1 * {other}, beta = 10%)")
    with mpmath.workdps(40):
        for t in map(mpmath.mpf, (30, 700, 2500)):
            assert ask(f"unreliability(x, {t} h)") == close(1 - reliability(t))
            hazard = -mpmath.diff(reliability, t) / reliability(t)
            assert ask(f"hazard(x, {t} h)") == close(hazard, 1e-9)


def test_two_that_run_and_a_spare_that_wear_out_are_simulated():
    """The spare starts when the first fails, at s, and the other has then survived to s."""
    figure = reldsl.loads(UNITS).evaluate("reliability(standby(3 * fan, running = 2), 800 h)")

    def survives(t):
        return math.exp(-((t / 1000) ** 2))

    handed_over = mpmath.quad(lambda s: 2e-6 * s * survives(s) * survives(800 - s), [0, 800])
    expected = survives(800) ** 2 + 2 * survives(800) * handed_over
    assert figure.method == "simulation"
    assert float(figure) == approx(float(expected), abs=4 * figure.standard_error)


@pytest.mark.parametrize(
    ("query", "rule", "cause"),
    [
        ("mtbf(crews(u, 0))", "out-of-range", "no crew"),
        ("mtbf(standby(2 * u, running = 3))", "out-of-range", "from 1 to 2"),
        ("nines(crews(parallel(crews(2 * u, 1), v), 1))", "unsupported", "two `crews`"),
        ("nines(crews(parallel(2 * fan), 1))", "unsupported", "`fan` is not constant"),
        (
            "mtbf(series(standby(spare, u), standby(spare, v)))",
            "unsupported",
            "runs from the start",
        ),
        (
            "mtbf(series(standby(u, spare), standby(v, spare, dormant = 1)))",
            "unsupported",
            "dormant",
        ),
        (
            "mtbf(parallel(u, demand, beta = 10%))",
            "unsupported",
            "nothing that they have in common",
        ),
        ("mean_up_time(series(u, demand))", "unsupported", "can stop this with no other failure"),
    ],
)
def test_refusals(query, rule, cause):
    with pytest.raises(reldsl.ModelError, match=cause) as caught:
        asking(UNITS)(query)
    assert caught.value.diagnostics[0].rule == rule
