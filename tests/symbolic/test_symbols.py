import pytest
import sympy

from tests.commands import model


def names(text, item, quantity="hazard", expand=False):
    return {symbol.name for symbol in model(text)[item].formula(quantity, expand).free_symbols}


def test_each_rate_is_one_symbol_that_copies_share():
    text = """
        param scale = 2
        part cpu { rate = scale * 500 FIT }
        part die { mechanism em { rate = 1 FIT }; mechanism oxide { rate = 2 FIT } }
    """
    assert names(text, "series(3 * cpu, die)") == {"λ_cpu", "λ_die_em", "λ_die_oxide"}
    assert names(text, "series(3 * cpu, die)", expand=True) == {"scale"}


def test_a_derived_param_shows_until_it_is_expanded():
    text = "param base = 1 FIT\nparam twice = 2 * base\npart a { rate = twice }"
    assert names(text, "a") == {"twice"}
    assert model(text)["a"].formula("hazard", expand=True) == 2 * sympy.Symbol("base")


def test_one_part_under_two_conditions_has_two_symbols():
    text = """
        param k = 1
        conditions hot { k = 5 }
        part a { rate = k * 1 FIT }
    """
    assert names(text, "series(1 * a, 1 * (a at hot))") == {"λ_a", "λ_a_2"}


def test_a_param_that_conditions_replace_is_not_shown_as_that_param():
    text = "param lam = 1 FIT\npart a { rate = lam }"
    assert names(text, "series(1 * a, 1 * (a at (lam = 2 FIT)))") == {"lam", "λ_a"}


def test_a_param_keeps_its_name_against_a_label():
    text = "param λ_a = 7 FIT\npart a { rate = 1 FIT }\npart b { rate = λ_a }"
    found = model(text)["series(a, 2 * b)"].formula("hazard")
    assert found == sympy.Symbol("λ_a_2") + 2 * sympy.Symbol("λ_a")


def test_equal_shapes_share_a_symbol_and_so_have_a_closed_form():
    text = """
        part a { life = weibull(shape = 2.5, scale = 100 h) }
        part b { life = weibull(shape = 2.5, scale = 300 h) }
        part c { life = weibull(shape = 3, scale = 300 h) }
    """
    assert names(text, "series(a, b)", "mtbf") == {"β", "η_a", "η_b"}
    assert names(text, "series(a, c)", "mtbf") == {"β_a", "β_c", "η_a", "η_c"}
    assert isinstance(model(text)["series(a, c)"].formula("mtbf"), sympy.Integral)


def test_evidence_stays_the_symbol_of_its_part_when_expanded():
    text = """
        campaign qual { test life { hours = 1e6 h; failures = 1 } }
        part a { rate = rate_bound(qual, 60%) }
    """
    assert names(text, "a", expand=True) == {"λ_a"}


def test_a_repaired_mean_life_is_not_expanded_as_an_unrepaired_one():
    text = """
        param lam = 1e-3 /h
        part u { rate = lam; mdt = 1 h }
        part pair { mtbf = mtbf(parallel(2 * u), repair = true) }
    """
    assert names(text, "pair", expand=True) == {"λ_pair"}


@pytest.mark.parametrize("query", ["hazard", "average_rate"])
def test_a_life_query_is_expanded_into_its_params(query):
    text = f"""
        param lam = 1e-3 /h
        part u {{ rate = lam }}
        part pair {{ rate = {query}(parallel(2 * u), 500 h) }}
    """
    found = model(text)["pair"].formula("hazard", expand=True)
    changed = model(text).with_params(lam=4e-3)["pair"].rate()
    assert float(found.subs("lam", 4e-3)) == pytest.approx(changed, rel=1e-12)


def test_a_choice_is_written_as_cases():
    text = "param x = 2\npart a { rate = if x > 1 then x * 1 /h else 9 /h }"
    x = sympy.Symbol("x")
    assert model(text)["a"].formula("hazard", expand=True) == sympy.Piecewise((x, x > 1), (9, True))


def test_an_imported_param_keeps_its_dotted_name():
    text = "import std.mil217f as mil\npart r = mil.resistor()"
    assert "mil.ambient" in names(text, "r", expand=True)


def test_a_shape_written_as_one_is_a_constant_rate():
    text = "part a { life = weibull(shape = 1, scale = 100 h) }\npart b { rate = 1 FIT }"
    scale, rate = sympy.symbols("η_a λ_b")
    assert model(text)["series(a, b)"].formula("mtbf") == scale / (1 + rate * scale)


@pytest.mark.parametrize(
    ("equation", "root"),
    [
        ("a * x + x / 2 - 1 == b", "(b + 1)/(a + 1/2)"),
        ("3 - twice == x - b", "(3 + b)/3"),
        ("exp(a - b / x) == 2", "b/(a - log(2))"),
        ("1 - exp(-x / b) == 1 / a", "-b*log(1 - 1/a)"),
        ("x^a == b", "b**(1/a)"),
        ("a^x == b", "log(b)/log(a)"),
        ("ln(x) * b == a", "exp(a/b)"),
        ("-log10(x) == -a / b", "10**(a/b)"),
    ],
)
def test_solve_is_written_out_where_algebra_can(equation, root):
    text = f"""
        param a = 3; param b = 5; param x = 1; param twice = 2 * x
        part p {{ rate = 1 /h * solve({equation}, x, 0.01, 100) }}
    """
    found = model(text)["p"].formula("hazard", expand=True)
    elsewhere = {sympy.Symbol("a"): 3.7, sympy.Symbol("b"): 4.1}
    assert float(found.subs(elsewhere)) == pytest.approx(float(sympy.sympify(root).subs(elsewhere)))


@pytest.mark.parametrize(
    "search",
    [
        "solve(x * exp(x) == a, x, 0, 9)",
        "-solve(x^2 == a, x, -9, 0)",
        "solve((if x < 2 then x else x + 5) == a, x, 0, 9)",
    ],
)
def test_solve_keeps_the_symbol_where_algebra_finds_no_root_or_another(search):
    text = f"param a = 3; param x = 1\npart p {{ rate = 1 /h * {search} }}"
    assert names(text, "p", expand=True) == {"λ_p"}
