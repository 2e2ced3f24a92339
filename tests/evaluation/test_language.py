"""What the constructs of the language mean. Each figure follows from the definition by hand."""

import math

import pytest

import reldsl
from tests.commands import errors, model, value

K_B = 8.617333262e-5


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("0.1 + 0.2 == 0.3", True),
        ("floor(0.3 / 0.1)", 3),
        ("ceil(sqrt(2)^2)", 2),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2^3^2", 512),
        ("1 - 0.99999999999999999999", 1e-20),
        ("ln(1 + 1e-30)", 1e-30),
        ("log10(1000)", 3),
        ("2 cm^2 in m^2", 2e-4),
        ("sqrt(4 cm^2) in mm", 20),
        ("40 K/W * 0.5 W + 25 degC in degC", 45),
        ("40 degC/W * 2 W", 80),
        ("125 degC - 55 degC", 70),
        ("212 degF in degC", 100),
        ("3 V * 2 A in W", 6),
        ("1 kohm * 1 uF in s", 1e-3),
        ("1 MHz * 1 s", 1e6),
        ("3 FIT / 1e-6 /h", 3e-3),
        ("max(1 yr, 9000 h, 1 week)", 9000),
        ("abs(-3 h)", 3),
        ('if "GM" == "gm" and not 1 > 2 then 1 else 0', 1),
        ("false and 1 / 0 > 1", False),
        ("k_B * 300 K", 300 * K_B),
    ],
)
def test_expressions(expression, wanted):
    assert value("", expression) == pytest.approx(wanted, rel=1e-9, abs=0)


CHIP = """
param temp = 50 degC
param factor = 1
param derived = 10 * factor
conditions more { factor = factor + 1 }
part chip { quality = 1; rate = 1 FIT * quality * derived }
part cheap = chip(quality = 2 * factor)
fn ratio(x) = rate(x at more) / rate(x)
"""


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("derived at more", 20),
        ("derived at more at more", 30),
        ("derived at (derived = 7) at more", 7),
        ("(factor at (factor = 5)) at more", 5),
        ("rate(cheap at more) in FIT", 80),
        ("rate(cheap) at more in FIT", 80),
        ("cheap.quality at more", 4),
        ("ratio(cheap)", 4),
        ("rate((chip at more)(quality = factor)) in FIT", 20),
        ("rate(series(chip at more, cheap)) in FIT", 40),
        ("rate(chip(mtbf = 1e6 h)) in FIT", 1000),
        ("chip(mdt = 3 h).mdt", 3),
        ("count(series(2 * 3 * chip, chip * 2, chip, chip()))", 10),
        ("sensitivity(cheap, factor)", 2),
        ("sensitivity(chip at (factor = 3), factor)", 0),
        ("acceleration(cheap, more)", 4),
        ("solve(rate(cheap) == 180 FIT, factor, 0, 10)", 3),
    ],
)
def test_conditions_and_overrides(expression, wanted):
    assert value(CHIP, expression) == pytest.approx(wanted, rel=1e-12)


def test_names_are_found_from_the_inside_out():
    text = """
    param quality = 2
    part p {
      quality = quality * 3
      rate = 1 FIT
      mechanism m { rate = rate * quality }
    }
    part q { rate = rate(p); min = 1; least = min(min, 2) }
    part count { rate = 1 FIT }
    fn f(a, b = 2 * a) = a + b
    """
    assert value(text, "rate(q) in FIT") == 7
    assert value(text, "q.least + f(1) + f(b = 1, a = 1) + count(2 * count)") == 8


def test_given_looks_through_a_field_that_is_handed_on_but_hides_no_error():
    text = """
    part inner { x: number; rate = if given(x) then x * 1 FIT else 7 FIT }
    part outer { x: number; rate = rate(inner(x = x)) }
    """
    assert value(text, "rate(outer) + rate(outer(x = 2)) in FIT") == 9
    with pytest.raises(reldsl.ModelError, match="needs a value for `x`"):
        value(text, "rate(inner(x = 2 * outer.x))")


def test_fields_of_two_parts_may_read_each_other():
    text = "part a { x = 2; rate = b.y * 1 FIT }\npart b { y = 3; rate = a.x * 1 FIT }"
    assert value(text, "rate(series(a, b)) in FIT") == 5


def test_a_function_makes_new_items_at_each_call_but_passes_on_those_it_is_given():
    text = """
    part p { probability = 10% }
    fn fresh() = p()
    fn same(x) = x
    system inline = series(p(), p())
    """
    assert value(text, "reliability(parallel(fresh(), fresh()), 0 h)") == pytest.approx(0.99)
    assert value(text, "count(series(series(same(p)), p))") == 1
    assert value(text + "param x = 1", "count(series(series(inline at (x = 2)), inline))") == 2


def test_a_named_series_of_copies_is_one_member():
    text = "part p { probability = 10% }\nsystem two = 2 * p"
    assert value(text, "reliability(parallel(two), 0 h)") == pytest.approx(0.81)
    assert value(text, "reliability(parallel(2 * p), 0 h)") == pytest.approx(0.99)


def test_a_hazard_may_be_built_from_fields_functions_and_tables():
    text = """
    table steps(age) { < 100 h -> 3e-3 /h; else -> 1e-3 /h }
    fn ramp(age) = if age < 100 h then 0 /h else 1e-5 /h * (age - 100 h) / 1 h
    part p { base = steps(t); hazard = base + ramp(t) }
    """
    assert value(text, "reliability(p, 300 h)") == pytest.approx(math.exp(-0.7), rel=1e-9)


def test_a_profile_averages_speeds():
    text = """
    param speed = 1
    conditions fast { speed = 4 }
    conditions slow { speed = 1 }
    part p { life = weibull(2, 1000 h / speed) }
    system mixed = profile(parallel(2 * p), [(fast, 1 h), (slow, 2 h)])
    """
    wanted = (1 - math.exp(-1)) ** 2
    assert value(text, "unreliability(mixed, 500 h)") == pytest.approx(wanted, rel=1e-12)
    assert value(text, "acceleration(p, fast)") == pytest.approx(4, rel=1e-12)
    assert value(text, "sensitivity(p, speed) at (speed = 2)") == pytest.approx(0.5, rel=1e-8)


def test_the_activation_energy_of_a_lognormal_life():
    text = """
    param temp = 100 degC
    part p { life = lognormal(1e-6 h * exp(0.9 eV / (k_B * temp)), 0.5) }
    """
    assert value(text, "activation_energy(p, temp)") == pytest.approx(0.9, rel=1e-8)


TABLES = """
table c1(family, gates = 50) {
  "mos" or "cmos", <= 100 -> 1
  "mos" or "cmos", < 1000 -> gates / 100
  "ttl", else -> none
}
table pi_e(family, site) { columns = ["GB", "GF"]; "relay" -> 1, 2 }
table style(code) { columns = [base, kind]; "RC" -> 3 FIT, "carbon" }
"""


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ('c1("CMOS")', 1),
        ('c1("mos", 100)', 1),
        ('c1("mos", 0.1 * 3 * 1000)', 3),
        ('pi_e("relay", "gf")', 2),
        ('style("rc").base in FIT', 3),
        ('style("rc").kind', "carbon"),
    ],
)
def test_tables(expression, wanted):
    assert value(TABLES, expression) == wanted


@pytest.mark.parametrize(
    ("expression", "said"),
    [
        ('c1("nmos")', 'the keys are "mos", "cmos", "ttl"'),
        ('c1("mos", 1000)', "its rows are for <= 100, < 1000"),
        ('c1("ttl")', "has no value for"),
        ('pi_e("relay", "GM")', '"GB", "GF"'),
        ('c1("mos", 5 h)', "cannot be worked out"),
    ],
)
def test_a_table_refuses_what_it_does_not_hold(expression, said):
    with pytest.raises(reldsl.ModelError, match=said):
        value(TABLES, expression)


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("report r = 1 / (2 - 2)", "out-of-range"),
        ("report r = ln(-1)", "out-of-range"),
        ("report r = (-8)^0.5", "out-of-range"),
        ("report r = exp(1000)", "too-large"),
        ("report r = 9^9^9^9", "too-large"),
        ("report r = 1e300 * 1e300", "too-large"),
        ("report r = -300 degC", "out-of-range"),
        ("report r = t", "missing-value"),
        ("report r = exp(1 h)", "unit-mismatch"),
        ("report r = (125 degC - 25 degC) in degC", "unit-mismatch"),
        ("report r = if true then 1 h else 1", "unit-mismatch"),
        ("param n = 2\nreport r = (2 h * 1)^n", "unit-mismatch"),
        ("fn f(x) = x + missing", "unknown-name"),
        ("fn f(x) = f(x * 1 h)", "cycle"),
        ("fn f(x) = g(x)\nfn g(x) = f(x)", "cycle"),
        ("fn f(m) = 12 / m", "ambiguous-unit"),
        ("report hours = 5 h\nreport r = 3 / hours", "ambiguous-unit"),
        ("param x = 1\nfn f(r) = r at (x = 2)\nreport y = f(x)", "unsupported"),
        ("param t = 1 h", "duplicate-name"),
        ("part p { rate = rate(p) }", "cycle"),
        ("part p { rate = rate(p()) }", "cycle"),
        ("param x = 1\npart p { rate = rate(p) at (x = x + 1) }", "too-large"),
        ("part p { rate = 1 FIT * t / 1 h }", "out-of-range"),
        ("part p { mtbf = 0 h }", "out-of-range"),
        ("part p { mtbf = 1 yr; rate = 1 / mtbf }", "duplicate-name"),
        ('part p { rate = 1 FIT; basis = "flight" }', "out-of-range"),
        ("part p { x: rate; rate = x }\npart q = p()", "missing-value"),
        ("part p { x: rate; rate = x }\nsystem s = series(p)", "missing-value"),
        ("part p { x = 1; rate = x * 1 FIT }\npart q = p(x = 1 h)", "unit-mismatch"),
        ("part p { rate = 1 FIT }\nsystem s = 2.5 * p", "out-of-range"),
        ("part p { rate = 1 FIT }\nsystem s = p + p", "unit-mismatch"),
        ("part p { rate = 1 FIT }\nsystem s = parallel(0 * p)", "out-of-range"),
        ("part p { rate = 1 FIT }\nsystem s = network(start -> p)", "out-of-range"),
        ("part p { rate = 1 FIT }\nsystem s = parallel(2 * p, beta = 5)", "out-of-range"),
        ("part p { rate = 1 FIT }\nreport r = b_life(p, 10)", "out-of-range"),
        ("part p { rate = 1 FIT }\nreport r = reliability(p, -1 h)", "out-of-range"),
        ("param x = 1\nreport r = solve(x^2 == 2, x, 2, 3)", "no-answer"),
        (
            "part p { rise = 10 K; rate = (25 degC + rise) / 1 K * 1 FIT }\n"
            "part q = p(rise = 20 degC)",
            "temperature-sum",
        ),
        (
            "param x = 1\npart p { rate = x * 1 FIT }\nsystem s = series(series(p at (x = 2)), p)",
            "unsupported",
        ),
        (
            "param x = 1\npart p { life = weibull(x, 1 yr) }\nconditions a { x = 2 }\n"
            "conditions b { x = 3 }\nsystem s = profile(p, [(a, 1 h), (b, 1 h)])",
            "unsupported",
        ),
    ],
)
def test_one_fault_gives_one_error(text, rule):
    assert [found.rule for found in errors(text)] == [rule]


def test_an_error_in_a_pattern_is_shown_at_the_call_that_causes_it():
    (found,) = errors("part p { x = 1; rate = 1 FIT / x }\n\npart q = p(x = 0)")
    assert found.line == 3


def test_a_simulated_figure_keeps_its_error_through_arithmetic():
    text = "part p { rate = 1e-3 /h }\nsystem s = parallel(2 * p, correlation = 0.4)"
    plain, scaled = (model(text).evaluate(e) for e in ("mtbf(s)", "3 * mtbf(s) + 1 h in kh"))
    assert scaled.method == "simulation"
    assert scaled.standard_error == pytest.approx(3e-3 * plain.standard_error)


def test_a_requirement_that_floats_cannot_judge_says_so():
    text = "part p { rate = 1e-9 /h }\nrequire reliability(parallel(2 * p), 1 h) >= 1 - 1e-20"
    assert model(text).requirements()[0].uncertain


def test_a_long_chain_of_definitions():
    lines = [f"param x{i} = x{i + 1} + 1" for i in range(5000)] + ["param x5000 = 0"]
    assert value("\n".join(lines), "x0 at (x5000 = 7)") == 5007


def test_functions_that_double_at_each_level_are_stopped(monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_STEPS", "1000")
    lines = [f"fn f{i}(x) = f{i + 1}(x) + f{i + 1}(x + 1)" for i in range(100)]
    (found,) = errors("\n".join([*lines, "fn f100(x) = x", "report a = f0(1)", "report b = f1(1)"]))
    assert found.rule == "too-large"
    assert "RELDSL_MAX_STEPS" in found.help


@pytest.mark.parametrize("query", ["hazard", "average_rate"])
def test_a_rate_that_is_out_of_reach_is_refused(query):
    text = "part p { hazard = 1e-3 /h * exp(t / 100 h) }\nsystem s = standby(2 * p)"
    with pytest.raises(reldsl.ModelError, match="too near 0"):
        value(text, f"{query}(s, 2000 h)")


PAIR = """
    param n = 3
    part p { rate = 1e-9 /h; mdt = 1 h }
    system pair = parallel(2 * p)
    fn duplex(x) = parallel(2 * x)
    fn beside(x) = parallel(x, p())
    fn string(cells) = cells * p
"""


@pytest.mark.parametrize(
    ("structure", "mean"),
    [
        ("duplex(3 * p)", 1.5 / 3),
        ("beside(3 * p)", 1 + 1 / 3 - 1 / 4),
        ("parallel(string(3), string(3))", 1.5 / 3),
        ("standby(2 * (3 * p))", 2 / 3),
        ("parallel((n * p) at (n = 2))", 1.5),
        ("parallel(if n > 1 then 2 * p else p)", 1.5),
    ],
)
def test_copies_are_members_only_where_an_argument_writes_them(structure, mean):
    assert value(PAIR, f"mtbf({structure})") == pytest.approx(mean * 1e9)


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("1 - reliability(pair, 1 h)", 1e-18),
        ("reliability(pair, 1 h) - 100%", -1e-18),
        ("ln(reliability(pair, 1 h))", -1e-18),
        ("1 - availability(pair)", 1e-18),
        ("1 - availability(p, 100 h)", 1e-9),
        ("reliability(p, 1e-9 h) - 1", -1e-18),
        ("ln(reliability(p, 1e-9 h))", -1e-18),
    ],
)
def test_what_a_chance_lacks_of_one_keeps_its_digits(expression, wanted):
    assert value(PAIR, expression) == pytest.approx(wanted, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        ("n * p", "in steps"),
        ("parallel(n * p)", "just beside"),
        ("standby(2 * p, switch = n / 3)", "just beside"),
        ("parallel(2 * p(rate = if n > 3 then 2 FIT else 1 FIT))", "jump"),
        ("parallel(2 * p(rate = if n > 3.001 then 2 FIT else 1 FIT))", "jump"),
    ],
)
def test_a_step_has_no_slope(item, reason):
    with pytest.raises(reldsl.ModelError, match=reason):
        value(PAIR, f"sensitivity({item}, n)")


def test_a_query_needs_one_time():
    (found,) = errors("part p { rate = 1 FIT }\nreport r = reliability(p, t)")
    assert "reldsl formula" in found.help


def test_only_the_library_takes_values_by_position():
    text = "import std.riac217plus(2006, 45%, 55 degC, dormant = 14 degC) as plus"
    found = value(text, 'rate(plus.transistor("fet_microwave")) in FPMH')
    assert found == pytest.approx(0.0552933, rel=1e-6)
    own = 'part p { kind = "a"; rate = 1 FIT }\npart q = p("b")'
    assert [found.rule for found in errors(own)] == ["syntax"]
    twice = f'{text}\npart q = plus.transistor("general", kind = "general")'
    assert [found.rule for found in errors(twice)] == ["duplicate-name"]


def test_an_error_hides_none_of_those_beside_it():
    text = """\
        part ok { rate = 1 FIT }
        part bad {
          rate = -1 FIT
          mechanism m { life = weibull(0, 1 h) }
          mdt = -1 h
        }
        system s = standby(
          bad,
          k_of_n(4, 3 * ok),
          parallel(ok, ok),
          switch = 99,
        )
    """
    assert [found.line for found in errors(text)] == [3, 4, 5, 9, 10, 11]


VOTER = "param age = 1 h; part u { rate = 1e-3 /h }; system voted = k_of_n(2, 3 * u)"


@pytest.mark.parametrize("query", ["reliability", "unreliability"])
@pytest.mark.parametrize("ends", ["1 h, 1e4 h", "1 h, 5 yr", "0 h, 100 yr", "1e9 h, 0 h"])
def test_solve_is_not_misled_where_both_sides_saturate(query, ends):
    search = f"solve({query}(voted, age) == {query}(u, age), age, {ends})"
    assert value(VOTER, search) == pytest.approx(1000 * math.log(2), rel=1e-10)


def test_solve_takes_an_end_only_where_the_sides_really_meet():
    assert value(VOTER, "solve(age^2 == 4 h^2, age, 2 h, 5 h)") == 2
    search = "solve(unreliability(voted, age) == unreliability(u, age), age, 1000 h, 5 yr)"
    assert [one.rule for one in errors(f"{VOTER}; report r = {search}")] == ["no-answer"]


def test_solve_refuses_a_stretch_of_roots():
    assert value("param x = 1", "solve(floor(x) == 5.5, x, 0, 20)") == pytest.approx(6)
    (error,) = errors("param x = 1; report r = solve(floor(x) == 5, x, 0, 20)")
    assert "whole stretch" in error.message


@pytest.mark.parametrize("cells", [('"launch"', '"cruise"'), ("a", "a(rate = 2 FIT)")])
def test_a_table_read_by_time_gives_only_numbers(cells):
    use = "rate(phase(t))" if cells[0] == "a" else '(if phase(t) == "launch" then 1 /h else 2 /h)'
    text = f"""part a {{ rate = 1 FIT }}
    table phase(time) {{ <= 100 h -> {cells[0]}; else -> {cells[1]} }}
    part p {{ hazard = {use} }}"""
    assert [one.rule for one in errors(text)] == ["unsupported"]
