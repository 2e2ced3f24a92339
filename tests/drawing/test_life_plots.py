"""What the pictures of life data draw."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from reldsl.analyses.life_data.fitting import LifeFit
from reldsl.analyses.life_data.growth import GrowthFit
from reldsl.analyses.life_data.sample import life_data
from reldsl.drawing import style
from reldsl.drawing.growth import growth
from reldsl.drawing.labels import Scale
from reldsl.drawing.life_subjects import LifeSubject
from reldsl.drawing.probability import probability
from reldsl.drawing.subjects import Options
from tests.commands import run

OVENS = Path(__file__).parents[2] / "models" / "three_temperatures.rel"


def test_a_lognormal_sample_with_its_line_and_band():
    axes, data = style.canvas().add_subplot(), life_data([10 / math.e, 10 * math.e])
    fit, hours = LifeFit(data, "lognormal"), Scale("h", 1)
    subject = LifeSubject("x", data, ["x"], lambda free: np.zeros(1), "lognormal", fit, hours)
    probability(axes, [subject], Options())
    ages, heights = axes.lines[1].get_data()
    assert heights == approx(np.log(ages / 10))
    # For a complete normal sample of n, the variance of z is (1 + z²/2)/n.
    ages, edges = axes.collections[0].get_paths()[0].vertices.T
    z = np.log(ages / 10)
    assert abs(edges - z) == approx(1.959964 * np.sqrt((1 + z**2 / 2) / 2))


def test_the_growth_curve_ends_at_the_mtbf_reached():
    axes = style.canvas().add_subplot()
    growth(axes, GrowthFit([100 / math.e**3, 100 / math.e], 100), Options())
    assert [line.get_ydata()[-1] for line in axes.lines[1:3]] == approx([50, 100])


@pytest.mark.parametrize(
    ("kind", "texts"),
    [
        ("weibull", ["Oven = 175 degC: 37 of 40", "in use", "Turnbull"]),
        ("life-stress", ["175 °C", "use", "55 found failed"]),
    ],
)
def test_each_stress_level_is_drawn_with_the_models_own_fit(kind, texts, tmp_path):
    assert run("plot", OVENS, "ovens", "--kind", kind, "-o", tmp_path / "a.svg").status == 0
    drawn = (tmp_path / "a.svg").read_text("utf-8")
    assert [text for text in [*texts, "ea 0.663 eV"] if text not in drawn] == []
