"""A structure drawn as a fault tree."""

from xml.etree import ElementTree

import pytest

from tests.commands import run

PARTS = "shared part a { probability = 0.1 }\npart b { probability = 0.2 }\n"


def drawn(text, tmp_path, *options):
    (path := tmp_path / "m.rel").write_text(PARTS + text)
    outcome = run("plot", path, "top", "--kind", "tree", "-o", tmp_path / "t.svg", *options)
    assert outcome.status == 0, outcome.err
    root = ElementTree.parse(tmp_path / "t.svg").getroot()
    return float(root.get("width")), [each.text for each in root if each.tag.endswith("text")]


def test_gates_count_failures_and_carry_their_probabilities(tmp_path):
    _, words = drawn("system top = parallel(negation(a), k_of_n(3, 4 * b))", tmp_path)
    # 1 − 0.8⁴ − 4 × 0.2 × 0.8³ = 0.1808, and 0.9 of that.
    assert {"2/4", "0.181", "0.163", "and", "not", "4 × b"} <= set(words)


def test_a_large_tree_is_folded_to_a_page_unless_a_depth_is_given(tmp_path):
    text = "system leaf = series(" + ", ".join(["b()"] * 9) + ")\n"
    text += "system mid = parallel(1 * leaf, 1 * leaf, 1 * leaf)\n"
    text += "system top = series(" + ", ".join(["1 * mid"] * 12) + ")"
    width, words = drawn(text, tmp_path)
    assert width < 1100 and {"8 more gates", "5 more events"} <= set(words)
    assert drawn(text, tmp_path, "--depth", 1)[1].count("mid") == 12


@pytest.mark.parametrize(
    ("structure", "mark", "remark"),
    [
        ("duty_cycle(a, 25%)", "duty", "25%"),
        ("burn_in(a, 48 h)", "burn-in", "48 h"),
        ("standby(2 * a, switch = 90%, dormant = 10%)", "standby", "dormant 10%"),
    ],
)
def test_another_gate_has_its_kind_and_its_settings(tmp_path, structure, mark, remark):
    (path := tmp_path / "m.rel").write_text(f"part a {{ rate = 1 FIT }}\nsystem s = {structure}")
    run("plot", path, "--kind", "tree", "-o", tmp_path / "s.svg")
    drawn = (tmp_path / "s.svg").read_text(encoding="utf-8")
    assert f">{mark}<" in drawn
    assert f">{remark}<" in drawn
