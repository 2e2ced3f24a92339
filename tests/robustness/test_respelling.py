"""Metamorphic tests: how a model is written changes no result."""

import re

import pytest

from reldsl.commands.findings import findings
from reldsl.commands.summary import summarise
from reldsl.diagnostics import Source
from reldsl.driver import compile_source
from reldsl.syntax.formatter import format_source
from tests.robustness.sound_models import sound_model

WAYS = ["units", "order", "names", "copies"]


def results(text):
    """Each figure that there is. A system is known by the number in its comment."""
    evaluation = compile_source(Source("model.rel", text))
    assert not evaluation.errors
    findings(evaluation, thorough=True)
    found = {name: figure.value for name, figure in evaluation.reports.items()}
    for name, index in re.findall(r"^system (\S+) .*# (\d+)$", text, re.MULTILINE):
        with evaluation.collecting():
            summary = summarise(evaluation, name, evaluation.named_block(name))
            found[f"parts {index}"] = summary.parts
            found |= {f"{key} {index}": figure.value for key, figure in summary.figures.items()}
    return found


def check_respelling(seed, ways):
    plain, other = (sound_model(seed, respelt, simulated=False) for respelt in ((), ways))
    assert other != plain or ways == ["copies"]
    # Standby by quadrature promises six digits, and all else nine.
    tolerance = 1e-6 if "standby" in plain or "sensitivity" in plain else 1e-9
    assert results(other) == pytest.approx(results(plain), rel=tolerance, abs=0)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(8))
def test_respelling_changes_no_result(seed, way):
    check_respelling(10 * seed + WAYS.index(way), [way])


@pytest.mark.parametrize("seed", range(100, 108))
def test_nor_does_all_of_it_at_once(seed):
    check_respelling(seed, WAYS)


@pytest.mark.parametrize("seed", range(200, 204))
def test_nor_does_formatting(seed):
    text = sound_model(seed, simulated=False)
    before, after = (
        compile_source(Source("model.rel", one)).reports
        for one in (text, format_source(Source("model.rel", text)))
    )
    assert before and after == before
