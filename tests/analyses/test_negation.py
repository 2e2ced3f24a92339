"""The guard on coherence, constant folding, and the rules of common-cause groups."""

import pytest

from reldsl import ModelError
from reldsl.checks import types
from reldsl.evaluation.registry import builtins
from tests.commands import model, run

NEGATED = """
part a { rate = 1e-3 /h; mdt = 8 h }
part b { rate = 2e-3 /h; mdt = 8 h }
system x = xor(a, b)
"""
ANSWERED = {"reliability", "unreliability", "availability", "unavailability", "nines"}
ANSWERED |= {"downtime", "importance", "count"}
SAMPLES = {"item": "x", "time": "1 h", "0 to 1": "50%", "whole number": "1"}


def plain_queries():
    """Each function of an item whose other arguments are easy to make up."""
    for name, function in builtins().items():
        needed = [
            function.kinds[each.name].label for each in function.parameters if each.default is None
        ]
        if "item" in needed and set(needed) <= set(SAMPLES) and function.returns != types.ITEM:
            yield name, f"{name}({', '.join(SAMPLES[label] for label in needed)})"


@pytest.mark.parametrize(("name", "call"), list(plain_queries()))
def test_a_query_answers_from_the_state_or_is_refused_by_name(name, call):
    if name in ANSWERED:
        assert model(NEGATED).evaluate(call).value > 0
    else:
        with pytest.raises(ModelError, match=f"`{name}` needs a coherent system.*`x` uses `xor`"):
            model(NEGATED).evaluate(call)


@pytest.mark.parametrize(
    "structure", ["standby(x, 1 * a)", "burn_in(x, 1 h)", "parallel(2 * x, beta = 5%)"]
)
def test_a_group_with_history_needs_members_with_lives(structure):
    with pytest.raises(ModelError, match="needs a coherent system"):
        model(NEGATED).evaluate(f"reliability({structure}, 1 h)")


def test_the_commands_that_need_a_life(tmp_path):
    (path := tmp_path / "m.rel").write_text(NEGATED)
    assert "needs a coherent system" in run("simulate", path).err
    assert "needs a coherent" in run("plot", path, "--kind", "hazard", "-o", tmp_path / "h.svg").err
    assert "mtbf" not in run("eval", path, "--format", "json").json["systems"]["x"]


@pytest.mark.parametrize("other", ["a", "proof_tested(a, every = 9 h)", "crews(a, 1)"])
def test_a_probability_curve_has_no_long_run(other):
    text = NEGATED + "part c { life = probability_curve(1 - exp(-t / 1 yr)) }"
    with pytest.raises(ModelError, match="no steady state"):
        model(text).evaluate(f"unavailability(series(c, {other}))")


def test_copies_under_negation_around_a_shared_item():
    text = "shared part s { probability = 0.3 }\npart a { probability = 0.1 }"
    found = model(text).evaluate("unreliability(parallel(2 * xor(s, a)), 1 h)")
    assert found.value == pytest.approx(0.3 * 0.9**2 + 0.7 * 0.1**2)


def switched(size):
    """Each pair of an a and a b fails it, behind a switch of its own. The whole BDD is vast."""
    lines = ["param on = 0", "part switch { probability = on }", "part e { probability = 0.5 }"]
    lines += [f"shared part b{i} = e()" for i in range(size)]
    pairs = ", ".join(f"parallel(b{i}, switch())" for i in range(size))
    lines += ["part base { probability = 0.001 }"]
    return "\n".join(
        [*lines, f"system top = series(base, {size} * parallel(e(), series({pairs})))"]
    )


def test_constants_are_folded_before_the_bdd(monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_DIAGRAM_NODES", "1000")
    assert model(switched(20)).evaluate("unreliability(top, 1 h)").value == pytest.approx(0.001)


def test_a_sweep_still_moves_a_param_that_was_folded(tmp_path):
    (path := tmp_path / "m.rel").write_text(switched(2))
    outcome = run("sweep", path, "unreliability(top, 1 h)", "--over", "on=0, 1", "--format", "csv")
    found = [float(line.split(",")[1]) for line in outcome.out.splitlines()[1:]]
    assert found == pytest.approx([0.001, 1 - 0.999 * (1 - 0.75**2)])


GROUP = """
part pump { rate = 1e-3 /h }
system pumps = ccf_group(pump, ["A", "B"], beta = 10%)
system pair = parallel(member(pumps, "A"), member(pumps, "B"))
"""


def test_a_group_divides_a_rate_and_a_whole_copy_has_its_own_causes():
    assert model(GROUP).evaluate("mtbf(pair)").value == pytest.approx(2000 - 1000 / 1.9)
    one, two = (model(GROUP).evaluate(f"reliability({x}, 900 h)") for x in ("pair", "2 * pair"))
    assert two.value == pytest.approx(one.value**2)
    assert model(GROUP).evaluate("count(pair)").value == 2


@pytest.mark.parametrize(
    ("item", "words"),
    [
        ('parallel(2 * member(pumps, "A"))', "without all the others"),
        ('member(pumps, "C")', 'no member "C"'),
        ('member(pair, "A")', "needs a common-cause group"),
        ('ccf_group(pair, ["A", "B"], beta = 1%)', "this is a structure"),
        ('ccf_group(pump, ["A", "A"], beta = 1%)', "different names"),
        ('ccf_group(pump, ["A", "B"])', "exactly one of"),
        ('ccf_group(pump, ["A", "B"], mgl = [0.1, 0.1])', "up to 1 for 2 members"),
        ('ccf_group(pump, ["A", "B"], phi = [0.5, 0.1])', "add up to 1"),
        ('ccf_group(pump, ["A", "B"], alpha = [95, 5])', "from 0 to 1"),
    ],
)
def test_a_wrong_group(item, words):
    with pytest.raises(ModelError, match=words):
        model(GROUP).evaluate(f"mtbf({item})")
