"""Classes and fields. The expected values are what each maker's marking means."""

from fractions import Fraction

import pytest

import reldsl
from reldsl.diagnostics import Refusal, Source
from reldsl.formats.bom.parts_list import read_parts_list
from reldsl.formats.bom.recognition.classes import Recogniser, Recognition
from reldsl.formats.bom.recognition.fields import Fields
from reldsl.formats.bom.recognition.mil217f import environment_named, model_of, standing_alone
from reldsl.formats.bom.recognition.patterns import bundled, standard_patterns, with_own_patterns


def recognised(row, patterns=None):
    text = f"Ref;Qty;Value;Footprint;Description;MPN\n{row.replace(';', ';1;', 1)}\n"
    [entry] = read_parts_list(text.encode(), "list.csv").entries
    return Recogniser(patterns or standard_patterns()).recognise(entry, *entry.designators)


CLASSES = {
    "resistor": [
        "R1;4020;0603",
        ";;;Through hole, on tape, resistor",
        "L5;3.3k;;RES 3.3K OHM 1%;MCR03ERTF3321",
        "P1;10k",
    ],
    "thermistor": ["R1;10k NTC;R_0603", "RT1;10k"],
    "ceramic_capacitor": [
        "C1;22u;C_1210_3225Metric_Pad1.24x2.70mm",
        "C1;104",
        "C1;;;;C0805X104K5RAC",
        ";;;;GRM188R71C104KA",
    ],
    "tantalum_capacitor": ["C1;10u;CP_EIA-3528-21", "C1;;;;TAJB106K016"],
    "aluminium_capacitor": ["C1;47u;CP_Elec_6.3x5.4", "C1;470uF", ";;;CAP ALUM 10UF 50V"],
    "film_capacitor": ["C1;220n;C_Rect_L7.2mm_MKS2"],
    "inductor": ["L1;4.7u;L_0805", "U3;10uH"],
    "ferrite": ["L1;600R@100MHz", "FB1;;R_0603"],
    "transformer": ["T1;;;Pulse transformer"],
    "diode": ["D1;1N4148;SOD-123"],
    "schottky_diode": ["D1;SS34;SMA", "D1;;;Diode Schottky 40V"],
    "zener_diode": ["D1;5V1;SOD-123", "Z1;BZX84C12"],
    "tvs_diode": ["U1;USBLC6-2SC6;SOT-23-6", "RV1;;;Varistor"],
    "led": ["D1;Red;0603", "PWR1;;LED_0603"],
    "optocoupler": ["U1;PC817;DIP-4"],
    "bipolar_transistor": ["T1;BC847;SOT-23", "Q1;Q_PNP_BEC"],
    "mosfet": ["Q1;AO3400;SOT-23", "U2;;;MOSFET N-CH 60V"],
    "logic_ic": ["U1;74HC595;SOIC-16", "IC1;4017;DIP-16"],
    "linear_ic": ["U1;;;MOSFET driver", "U1;;;LED driver", "U1;TPS54331", "U1;Battery charger"],
    "memory_ic": ["U1;W25Q32JV", "U1;;;IC EEPROM 2KBIT"],
    "processor_ic": ["U1;;;Cortex-M4 MCU, 128KB flash", "U1;ATmega8;DIP-28_W7.62mm_Socket"],
    "fpga": ["U1;XC7A35T", "U1;XC9572XL"],
    "module": ["U1;ESP32-WROOM-32"],
    "crystal": ["Q1;16MHz;HC49", "X1;32.768kHz"],
    "oscillator": ["X1;25MHz;;Crystal oscillator"],
    "connector": [
        "J1;Motor",
        "FAN;;;Header 2 way",
        "X1;DB9;DSUB-9_MountingHoles",
        "BT1;Holder;Holder_AA",
    ],
    "switch": ["SW1;SS12D00;My:SS12D00", "S1;RESET"],
    "relay": ["K1;G5LE-1"],
    "fuse": ["F1;500mA;R_1206"],
    "battery": ["BT1;CR2032"],
    "motor": ["M1;Fan 40 mm"],
    "board": [";;;Bare PCB"],
    "not_a_part": [
        "FID1;",
        "J9;CONN_1;MountingHole_3.2mm",
        "JP1;Jumper;SolderJumper-2",
        ";M3 screw",
    ],
    "unknown": ["U1;ZZ99", "Q1;ZZ99;SOT-23", "C1;47uF", "X1;", "U1;ZZ99;BGA-256"],
}


@pytest.mark.parametrize(("name", "row"), [(n, row) for n in CLASSES for row in CLASSES[n]])
def test_classes(name, row):
    assert recognised(row).name == name


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("C1;4u7/6V3/X5R", {"capacitance": "4.7e-6", "voltage": "6.3", "dielectric": "X5R"}),
        ("C1;;;CAP CER .22UF 1KV", {"capacitance": "2.2e-7", "voltage": "1000"}),
        ("C1;473K;;Unpolarized capacitor", {"capacitance": "4.7e-8", "dielectric": None}),
        ("C1;;;;CL10B104KB8NNNC", {"capacitance": "1e-7"}),
        ("C1;6,8uF;;ELEC 5000h 105°C", {"capacitance": "6.8e-6", "life": 5000, "temperature": 105}),
        ("R1;1k;R_0201_0603Metric", {"chip": "0201", "chip_power": "0.05"}),
        ("R1;1210;805", {"chip": "0805", "chip_power": "0.125"}),
        ("R1;1k 1/2W;RESC1608X55N", {"chip": "0603", "power": "0.5"}),
        ("U1;LM1;Package_DFN_QFN:QFN-16-1EP_3x3mm", {"pins": 16, "mounting": "leadless"}),
        ("U1;LM358;SOIC127P600X175-8N", {"pins": 8, "mounting": "gull wing"}),
        ("U1;;;IC MCU 64LQFP", {"pins": 64}),
        ("U1;24LC256;SOT-23-5", {"pins": 5, "bits": 256 * 1024}),
        ("J1;;PinHeader_2x05_P2.54mm", {"pins": 10, "mounting": "through hole"}),
        ("R1;680,1W", {"power": "1"}),
        ("R1;1k 0,25W", {"power": "0.25"}),
        ("Y1;32.768kHz", {"frequency": "32768"}),
    ],
)
def test_fields(row, expected):
    fields = vars(recognised(row).fields)
    for name, value in expected.items():
        assert fields[name] == (Fraction(value) if isinstance(fields[name], Fraction) else value)


def test_a_users_patterns_win():
    text = "[class.fpga]\nnumbers = 'lm35'\n[[package]]\npattern = 'odd(\\d+)'\n"
    found = recognised("R1;LM358;ODD77", with_own_patterns(Source("own.toml", text)))
    assert (found.name, found.fields.pins) == ("fpga", 77)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("\n[class.mosfett]\nwords = 'a'", 2),
        ("[class.mosfet]\nword = 'a'", 2),
        ("[class.mosfet]\nwords = '(a'", 2),
        ("[class.mosfet]\nwords = 3", 2),
        ("[class.mosfet]\n\nwords = ", 3),
        ("[class.mosfet]\nkinds.big = 'a'", 2),
        ("[[package]]\npattern = 'a'\npins = 0", 3),
        ("class = 1", 1),
    ],
)
def test_faults_in_a_users_patterns_have_their_line(text, line):
    with pytest.raises(Refusal) as caught:
        with_own_patterns(Source("own.toml", text + "\n"))
    assert caught.value.span.line == line


def test_the_library_takes_the_model_of_every_class_and_kind():
    full = Fields(
        Fraction(1, 10**6), Fraction(16), "X7R", Fraction(2), Fraction(10**7), 3000, 105, 2**24,
        "DPDT", pins=400, mounting="through hole", body="large",
    )  # fmt: skip
    kinds = [(c.name, kind) for c in standard_patterns().classes for kind in [None, *c.kinds]]
    kinds += [("unknown", family) for family in (None, "ic", "transistor", "capacitor")]
    models = {
        name: [model_of(Recognition(name, kind, f, ""), "x") for f in (Fields(), full)]
        for name, kind in kinds
        if kind is None
    }
    left_out = {name for name, found in models.items() if found[0] is None}
    assert left_out == {"not_a_part", "board", "capacitor", "transistor", "ic"}
    made = {model_of(Recognition(*kind, f, ""), "x") for kind in kinds for f in (Fields(), full)}
    lines = ["import std.mil217f(wear_out = false) as mil"]
    for number, model in enumerate(made - {None}):
        rate = model.expression if model.is_placeholder else f"rate({model.expression})"
        lines.append(f"report r{number} = {standing_alone(rate, (), 'mil.')}")
    reports = reldsl.loads("\n".join(lines)).reports()
    assert len(reports) == len(lines) - 1 and all(one.value > 0 for one in reports.values())


def test_the_usual_ambients_are_the_librarys():
    model = reldsl.loads("import std.mil217f as mil")
    for code in bundled("mil217f.toml")["environment"]:
        one = environment_named(code.lower())
        for text in (one.code, one.name):
            usual = model.evaluate(f'(mil.ambient at (mil.environment = "{text}")) in degC')
            assert usual.value == pytest.approx(one.ambient)
