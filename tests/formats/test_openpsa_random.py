"""Random trees with negation and common-cause groups, against enumeration and against SCRAM."""

import pytest

from tests.commands import run
from tests.oracles.fault_trees import COHERENT, FOR_SCRAM, GATES, Tree
from tests.oracles.scram import needs_scram, solve


def near(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=1e-14)


def answer(command, tree, tmp_path, *options):
    (path := tmp_path / "tree.xml").write_text(tree.xml())
    outcome = run(command, path, "top", *options, "--format", "json")
    assert outcome.status == 0, outcome.json["diagnostics"]
    return outcome.json["systems"]["top"]


@pytest.mark.parametrize("seed", range(20))
def test_the_probability_is_that_of_enumeration(seed, tmp_path):
    tree = Tree(seed)
    assert answer("eval", tree, tmp_path)["unreliability"]["value"] == near(tree.probability())


@needs_scram
@pytest.mark.parametrize("seed", range(10))
def test_scram_agrees_on_the_tree(seed, tmp_path):
    found = answer("eval", Tree(seed, FOR_SCRAM), tmp_path)["unreliability"]["value"]
    assert found == near(solve(tmp_path / "tree.xml")["top"], 1e-5)


@needs_scram
@pytest.mark.parametrize("seed", range(10))
def test_scram_agrees_on_its_import_and_export(seed, tmp_path):
    tree, model, again = Tree(seed), tmp_path / "m.rel", tmp_path / "again.xml"
    (tmp_path / "tree.xml").write_text(tree.xml())
    assert run("import", tmp_path / "tree.xml", "-o", model).status == 0
    assert run("check", "--strict", model).status == 0
    assert run("export", model, "top", "-o", again).status == 0
    assert ("define-CCF-group" in again.read_text()) == ("member(" in model.read_text())
    assert solve(again)["top"] == near(tree.probability(), 1e-5)


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.parametrize("kinds", [COHERENT, tuple(GATES)], ids=["coherent", "negation"])
def test_cut_sets_and_importance(seed, kinds, tmp_path, monkeypatch):
    if seed % 2:  # so that constants are folded, as in a large tree
        monkeypatch.setattr("reldsl.bdd.folding._SMALL", 1)
    tree = Tree(seed, kinds, with_group=False, size=6)
    cuts, whole = tree.cut_sets(), tree.probability()
    listed = answer("cutsets", tree, tmp_path, "--top", 99)["cut_sets"]
    assert {frozenset((item["name"],) for item in cut["items"]) for cut in listed} == cuts
    for row in answer("importance", tree, tmp_path)["events"]:
        name, q = row["name"], tree.basic[row["name"]]
        failed, working = tree.probability(**{name: 1}), tree.probability(**{name: 0})
        right = {"birnbaum": failed - working}
        if whole:
            right |= {"criticality": (whole - working) / whole, "raw": failed / whole}
            right |= {"rrw": whole / working if working else float("inf")}
            right |= {"diagnostic": q * failed / whole}
        if whole and kinds is COHERENT:
            own = [cut for cut in cuts if (name,) in cut]
            union = sum(p for happened, p in tree.states() if any(c <= happened for c in own))
            right |= {"fussell_vesely": union / whole}
        assert {key: float(row[key]["value"]) for key in right} == near(right), name
