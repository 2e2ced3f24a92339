"""What `eval`, `diff`, `report`, `plot` and `formula` show of safety."""

import math
from pathlib import Path

import pytest
import sympy

from reldsl.commands.safety import Safety
from reldsl.diagnostics import Refusal
from tests.commands import run

MODELS = Path(__file__).parents[2] / "models"
PROTECTION = MODELS / "pressure_protection.rel"
VALVE = """
part valve {
  rate = 4000 FIT; mdt = 8 h
  mode stuck { share = 60%; effect = "dangerous"; coverage = 30%; latent_coverage = 50% }
  mode trips { share = 40%; effect = "safe" }
}
"""
TESTED = VALVE + "system s = proof_tested(parallel(2 * valve, beta = 10%), every = 1 yr)\n"


def written(folder, text, name="model.rel"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_the_pressure_protection_system():
    found = run("eval", PROTECTION, "--format", "json").json
    safety, [query] = found["systems"]["protection"]["safety"], found["safety_queries"]
    # To first order: the valves' common cause and pair, the solver, and the sensors.
    valves = 1.4e-7 * (0.6 * 365 + 0.4 * 4380 + 24) + 1.26e-6**2 * 1995 * 1338 * 2
    solver = 1e-8 * 4388 + 9.9e-7 * 8
    sensors = 4.5e-9 * 4388 + 0.02 * 5.1e-7 * 8 + (8.55e-8 * 8760) ** 2
    assert safety["pfd"]["value"] == pytest.approx(valves + solver + sensors, rel=5e-3)
    assert query["exact"] == safety["pfd"]
    assert query["annex_b"]["value"] > safety["pfd"]["value"]
    assert safety["undetected"][0]["name"] == "valve.sticks_open"
    assert [
        (one["worst"], one["hft"], one["cap"]) for one in safety["verdicts"][0]["subsystems"]
    ] == [*[("transmitter", 1, 3), ("solver", 0, 3), ("valve", 1, 3)]]


def test_the_controller():
    found = run("eval", MODELS / "controller.rel", "--format", "json").json
    safety = found["systems"]["controller"]["safety"]
    dangerous = 60 * 44 / 101 + 12 * 0.73 + 2 * 0.22
    assert safety["spfm"]["value"] == pytest.approx(1 - 0.05 * dangerous / 82.5)
    assert safety["asil_targets_met"] == {"spfm": "C", "lfm": "D", "pmhf": "D"}
    assert found["diagnostics"] == []


def test_eval_says_what_limits_the_sil(tmp_path):
    text = " ".join(run("eval", written(tmp_path, TESTED)).out.split())
    assert "limited by the architecture of valve (route 1H); the PFD allows SIL 3" in text
    assert "Systematic capability is not assessed" in text


def test_a_metric_that_misses_its_target_does_not_look_as_if_it_met_it(tmp_path):
    text = (
        'part p { rate = 1 FIT; mode m { share = 1; effect = "dangerous"; coverage = 98.9999% } }'
    )
    lines = run("eval", written(tmp_path, text)).out.splitlines()
    words = next(line for line in lines if "SPFM" in line).split()
    assert (words[1], words[-1]) == ("98.99%", "C")


def test_eval_says_why_a_figure_is_missing(tmp_path):
    path = written(tmp_path, TESTED.replace("1 yr)", "1 yr, coverage = 90%)"))
    safety = run("eval", path, "--format", "json").json["systems"]["s"]["safety"]
    assert "pfd" not in safety and "over = 10 yr" in safety["notes"][0]
    safety = run("eval", path, "--time", "5 yr", "--format", "json").json["systems"]["s"]["safety"]
    assert (safety["over"]["value"], "pfd" in safety) == (43800, True)


@pytest.mark.parametrize(
    ("text", "old", "new", "measures"),
    [
        (TESTED, "1 yr", "2 yr", {"pfd", "pfh_trip", "pfh_continue"}),
        (TESTED, "1 yr", "0.5 yr", set()),
        (TESTED, "coverage = 30%", "coverage = 90%", set()),
        (TESTED, "1 yr", "1 yr, coverage = 100%", set()),
        (TESTED, '; effect = "safe"', "", {"unknown"}),
        (TESTED.replace("30%", "33.4%"), "33.4%", "33.3%", {"sil"}),
        (VALVE, "latent_coverage = 50%", "latent_coverage = 40%", {"lfm"}),
        (VALVE.replace("30%", "83.4%"), "83.4%", "83.3%", {"spfm"}),
    ],
)
def test_the_gate_covers_changes_that_leave_the_rate_alone(text, old, new, measures, tmp_path):
    paths = written(tmp_path, text, "old.rel"), written(tmp_path, text.replace(old, new))
    outcome = run("diff", *paths, "--fail-if-worse", "5%", "--format", "json")
    assert {one["measure"] for one in outcome.json["gate"]["breaches"]} == measures
    assert outcome.status == bool(measures)


def test_the_report_has_the_saw_tooth(tmp_path):
    assert run("report", written(tmp_path, TESTED), "-o", tmp_path / "r.html").status == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for words in ("PFD of s", ">SIL 3<", "valve.stuck", "not qualified to any standard"):
        assert words in page


PARTS = (
    VALVE
    + """
param lam = 2e-5 /h
param every = 1 yr
part ch { rate = lam; mdt = 0 h }
part slow { rate = 1e-4 /h; mdt = 2000 h }
part vendor { probability = 1e-3 }
"""
)


def formulas(folder, structure, *options):
    path = written(folder, f"{PARTS}system s = {structure}")
    found = run("formula", path, "s", "--time", "5 yr", "--format", "json", *options).json
    system = found["systems"]["s"]
    names = {name: sympy.Symbol(name) for name in [*system["symbols"], "t"]}
    values = {names[n]: sympy.Float(one["value"], 40) for n, one in system["symbols"].items()}

    def parsed(key):
        return sympy.parse_expr(system[key], names) if system[key] else None

    return parsed("pfd"), parsed("pfd_first_order"), values | {names["t"]: 43800}, system


@pytest.mark.parametrize(
    "structure",
    [
        "proof_tested(k_of_n(2, 3 * ch, beta = 5%), every)",
        "proof_tested(series(vendor, slow), 1000 h)",
        "proof_tested(parallel(2 * valve, beta = 10%, beta_detected = 5%), every)",
        "parallel(proof_tested(valve, every), proof_tested(slow, every, first = 1000 h))",
        "proof_tested(proof_tested(parallel(2 * ch), 730 h, coverage = 60%), every)",
        "proof_tested(parallel(2 * ch), every, coverage = 80%)",
    ],
)
def test_the_closed_form_is_exact(structure, tmp_path):
    exact, first_order, values, system = formulas(tmp_path, structure)
    number = system["values"]["pfd"]["value"]
    assert float(exact.xreplace(values)) == pytest.approx(number, rel=1e-8)
    assert number < float(first_order.xreplace(values)) < 2 * number


@pytest.mark.parametrize(
    ("structure", "expected"),
    [
        ("proof_tested(ch, every)", "x/2"),
        ("proof_tested(parallel(2 * ch), every)", "x**2/3"),
        ("proof_tested(k_of_n(2, 3 * ch), every)", "x**2"),
        ("proof_tested(parallel(3 * ch), every)", "x**3/4"),
        ("proof_tested(parallel(2 * ch, beta = 10%), every)", "(9*x/10)**2/3 + x/20"),
        ("parallel(proof_tested(ch(), every), proof_tested(ch(), every, every / 2))", "5*x**2/24"),
    ],
)
def test_the_familiar_first_order_forms(structure, expected, tmp_path):
    found = formulas(tmp_path, structure)[1]
    wanted = sympy.parse_expr(expected).subs("x", sympy.Symbol("lam") * sympy.Symbol("every"))
    assert sympy.simplify(sympy.nsimplify(found) - wanted) == 0


def test_tests_with_no_pattern_have_a_number_and_no_formula(tmp_path):
    structure = "parallel(proof_tested(ch(), 300 h), proof_tested(ch(), 700 h))"
    exact, _, _, system = formulas(tmp_path, structure)
    assert exact is None and "neither nest" in system["declined"]["pfd"]["message"]
    assert math.isclose(system["values"]["pfd"]["value"], 4e-10 * 150 * 350, rel_tol=0.03)


def test_one_interval_has_one_symbol(tmp_path):
    *_, system = formulas(tmp_path, "proof_tested(parallel(2 * ch, beta = 10%), 1 yr)")
    assert [name for name in system["symbols"] if name.startswith("T_")] == ["T_ch"]


def test_nothing_is_ranked_while_a_mode_has_no_effect(tmp_path):
    path = written(tmp_path, VALVE.replace('; effect = "safe"', ""))
    safety = run("eval", path, "--format", "json").json["systems"]["valve"]["safety"]
    assert safety["undetected"] == [] and "not taken to be safe" in safety["notes"][0]


def test_a_safety_function_leads_with_its_safety_figures():
    for command in ("eval", "report"):
        text = run(command, PROTECTION).out
        assert text.index("PFDavg") < text.index("MTBF") < text.index("count every failure")


def test_modes_alone_leave_the_mtbf_first(tmp_path):
    text = run("eval", written(tmp_path, VALVE)).out
    assert text.index("MTBF") < text.index("SPFM")


# In series and to first order, the PFD is shared as the undetected rates are: 10 to 90.
NOISY_AND_QUIET = """
part noisy {
  rate = 1000 FIT; mdt = 0 h
  mode a { share = 1%; effect = "dangerous" }
  mode b { share = 99%; effect = "safe" }
}
part quiet { rate = 90 FIT; mdt = 0 h; source = "placeholder" }
system bare = series(noisy, quiet)
system s = proof_tested(bare, every = 1000 h)
"""


def test_a_diagram_of_a_safety_function_shares_out_the_pfd(tmp_path):
    path, picture = written(tmp_path, NOISY_AND_QUIET), tmp_path / "s.svg"

    def drawn(name, kind):
        run("plot", path, name, "--kind", kind, "-o", picture)
        return picture.read_text(encoding="utf-8")

    tested = drawn("s", "diagram")
    assert all(text in tested for text in ("share of the PFD", ">10.0%<", ">90.0%<"))
    assert "do not rank danger" in drawn("bare", "diagram")
    assert "do not rank danger" in drawn("s", "pareto")


def test_placeholders_are_weighed_by_the_pfd_too(tmp_path):
    text = " ".join(run("eval", written(tmp_path, NOISY_AND_QUIET)).out.split())
    assert "8% placeholders" in text
    assert text.index("the PFD would fall by 90.0%") < text.index("MTBF")


def test_diff_names_a_changed_element_type(tmp_path):
    old = written(tmp_path, TESTED, "old.rel")
    new = written(tmp_path, TESTED.replace("mdt = 8 h", 'mdt = 8 h; element_type = "a"'))
    assert "element_type of valve has changed from not given to A" in run("diff", old, new).out
    found = run("diff", new, old, "--format", "json").json["systems"]["s"]["element_types"]
    assert found == [{"name": "valve", "before": "A", "after": None}]


def test_one_refusal_is_told_once_and_another_is_not_hidden_by_its_words():
    safety = Safety(None)
    for title, message in (("A", "no rate at all"), ("B", "no rate at all"), ("C", "no rate")):
        with safety.trying(title, title):
            raise Refusal("no-answer", message)
    assert safety.notes == ["No A is shown: no rate at all.", "No C is shown: no rate."]
    assert safety.missing == {"A", "B", "C"}
