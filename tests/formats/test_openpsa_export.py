"""Exported trees, solved by SCRAM and by importing them again."""

from fractions import Fraction

import pytest

import reldsl
from reldsl.components.distributions import Probability
from reldsl.formats.openpsa.exporter import export_tree
from tests.commands import run
from tests.oracles import enumeration
from tests.oracles.scram import needs_scram, solve
from tests.oracles.structures import random_structure

PARTS = """
param lam = 1e-4 /h
part a { rate = lam; description = "Pump <A> & its \\"motor\\"" }
part b { rate = 2e-4 /h }
part λ_ポンプ { life = weibull(shape = 2.5, scale = 4000 h) }
part valve { probability = 2%; mechanism wear { rate = 5e-5 /h } }
part tiny { rate = 1e-10 /h }
part aging { life = lognormal(median = 1e4 h, sigma = 1) }
part curved { hazard = 1e-8 /h^2 * t }
shared part supply { rate = 3e-5 /h }
"""
STRUCTURES = [
    "series(a)",
    "series(valve)",
    "k_of_n(2, 3 * series(supply, a), λ_ポンプ)",
    "k_of_n(3, 2 * supply, a, b)",
    "duty_cycle(parallel(λ_ポンプ, valve), 40%)",
    "duty_cycle(k_of_n(2, 2 * a, series(b, tiny), beta = 10%), 50%)",
    "parallel(2 * series(a, b, beta = 20%), beta = 10%)",
    "burn_in(series(a, b), 100 h)",
    "parallel(1e6 * 0 * a, series(1e6 * tiny, b), valve)",
    "series(a, series(0 * b))",
    "network(start -> a -> b -> end, start -> valve -> supply -> end, a -> λ_ポンプ -> supply,"
    " valve -> λ_ポンプ -> b)",
]


def exported(folder, structure, *options):
    (folder / "m.rel").write_text(f"{PARTS}system s = {structure}\n", encoding="utf-8")
    return run("export", folder / "m.rel", "s", "-o", folder / "s.xml", *options)


def ours(folder, name="m.rel"):
    return reldsl.load(folder / name)["s"].unreliability(2000)


@needs_scram
@pytest.mark.parametrize("structure", STRUCTURES)
def test_scram_gets_our_number(structure, tmp_path):
    assert exported(tmp_path, structure).status == 0
    assert solve(tmp_path / "s.xml", hours=2000) == {"s": pytest.approx(ours(tmp_path), rel=1e-5)}


@pytest.mark.parametrize("structure", STRUCTURES)
def test_importing_it_again_gets_our_number(structure, tmp_path):
    exported(tmp_path, structure)
    assert run("import", tmp_path / "s.xml", "-o", tmp_path / "back.rel").status == 0
    assert ours(tmp_path, "back.rel") == pytest.approx(ours(tmp_path), rel=1e-12)


@needs_scram
def test_scram_agrees_with_enumeration_on_random_structures(tmp_path):
    for seed in range(25):
        block = random_structure(seed, lambda rng: Probability(Fraction(rng.randint(1, 9), 10)), 7)
        (tmp_path / "s.xml").write_text(export_tree(block, "top").text)
        works = enumeration.reliability(
            block, lambda part: 1 - part.causes[0].distribution.probability
        )
        assert solve(tmp_path / "s.xml") == {"top": pytest.approx(1 - works, rel=1e-5)}, seed


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        ("standby(2 * a)", "cannot hold the `standby` of `s`"),
        ("series(b, parallel(2 * a, correlation = 0.2))", "cannot hold this `correlation`"),
        ("burn_in(λ_ポンプ, 10 h)", "`burn_in`"),
        ("burn_in(valve, 10 h)", "`burn_in`"),
        ("series(aging)", "the lognormal life of `aging`"),
        ("series(curved)", "the `hazard` curve of `curved`"),
        ("series(a, duty_cycle(a, 50%))", "two different duty cycles"),
        ("parallel(1e9 * a)", "passes the limit"),
    ],
)
def test_what_it_cannot_hold_is_refused_by_name(structure, words, tmp_path):
    outcome = exported(tmp_path, structure)
    assert outcome.status == 1 and words in outcome.err
    assert not (tmp_path / "s.xml").exists()


def test_settings_reach_the_tree_and_nothing_is_overwritten(tmp_path):
    (tmp_path / "s.xml").write_text("mine")
    assert exported(tmp_path, "series(a)").status == 2
    assert (tmp_path / "s.xml").read_text() == "mine"
    outcome = exported(tmp_path, "series(a)", "--force", "--set", "lam=5 FIT", "--format", "json")
    assert outcome.json["tree"]["counts"] == {"gates": 1, "basic_events": 1}
    assert '<float value="5e-09" />' in (tmp_path / "s.xml").read_text()
    assert run("export", tmp_path / "m.rel", "s", "-o", tmp_path / "m.rel", "--force").status == 2


def test_force_does_not_overwrite_a_file_that_the_model_imports(tmp_path):
    parts, text = tmp_path / "parts.rel", "part fan { rate = 900 FIT }\n"
    parts.write_text(text)
    (tmp_path / "top.rel").write_text('import "parts.rel"\nsystem s = parallel(2 * fan)\n')
    outcome = run("export", tmp_path / "top.rel", "-o", parts, "--force")
    assert (outcome.status, parts.read_text()) == (2, text)
    assert "one of the model's own files" in outcome.err
