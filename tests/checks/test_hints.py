"""Taking a hint gives the model that was meant."""

import math
import re

import pytest

from tests.commands import diagnostics, value

PARTS = "part a { probability = 10% }\npart b { probability = 20% }\npart c { probability = 30% }\n"
WEIBULL = math.exp(-((8760 / 5000) ** 2))
TWO_OF_THREE = 0.9 * 0.8 + 0.9 * 0.7 + 0.8 * 0.7 - 2 * 0.9 * 0.8 * 0.7


def hints(text):
    """The pieces of code in the help of the first finding."""
    found = [one for one in diagnostics(text) if one.rule != "unused" or "field" in one.message]
    return [code for code in re.findall("`(.*?)`", found[0].help) if code not in ("m", "or", "and")]


@pytest.mark.parametrize(
    ("frame", "slip", "choice", "reliability"),
    [
        ("part s { @ }", "reliability = 0.99", 0, 0.99),
        ("part s { @ }", "reliability = 99%", 1, 0.99),
        ("part s { @ }", "R = 0.99", 0, 0.99),
        ("part s { rate = 0 FIT; @ }", "reliability = 1 - 0.01", 0, 0.99),
        ("part s { life = @ }", "weibull(5000 h, 2)", 0, WEIBULL),
        ("part s { life = @ }", "weibull(5000, 2)", 0, WEIBULL),
        ("part s { life = @ }", "weibull(5000, 2 h)", 0, WEIBULL),
        ("part s { life = @ }", "lognormal(0.5, 1 yr)", 0, 0.5),
        ("part s { life = @ }", "lognormal(0.5, 8760)", 0, 0.5),
        ("system s = @", "k_of_n(2, [a, b, c])", 0, TWO_OF_THREE),
        ("system s = @", "parallel([a, b], beta = 0%)", 0, 0.98),
        ("system s = @", "2oo3(a, b, c)", 0, TWO_OF_THREE),
        ("system s = @", "2oo3(a)", 0, 0.972),
        ("part x { probability = 10% }\nsystem s = @", "2oo3", 0, 0.972),
        ("system s = @", "a || b", 0, 0.98),
        ("system s = @", "a | b | c", 0, 0.994),
        ("system s = @", "a && b", 0, 0.72),
        ("system s = @", "a or b", 0, 0.98),
        ("system s = @", "a and b", 1, 0.72),
        ("part d { rate = 1 /yr }\nsystem s = @", "duty_cycle(50%, d)", 0, math.exp(-0.5)),
    ],
)
def test_reliability(frame, slip, choice, reliability):
    cure = hints(PARTS + frame.replace("@", slip))[choice]
    assert value(PARTS + frame.replace("@", cure), "reliability(s, 1 yr)") == pytest.approx(
        reliability
    )


def test_minutes():
    frame = "part s { rate = 1 FIT; mdt = @ }"
    assert value(frame.replace("@", hints(frame.replace("@", "30 m"))[0]), "s.mdt") == 0.5


@pytest.mark.parametrize(
    ("text", "astray"),
    [
        (PARTS + "part d = a(reliability = 0.99)", "did you mean"),
        (PARTS + "report r = a.reliability", "did you mean `probability`"),
        ("part d { rate = 1 FIT; mttf = 1e6 h }", "mttr"),
        ("import std.mil217f as mil\npart d = mil.memory(bits = 2^30)", "vlsi"),
    ],
)
def test_no_hint_leads_astray(text, astray):
    found = diagnostics(text)
    assert found and not any(astray in one.help for one in found)


def test_a_flyback_has_its_limit():
    frame = 'import std.mil217f as mil\npart d = mil.transformer("@", voltage = 400 V)'
    [kind] = re.findall('kind = "(.*)"', hints(frame.replace("@", "flyback"))[0])
    assert value(frame.replace("@", kind), "d.lambda_b in FPMH") == pytest.approx(0.049)
    low = frame.replace("@", "flyback").replace("400", "12")
    assert value(low, "d.lambda_b in FPMH") == pytest.approx(0.0054)
    assert "under 20 V" in value(low, "d.description")
