"""MIL-HDBK-217F: every row of its tables, and Appendix A against the part-stress models."""

import re
from math import exp

import pytest

from tests.library.asking import ENVIRONMENTS, fpmh, handbook_table, mil, value, values

# Each row of Appendix A: its kind in `parts_count`, and the same part by the part-stress model.
SIZED = {
    "bipolar digital": ("bipolar logic", 'logic(technology = "bipolar", gates'),
    "MOS digital": ("MOS logic", "logic(gates"),
    "linear (bipolar or MOS)": ("linear", "linear(transistors"),
    "bipolar PLA": ("bipolar PLA", 'pla(technology = "bipolar", gates'),
    "MOS PLA": ("MOS PLA", "pla(gates"),
    "bipolar microprocessor": ("bipolar microprocessor", 'microprocessor(technology = "TTL", bits'),
    "MOS microprocessor": ("MOS microprocessor", "microprocessor(bits"),
    "MOS ROM": ("ROM", 'memory(kind = "ROM", bits'),
    "MOS PROM/UVEPROM/EEPROM/EAPROM": ("PROM", 'memory(kind = "PROM", bits'),
    "MOS DRAM": ("DRAM", 'memory(kind = "DRAM", bits'),
    "MOS or BiMOS SRAM": ("SRAM", "memory(bits"),
    "bipolar ROM/PROM": ("bipolar ROM", 'memory(technology = "bipolar", kind = "ROM", bits'),
    "bipolar SRAM": ("bipolar SRAM", 'memory(technology = "bipolar", bits'),
    "GaAs MMIC": ("GaAs MMIC", "gaas(elements"),
    "GaAs digital": ("GaAs digital", 'gaas(kind = "digital", elements'),
}
OTHERS = [
    ("diode", "diode("),
    ("switching diode", 'diode(kind = "switching", '),
    ("fast-recovery diode", 'diode(kind = "fast recovery", '),
    ("rectifier", 'diode(kind = "Schottky", '),
    ("varistor", 'diode(kind = "TVS", '),
    ("Zener diode", 'diode(kind = "Zener", '),
    ("transistor", "transistor("),
    ("power transistor", 'transistor(application = "linear", rated_power = 100 W, stress = 0.8, '),
    ("FET", "fet("),
    ("thyristor", "thyristor("),
    ("photodetector", 'opto(kind = "phototransistor", '),
    ("opto-isolator", 'opto(kind = "optocoupler", '),
    ("LED", "opto("),
    ("composition resistor", 'resistor(style = "RCR", '),
    ("film resistor", 'resistor(style = "RLR", '),
    ("chip resistor", "resistor("),
    ("wirewound resistor", 'resistor(style = "RBR", '),
    ("power wirewound resistor", 'resistor(style = "RWR", power = 8 W, '),
    ("ceramic capacitor", 'capacitor(style = "CK", '),
    ("ceramic chip capacitor", "capacitor("),
    ("mica capacitor", 'capacitor(style = "CM", capacitance = 3 nF, '),
    ("tantalum capacitor", 'capacitor(style = "CSR", '),
    ("aluminium capacitor", 'capacitor(style = "CU", capacitance = 6 mF, '),
    ("audio transformer", 'transformer(kind = "audio", '),
    ("power transformer", "transformer("),
    ("coil", "inductor("),
    ("relay", "relay("),
    ("switch", "switch(stress = 0, "),
    ("circular connector", 'connector(kind = "circular", '),
    ("card edge connector", 'connector(kind = "card edge", '),
    ("rectangular connector", "connector("),
    ("crystal", "crystal("),
    ("fuse", "fuse("),
]


def appendix_a():
    others = iter(OTHERS)
    for row in handbook_table("parts-count"):
        if row["up_to"]:
            kind, call = SIZED[row["part"]]
            # The memories' pin counts differ from row to row, and are not the defaults.
            pins = f"pins = {row['assumes'].split('-')[0]}, " if row["section"] == "5.2" else ""
            counted = f'parts_count(kind = "{kind}", size = {row["up_to"]}, pi_q = 1)'
            yield row, counted, f'{call} = {row["up_to"]}, {pins}package = "hermetic", pi_q = 1)'
        else:
            kind, call = next(others)
            stressed = "fuse" if kind == "fuse" else f"{call}pi_q = 1)"
            yield row, f'parts_count(kind = "{kind}", pi_q = 1)', stressed


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_appendix_a_is_as_printed_and_the_models_reproduce_it(environment):
    rows = [entry for entry in appendix_a() if entry[0][environment]]
    found = values(mil(environment), *(fpmh(part) for entry in rows for part in entry[1:]))
    assert len(rows) == (89 if environment == "CL" else 90)
    for (row, _, _), counted, stressed in zip(rows, found[::2], found[1::2], strict=True):
        printed = float(row[environment])
        loose = row["section"] == "5.4" and environment in ("AUC", "AUF")
        assert counted == pytest.approx(printed, rel=1e-12), row["part"]
        assert printed == pytest.approx(stressed, rel=0.125 if loose else 0.06), row["part"]


def test_environment_factors():
    parts = {"microcircuit": "logic", "discrete": "fet", "inductive": "inductor"}
    cases = [
        (
            f'{parts.get(row["family"], row["family"])}(environment = "{code}").pi_e',
            float(row[code]),
        )
        for row in handbook_table("pi-e")
        for code in ENVIRONMENTS
        if row[code]
    ]
    assert_all(dict(cases))


def assert_all(cases):
    found = dict(zip(cases, values(mil(), *cases), strict=True))
    assert found == pytest.approx(cases, rel=1e-12)


def af(ea, celsius):
    return exp(ea / 8.617e-5 * (1 / 298 - 1 / (celsius + 273)))


def test_every_resistor_style():
    pi_t = {"0": 1, "1": af(0.2, 70), "2": af(0.08, 70)}
    pi_s = {"0": 1, "1": 0.71 * exp(1.1 * 0.8), "2": 0.54 * exp(2.04 * 0.8)}
    call = 'resistor(style = "{}", case = 70 degC, power = 2 W, rated_power = 2.5 W)'
    assert_all({
        fpmh(call.format(style)):
            float(row["lambda_b"]) * pi_t[row["pi_t_column"]]
            * 2**0.39 * pi_s[row["pi_s_column"]] * 10
        for row in handbook_table("resistor-styles")
        for style in row["styles"].split()
    })  # fmt: skip


def test_every_capacitor_style():
    pi_t = {"1": af(0.15, 70), "2": af(0.35, 70)}
    pi_c = {"1": 10**0.09, "2": 10**0.23}
    pi_v = {"1": 1.5**5, "2": 1.5**10, "3": 1.5**3, "4": 1.5**17, "5": 1.8**3}
    call = """capacitor(style = "{}", ambient = 70 degC, capacitance = 10 uF, voltage = 9 V,
      rated_voltage = 10 V, circuit_resistance = 0.05 ohm/V, quality = "M")"""
    assert_all({
        fpmh(call.format(style)):
            float(row["lambda_b"]) * pi_t[row["pi_t_column"]] * pi_c[row["pi_c_column"]]
            * (1 + pi_v[row["pi_v_column"]]) * (3.3 if row["uses_pi_sr"] == "1" else 1)
        for row in handbook_table("capacitor-styles")
        for style in row["styles"].split()
    })  # fmt: skip


def test_every_relay_application():
    cases = {}
    for row in handbook_table("relay-pi-f"):
        application = row["application"].split(" (")[0]
        either = re.fullmatch(r"(\w+) or (\w+) armature", row["construction"])
        kinds = (
            [f"{word} armature" for word in either.groups()] if either else [row["construction"]]
        )
        for kind in kinds:
            call = f'relay(application = "{application}", construction = "{kind}").pi_f'
            cases[call] = float(row["pi_f"])
    assert_all(cases)


# An expression with a gap, and its value for each filling of the gap.
SMALL_TABLES = {
    'logic(quality = "{}").pi_q': "S 0.25; B 1; B-1 2; commercial 10",
    'diode(quality = "{}").pi_q': "JANTXV 0.7; JANTX 1; JAN 2.4; lower 5.5; plastic 8",
    'resistor(quality = "{}").pi_q': "S 0.03; R 0.1; P 0.3; M 1; non-ER 3; commercial 10",
    'capacitor(quality = "{}").pi_q':
        "D 0.001; C 0.01; S 0.03; B 0.03; R 0.1; P 0.3; M 1; L 1.5; non-ER 3; unknown 10",
    'transformer(quality = "{}").pi_q': "MIL-SPEC 1; lower 3",
    'inductor(quality = "{}").pi_q': "S 0.03; R 0.1; P 0.3; M 1; MIL-SPEC 1; lower 3",
    'relay(quality = "{}").pi_q':
        "R 0.1; P 0.3; X 0.45; U 0.6; M 1; L 1.5; MIL-SPEC 1.5; commercial 2.9",
    'switch(quality = "{}").pi_q': "MIL-SPEC 1; lower 2",
    'connector(quality = "{}").pi_q': "MIL-SPEC 1; lower 2",
    'crystal(quality = "{}").pi_q': "MIL-SPEC 1; lower 2.1",
    'parts_count(kind = "coil", quality = "{}").pi_q': "ER 0.25; MIL-SPEC 1; non-MIL 3",
    'parts_count(kind = "relay", quality = "{}").pi_q': "ER 0.6; MIL-SPEC 1.5; non-MIL 2.9",
    'parts_count(kind = "{}").pi_q':
        "DRAM 10; LED 8; mica capacitor 10; audio transformer 3; switch 2; crystal 2.1; "
        "fuse 1",
    "logic(gates = {}).c1 in FPMH":
        "1 0.01; 100 0.01; 101 0.02; 30000 0.16; 30001 0.29; 60000 0.29",
    'logic(technology = "{}", transistors = 400).c1 in FPMH': "CMOS 0.01; NMOS 0.02; TTL 0.005",
    'memory(kind = "flash", cycles = {}).a1 in FPMH':
        "100 0.0007; 200 0.0014; 500 0.0034; 1000 0.0068; 3000 0.02; 7000 0.049; 15000 0.1; "
        "20000 0.14; 30000 0.2; 1e5 0.68; 2e5 1.3; 4e5 2.7; 5e5 3.4",
    'memory(cell = "textured poly", cycles = {}).a1 in FPMH':
        "100 0.0097; 200 0.014; 500 0.023; 1000 0.033; 3000 0.061; 7000 0.14; 7001 0.3; "
        "5e5 0.3",
    'memory(cell = "textured poly", cycles = {}).a2 in FPMH': "3e5 0; 4e5 1.1; 5e5 2.3",
    'memory(error_correction = "{}").pi_ecc': "none 1; Hamming 0.72; redundant cell 0.68",
    'vlsi(kind = "{}").lambda_bd in FPMH': "logic 0.16; custom 0.16; gate array 0.24",
    'vlsi(manufacturer = "{}").pi_mfg': "QML 0.55; QPL 0.55; other 2",
    'vlsi(package = "{}").pi_pt':
        "hermetic DIP 1; plastic DIP 1.3; hermetic PGA 2.2; plastic PGA 2.9; hermetic SMT 4.7; "
        "plastic SMT 6.1",
    'gaas(application = "{}").pi_a': "low noise 1; low power 1; driver 3; unknown 3",
    'hybrid(function = "{}").pi_f': "digital 1; video 1.2; microwave 2.6; linear 5.8; power 21",
    'typical_theta_jc("{}")':
        "DIP 28; flat pack 22; hermetic chip carrier 20; hermetic PGA 20; can 70; TO-92 70; "
        "TO-3 10; DO-41 10; TO-220 5",
    'typical_theta_jc("{}", 10 mm^2)':
        "DIP 11; flat pack 10; hermetic chip carrier 10; hermetic PGA 10",
    'diode(kind = "{}").lambda_b in FPMH': "current regulator 0.0034; high-voltage stack 0.005",
    'diode(kind = "high-voltage stack", junctions = {}).lambda_b in FPMH': "4 0.02",
    "diode(bonded = {}).pi_c": "true 1; false 2",
    "diode(voltage = {} V, rated_voltage = 100 V).pi_s": "0 0.054; 30 0.054; 100 1",
    "thyristor(stress = {}).pi_s": "0.3 0.1; 1 1",
    "transistor(rated_power = {} W).pi_r": "0.05 0.43; 0.1 0.43; 1 1",
    "fet(rated_power = {} W).pi_a": "1.9 0.7; 2 2; 4.9 2; 5 4; 49 4; 50 8; 249 8; 250 10",
    'fet(application = "{}", rated_power = 60 W).pi_a': "linear 1.5; power 8",
    'fet(kind = "{}").lambda_b in FPMH': "MOSFET 0.012; JFET 0.0045",
    'opto(kind = "{}").lambda_b in FPMH':
        "photodiode 0.004; infrared LED 0.0013; photodiode isolator 0.0025; "
        "dual photodiode isolator 0.0033; dual photodarlington isolator 0.017; "
        "photoresistor isolator 0.0064; dual photoresistor isolator 0.0086",
    'capacitor(style = "CWR", circuit_resistance = {} ohm/V).pi_sr':
        "0.1 3.3; 0.2 2.7; 0.4 2; 0.6 1.3; 0.8 1; 0.81 0.66",
    'transformer(kind = "{}").lambda_b in FPMH': "flyback 0.0054; low-power pulse 0.022; RF 0.13",
    'inductor(kind = "{}").lambda_b in FPMH': "variable 0.00005",
    'relay(form = "{}").pi_c':
        "SPST 1; DPST 1.5; SPDT 1.75; 3PST 2; 4PST 2.5; DPDT 3; 3PDT 4.25; 4PDT 5.5; 6PDT 8",
    'switch(form = "{}").contacts':
        "SPST 1; DPST 2; SPDT 2; 3PST 3; 4PST 4; DPDT 4; 3PDT 6; 4PDT 8; 6PDT 12",
    "relay(cycles = {} /h).pi_cyc": "0 1; 9 1; 20 2; 1000 100; 2000 400",
    'relay(quality = "M", cycles = {} /h).pi_cyc': "0.5 0.1; 5 0.5; 2000 200",
    'ln(relay(load = "{}", current = 2 A, rated_current = 5 A).pi_l)':
        "resistive 0.25; inductive 1; lamp 4",
    'switch(kind = "{}").lambda_b in FPMH':
        "centrifugal 3.4; DIP 0.00012; limit 4.3; liquid level 2.3; microwave 1.7; "
        "pressure 2.8; pushbutton 0.1; reed 0.001; rocker 0.023; rotary 0.11; sensitive 0.49; "
        "thermal 0.031; thumbwheel 0.18",
    'switch(kind = "{}", form = "DPDT").pi_c': "rocker 1",
    'connector(kind = "{}").lambda_b in FPMH':
        "hexagonal 0.15; rack and panel 0.021; RF coaxial 0.00041; telephone 0.0075; "
        "power 0.007; triaxial 0.0036",
    'connector(kind = "{}").rise': "RF 5; power 0",
    "connector(pair = {}).lambda_b in FPMH": "false 0.023",
    "connector(gauge = {}, current = 1 A).rise":
        "32 3.256; 30 2.856; 28 2.286; 24 1.345; 22 0.989; 20 0.64; 18 0.429; 16 0.274; "
        "12 0.1",
    "connector(matings = {} /kh).pi_k": "0.05 1; 0.5 1.5; 5 2; 50 3; 51 4",
    'connection(kind = "{}").lambda_b in FPMH':
        "hand solder 0.0013; wrapped solder 0.00007; weld 0.000015; solderless wrap 0.0000068; "
        "clip 0.00012; reflow 0.000069; spring contact 0.17; terminal block 0.062",
    "screening_points(group = {}, seal = true, external_visual = true, final_electricals = true)":
        "0 25; 1 50; 2 37",
    'screening_points(burn_in = "{}", final_electricals = true)': "none 11; B 30; S 36",
    'screening_points(1, "S", {0}, {0}, {0}, {0}, {0}, {0}, {0}, {0})': "true 113; false 86",
}  # fmt: skip


def test_the_small_tables():
    entries = [
        (expression, *entry.rsplit(" ", 1))
        for expression, listed in SMALL_TABLES.items()
        for entry in listed.split("; ")
    ]
    assert_all({expression.format(key): float(figure) for expression, key, figure in entries})


def test_estimates_of_a_windings_rise():
    assert_all(
        {
            "rise_from_area(2 W, 10 * (2.54 cm)^2)": 25,
            "rise_from_weight(2 W, 3)": 11.5 * 2 / 3**0.6766,
            "rise_from_input(50 W, 3)": 2.1 * 50 / 3**0.6766,
        }
    )


def test_ways_to_give_a_junction_temperature():
    assert_all(
        {
            "logic.case in degC": 35,
            "logic.junction in degC": 50,
            "logic(ambient = 70 degC).junction in degC": 90,
            "logic(case = 70 degC, power = 2 W, theta_jc = 4 K/W).junction in degC": 78,
            'fet(case = 70 degC, power = 2 W, package = "TO-220").junction in degC': 80,
            'vlsi(package = "hermetic PGA", power = 1 W).junction in degC': 45,
        }
    )


def test_components_of_a_hybrid_take_the_default_rises():
    pairs = {
        "linear": "linear(junction = 70 degC, c2 = 0 FPMH, pi_q = 1)",
        "vlsi": "vlsi(junction = 70 degC, lambda_bp = 0 FPMH)",
        "fet": "fet(junction = 85 degC, pi_a = 1, pi_q = 1, pi_e = 1)",
        "diode": "diode(junction = 80 degC, pi_q = 1, pi_e = 1)",
        "capacitor": "capacitor(ambient = 60 degC, pi_q = 1, pi_e = 1)",
        "resistor": "resistor(ambient = 60 degC, pi_q = 1, pi_e = 1)",
    }
    call = "hybrid(components = {}, case = 60 degC, mostly_passive = true).lambda_c in FPMH"
    inside = values(mil("AUF"), *map(call.format, pairs))
    assert inside == pytest.approx(values(mil("AUF"), *map(fpmh, pairs.values())), rel=1e-12)


def test_a_part_in_a_hybrid_keeps_its_board_rate_outside():
    _, outside = values(mil("GF"), fpmh("hybrid(components = diode)"), fpmh("diode"))
    assert outside == value(mil("GF"), fpmh("diode"))


def test_an_environment_may_be_named_in_words_and_in_any_case():
    assert [value(mil(name), fpmh("fuse")) for name in ("Ground Mobile", "gm")] == [0.08, 0.08]
