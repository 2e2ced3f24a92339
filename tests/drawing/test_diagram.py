import itertools
import math
from xml.etree import ElementTree

import pytest

from reldsl.commands.plot_subjects import subject
from reldsl.diagnostics import Refusal
from reldsl.drawing.diagram.outline import outlines
from reldsl.drawing.diagram.page import diagram
from reldsl.drawing.diagram.shapes import Line, Rectangle
from reldsl.drawing.diagram.weights import Weights
from reldsl.drawing.palette import SHADES
from reldsl.drawing.pictures import picture
from reldsl.drawing.subjects import Options
from tests.commands import model

PARTS = "part a { rate = 100 FIT }\npart b { rate = 300 FIT }\npart u { rate = 10 FPMH }\n"


def drawn(text, name="s"):
    item = model(PARTS + text)[name]
    return subject(item._evaluation, name, item._block)


def words(text, **options):
    root = ElementTree.fromstring(picture("diagram", [drawn(text)], Options(**options)))
    return [element.text for element in root.iterfind(".//{*}text")]


def tree(text, depth=None):
    return next(outlines(Weights(drawn(text), 8760), 8760, depth))


def boxes(text):
    """Each shaded block's left, top, right and bottom, and each straight or curved wire."""
    shapes = list(diagram([drawn(text)], Options()).placed())
    found = [
        (x + s.x, y + s.y, x + s.x + s.width, y + s.y + s.height)
        for x, y, s in shapes
        if isinstance(s, Rectangle) and s.radius == 4
    ]
    wires = [[(x + a, y + b) for a, b in s.points] for x, y, s in shapes if isinstance(s, Line)]
    return found, wires


def test_series_runs_left_to_right_and_redundancy_is_stacked():
    (first, upper, lower), _ = boxes("system s = series(a, parallel(b, u))")
    assert first[2] < min(upper[0], lower[0])
    assert upper[3] < lower[1]
    assert upper[0] + upper[2] == pytest.approx(lower[0] + lower[2])


def test_a_block_shows_its_copies_rate_and_share():
    assert words("system s = series(a, 3 * b)")[1:7] == [
        *("a", "100 FIT", "10.0%"),
        *("b ×3", "300 FIT each", "90.0%"),
    ]


def test_a_block_is_shaded_by_its_share():
    sketch = diagram([drawn("system s = series(a, 3 * b)")], Options())
    fills = [s.fill for *_, s in sketch.placed() if isinstance(s, Rectangle) and s.radius == 4]
    assert (fills[0], fills[-1]) == (dict(SHADES)[0.05], dict(SHADES)[0.5])


def test_copies_of_one_part_at_two_places_have_the_shares_of_their_places():
    lone, pair = tree("system s = series(u, parallel(2 * u))").children
    # A pair's hazard is λ·2q/(1 + q).
    q = -math.expm1(-0.0876)
    relative = 2 * q / (1 + q)
    assert lone.share == pytest.approx(1 / (1 + relative))
    assert pair.share == pytest.approx(relative / (1 + relative))
    assert pair.children[0].share == pytest.approx(pair.share / 2)


def test_a_shared_item_is_marked_and_its_share_is_not_divided():
    text = "shared part psu { rate = 50 FIT }\nsystem s = parallel(2 * series(psu, u))"
    (channel,) = tree(text).children
    psu, own = channel.children
    q = -math.expm1(-0.0876)
    expected = 50e-9 / (50e-9 + 1e-5 * 2 * q / (1 + q))
    assert (psu.shared, own.shared) == (True, False)
    assert psu.share == pytest.approx(expected)
    assert channel.share == pytest.approx(expected + (1 - expected) / 2)


def test_an_item_on_two_routes_is_marked():
    found = words("system s = parallel(series(a, b), series(a, u))")
    assert sum(text.endswith("· shared") for text in found) == 2


def test_each_common_cause_has_its_own_block():
    text = "fn pair(x) = parallel(2 * x, beta = 10%)\nsystem s = series(pair(a), pair(b))"
    first, second = (group.common_cause for group in tree(text).children)
    assert first.lines == ["β = 10%"]
    assert second.share == pytest.approx(3 * first.share)


@pytest.mark.parametrize(
    ("structure", "expected"),
    [
        ("k_of_n(2, 3 * a)", {"2/3", "2 of 3 must work: a ×3"}),
        ("k_of_n(45, 50 * a)", {"45/50", "a ×50", "50 branches"}),
        ("standby(a, b, switch = 99.9%, dormant = 10%)", {"standby, switch 99.9%, dormant 10%"}),
        ("duty_cycle(a, 45%)", {"duty 45%"}),
        ("burn_in(a, 168 h)", {"burn-in 168 h"}),
        ("series(b, 4 * series(a, u))", {"copies ×4"}),
    ],
)
def test_groups_are_labelled(structure, expected):
    assert expected <= set(words(f"system s = {structure}"))


def test_standby_members_claim_no_share_of_their_own():
    _, group = tree("system s = series(u, standby(a, b))").children
    assert group.share > 0
    assert [member.share for member in group.children] == [None, None]


def test_a_param_with_no_value_stands_in_for_the_rate():
    found = words("param lam: rate\npart p { rate = lam }\nsystem s = series(a, p)")
    assert {"λ = lam", "100 FIT", "No shares are shown, since a param has no value."} <= set(found)


def test_fixed_probabilities_are_shaded_by_criticality():
    found = words("part p { probability = 1% }\nsystem s = parallel(2 * p)")
    assert {"p = 0.01", "100%"} <= set(found)
    text = (
        "part p { probability = 1% }\nsystem inner = series(p)\nsystem s = parallel(inner, 1 * p)"
    )
    folded, _ = tree(text, depth=1).children
    assert (folded.share, folded.shade) == (None, pytest.approx(1))


NETWORK = """
part c = a(); part d = a(); part e = a()
system s = network(
  start -> a -> c -> end, start -> b -> d -> end, a -> e -> d, b -> e -> c, c -> d, d -> c, e -> a
)
"""


@pytest.mark.parametrize(
    "text",
    [
        NETWORK,
        f"system s = series({', '.join(['1 * a, parallel(2 * b)'] * 9)})",
        "system s = standby(a, series(b, parallel(2 * u)), 1 * a, 1 * b)",
    ],
)
def test_no_block_overlaps_another_and_no_wire_runs_through_one(text):
    found, wires = boxes(text)
    assert len(found) >= 5
    for p, q in itertools.combinations(found, 2):
        assert p[2] <= q[0] or q[2] <= p[0] or p[3] <= q[1] or q[3] <= p[1]
    for wire in wires:
        for (x0, y0), (x1, y1) in itertools.pairwise(wire):
            x, y = (x0 + x1) / 2, (y0 + y1) / 2
            assert not any(p[0] + 6 < x < p[2] - 6 and p[1] < y < p[3] for p in found)


def test_every_link_of_a_network_is_drawn():
    sketch = diagram([drawn("system s = network(start -> a -> end, start -> b -> end)")], Options())
    assert sum(isinstance(s, Line) and s.curved for *_, s in sketch.placed()) == 4


def big(cards, parts):
    lines = [f"part p{i} {{ rate = {1 + i} FIT }}" for i in range(cards * parts)]
    for card in range(cards):
        members = ", ".join(f"p{card * parts + i}" for i in range(parts))
        lines.append(f"system card{card} = series({members})")
    return "\n".join([*lines, f"system s = series({', '.join(f'card{i}' for i in range(cards))})"])


def test_a_large_model_folds_to_a_page_and_loses_no_share():
    text = big(40, 25)
    sketch, root = diagram([drawn(text)], Options()), tree(text)
    assert sketch.width <= 880
    assert sketch.height <= 1000
    assert root.children[-1].title == "17 more"
    assert sum(child.share for child in root.children) == pytest.approx(1)
    assert {child.title for child in root.children[:-1]} == {f"card{i}" for i in range(17, 40)}


def test_depth_counts_named_levels(monkeypatch):
    text = big(2, 3)
    assert "p0" not in words(text, depth=1)
    assert "p0" in words(text, depth=2)
    monkeypatch.setenv("RELDSL_MAX_DIAGRAM_BLOCKS", "5")
    with pytest.raises(Refusal, match="limit of 5 blocks"):
        words(text, depth=2)


def test_copies_of_copies_and_deep_chains_end():
    doubling = "".join(f"system x{i + 1} = series(1 * x{i}, 1 * x{i})\n" for i in range(40))
    assert len(words(f"system x0 = series(a)\n{doubling}system s = series(x40)")) < 200
    chain = "".join(f"system x{i + 1} = series(x{i})\n" for i in range(1500))
    assert "100%" in words(f"system x0 = series(a)\n{chain}system s = series(x1500)")


def test_a_title_stays_text():
    title = '</text><script>&"$x$'
    assert words("system s = series(a, b)", title=title + "\x00\x1b")[0] == title


def test_a_folded_group_with_no_name_names_its_members():
    text = "system unit = series(a, b, k_of_n(3, 4 * u))\nsystem s = k_of_n(2, 3 * unit)"
    assert "u" in words(text)
