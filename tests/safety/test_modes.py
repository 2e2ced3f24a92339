"""Failure modes, and the sums over them."""

from pathlib import Path

import pytest

import reldsl
from reldsl.commands.fmeda import generic_shares
from tests.commands import diagnostics, errors, model, value

DATA = Path(__file__).parent / "data"


def part(*modes, fields="rate = 100 FIT"):
    blocks = [f"mode m{n} {{ {mode} }}" for n, mode in enumerate(modes)]
    return "part p {\n" + "\n".join([fields, *blocks]) + "\n}\n"


def on_sheet(name, where=""):
    sheet = f'system s = fmeda("{name}"{where})'
    loaded = reldsl.loads(sheet, DATA / "model.rel")
    return lambda query: loaded.evaluate(query).value


@pytest.mark.parametrize(
    ("example", "whole", "residual", "latent", "pmhf"),
    [("TI 1", 111, 56, 0, 56), ("TI 2", 121, 11, 55, 11), ("TI 4", 131, 1.5, 20, 1.599)],
)
def test_the_sheets_of_texas_instruments(example, whole, residual, latent, pmhf):
    """TI 2 has covered faults that are latent, and TI 4 a lamp that is not safety-related."""
    ask = on_sheet("fmeda_iso26262.csv", f', where = ("example", "{example}")')
    assert ask("spfm(s)") == pytest.approx(1 - residual / whole, rel=1e-12)
    assert ask("lfm(s)") == pytest.approx(1 - latent / (whole - residual), rel=1e-12)
    assert ask("pmhf(s, 100000 h) in FIT") == pytest.approx(pmhf, rel=1e-12)
    assert ask("spfm(s) >= 99%") is False


def test_modes_without_effect_are_not_safe():
    ask = on_sheet("fmeda_iec61508.csv")
    assert ask("sff(s)") == pytest.approx(1 - 15.446 / (23.4 + 13.9 + 73.654 + 15.446))
    assert ask("dc(s)") == pytest.approx(73.654 / (73.654 + 15.446))


def test_a_pmhf_that_omits_the_latent_faults_says_so():
    text = part('share = 1; effect = "dangerous"; coverage = 90%') + "report x = pmhf(p, 10 yr)"
    assert [one.rule for one in diagnostics(text)] == ["pmhf-omits-latent"]


def test_criticality_sums_within_one_class():
    """The example of MIL-STD-1629A, which needs no effects."""
    modes = [f'share = {x}; severity = "II"; effect_probability = 0.5' for x in (0.3, 0.2)]
    text = part(*modes, 'share = 0.5; severity = "IV"', fields="rate = 7.2 FPMH")
    assert value(text, 'criticality(p, 1 h, "II")') == pytest.approx(1.8e-6)
    assert value(text, 'criticality(3 * p, 1 h, "iv")') == pytest.approx(10.8e-6)
    assert (
        "severity" in errors(part("share = 1") + 'report x = criticality(p, 1 h, "I")')[0].message
    )


@pytest.mark.parametrize(
    ("modes", "rule", "words"),
    [
        (['share = 60%; effect = "safe"', 'share = 30%; effect = "safe"'], "shares-sum", "10%"),
        (['share = 60%; effect = "safe"', 'share = 42%; effect = "safe"'], "shares-sum", "102%"),
        (["share = 100%"], "missing-value", "not taken to be safe"),
        (['share = 100%; effect = ""'], "missing-value", "not taken to be safe"),
        (['share = 100%; effect = "dangerus"'], "out-of-range", "dangerous"),
        (['effect = "safe"'], "missing-value", "share"),
        (['share = 1; effect = "dangerous"; coverage = 90'], "out-of-range", "90%"),
        (['share = 1; effect = "safe"; severity = "V"'], "out-of-range", "catastrophic"),
    ],
)
@pytest.mark.parametrize("query", ["sff(p)", "spfm(p)", "pfd(p, 1 yr)"])
def test_bad_modes(modes, rule, words, query):
    [found] = errors(part(*modes) + f"report x = {query}")
    assert found.rule == rule
    assert words in f"{found.message} {found.help}"


def test_an_error_in_the_shares_cannot_be_allowed():
    text = "# allow(shares-sum)\n" + part('share = 60%; effect = "safe"') + "report x = sff(p)"
    assert [one.rule for one in errors(text)] == ["shares-sum"]


def test_printed_shares_are_rescaled():
    text = part('share = 60%; effect = "dangerous"', 'share = 39%; effect = "safe"')
    assert value(text, "sff(p)") == pytest.approx(39 / 99)
    assert value(text, "rate(p) in FIT") == pytest.approx(100)


def test_a_param_chooses_the_safety_goal():
    effect = 'effect = if goal == "brake" then "dangerous" else "safe"'
    text = 'param goal = "brake"\n' + part(f"share = 30%; {effect}", 'share = 70%; effect = "safe"')
    assert value(text, "spfm(p)") == pytest.approx(0.7)
    assert value(text, 'spfm(p) at (goal = "steer")') == 1


def test_a_mode_is_an_item():
    modes = "share = 25%", "share = 75%"
    assert value(part(*modes), "rate(series(p.m0, p.m1)) in FIT") == pytest.approx(100)
    assert value(part(*modes), "count(series(p.m0, p.m1))") == 1
    assert value(part(*modes), "share(p.m0, series(p, p()))") == pytest.approx(0.125)
    ageing = model(part(*modes, fields="life = weibull(2, 1000 h)"))
    assert ageing.evaluate("ln(reliability(p.m0, 1000 h))").value == pytest.approx(-0.25)
    assert errors(part(*modes) + "report x = mtbf(parallel(p, p.m0))")[0].rule == "unsupported"


def test_a_file_keeps_its_own_names():
    text = """
    param mode = 2
    part p {
      element_type = 3
      mode = 5 FIT
      rate = mode * element_type
    }
    fn sff(x) = x
    """
    assert value(text, "sff(mode * rate(p(mode = 1 FIT, element_type = 4))) in FIT") == 8


def test_modes_on_library_parts_and_on_rows(tmp_path):
    (tmp_path / "list.csv").write_text("Designator,Open\nR1,dangerous\nR2,safe\nR3,safe\n")
    text = """
    import std.mil217f as mil
    import std.modes
    fn film(mode) = mode_share("Resistor, Film", mode)
    system board = bom("list.csv", rules = [("R*", with_modes(mil.resistor(), [
      ("open", film("Open"), cell("Open")),
      ("other", film("Short") + film("Parameter Change"), "safe"),
    ]))])
    """
    loaded = reldsl.loads(text, tmp_path / "model.rel")
    assert loaded.evaluate("spfm(board)").value == pytest.approx(1 - 0.59 / 3)
    assert loaded.evaluate("rate(board) / rate(mil.resistor())").value == pytest.approx(3)


def test_the_generic_shares_add_up():
    sums = {device: sum(shares.values()) for device, shares in generic_shares().items()}
    assert (len(sums), sum(map(len, generic_shares().values()))) == (88, 264)
    assert {d: float(x) for d, x in sums.items() if x != 1} == {"Microcircuit, Digital, MOS": 1.01}
