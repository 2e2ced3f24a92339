"""PFD, PFH and SIL against published figures, derivations and simulation."""

import csv
import math
from pathlib import Path

import pytest

import reldsl
from tests.commands import diagnostics, errors, model, run, value
from tests.oracles import proof_tests as oracle

DATA = Path(__file__).parent / "data"
with (DATA / "iec61508_cells.csv").open(encoding="utf-8") as file:
    CELLS = list(csv.DictReader(file))

CHANNEL = """
part channel {
  dangerous: rate
  dc = 0
  rate = 2 * dangerous; mdt = 8 h
  mode fails { share = 50%; effect = "dangerous"; coverage = dc }
  mode trips { share = 50%; effect = "safe" }
}
part ch { rate = 2.2e-6 /h; mdt = 0 h }
"""
X = 2.2e-6 * 8760
SHARED = model(CHANNEL)


def answer(expression):
    return SHARED.evaluate(expression).value


def refusal(expression, text=CHANNEL):
    with pytest.raises(reldsl.ModelError) as caught:
        value(text, expression)
    first = caught.value.diagnostics[0]
    return f"{first.rule}: {first.message}; {first.help}"


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: "-".join(list(cell.values())[:5]))
def test_annex_b_tables(cell):
    needed, size = cell["architecture"].split("oo")
    channels = f"{size} * channel(dangerous = {cell['lambda_D_per_h']} /h, dc = {cell['DC']})"
    group = f"k_of_n({needed}, {channels}, beta = {cell['beta']}, beta_detected = {cell['beta_D']})"
    tested = f"proof_tested({group}, every = {cell['T1_h']} h)"
    query = "pfd({}{})" if cell["measure"] == "PFDavg" else 'pfh({}{}, on_detection = "trip")'
    simplified = answer(query.format(tested, ', method = "iec61508"'))
    assert f"{simplified:.1e}" == cell["published"]
    assert simplified == pytest.approx(float(cell["simplified_reproduced"]), rel=1e-5)
    exact, chain = answer(query.format(tested, "")), float(cell["exact_derived"])
    if float(cell["beta"]) == 0:
        assert exact == pytest.approx(chain, rel=1e-5)
    elif cell["measure"] == "PFDavg":
        # Ours takes a whole `mdt`, where the chain is up again with its first repaired channel.
        assert chain * (1 - 1e-5) <= exact <= min(1.12 * chain, simplified)
    else:
        assert exact == pytest.approx(chain, rel=5e-3)


def test_against_simulation():
    """2oo3 of unlike channels, staggered, with a partial test, diagnostics and a common cause."""
    text = """
    part p {
      dc: number
      rate = 1e-4 /h; mdt = 150 h
      mode fails { share = 100%; effect = "dangerous"; coverage = dc }
    }
    system a = proof_tested(proof_tested(p(dc = 50%), 500 h, coverage = 60%), 2000 h)
    system b = proof_tested(p(dc = 20%, rate = 2e-4 /h), 2000 h, first = 700 h)
    system c = proof_tested(p(dc = 75%, rate = 4e-4 /h, mdt = 60 h), 3000 h)
    system s = k_of_n(2, a, b, c, beta = 20%, beta_detected = 10%)
    """
    # The common cause is 20% of a's 5e-5 undetected and 10% of b's 4e-5 detected, tested as c is.
    end, common, seen = 2e8, 1e-5, 4e-6
    settings = [
        (0.6 * (5e-5 - common), 5e-5 - seen, 150, [(500, 500)]),
        (0.4 * (5e-5 - common), 0, 150, [(2000, 2000)]),
        (1.6e-4 - common, 4e-5 - seen, 150, [(2000, 700)]),
        (1e-4 - common, 3e-4 - seen, 60, [(3000, 3000)]),
        (common, seen, 150, [(3000, 3000)]),
    ]
    chains = [oracle.outages(seed, end, *each) for seed, each in enumerate(settings)]
    found = oracle.simulated(
        chains, lambda a, rest, b, c, both: (1 * (a | rest) + b + c >= 2) | both, end
    )
    queries = ["pfd(s)", 'pfh(s, on_detection = "trip")', 'pfh(s, on_detection = "continue")']
    for query, (mean, error) in zip(queries, found, strict=True):
        assert error < 0.012 * mean
        assert abs(value(text, query) - mean) < 3.5 * error, query


@pytest.mark.parametrize(("every", "expected"), [(4020, 0.817508), (120, 0.645377)])
def test_the_periodic_test_of_open_psa(every, expected):
    """SCRAM's published values."""
    tested = f"proof_tested(ch(rate = 7e-4 /h, mdt = 2500 h), {every} h, first = 4740 h)"
    assert answer(f"unavailability({tested}, 8760 h)") == pytest.approx(expected, abs=5e-7)


HIPPS = """
part p { rate: rate; mdt = 0 h }
part solver {
  rate = 1e-6 /h; mdt = 10 h
  mode any { share = 100%; effect = "dangerous"; coverage = 100% }
}
system hipps = series(
  proof_tested(series(k_of_n(2, 3 * p(rate = 7e-7 /h)), p(rate = 3.5e-8 /h)), 720 h),
  solver,
  proof_tested(2 * p(rate = 4.1e-6 /h), 2160 h),
  proof_tested(2 * p(rate = 2.6e-6 /h), 1440 h),
)
"""


def test_the_saw_tooth_is_integrated_between_tests():
    """On a grid of 730 h, SCRAM's HIPPS has a PFD of 8.5e-3, which is a false SIL 2."""
    assert value(HIPPS, "pfd(hipps, t = 1 yr)") == pytest.approx(1.62091e-3, rel=1e-5)
    assert value(HIPPS, "pfd(hipps, 1 yr)") == pytest.approx(1.236603e-2, rel=1e-6)
    assert value(HIPPS, "pfd(hipps, t = 4320 h)") == pytest.approx(2.49202e-2, rel=1e-5)


def test_pfh_is_a_frequency_and_not_unavailability_over_time():
    found = value(HIPPS, 'pfh(hipps, 1 yr, on_detection = "continue")')
    assert found == pytest.approx(1.425753e-5, rel=1e-6)


def test_channels_are_combined_before_they_are_averaged():
    for size in (2, 3):
        terms = (
            math.comb(size, k) * (-1) ** k * -math.expm1(-k * X) / (k * X) for k in range(1, 4)
        )
        found = answer(f"pfd(proof_tested(parallel({size} * ch), 1 yr))")
        assert found == pytest.approx(1 + sum(terms), rel=1e-8)
    assert answer('sil(proof_tested(parallel(2 * ch(element_type = "A")), 1 yr))') == 2


PAIR = "parallel(2 * channel(dangerous = 5e-6 /h, dc = 90%), beta = 10%, beta_detected = 5%)"


def test_pfh_must_be_told_what_a_detected_failure_does():
    tested = f"proof_tested({PAIR}, 1 yr)"
    assert 'on_detection = "trip"' in refusal(f"pfh({tested})")
    assert "too low" in refusal(f'pfh({tested}, method = "iec61508", on_detection = "continue")')
    assert answer(f'pfh({tested}, on_detection = "continue")') == pytest.approx(2.9385e-7, rel=0.02)
    assert answer("pfh(proof_tested(ch, 1 yr))") == pytest.approx(-math.expm1(-X) / 8760)


@pytest.mark.parametrize(("dc", "expected"), [("60%", 1.3020e-7), ("99%", 4.4687e-9)])
def test_every_entry_to_failure(dc, expected):
    """The 2oo3 of Omeiri, Innal and Liu (2021), over its first interval."""
    tested = f"proof_tested(k_of_n(2, 3 * channel(dangerous = 5e-6 /h, dc = {dc})), 4380 h)"
    found = answer(f'pfh({tested}, 4380 h, on_detection = "continue")')
    assert found == pytest.approx(expected, rel=5e-5)


def test_an_imperfect_test_needs_a_horizon_and_always_misses_the_same_failures():
    tested = "proof_tested(ch(rate = 1e-6 /h), 1 yr, coverage = 90%)"
    for query in (f"pfd({tested})", f'pfd({tested}, method = "iec61508")', f"sil({tested})"):
        assert "over = 10 yr" in refusal(query)
    assert "no proof test" in refusal("pfh(ch)")
    assert "no long run" in refusal(f"availability({tested})")
    # A fresh chance of 90% at each test would give 5.2e-3.
    assert answer(f"pfd({tested}, over = 10 yr)") == pytest.approx(8.28116e-3, rel=1e-6)
    assert answer(f'pfd({tested}, 10 yr, "iec61508")') == pytest.approx(8.322e-3)


def test_bad_inputs_have_their_cures():
    assert "90%" in refusal("pfd(proof_tested(ch, 1 yr, coverage = 90))")
    assert "90%" in refusal("sff(channel(dangerous = 1 FIT, dc = 90))")
    assert "mdt = 8 h" in refusal("pfd(proof_tested(p, 1 yr))", "part p { rate = 1 FIT }")
    assert "give `beta` too" in refusal("pfd(parallel(2 * ch, beta_detected = 1%), 1 yr)")
    assert "`parallel`" in refusal("pfd(standby(2 * ch), 1 yr)")
    assert "crews" in refusal("pfd(proof_tested(crews(parallel(2 * ch), 1), 1 yr))")
    assert "constant" in refusal("pfd(p, 1 yr)", "part p { life = weibull(2, 1 yr) }")
    assert "one of them" in refusal("pfd(ch, 1 yr, t = 1 yr)")
    assert "proof-tested" in refusal("mtbf(proof_tested(parallel(2 * ch), 1 yr), repair = true)")
    assert "too-large" in refusal("pfd(proof_tested(ch, 1 s, coverage = 50%), 20 yr)")
    odd = "series(proof_tested(1 * ch, 1 yr), proof_tested(1 * ch, sqrt(2) * 1 yr))"
    assert "over = 20 yr" in refusal(f"pfd({odd})")


@pytest.mark.parametrize(
    ("structure", "reason"),
    [
        ("parallel(proof_tested(ch(), 1 yr), proof_tested(ch(), 1 yr, 4380 h))", "tested together"),
        ("proof_tested(parallel(ch, ch(rate = 1 FIT)), 1 yr)", "unlike"),
        ("proof_tested(parallel(2 * series(ch, parallel(2 * ch))), 1 yr)", "inside a channel"),
        ("proof_tested(parallel(series(ch, ch()), series(ch, ch())), 1 yr)", "in common"),
    ],
)
def test_annex_b_refuses_what_it_does_not_cover(structure, reason):
    assert reason in refusal(f'pfd({structure}, method = "iec61508")')


def test_annex_b_warns_only_where_it_is_the_lower():
    text = CHANNEL + 'report x = pfd(proof_tested(ch, 1 yr, first = {}), 10 yr, "iec61508")'
    for first, fires in (("1 yr", False), ("3 yr", True)):
        found = [one.rule for one in diagnostics(text.replace("{}", first))]
        assert ("simplified-equations" in found) == fires


def test_an_item_has_the_tests_of_every_route_to_it():
    text = """
    shared part supply { rate = 2.2e-6 /h; mdt = 0 h }
    part ideal { rate = 0 FIT }
    system chain = series(ideal, supply)
    system both = parallel(proof_tested(1 * chain, 1 yr), proof_tested(1 * chain, 1 yr, 4380 h))
    """
    assert value(text, "pfd(both)") == pytest.approx(1 + math.expm1(-X / 2) / (X / 2), rel=1e-8)


def test_duty_probability_and_availability():
    half = answer("pfd(proof_tested(duty_cycle(ch, 50%), 1 yr))")
    assert half == pytest.approx(1 + math.expm1(-X / 2) / (X / 2), rel=1e-8)
    # Availability counts the safe failures too, and a test changes no reliability.
    tested = "proof_tested(channel(dangerous = 1.1e-6 /h, mdt = 0 h), 1 yr)"
    assert answer(f"availability({tested})") == pytest.approx(-math.expm1(-X) / X, rel=1e-10)
    assert answer(f"mean_up_time({tested})") == pytest.approx(1 / 2.2e-6, rel=1e-8)
    assert answer(f"mtbf(proof_tested({PAIR}, 1 yr))") == answer(f"mtbf({PAIR})")


def element(name, sff, kind="B"):
    return f"""
    part {name} {{
      rate = 10 FIT; mdt = 8 h; element_type = "{kind}"
      mode bad {{ share = 100% - {sff}; effect = "dangerous" }}
      mode good {{ share = {sff}; effect = "safe" }}
    }}
    """


@pytest.mark.parametrize(
    ("kind", "sff", "caps"),
    [
        *[("A", "59.99%", [1, 2, 3]), ("A", "60%", [2, 3, 4]), ("A", "90%", [3, 4, 4])],
        *[("B", "59.99%", [0, 1, 2]), ("B", "60%", [1, 2, 3]), ("B", "90%", [2, 3, 4])],
        *[("B", "98.999%", [2, 3, 4]), ("B", "99%", [3, 4, 4])],
    ],
)
def test_route_1h_caps_a_band_of_sil_4(kind, sff, caps):
    one = model(element("p", sff, kind))
    found = [one.evaluate(f"sil(proof_tested(parallel({n} * p), 1 yr))").value for n in (1, 2, 3)]
    assert found == caps


def test_subsystems_are_never_pooled():
    text = element("good", "99.9%") + element("poor", "70%")
    assert value(text, "sff(series(99 * good, poor))") > 0.99
    assert value(text, "sil(proof_tested(series(99 * good, poor), 1 yr))") == 1
    assert value(text, "sil(proof_tested(series(good, parallel(2 * poor)), 1 yr))") == 2


def test_a_bound_belongs_to_the_lower_sil():
    text = element("p", "99%").replace("rate = 10 FIT", "probability = 0.1")
    assert value(text, "pfd(p)") == pytest.approx(1e-3, rel=1e-14)
    assert value(text, "sil(p)") == 2
    assert errors(text + "require pfd(p) < 1e-3")[0].rule == "requirement-failed"


def test_fault_tolerance_follows_shared_items_and_ignores_common_causes():
    text = "".join(f"part {name} {{ rate = 1 FIT }}\n" for name in "abcde")
    bridge = "start -> a -> b -> end, start -> c -> d -> end, a -> e -> d, c -> e -> b"
    expected = {
        f"network({bridge})": 1,
        "k_of_n(2, 4 * a, beta = 10%)": 2,
        "parallel(series(a, c), series(b, c))": 0,
        "k_of_n(2, parallel(a, b), c, parallel(3 * d))": 2,
    }
    assert {x: value(text, f"hft({x})") for x in expected} == expected


def test_multi_point_modes_are_refused_inside_redundancy():
    text = 'part p { rate = 1 FIT; mdt = 1 h; mode m { share = 1; effect = "multi-point" } }'
    assert value(text, "pfd(proof_tested(p, 1 yr))") == 0
    for query in ("pfd", "sil", "sff", "hft"):
        assert "redundant" in refusal(f"{query}(proof_tested(parallel(2 * p), 1 yr))", text)


def test_a_markov_block_is_refused():
    text = "markov m { start = up; down = [out]; up -> out: 1e-4 /h; out -> up: 0.1 /h }"
    for query in ("pfd(proof_tested(m, 1 yr))", "availability(proof_tested(m, 1 yr))", "hft(m)"):
        assert "`markov`" in refusal(query, text)


UNCERTAIN = """
param lam = 1e-6 /h
param repair = 8 h
param every = 1 yr
part p {
  rate = lam; mdt = repair
  mode m { share = 100%; effect = "dangerous"; coverage = 60% }
}
system s = proof_tested(k_of_n(2, 3 * p, beta = 5%), every)
"""


@pytest.mark.parametrize(
    ("param", "values"),
    [("lam", "0 /h, 1e-7 /h, 1e-2 /h"), ("repair", "0 h, 20 h, 3 yr"), ("every", "1 h, 2 yr")],
)
@pytest.mark.parametrize("query", ["pfd(s)", 'pfh(s, 3 yr, on_detection = "continue")'])
def test_a_sweep_gives_what_each_point_alone_does(param, values, query, tmp_path):
    (tmp_path / "model.rel").write_text(UNCERTAIN)
    arguments = [tmp_path / "model.rel", query, "--over", f"{param}={values}", "--format", "csv"]
    swept = [float(line.split(",")[-1]) for line in run("sweep", *arguments).out.splitlines()[1:]]
    alone = [value(UNCERTAIN, f"{query} at ({param} = {one})") for one in values.split(", ")]
    assert swept == pytest.approx(alone, rel=1e-7)


def test_a_percentile_of_the_pfd_is_the_pfd_at_that_percentile_of_the_rate():
    text = UNCERTAIN.replace("1e-6 /h", "uncertain(1e-6 /h, 3)")
    expected = value(UNCERTAIN, "pfd(s) at (lam = 3e-6 /h)")
    assert value(text, "percentile(pfd(s), 95%)") == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    ("every", "mdt", "expected"),
    [(8760, 0, 1.9761732080668e-4), (8760, 8, 1.9839935662e-4), (730, 8, 1.48812675265e-6)],
)
def test_staggered_channels_over_twenty_years(every, mdt, expected):
    """The mission unavailability of RePyability 0.15."""
    part = f"ch(rate = 2e-6 /h, mdt = {mdt} h)"
    channels = [f"proof_tested({part}, {every} h, {k} * {every} h / 3)" for k in (1, 2, 3)]
    found = answer(f"pfd(k_of_n(2, {', '.join(channels)}), over = 20 yr)")
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("mdt", ["0 h", "8 h", "900 h"])
def test_counting_one_period_many_times_changes_nothing(mdt):
    """A part that is never tested, however good, leaves no period to count."""
    part = f"channel(dangerous = 2e-4 /h, dc = 50%, mdt = {mdt})"
    pair = f"parallel(proof_tested({part}, 300 h, 1234 h), proof_tested({part}, 700 h, 0 h))"
    piecewise = answer(f"pfd(series({pair}, ch(rate = 1e-30 /h)), 200001 h)")
    assert answer(f"pfd({pair}, 200001 h)") == pytest.approx(piecewise, rel=1e-10)
