"""Imported trees: their numbers, how they read, and what is refused."""

import codecs
import random
from math import exp, expm1
from xml.etree.ElementTree import fromstring, tostring

import pytest

import reldsl
from tests.commands import run
from tests.oracles.scram import needs_scram, solve


def tag(kind, *inner, **attributes):
    given = "".join(f' {key}="{value}"' for key, value in attributes.items())
    content = "".join(x if isinstance(x, str) else f'<float value="{x}"/>' for x in inner)
    return f"<{kind}{given}>{content}</{kind}>"


def ref(name):
    return tag("event", name=name)


def param(name, value=None, **attributes):
    if value is None:
        return tag("parameter", name=name)
    return tag("define-parameter", value, name=name, **attributes)


def event(name, value=0.1, **attributes):
    return tag("define-basic-event", value, name=name, **attributes)


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name=name, **attributes)


def tree(*definitions):
    """The definitions stand on lines 2, 3, …"""
    lines = "\n".join(definitions)
    return f'<opsa-mef><define-fault-tree name="ft">\n{lines}\n</define-fault-tree></opsa-mef>'


def one_event(value, *others):
    return tree(gate("top", ref("e")), event("e", value), *others)


MISSION = tag("system-mission-time")


@pytest.fixture
def convert(tmp_path):
    def convert(*documents, options=()):
        paths = [tmp_path / f"tree{i}.xml" for i in range(len(documents))]
        for path, text in zip(paths, documents, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return run("import", *paths, "-o", tmp_path / "m.rel", "--force", *options)

    return convert


@pytest.fixture
def failure(convert, tmp_path):
    """The chance of `top` by 1000 h, from a model that checks clean and is formatted."""

    def failure(*documents):
        outcome = convert(*documents)
        assert outcome.status == 0, outcome.err
        assert run("check", "--strict", tmp_path / "m.rel").status == 0
        assert run("fmt", "--check", tmp_path / "m.rel").status == 0
        return reldsl.load(tmp_path / "m.rel")["top"].unreliability(1000)

    return failure


def test_it_reads_like_a_model(convert, tmp_path):
    vote = tag("atleast", ref("pump-A"), ref("t"), tag("or", ref("power"), ref("test")), min=2)
    outcome = convert(
        tree(
            gate("cooling", vote),
            gate("top", tag("label", "No  cooling") + tag("or", ref("cooling"), ref("power"))),
            event("pump-A", tag("label", 'Pump "A"') + tag("exponential", param("h"), MISSION)),
            event("t", tag("Weibull", "<int value='5000'/>", 1.5, 0, MISSION)),
            event("power", tag("lognormal-deviate", "<float value='1.0E-003'/>", 3, 0.95)),
            tag("define-house-event", name="test"),
            param("h", "<float value='2.50e-005'/>"),
        )
    )
    assert not outcome.err
    lines = (tmp_path / "m.rel").read_text().splitlines()
    assert [" ".join(line.split()) for line in lines[lines.index("# Parameters") :] if line] == [
        "# Parameters",
        "# named h in the tree",
        "param h_ = 2.5e-5 /h",
        "# Gates",
        "# No cooling",
        "system top = series(cooling, power)",
        "system cooling = k_of_n(2, pump_A, t_, series(power, test))",
        "# Basic events",
        'part pump_A { rate = h_; description = "Pump \\"A\\"" }',
        "# named t in the tree",
        "part t_ { life = weibull(shape = 1.5, scale = 5000 h) }",
        "shared part power { probability = min(uncertain(mean = 0.001, error_factor = 3), 1) }",
        "# House events: 1 has happened, and 0 has not",
        "part test { probability = 0 }",
    ]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (tag("atleast", ref("a"), ref("b"), ref("c"), ref("d"), min=3), 4 * 0.9e-3 + 1e-4),
        (tag("and", ref("a"), ref("a"), tag("or", ref("b"), ref("b"))), 0.01),
        (tag("and", ref("a"), ref("yes")), 0.1),
        (tag("or", ref("a"), tag("and", ref("b"), ref("no"))), 0.1),
        (tag("or", ref("a"), tag("and", ref("a"), ref("b"))), 0.1),
        (tag("atleast", ref("a"), *[tag("constant", value="true")] * 2, min=3), 0.1),
    ],
)
def test_gates(formula, expected, failure):
    houses = [
        tag("define-house-event", tag("constant", value="true"), name="yes"),
        tag("define-house-event", name="no"),
    ]
    document = tree(gate("top", formula), *map(event, "abcd"), *houses)
    assert failure(document) == pytest.approx(expected)


LAMBDA = param("lambda", 1e-4)


@pytest.mark.parametrize(
    ("value", "others", "expected"),
    [
        (tag("exponential", 1e-15, 24), [], 2.4e-14),
        (tag("exponential", param("lambda"), tag("mul", MISSION, 0.5)), [LAMBDA], -expm1(-0.05)),
        (tag("exponential", 1e-4, param("T")), [param("T", MISSION)], -expm1(-0.1)),
        (param("q"), [param("q", tag("exponential", 1e-4, MISSION))], -expm1(-0.1)),
        (
            tag("sub", 1, tag("exp", tag("mul", tag("neg", param("lambda")), MISSION))),
            [LAMBDA],
            -expm1(-0.1),
        ),
        (
            tag("exponential", tag("div", 1, param("mttf")), MISSION),
            [param("mttf", 1e4)],
            -expm1(-0.1),
        ),
        (tag("Weibull", 2000, 2, 0, tag("div", MISSION, 2)), [], -expm1(-1 / 16)),
        (tag("Weibull", 2000, 2, 200, MISSION), [], -expm1(-0.16)),
        (tag("Weibull", 2000, 2, 200, 600), [], -expm1(-0.04)),
        (tag("exponential", param("r"), MISSION), [param("r", 500, unit="fit")], -expm1(-5e-4)),
        (
            tag("exponential", param("s"), MISSION),
            [param("s", param("r")), param("r", tag("uniform-deviate", 1, 3), unit="years-1")],
            -expm1(-2000 / 8760),
        ),
        (tag("mul", param("r"), 24), [param("r", 1e-3, unit="hours-1")], 0.024),
        (tag("lognormal-deviate", -3, 0.5), [], exp(-3 + 0.125)),
        (
            param("q"),
            [param("q", tag("add", param("d"))), param("d", tag("normal-deviate", 0.1, MISSION))],
            0.1,
        ),
        (tag("sub", 1, tag("exp", tag("mul", -1e-5, MISSION))), [], -expm1(-0.01)),
        (tag("beta-deviate", 1, 3), [], 0.25),
        (tag("gamma-deviate", 2, 0.1), [], 0.2),
        (tag("histogram", 0.1, tag("bin", 0.2, 1), tag("bin", 0.6, 3)), [], (0.15 + 1.2) / 4),
    ],
)
def test_basic_events(value, others, expected, failure):
    assert failure(one_event(value, *others)) == pytest.approx(expected, rel=1e-9, abs=0)


def positive(rng, depth):
    """A random expression whose value is above 0."""
    if depth == 0:
        return rng.choice([rng.randint(1, 30) / 10, param("p"), param("r"), param("s")])
    a, b, c = (positive(rng, rng.randrange(depth)) for _ in range(3))
    test = tag(rng.choice(["lt", "gt", "leq", "geq", "eq", "df"]), rng.choice([a, b]), 1.234)
    test = rng.choice(
        [test, tag("not", test), tag("and", test, param("on")), tag("or", test, test)]
    )
    return rng.choice(
        [
            *(tag(name, a, b, c) for name in ("add", "mul", "div", "min", "max", "mean")),
            tag("sub", a, tag("neg", b), tag("sub", -1, c)),
            tag("pow", a, tag("neg", 0.5)),
            tag("abs", tag("neg", tag("neg", tag("neg", a)))),
            *(tag(name, tag("add", a, 1)) for name in ("log", "log10", "sqrt")),
            tag("exp", tag("neg", tag("min", a, tag("pi")))),
            tag("ite", test, a, b),
            tag("switch", tag("case", test, a), tag("case", param("on"), b), c),
            tag("histogram", 0.5, tag("bin", 1, 0.3), tag("bin", 3, 0.9)),
        ]
    )


@needs_scram
def test_random_expressions_agree_with_scram(convert, tmp_path):
    rng = random.Random(1)
    lines = [param("p", 0.7), param("r", 1.3, unit="hours-1"), param("s", 2.1, unit="hours")]
    lines.append(param("on", tag("bool", value="true")))
    for i in range(120):
        rate = tag("exponential", positive(rng, 3), MISSION)
        life = tag("Weibull", positive(rng, 3), 0.8, 0, MISSION)
        lines += [gate(f"g{i}", ref(f"e{i}")), event(f"e{i}", rng.choice([rate, life]))]
    assert convert(tree(*lines)).status == 0
    model = reldsl.load(tmp_path / "m.rel")
    expected = solve(tmp_path / "tree0.xml", hours=0.1)
    assert len(expected) == 120
    assert {name: model[name].unreliability(0.1) for name in expected} == pytest.approx(
        expected, rel=1e-5
    )


def test_components_private_names_and_several_files(failure):
    def train(name, chance):
        inner = gate("down", ref("pump")), event("pump", chance)
        return tag("define-component", *inner, name=name, role="private")

    top = gate("top", tag("and", ref("A.down"), ref("ft.B.down"), ref("pump")))
    data = tag("opsa-mef", tag("model-data", event("pump", param("pump")), param("pump", 0.5)))
    assert failure(tree(top, train("A", 0.1), train("B", 0.2)), data) == pytest.approx(0.01)


def test_any_names_stay_apart(failure):
    names = ["a-b", "a_b", "a b", "1st", "if", "series", "part", "rate", "k_B", "µ", "μ", "x²"]
    names += ["é", "e\u0301", "_", "start", "end", "FIT", "mechanism", "泵", "true", "exp"]
    events = [event(name, param(name)) for name in names] + [param(name, 0.01) for name in names]
    document = tree(gate("top", tag("or", *map(ref, names))), *events)
    assert failure(document) == pytest.approx(1 - 0.99 ** len(names))


def test_an_event_with_no_value_becomes_a_param(convert, tmp_path):
    assert "have no value" in convert(one_event("")).err
    assert reldsl.load(tmp_path / "m.rel").with_params(q_e=0.25)["top"].unreliability(1) == 0.25


@pytest.mark.parametrize(
    ("declared", "encoding", "mark", "label"),
    [
        ("UTF-8", "utf-8", codecs.BOM_UTF8, "Pompe à eau"),
        ("UTF-16", "utf-16", b"", "Pompe à eau"),
        ("UTF-8", "utf-16-be", b"", "Pompe à eau"),
        ("UTF-16", "utf-8", b"", "Pompe à eau"),
        ("ISO-8859-1", "latin-1", b"", "Pompe à eau"),
        ("ISO-8859-1", "utf-8", b"", "Pompe à eau"),
        ("Shift_JIS", "shift_jis", b"", "ポンプ"),
        ("KOI8-R", "koi8-r", b"", "насос"),
    ],
)
def test_encodings(declared, encoding, mark, label, failure, tmp_path):
    text = f'<?xml version="1.0" encoding="{declared}"?>\n<!DOCTYPE opsa-mef>\n'
    text += one_event(tag("label", label) + "<float value='0.25'/>")
    assert failure(mark + text.replace("\n", "\r\n").encode(encoding)) == 0.25
    assert label in (tmp_path / "m.rel").read_text(encoding="utf-8")


BOMB = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
TOP, A = gate("top", ref("a")), event("a")


@pytest.mark.parametrize(
    ("document", "rule", "line", "words"),
    [
        (tree(A, gate("top", tag("not", ref("a"), ref("a")))), "syntax", 3, "takes 1 argument"),
        (tree(TOP, tag("define-CCF-group", name="pumps")), "syntax", 3, "`pumps`"),
        (
            tag("opsa-mef", "\n", tag("define-event-tree", name="x")),
            "unsupported",
            2,
            "initial-state",
        ),
        (one_event(tag("periodic-test", *[1] * 9, MISSION)), "syntax", 3, "4, 5 or 11"),
        (one_event(tag("sin", MISSION)), "unsupported", 3, "`sin`"),
        (one_event(tag("uniform-deviate", 0.3, -0.1)), "out-of-range", 3, "rising order"),
        (one_event(tag("beta-deviate", -1, -3)), "out-of-range", 3, "negative"),
        (tree(gate("top", tag("gate", name="g"))), "unknown-name", 2, "no gate `g`"),
        (
            one_event(tag("mul", param("r"), 1e-9), param("r", 5, unit="fit")),
            "unsupported",
            3,
            "`fit`",
        ),
        (tree(gate("top", ref("pumpp")), event("pump")), "unknown-name", 2, "`pumpp`"),
        (tree(gate("top", tag("gate", name="a")), A), "unknown-name", 2, "is a basic event"),
        (tree(TOP, A, param("p", 1, unit="weeks")), "syntax", 4, "`weeks`"),
        (tree(TOP, A, A), "duplicate-name", 4, "`a`"),
        (tree(TOP, gate("a", ref("top"))), "cycle", 2, "top → a → top"),
        (one_event(param("p"), param("p", param("p"))), "cycle", 4, "p → p"),
        (tree(A, gate("g", tag("atleast", ref("a"), min=2))), "out-of-range", 3, "`min`"),
        (tree(A, gate("g", tag("atleast", ref("a") * 3, min=2))), "repeated-item", 3, "twice"),
        (one_event(1.5), "out-of-range", 3, "in `e`, a probability"),
        (one_event(tag("div", 1, 0)), "out-of-range", 3, "division by zero"),
        (one_event("<float value='0,5'/>"), "syntax", 3, "`0,5`"),
        (one_event("<float value='NaN'/>"), "syntax", 3, "`NaN`"),
        (one_event("0.5"), "syntax", 3, "stray text"),
        (one_event("<float value='1e999999999'/>"), "too-large", 3, "digits"),
        (one_event(tag("exponential", 1)), "syntax", 3, "takes 2 arguments"),
        (one_event("<neg>" * 50_000 + "</neg>" * 50_000), "too-large", 3, "nesting"),
        (tree(TOP, "<define-basic-event>"), "syntax", 4, "mismatched tag"),
        (f'<!DOCTYPE x [<!ENTITY e0 "ha">{BOMB}]>\n<x>&e12;</x>', "unsupported", 1, "entities"),
        ('<!DOCTYPE x [<!ENTITY e SYSTEM "tree0.xml">]><x>&e;</x>', "unsupported", 1, "entities"),
        ("<html/>", "syntax", 1, "no Open-PSA model"),
        ("<opsa-mef/>", "missing-value", 1, "no gate"),
        ("", "syntax", 1, "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refused_by_name_and_line(document, rule, line, words, convert, tmp_path):
    outcome = convert(document, options=["--format", "json"])
    [found] = outcome.json["diagnostics"]
    assert (outcome.status, found["rule"], found["line"]) == (1, rule, line)
    assert words in found["message"] and found["help"] and found["file"].endswith("tree0.xml")
    assert not (tmp_path / "m.rel").exists()


def test_a_damaged_tree_gives_a_model_or_a_diagnostic(convert):
    tags = ["or", "atleast", "event", "parameter", "float", "mul", "ite", "exponential", "label"]
    values = ["0", "-1", "1e300", "p", "e", "top", "fit", "private", ""]
    statuses = set()
    for seed in range(60):
        rng = random.Random(seed)
        law = tag("exponential", tag("mul", param("p"), param("r")), MISSION)
        root = fromstring(one_event(law, param("p", 2), param("r", 1e-4, unit="hours-1")))
        element = rng.choice(list(root.iter())[2:])
        if seed % 3 == 0:
            element.tag = rng.choice(tags)
        elif seed % 3 == 1:
            element.set(rng.choice(["name", "value", "unit", "role"]), rng.choice(values))
        else:
            del element[:1]
        outcome = convert(tostring(root))
        assert outcome.status == 0 or "tree0.xml:" in outcome.err, seed
        statuses.add(outcome.status)
    assert statuses == {0, 1}


def test_files(convert, tmp_path):
    assert convert(bytes(range(256))).status == 2
    assert convert(b'<?xml version="1.0" encoding="zlib"?><a/>').status == 2
    assert run("import", tmp_path / "none.xml").status == 2
    assert convert(tree(TOP, A)).status == 0
    written = (tmp_path / "m.rel").read_text()
    assert run("import", tmp_path / "tree0.xml").out == written
    (tmp_path / "m.rel").write_text("mine")
    assert run("import", tmp_path / "tree0.xml", "-o", tmp_path / "m.rel").status == 2
    assert (tmp_path / "m.rel").read_text() == "mine"


@pytest.mark.parametrize(
    ("law", "others"),
    [
        (
            tag("exponential", param("r"), tag("div", MISSION, 8760)),
            [param("r", 0.1, unit="years-1")],
        ),
        (tag("exponential", param("r"), tag("mul", MISSION, 1e-9)), [param("r", 500, unit="fit")]),
        (
            tag("Weibull", param("s"), 2, 0, tag("div", MISSION, 8760)),
            [param("s", 9, unit="years")],
        ),
        (
            tag("exponential", 0.1, param("T")),
            [param("T", tag("div", MISSION, 8760), unit="years")],
        ),
    ],
)
def test_a_unit_is_never_converted_twice(convert, law, others):
    outcome = convert(one_event(law, *others))
    assert outcome.status == 1
    assert "unclear whether it converts" in outcome.err


@pytest.mark.parametrize(
    ("deviate", "high"),
    [
        (tag("uniform-deviate", 0.1, 0.3), 0.29),
        (tag("lognormal-deviate", -3, 0.5), exp(-3 + 0.5 * 1.644854)),
        # At the level Φ(1), the error factor is e^σ.
        (tag("lognormal-deviate", 0.01, exp(0.5), 0.841345), 0.01 * exp(0.5 * 1.644854 - 0.125)),
    ],
)
def test_a_deviate_stays_uncertain(convert, tmp_path, deviate, high):
    assert not convert(one_event(deviate)).err
    found = reldsl.load(tmp_path / "m.rel").evaluate("percentile(unreliability(top, 0 h), 95%)")
    assert found.value == pytest.approx(high, rel=3e-3)


def test_any_other_deviate_is_its_mean_with_a_note(convert):
    said = convert(one_event(tag("beta-deviate", 1, 3))).err
    assert "taken at their mean, with no spread: tree0.xml:3." in said
