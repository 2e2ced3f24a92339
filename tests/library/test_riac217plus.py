"""The 217Plus transistor and thyristor, against the published example and equations."""

from math import exp

import pytest

from tests.library.asking import fpmh, refusal, value, values, warned

PLUS = """import std.riac217plus(year = 1998, duty = 30%, ambient = 40 degC,
  dormant = 10 degC, cycles = 500 /yr)"""
MECHANISMS = ["operating", "environmental", "cycling", "solder", "induced"]

# λ_OB, λ_EB, λ_TCB, λ_IND and β
KINDS = {
    ("transistor", "bipolar_germanium"): (0.001586, 0.0007359, 0.000965, 0.02954, 0.281),
    ("transistor", "bipolar_microwave"): (0.000106, 0.0005206, 0.0000536, 0.003106, 0.269),
    ("transistor", "bipolar_low_frequency"): (0.000235, 0.0001657, 0.00016, 0.008899, 0.281),
    ("transistor", "bipolar_multiple"): (0.000621, 0.0004759, 0.000648, 0.00754, 0.281),
    ("transistor", "fet_microwave"): (0.001049, 0.0004674, 0.000225, 0.04541, 0.397),
    ("transistor", "fet_low_frequency"): (0.000195, 0.000333, 0.000255, 0.01099, 0.397),
    ("transistor", "fet_multiple"): (0.00022, 0.0004209, 0.00076, 0.01618, 0.269),
    ("transistor", "unijunction"): (0.000143, 0.0002657, 0.0000278, 0.002462, 0.397),
    ("transistor", "general"): (0.0000776, 0.00002607, 0.0000193, 0.03433, 0.397),
    ("thyristor", "general"): (0.000393, 0.004602, 0.001756, 0.01219, 0.2),
    ("thyristor", "scr"): (0.000324, 0.001011, 0.00203, 0.02001, 0.2),
    ("thyristor", "triac"): (0.000576, 0.007286, 0.00199, 0.01636, 0.2),
}
FAMILIES = {
    "transistor": (0.0015, 0.23, 0.2, 0.77, 0.3, 754.38, 80, 0.5),
    "thyristor": (0.00087, 0.26, 0.4, 0.74, 0.4, 508.77, 73, 0.37),
}


def terms(family, kind, rise=60, case=40, stress=None, exponent=0.31):
    def theta(ea, celsius):
        return exp(-ea / 0.00008617 * (1 / (celsius + 273) - 1 / 298))

    ob, eb, tcb, induced, beta = KINDS[family, kind]
    sjb, dc_op, ea_op, dc_off, ea_off, cr, dt, usual_stress = FAMILIES[family]
    stress = stress or usual_stress
    pi_s = 0.21 * exp(exponent * stress) if kind.startswith("bipolar") else 1
    pi_s = stress**1.9 / 0.26 if family == "thyristor" else pi_s
    growth, swing = exp(-beta * 5), 40 + rise - 10
    return [
        growth * ob * 0.3 / dc_op * theta(ea_op, case + rise) * pi_s,
        growth * eb * 0.7 / dc_off * theta(ea_off, 10),
        growth * tcb * 500 / cr * (swing / dt) ** 2,
        sjb * (swing / 44) ** 2.26,
        induced,
    ]


def mechanisms(part):
    return values(f"{PLUS}\npart x = {part}", *(fpmh(f"x.{name}") for name in MECHANISMS))


def test_the_published_example():
    imports = """import std.riac217plus(year = 2006, duty = 45%, ambient = 55 degC,
      dormant = 14 degC, cycles = 263 /yr)
    part x = transistor(kind = "fet_microwave")"""
    rate, duty_factor = values(imports, fpmh("x"), "x.pi_dco")
    assert round(rate, 5) == 0.05529
    assert round(rate, 7) == 0.0552933
    assert round(duty_factor, 3) == 1.957  # the paper prints 1.966, a slip


@pytest.mark.parametrize(("family", "kind"), KINDS)
def test_each_term_of_each_kind(family, kind):
    assert mechanisms(f'{family}(kind = "{kind}")') == pytest.approx(terms(family, kind), rel=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("fields", "inputs"),
    [
        ("rise = 12 K", {"rise": 12}),
        ("theta_ja = 50 K/W, power = 0.5 W", {"rise": 25}),
        ("theta_jc = 4 K/W, power = 2 W, case = 70 degC", {"rise": 8, "case": 70}),
        ("full_power_rise = 80 K, current_ratio = 25%", {"rise": 20}),
        ("stress = 0.8", {"stress": 0.8}),
    ],
)
def test_ways_of_giving_the_rise_and_the_stress(family, fields, inputs):
    expected = terms(family, "general", **inputs)
    assert mechanisms(f"{family}({fields})") == pytest.approx(expected, rel=1e-12)


def test_the_doubtful_exponent_can_be_changed():
    found = mechanisms('transistor(kind = "bipolar_multiple", stress_exponent = 3.1)')
    assert found == pytest.approx(terms("transistor", "bipolar_multiple", exponent=3.1), rel=1e-12)


def test_process_grading_multiplies_the_whole_prediction():
    expected = 0.5 * sum(terms("thyristor", "general"))
    assert value(PLUS, fpmh("thyristor(process_grade = 0.5)")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("rise = 10 K, theta_ja = 5 K/W, power = 1 W", "more than one way"),
        ("theta_ja = 50 K/W, theta_jc = 5 K/W, power = 1 W", "more than one way"),
        ("power = 1 W", "go together"),
        ("theta_ja = 5 K/W", "go together"),
        ("theta_jc = 5 K/W, power = 1 W", "`case`"),
        ("case = 70 degC", "`case`"),
        ("current_ratio = 0.5", "go together"),
        ("rise = -5 K", "negative"),
        ("duty = 45", "100%"),
        ("year = 6", "year"),
        ("cycles = -1 /yr", "negative"),
        ("rise = 0 K, dormant = 50 degC", "colder"),
        ('kind = "mosfet"', "mosfet"),
    ],
)
def test_inputs_that_have_no_answer_are_refused(fields, cause):
    error = refusal(PLUS, fpmh(f"transistor({fields})"))
    assert cause in error.message
    assert error.line == 3


def test_overstress_draws_a_warning():
    _, (warning,) = warned(PLUS, fpmh("thyristor(stress = 1.1)"))
    assert warning.rule == "outside-handbook"


def test_rates_count_calendar_hours():
    assert value(
        PLUS, 'if transistor.basis == "calendar" and thyristor.basis == "calendar" then 1 else 0'
    )


def test_from_predecessor():
    assert value(PLUS, "from_predecessor(8 FPMH, 3 FPMH, 12 FPMH) in FPMH") == pytest.approx(2)
    assert "posterior_rate" in refusal(PLUS, "from_predecessor(8 FPMH, 0 FPMH, 12 FPMH)").help
