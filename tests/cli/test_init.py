from pathlib import Path

import pytest

from tests.commands import run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_starter_is_clean_and_formatted():
    assert run("init").status == 0
    assert run("check", "--strict", "model.rel", "--ignore", "placeholder-rate").status == 0
    assert run("fmt", "--check", "model.rel").status == 0


def test_nothing_is_overwritten_without_force():
    Path("mine.rel").write_text("# mine\n")
    assert run("init", "mine.rel").status == 2
    assert Path("mine.rel").read_text() == "# mine\n"
    assert run("init", "mine.rel", "--force").status == 0
    assert "system" in Path("mine.rel").read_text()


def test_a_parts_list_is_never_taken_for_the_model():
    Path("list.csv").write_text("Ref\nR1\n")
    assert run("init", "list.csv", "--force").status == 2
    assert Path("list.csv").read_text() == "Ref\nR1\n"


def test_each_prefix_gets_a_rule_of_its_own():
    Path("carte é").mkdir()
    Path("models").mkdir()
    rows = "Ref,Qty,Value\nR1-R3,3,1k\nr4,1,1k\nRV1,1,a\nRELAY1,1,a\nR?,1,a\nC1,1,a\nCONN1,1,a\n"
    rows += 'U$1,1,a\nL,1,a\nREF**,1,a\n,2,"M3 [x] 1/2"" screw"\n'
    Path("carte é/list.csv").write_text(rows)
    assert (
        run("init", "models/b.rel", "--bom", "carte é/list.csv", "--handbook", "none").status == 0
    )
    assert "PLACEHOLDER" in Path("models/b.rel").read_text(encoding="utf-8")
    assert run("check", "--strict", "models/b.rel", "--ignore", "placeholder-rate").status == 0
    [read] = run("eval", "models/b.rel", "--format", "json").json["parts_lists"]
    assert read["counted"] == 14
    assert [rule["parts"] for rule in read["rules"]] == [4, 2] + [1] * 8


def test_a_list_with_rates_needs_no_placeholders():
    Path("list.csv").write_text("Where;Rate\nU1,U2;1,500\n")
    assert "--rename" in run("init", "--bom", "list.csv").err
    options = ["--rename", "Where=Designator", "--rename", "Rate=FIT", "--decimal", ","]
    assert run("init", "--bom", "list.csv", *options).status == 0
    assert "placeholder" not in Path("model.rel").read_text().lower()
    assert (
        run("eval", "model.rel", "--format", "json").json["reports"]["failure_rate"]["value"] == 3
    )
