"""Each kind of item inside each kind of structure, held against what it must equal.

Any question may be refused. Where two routes both give a number, it must be the same.
"""

import math
from itertools import product
from random import Random

import pytest
import sympy

import reldsl
from tests.commands import diagnostics, run

MODEL = """
param lam = 1e-4 /h
param down = 50 h
param b = 10%
param tau = 1000 h
param one = 1
conditions hot { lam = 3e-4 /h }
conditions mild { lam = 1e-4 /h }
part p { rate = lam; mdt = down }
part r { rate = 2 * lam; mdt = 2 * down }
part left { rate = 3e-5 /h; mdt = 20 h }
part right { rate = 7e-5 /h; mdt = 30 h }
shared part supply { rate = 2e-5 /h; mdt = 10 h }
part worn { life = weibull(2, 1 / lam); mdt = down }
part demand { probability = b / 5 }
part guessed { rate = uncertain(lam, 3) * assumed(1, 0.5, 2); mdt = down }
part causes { mdt = down; mechanism a { rate = lam; mdt = 4 * down }; mechanism c { rate = lam } }
part valve { rate = lam; mdt = down
  mode stuck { share = 70%; effect = "dangerous"; coverage = 6 * b; severity = "I" }
  mode trips { share = 30%; effect = "safe"; severity = "II" } }
markov chain { start = two; down = [zero]
  two -> last: 2 * lam; last -> two: 1 / down; last -> zero: lam; zero -> last: 1 / down }
fn both(group) = parallel(member(group, "A"), member(group, "B"))
fn sharing(spare) = series(standby(p(), spare), standby(r(), spare))
fn twice(x) = parallel(series(x, left), series(x, right))
"""
OTHER_VALUES = {"lam": 2.3e-4, "down": 21.0, "b": 0.15, "tau": 1400.0, "one": 1.0}

# Each is a new item wherever it is written.
ITEMS = {
    "markov": "series(1 * chain)",
    "crews": "crews(parallel(2 * p), 1)",
    "standby": "standby(p(), r(), dormant = b)",
    "running": "standby(3 * p, running = 2, dormant = b)",
    "shared spare": "sharing(p())",
    "mdt of a mechanism": "causes()",
    "beta on probabilities": "parallel(2 * demand, beta = b)",
    "beta on wear-out": "parallel(2 * worn, beta = b)",
    "beta on unlike rates": "parallel(p(), r(), beta = b)",
    "modes": "valve()",
    "proof test": "proof_tested(parallel(2 * valve, beta = b, beta_detected = b / 2), tau)",
    "negation": "xor(p(), r())",
    "ccf_group": 'both(ccf_group(valve, ["A", "B"], beta = b))',
    "uncertain": "guessed()",
}
EQUAL = [
    ("#", "duty_cycle(#, one)"),
    ("#", "network(start -> # -> end)"),
    ("#", "crews(#, 50)"),
    ("#", "negation(negation(#))"),
    ("series(#, #)", "series(2 * #)"),
    ("parallel(#, #, beta = b)", "parallel(2 * #, beta = b)"),
    ("parallel(2 * #)", "standby(2 * #, dormant = 100%)"),
    ("(# at (lam = 2e-4 /h))", "profile(#, [(mild, 1 h), (hot, 1 h)])"),
    ("series(#, parallel(left, right))", "twice(#)"),
    ("series(supply, parallel(2 * #))", "parallel(2 * series(supply, #))"),
    ("crews(parallel(#, left), 1)", "crews(parallel(left, 1 * #), 1)"),
]
WRAPPERS = [
    *["#", "parallel(2 * #)", "duty_cycle(#, 5 * b)", "burn_in(#, tau)", "twice(#)"],
    *["crews(parallel(#, left), 1)", "proof_tested(#, 700 h)", "parallel(negation(#), left)"],
]
QUERIES = [
    *["unreliability(#, 3000 h)", "mtbf(#)", "unavailability(#)", "unavailability(#, 130 h)"],
    *["mtbf(#, repair = true)", "pfd(proof_tested(#, 2000 h))", "sff(series(#, 1 * left))"],
]


@pytest.fixture(scope="module")
def model():
    return reldsl.loads(MODEL)


@pytest.fixture(scope="module")
def moved(model):
    return model.with_params(**OTHER_VALUES)


def filled(*forms):
    """Each form goes into the one before it."""
    return forms[0].replace("#", filled(*forms[1:])) if forms[1:] else forms[0]


def answer(model, expression):
    try:
        return model.evaluate(expression).value
    except reldsl.ModelError:
        return None


def shuffled(name, *choices):
    crossed = list(product(*choices))
    return Random(name).sample(crossed, len(crossed))


def hold(pairs, enough):
    """Compares pairs of numbers until it has had enough, and fails if there are too few."""
    compared = 0
    for case, found, expected in pairs:
        if found is not None and expected is not None:
            assert found == pytest.approx(expected, rel=1e-6), case
            if (compared := compared + 1) == enough:
                return
    pytest.fail(f"only {compared} were answered")


@pytest.mark.parametrize("name", ITEMS)
def test_two_ways_to_write_one_structure(name, model):
    hold(
        (
            ((query, pair), *[answer(model, filled(query, way, ITEMS[name])) for way in pair])
            for query, pair in shuffled(name, QUERIES, EQUAL)
        ),
        16,
    )


@pytest.mark.parametrize("name", ITEMS)
def test_a_formula_at_other_values(name, model, moved):
    def pairs():
        for wrapper, (quantity, query) in shuffled(
            name, WRAPPERS, [("unreliability", QUERIES[0]), ("unavailability", QUERIES[2])]
        ):
            item = filled(wrapper, ITEMS[name])
            try:
                formula = model[item].formula(quantity, expand=True)
            except reldsl.ModelError:
                continue
            values = {**OTHER_VALUES, "t": 3000}
            at = {symbol: sympy.Float(values[symbol.name], 30) for symbol in formula.free_symbols}
            yield item, float(formula.xreplace(at)), answer(moved, filled(query, item))

    hold(pairs(), 3)


@pytest.mark.parametrize("name", ITEMS)
def test_a_sweep_against_each_point(name, model, tmp_path):
    (path := tmp_path / "model.rel").write_text(MODEL)
    last = model.with_params(lam=2.3e-4, down=21)

    def pairs():
        for query, wrapper in shuffled(name, QUERIES[:6], WRAPPERS):
            expression = filled(query, wrapper, ITEMS[name])
            if (expected := answer(last, expression)) is not None:
                over = "--over", "lam=1e-4 /h,2.3e-4 /h", "--over", "down=50 h,21 h"
                table = run("sweep", path, expression, *over, "--format", "csv").out
                yield expression, float(table.split(",")[-1]), expected

    hold(pairs(), 2)


@pytest.mark.parametrize("name", sorted(ITEMS.keys() - {"negation"}))
def test_simulation_against_calculation(name, model):
    item = model[filled(Random(name).choice(WRAPPERS[:3] + WRAPPERS[4:7]), ITEMS[name])]
    time = 1e6 if name == "markov" else 8000
    drawn = item.simulate(samples=20_000 if "probabilities" not in name else 4_000_000)
    found = drawn.unreliability(time)
    assert abs(found.value - item.unreliability(time)) < 4 * found.standard_error


def test_annex_b_does_not_drop_the_common_cause_of_a_ccf_group(model):
    with pytest.raises(reldsl.ModelError, match="ccf_group"):
        model.evaluate(f'pfd(proof_tested({ITEMS["ccf_group"]}, tau), method = "iec61508")')


def test_sums_over_parts_count_each_member_of_a_ccf_group_whole(model):
    pair = ITEMS["ccf_group"]
    assert answer(model, f'criticality({pair}, 1 h, "I")') == pytest.approx(2 * 0.7e-4)
    residual = 2 * 0.7e-4 * 0.4 + 3e-5
    assert answer(model, f"spfm(series({pair}, left))") == pytest.approx(1 - residual / 23e-5)


def test_a_profile_reaches_the_part_of_a_ccf_group(model):
    mission = f"profile({ITEMS['ccf_group']}, [(mild, 1 h), (hot, 1 h)])"
    assert answer(model, f'criticality({mission}, 1 h, "I")') == pytest.approx(2 * 0.7 * 2e-4)


def test_export_of_a_ccf_group_under_a_profile(tmp_path):
    text = """param q = 1%
    part p { probability = q }
    system g = ccf_group(p, ["A", "B"], beta = 10%)
    system s = profile(parallel(member(g, "A"), member(g, "B")), [((q = 1%), 1), ((q = 3%), 1)])"""
    (tmp_path / "model.rel").write_text(text)
    run("export", tmp_path / "model.rel", "s", "-o", tmp_path / "s.xml")
    found = answer(reldsl.loads(run("import", tmp_path / "s.xml").out), "unreliability(s, 1 h)")
    assert found == pytest.approx(1 - (1 - 0.002) * (1 - 0.018**2))


def test_export_gives_each_of_many_copies_its_own_repair(tmp_path):
    (path := tmp_path / "model.rel").write_text(
        "part p { rate = 1e-4 /h; mdt = 10 h }\nsystem s = series(1001 * p)"
    )
    assert run("export", path, "--repair").out.count("<GLM>") == 1001


def test_the_long_run_of_proof_tests_waits_for_the_mdt_of_a_mechanism():
    """Found within 1 h on average by a test every 2 h, and then 1000 h under repair."""
    text = "part p { mechanism a { rate = 1e-4 /h; mdt = 1000 h } }"
    found = answer(reldsl.loads(text), "pfd(proof_tested(p, 2 h))")
    assert found == pytest.approx(1001 / 11001, rel=1e-6)


def test_a_draw_that_the_arrays_leave_open_is_evaluated_alone():
    """The largest draws of the rate need finer steps than its point value does."""
    text = "part p { rate = uncertain(1e-4 /h, 2.5); mdt = 50 h }\npart q = p(rate = 2.5e-4 /h)"
    figure = "pfd(proof_tested(parallel(2 * #, beta = 10%), 1000 h))"
    model = reldsl.loads(text)
    found = model.evaluate(f"percentile({filled(figure, 'p')}, 95%)").value
    assert found == pytest.approx(answer(model, filled(figure, "q")), rel=0.01)


def diff(folder, text, old, new):
    (folder / "old.rel").write_text(text)
    (folder / "new.rel").write_text(text.replace(old, new))
    flags = "--system", "s", "--fail-if-worse", "5%", "--format", "json"
    found = run("diff", folder / "old.rel", folder / "new.rel", *flags).json
    return found["systems"]["s"], found["gate"]


def test_diff_sees_a_crew_go(tmp_path):
    text = MODEL + "system s = crews(parallel(2 * p), 2)"
    system, gate = diff(tmp_path, text, "p), 2)", "p), 1)")
    rho = 1e-4 * 50
    assert system["structure_changed"]
    assert system["before"]["unavailability"]["value"] == pytest.approx((rho / (1 + rho)) ** 2)
    one_crew = 2 * rho**2 / (1 + 2 * rho + 2 * rho**2)
    assert system["after"]["unavailability"]["value"] == pytest.approx(one_crew)
    assert gate["passes"] and [doubt["measure"] for doubt in gate["doubts"]] == ["unavailability"]


@pytest.mark.parametrize(
    ("old", "new", "mode", "passes"),
    [('"II"', '"III"', "trips", True), ('"I" ', '"II" ', "stuck", False)],
)
def test_diff_names_a_changed_mode(old, new, mode, passes, tmp_path):
    system, gate = diff(tmp_path, MODEL + "system s = series(valve)", old, new)
    assert system["parts"][0]["modes"] == [mode]
    assert gate["passes"] == passes


def test_the_gate_sees_a_mode_move_to_a_new_and_graver_class(tmp_path):
    text = MODEL.replace('"I" ', '"III" ') + "system s = series(valve)"
    _, gate = diff(tmp_path, text, '"III" ', '"I" ')
    assert [breach["measure"] for breach in gate["breaches"]] == ["criticality_I"]


@pytest.mark.parametrize("rate", [1e-6, 1e-4])
def test_the_gate_judges_negation_by_the_chance_of_being_failed(rate, tmp_path):
    text = "part p { rate = 1e-5 /h }\nsystem s = xor(p(), p())"
    _, gate = diff(tmp_path, text, "1e-5", str(rate))
    was, now = (2 * math.exp(-x * 8760) * -math.expm1(-x * 8760) for x in (1e-5, rate))
    rises = [pytest.approx(now / was - 1)] * (now > was)
    assert [breach["rise"] for breach in gate["breaches"]] == rises


def test_a_guess_that_moves_only_the_pfd_is_ranked_by_it(tmp_path):
    (path := tmp_path / "model.rel").write_text(
        """param stuck = assumed(50%, 25%, 100%)
        part p { rate = 1e-5 /h; mdt = 0 h
          mode a { share = stuck; effect = "dangerous" }
          mode b { share = 1 - stuck; effect = "safe" } }
        system s = proof_tested(p, 1000 h)"""
    )
    (guess,) = run("eval", path, "--format", "json").json["assumptions"]["s"]["inputs"]
    assert guess["at_high"]["pfd"]["value"] == pytest.approx(1 + math.expm1(-0.01) / 0.01)
    assert guess["ratio"] == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(("back", "warnings"), [("b -> a: 1 /h", 1), ("a -> c: 1 FIT", 0)])
def test_a_duty_cycle_warns_only_where_a_chain_leads_back(back, warnings):
    found = diagnostics(f"""
        markov m {{ start = a; down = [c]; a -> b: 9 FIT; b -> c: 9 FIT; {back} }}
        system s = duty_cycle(series(2 * m), 50%)""")
    assert [one.rule for one in found] == ["duty-slows-repair"] * warnings


def test_a_worksheet_weighs_the_mdt_of_each_mechanism(tmp_path):
    (path := tmp_path / "model.rel").write_text(MODEL)
    assert f"| {(200 + 50) // 2} |" in run("fmeda", path, "causes").out
