import io
import json
import math
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import reldsl
from reldsl.drawing import labels
from reldsl.drawing.subjects import Options
from tests.commands import model, run

MODELS = Path(__file__).parents[2] / "models"
TEXT = """
param lam: rate
part a { rate = 1000 FIT }
part _b { rate = 3000 FIT }
part free { rate = lam }
part coin { probability = 1% }
part perfect { rate = 0 FIT }
part tub {
  mechanism early { life = weibull(0.5, 1e8 h) }
  mechanism late { life = weibull(3, 1e5 h) }
}
system s = series(2 * a, _b)
system pair = parallel(2 * a)
system tree = parallel(2 * coin)
campaign rig { test one { units = 10; duration = 9 h; failed_at = [2 h, 5 h, 8 h] } }
campaign clean { test one { units = 10; duration = 9 h; failures = 0 } }
"""


@pytest.fixture(scope="module")
def loaded():
    matplotlib.use("agg")
    yield model(TEXT)
    pyplot.close("all")


@pytest.fixture
def file(tmp_path):
    (tmp_path / "m.rel").write_text(TEXT)
    return tmp_path / "m.rel"


def texts(path):
    return [element.text for element in ElementTree.parse(path).iterfind(".//{*}text")]


def test_reliability_is_drawn_in_years_until_nearly_all_have_failed(loaded):
    axes = loaded["s"].plot()
    years, values = axes.lines[0].get_data()
    assert axes.get_xlabel() == "time (yr)"
    assert values == pytest.approx(np.exp(-5e-6 * 8760 * years))
    assert (years[0], values[-1]) == (0, pytest.approx(0.01))


def test_unreliability_has_log_axes_and_keeps_small_values(loaded):
    axes = loaded["pair"].plot("unreliability", since=1e-3, until=100)
    hours, values = axes.lines[0].get_data()
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert values == pytest.approx(np.expm1(-1e-6 * hours) ** 2, rel=1e-9, abs=0)


def test_the_hazard_is_the_stack_of_its_mechanisms(loaded):
    axes = loaded["tub"].plot("hazard", since=10, until=1e5)
    hours, total = axes.lines[0].get_data()
    early, late = 0.5e-8 * (hours / 1e8) ** -0.5, 3e-5 * (hours / 1e5) ** 2
    assert (axes.get_xscale(), axes.get_ylabel()) == ("log", "hazard λ(t) (FIT)")
    assert total == pytest.approx(1e9 * (early + late))
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["total", "late", "early"]
    corners = axes.collections[0].get_paths()[0].vertices
    assert [corners[corners[:, 0] == t, 1].max() for t in hours] == pytest.approx(1e9 * early)


def test_pareto_ranks_and_adds_up(loaded):
    axes = loaded["s"].plot("pareto")
    assert [label.get_text() for label in axes.get_yticklabels()] == ["_b", "a ×2"]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([0.6, 0.4])
    assert axes.lines[0].get_xdata() == pytest.approx([0.6, 1])


def test_fixed_probabilities_get_a_pareto_chart_and_no_curve(loaded):
    assert loaded["tree"].plot().get_xlabel() == "criticality of one copy"
    figures = pyplot.get_fignums()
    with pytest.raises(reldsl.ModelError, match="nothing changes with time"):
        loaded["tree"].plot("hazard")
    assert pyplot.get_fignums() == figures


def test_an_item_that_never_fails_is_a_level_line(loaded):
    assert set(loaded["perfect"].plot().lines[0].get_ydata()) == {1}
    assert set(loaded["perfect"].plot("unreliability").lines[0].get_ydata()) == {0}


def test_plot_draws_on_given_axes_and_checks_its_arguments(loaded):
    axes = pyplot.figure().add_subplot()
    assert loaded["s"].plot("diagram", axes) is axes
    assert "a ×2" in [text.get_text() for text in axes.texts]
    with pytest.raises(ValueError, match="pareto"):
        loaded["s"].plot("pie")
    with pytest.raises(reldsl.ModelError, match="not negative"):
        loaded["s"].plot(until=-1)


def test_a_notebook_shows_the_diagram_and_figures(loaded):
    card = ElementTree.fromstring(loaded["s"]._repr_html_())
    assert "a ×2" in [text.text for text in card.iterfind(".//{*}text")]
    assert ["MTBF", "200,000 h", "calculated"] in [[td.text for td in tr] for tr in card.iter("tr")]
    assert "the param `lam` has no value" in loaded["free"]._repr_html_()


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.99999912, "0.99999912"), (0.5, "0.5"), (1e-7, "1e-7"), (12345.6, "12,346")],
)
def test_a_label_never_rounds_up_to_certainty(value, text):
    assert labels.chance(value) == text


@pytest.mark.parametrize("form", ["svg", "png", "pdf"])
@pytest.mark.parametrize("kind", ["reliability", "diagram"])
def test_the_same_input_gives_the_same_bytes(file, form, kind):
    out, found = file.with_name(f"p.{form}"), []
    for width in (1, 9):
        with matplotlib.rc_context({"lines.linewidth": width, "savefig.facecolor": f"0.{width}"}):
            assert run("plot", file, "s", "--kind", kind, "-o", out).status == 0
        found.append(out.read_bytes())
    assert found[0] == found[1]
    assert found[0].startswith({"svg": b"<svg", "png": b"\x89PNG", "pdf": b"%PDF"}[form])
    assert b"Date" not in found[0]
    if form == "png":
        assert Image.open(io.BytesIO(found[0])).width > 500


def test_several_share_a_plot_and_names_stay_text(file):
    out, title = file.with_name("p.svg"), r"$\frac{ <b> & a_b$"
    outcome = run("plot", file, "s", "_b", "--time", "1 yr", "--title", title, "-o", out)
    assert outcome.out == f"Wrote {out}: reliability plot of s, _b.\n"
    assert {title, "s", "_b", f"{math.exp(-3e-6 * 8760):.4f} at 1 yr"} <= set(texts(out))


def test_a_campaign_gets_a_probability_plot(file):
    out = file.with_name("p.svg")
    outcome = run("plot", file, "rig", "-o", out, "--format", "json")
    assert json.loads(outcome.out)["plot"] == {
        "file": str(out),
        "kind": "weibull",
        "names": ["rig"],
    }
    assert {"Weibull plot of rig", "3 of 10 failed"} <= set(texts(out))


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["free"], 1, "the param `lam` has no value"),
        (["clean"], 1, "has no failure"),
        (["s", "--kind", "weibull"], 2, "needs a campaign"),
        (["s", "--since", "2 h", "--until", "1 h"], 2, "from 2 h to 1 h"),
        (["s", "--time", ""], 2, "error[syntax]"),
        (["nothing"], 2, "there is no name `nothing`"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_the_old_file_kept(file, arguments, status, said):
    out = file.with_name("p.svg")
    out.write_text("old")
    outcome = run("plot", file, *arguments, "-o", out)
    assert (outcome.status, out.read_text()) == (status, "old")
    assert said in outcome.err


def test_a_picture_never_replaces_the_model(file):
    link = file.with_name("link.svg")
    link.symlink_to(file)
    assert [run("plot", file, "s", "-o", out).status for out in (file, link)] == [2, 2]
    assert file.read_text() == TEXT


def test_the_manual_shows_the_present_diagram(tmp_path):
    out = tmp_path / "diagram.svg"
    run("plot", MODELS / "pump_station.rel", "--kind", "diagram", "-o", out)
    assert out.read_bytes() == (MODELS.parent / "docs/images/diagram.svg").read_bytes()


def test_unlike_lives_share_log_time_and_each_hazard_ends_with_its_life():
    from matplotlib.figure import Figure

    from reldsl.commands.plot_subjects import subject
    from reldsl.drawing.curves import hazard

    parts = model("part a { life = weibull(40, 1000 h) }; part b { life = weibull(0.5, 1e9 h) }")
    axes = Figure().subplots()
    hazard(axes, [subject(parts[n]._evaluation, n, parts[n]._block) for n in "ab"], Options())
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    hours = 8760 * axes.lines[0].get_xdata()[-1]
    assert hours == pytest.approx(1000 * math.log(100) ** (1 / 40), 1e-3)


def test_early_failures_beside_a_high_floor_get_log_time():
    part = model("part p { rate = 800 FIT; life = weibull(0.5, 1e9 h) }")["p"]
    assert part.plot("hazard").get_xscale() == "log"
