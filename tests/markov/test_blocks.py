"""`markov` blocks, from their text to their figures and pictures."""

import math
from pathlib import Path

import pytest
import sympy
from pytest import approx

import reldsl
from tests.commands import run

DUPLEX = Path(__file__).parents[2] / "models" / "duplex_coverage.rel"
PAIR = """param lam = 1e-3 /h
param mu = 0.01 /h
markov pair {
  start = two
  down = [zero]
  two -> one: 2 * lam
  one -> two: mu
  one -> zero: lam
  zero -> one: 2 * mu
}
part u { rate = lam; mdt = 1 / mu }
"""


def close(expected, rel=1e-10):
    return approx(float(expected), rel=rel, abs=0)


def saved(tmp_path, text, name="model.rel"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def test_the_published_duplex():
    """Heimann, Mittal and Trivedi (1990), who misprint the last probability tenfold."""
    model = reldsl.load(DUPLEX)
    published = {"two": 0.9983916, "reconfigure": 2.99517e-6, "reboot": 6.65594e-6}
    published |= {"one": 1.597427e-3, "zero": 1.27794e-6}
    for state, value in published.items():
        assert float(model.evaluate(f'state_probability(duplex, "{state}")')) == close(value, 4e-6)
    assert float(model.evaluate("mtbf(duplex)")) == close(24857.2, 3e-6)


@pytest.mark.parametrize(
    "around", ["@", "parallel(2 * @)", "k_of_n(2, 1 * @, 1 * @, u)", "network(start -> @ -> end)"]
)
def test_a_chain_in_a_structure_is_the_pair_that_it_stands_for(around):
    model = reldsl.loads(PAIR)
    for query in "unavailability(#, 50 h)", "mean_down_time(#)", "mtbf(#, repair = true)":
        found, expected = (
            float(model.evaluate(query.replace("#", around.replace("@", item))))
            for item in ("pair", "parallel(2 * u)")
        )
        assert found == close(expected)


def test_as_a_life_it_ends_at_its_first_down_state():
    model = reldsl.loads(PAIR + "conditions calm { lam = lam }\nconditions harsh { lam = 3 * lam }")

    def ask(query):
        return float(model.evaluate(query))

    assert ask("mtbf(standby(3 * pair))") == close(3 * 6500, 1e-6)
    assert ask("mtbf(duty_cycle(pair, 50%))") == close(2 * 6500)
    assert ask("unreliability(parallel(2 * pair), 1 h)") == close(
        ask("unreliability(pair, 1 h)") ** 2
    )
    assert ask("reliability(pair, b_life(pair, 10%))") == close(0.9)
    mixed = "profile(pair, [(calm, 50%), (harsh, 50%)])"
    assert ask(f"mtbf({mixed})") == close((6e-3 + 0.01) / 8e-6)


@pytest.mark.parametrize("name", ["pair", "both", "steps", "two_run", "backed"])
def test_formulas_have_the_values_of_the_numbers(name):
    model = reldsl.loads(f"""{PAIR}
    system both = series(pair, u)
    markov steps {{ start = a; down = [d]; a -> c: lam; a -> b: mu; b -> c: lam; c -> d: lam
      d -> a: mu }}
    system two_run = crews(standby(3 * u, running = 2, switch = 90%, dormant = 50%), 1)
    system backed = standby(u, u(rate = 3 * lam), switch = 90%)
    """)
    values = {"lam": 1e-3, "mu": 0.01, "t": 700}
    queries = {"reliability": "reliability(@, 700 h)", "hazard": "hazard(@, 700 h)"}
    queries |= {"mtbf": "mtbf(@)", "unavailability": "unavailability(@)"}
    for quantity, query in queries.items():
        formula = model[name].formula(quantity, expand=True)
        assert not formula.has(sympy.Integral)
        found = formula.subs({symbol: values[symbol.name] for symbol in formula.free_symbols})
        assert float(found) == close(model.evaluate(query.replace("@", name)), 1e-9), quantity


@pytest.mark.parametrize("mu", ["0.01", "1e6"])
def test_simulation_agrees_however_fast_the_repair(tmp_path, mu):
    text = PAIR.replace("0.01 /h", f"{mu} /h").replace("zero -> one", "zero -> two")
    text = text.replace("one -> zero: lam", "one -> last: lam; last -> one: mu; last -> zero: lam")
    item = reldsl.loads(text)["pair"]
    simulated = item.simulate(samples=40_000).mtbf()
    assert float(simulated) == approx(float(item.mtbf()), abs=4 * simulated.standard_error)


def test_a_sweep_follows_its_rates(tmp_path):
    query = "report u_ = unavailability(pair)\nreport r_ = unreliability(pair, 1 h)\n"
    path = saved(tmp_path, PAIR + query)
    rows = run("sweep", path, "u_", "--over", "mu=0.01 /h,1 /h", "--format", "csv").out.splitlines()
    found = [float(row.split(",")[1]) for row in rows[1:3]]
    assert found == [close((1e-3 / (1e-3 + mu)) ** 2, 1e-6) for mu in (0.01, 1)]


@pytest.mark.parametrize(
    ("old", "new", "rule", "line", "words"),
    [
        ("one -> zero", "one -> zeor", "bad-chain", 8, "did you mean `zero`"),
        ("zero -> one", "zerro -> one", "bad-chain", 9, "never reached"),
        ("[zero]", "[zro]", "unknown-name", 5, "did you mean `zero`"),
        ("start = two", "start = one_", "unknown-name", 4, "did you mean `one`"),
        ("start = two", "start = zero", "bad-chain", 4, "starts in the down state"),
        ("[zero]", "[]", "bad-chain", 5, "no down state"),
        ("  down = [zero]\n", "\n", "bad-chain", 3, "no down state"),
        ("[zero]", '["zero"]', "bad-chain", 5, "no quotes"),
        ("two: mu", "two: -mu", "out-of-range", 7, "cannot be negative"),
        ("two: mu", "two: 8 h", "unit-mismatch", 7, "rate of a transition"),
        ("two: mu", "two: mu * t / 1 h", "out-of-range", 7, "with the time"),
        ("two: mu", "two: mu; one -> two: mu", "duplicate-name", 7, "given twice"),
        ("two: mu", "two: mu; one -> one: mu", "bad-chain", 7, "leads to itself"),
        ("two: mu", "two: mu; one -> safe: mu", "absorbing-state", 7, "works for ever"),
        ("two: mu", "two = mu", "syntax", 7, "`:` and a rate"),
        ("one -> two", "1 -> 2", "syntax", 7, "name of a state"),
        ("mdt = 1 / mu", "mdt = 1 / mu; crews = 1", "unused", 11, "`crews(x, 1)`"),
        ("mdt = 1 / mu", "mdt = 1 / mu; proof_test = 1 yr", "unused", 11, "`proof_tested(x"),
    ],
)
def test_a_mistake_is_told_at_its_place(tmp_path, old, new, rule, line, words):
    path = saved(tmp_path, PAIR.replace(old, new) + "system x = series(pair, u)\n")
    [found] = run("check", path, "--format", "json").json["diagnostics"]
    assert (found["rule"], found["line"]) == (rule, line)
    assert words in found["message"] + found["help"]


def test_a_long_run_that_depends_on_the_start():
    model = reldsl.loads("markov m { start = a; down = [b, c]; a -> b: 1 /h; a -> c: 3 /h }")
    with pytest.raises(reldsl.ModelError, match="depends on where it starts"):
        model.evaluate('state_probability(m, "b")')
    assert float(model.evaluate("availability(m)")) == 0
    expected = -math.expm1(-4) / 4
    assert float(model.evaluate('state_probability(m, "b", 1 h)')) == close(expected)
    with pytest.raises(reldsl.ModelError, match='no state "d"'):
        model.evaluate('state_probability(m, "d")')


def test_the_formatter_gives_each_transition_a_line(tmp_path):
    path = saved(tmp_path, "param markov=1/h\nmarkov m{start=test;down=[part];test->part :markov}")
    assert run("fmt", path).status == 0
    assert path.read_text().endswith(
        "m {\n  start = test\n  down = [part]\n  test -> part: markov\n}\n"
    )


def test_diff_names_the_transitions_that_changed(tmp_path):
    before = saved(tmp_path, PAIR, "before.rel")
    reordered = PAIR.replace("  one -> two: mu\n", "").replace(
        "  zero ->", "  one -> two: mu\n  zero ->"
    )
    for text, changed in (reordered, []), (PAIR.replace("2 * mu", "mu"), [["zero -> one"]]):
        found = run("diff", before, saved(tmp_path, text), "--format", "json").json
        parts = found["systems"]["pair"]["parts"]
        assert [part["transitions"] for part in parts] == changed


@pytest.mark.parametrize("kind", ["states", "diagram"])
def test_the_state_diagram_shows_each_state_and_rate(tmp_path, kind):
    assert run("plot", DUPLEX, "server", "--kind", kind, "-o", tmp_path / "a.svg").status == 0
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(f">{words}<" in picture for words in ("reconfigure", "zero", "2·c·lam", "rho"))


def test_a_tree_is_not_exported_without_its_dependence(tmp_path):
    text = "part d { life = lognormal(1 yr, 1) }\nsystem b = parallel(2 * d, beta = 10%)\n"
    path = saved(tmp_path, PAIR + text + "system c = crews(parallel(2 * u), 1)\n")
    for arguments in ["pair"], ["b"], ["c", "--repair"]:
        assert "Open-PSA cannot hold" in run("export", path, *arguments).err
