import pytest

import reldsl

PARTS = """
param factor = 1
param _hidden = 2
shared part supply { probability = 10% }
part relay { rate = 100 FIT * factor }
"""


@pytest.fixture
def load(tmp_path):
    def load(text, **others):
        (tmp_path / "lib").mkdir(exist_ok=True)
        for name, content in {"parts": PARTS, **others}.items():
            (tmp_path / "lib" / f"{name}.rel").write_text(content)
        (tmp_path / "top.rel").write_text(text)
        return reldsl.load(tmp_path / "top.rel")

    return load


def test_an_argument_follows_the_importers_param(load):
    model = load('param x = 2\nimport "lib/parts.rel"(factor = 3 * x) as lib')
    assert model.evaluate("rate(lib.relay) at (x = 5) in FIT").value == 1500
    assert model.evaluate("rate(lib.relay) at (lib.factor = 7) in FIT").value == 700
    assert model.with_params(**{"lib.factor": 4})["lib.relay"].rate() == 4e-7


def test_own_names_win_and_do_not_leak_into_the_import(load):
    model = load('import "lib/parts.rel"\nparam factor = 9\npart own { rate = factor * 1 FIT }')
    assert model.evaluate("rate(series(relay, own)) in FIT").value == 109
    formula = model["series(relay, own)"].formula("hazard", expand=True)
    assert len(formula.free_symbols) == 2


def test_a_file_that_two_others_import_is_one_set_of_items(load):
    side = 'import "parts.rel"\nsystem side = series(supply)'
    text = 'import "lib/a.rel" as a\nimport "lib/b.rel" as b'
    model = load(text, a=side, b=side)
    assert model["parallel(a.side, b.side)"].reliability(0) == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("text", "rule", "said"),
    [
        ('import "top.rel"', "cycle", "top.rel -> "),
        ('import "lib/none.rel"\nsystem s = series(relay)', "unreadable-file", "none.rel"),
        ('import "lib/parts.txt"', "unreadable-file", "not a .rel file"),
        ("import std.phisics", "unknown-name", "std.physics"),
        ('import "lib/parts.rel"(facter = 2)', "unknown-name", "`factor`"),
        ('import "lib/parts.rel"(factor = 2 h)', "unit-mismatch", "plain number"),
        ('import "lib/parts.rel" as lib\nreport r = lib._hidden', "unknown-name", "_hidden"),
        ('import "lib/parts.rel" as lib\nreport r = rate(relay)', "unknown-name", "lib.relay"),
        ("report r = arrhenius(1 eV, 300 K, 310 K)", "unknown-name", "import std.physics"),
        (
            'import "lib/parts.rel"\nimport "lib/parts.rel"(factor = 2)\nreport r = rate(relay)',
            "duplicate-name",
            "two imports",
        ),
    ],
)
def test_one_fault_gives_one_error(load, text, rule, said):
    with pytest.raises(reldsl.ModelError) as caught:
        load(text)
    assert [found.rule for found in caught.value.diagnostics] == [rule]
    assert said in str(caught.value)


def test_a_link_cannot_make_another_kind_of_file_a_model(load, tmp_path):
    (tmp_path / "secret.txt").write_text("password")
    (tmp_path / "link.rel").symlink_to(tmp_path / "secret.txt")
    with pytest.raises(reldsl.ModelError) as caught:
        load('import "link.rel"')
    assert "password" not in str(caught.value)
