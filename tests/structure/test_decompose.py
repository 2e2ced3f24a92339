"""Modules against brute force, and the shapes that keep formulas short and copies cheap."""

import math
import subprocess
import sys
from fractions import Fraction

import pytest

from reldsl.diagnostics import Refusal
from reldsl.structure.blocks import END, START, Network, walk
from reldsl.structure.decompose import decompose
from reldsl.structure.locate import locate
from reldsl.structure.modules import ALWAYS, NEVER, BooleanDag, Leaf, Vote
from reldsl.structure.modules import walk as modules_in
from tests.oracles import enumeration
from tests.oracles.structures import k_of_n, members, parallel, part, random_structure, series
from tests.structure.exact import chance, shape, survival

a, b, c, x = (part(name) for name in "abcx")
supply, bus = part("supply", shared=True), part("bus", shared=True)


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_structures_agree_with_enumeration(first):
    needed_a_diagram = 0
    for seed in range(first, first + 100):
        block = random_structure(seed, most_parts=7)
        module = decompose(block)
        assert chance(module, survival) == enumeration.reliability(block, survival), seed
        needed_a_diagram += any(isinstance(found, BooleanDag) for found in modules_in(module))
    assert 20 < needed_a_diagram < 80


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        (series(a, series(b, series(c, (2, x)))), "5 of (a, b, c, 2*x)"),
        (parallel((2, parallel(a, (3, b)))), "1 of (2*a, 6*b)"),
        (parallel(series(a, b), series(a, c)), "2 of (a, 1 of (b, c))"),
        (series(parallel(a, b), parallel(a, c)), "1 of (a, 2 of (b, c))"),
        (parallel(a, series(a, b)), "a"),
        (parallel((3, supply)), "supply"),
        (series((0, a), b, (0, supply)), "b"),
        (k_of_n(2, (10**12, series(supply, x))), "2 of (supply, 2 of (1000000000000*x))"),
        (k_of_n(2, (10**12, parallel(supply, x))), "1 of (supply, 2 of (1000000000000*x))"),
        (
            k_of_n(2, (10**9, series(supply, a)), (10**9, series(supply, b))),
            "2 of (supply, 2 of (1000000000*a, 1000000000*b))",
        ),
        (
            k_of_n(2, series(supply, a), (2, series(supply, b))),
            "2 of (supply, 2 of (a, 2*b))",
        ),
        (
            k_of_n(2, (3, series(supply, parallel(bus, x)))),
            "2 of (supply, 1 of (bus, 2 of (3*x)))",
        ),
    ],
)
def test_shape(block, expected):
    assert shape(decompose(block)) == expected


def test_a_group_reached_twice_is_one_item_with_its_copies():
    pair = parallel((2, x))
    module = decompose(parallel(series(pair, a), series(pair, b)))
    assert shape(module) == "2 of (1 of (2*x), 1 of (a, b))"


def test_all_inside_a_shared_system_is_the_models_own():
    power = series(a, b, shared=True)
    block = series(parallel((2, series(power, a))), a)
    assert chance(decompose(block), lambda _: Fraction(1, 2)) == Fraction(1, 4) * Fraction(3, 4)


def test_constants():
    assert decompose(series()) is ALWAYS
    assert decompose(parallel((0, a))) is NEVER
    assert decompose(parallel(a, series((0, b)))) is ALWAYS
    links = ((START, 0), (0, 1), (1, END), (START, 2), (2, END))
    assert shape(decompose(Network(members=members(a, series(), b), links=links))) == "1 of (a, b)"


@pytest.mark.parametrize("bottom", [x, series(supply, x)])
def test_doubling_by_copies_stays_small(bottom):
    block = bottom
    for level in range(100):
        block = (series if level % 2 else parallel)((2, block))
    assert len(list(modules_in(decompose(block)))) < 110


def test_doubling_by_two_routes_stays_small():
    block = x
    for _ in range(100):
        block = parallel(series(block, part("a")), series(block, part("b")))
    module = decompose(block)
    assert chance(module, lambda _: Fraction(1, 2)) == Fraction(1, 2) * Fraction(3, 4) ** 100
    assert not any(isinstance(found, BooleanDag) for found in modules_in(module))


def test_copies_that_must_be_written_out_meet_the_limit():
    crossed = parallel(series(supply, a), series(bus, b))
    with pytest.raises(Refusal, match="blocks in an expanded structure") as caught:
        decompose(k_of_n(2, (10**9, crossed)))
    assert caught.value.rule == "too-large"
    with pytest.raises(Refusal, match="blocks in an expanded structure"):
        decompose(parallel(k_of_n(2, (10**12, x), a), series(a, b)))


def test_deep_and_wide():
    deep = x
    for level in range(10_000):
        deep = (series if level % 2 else parallel)(deep, part("a"))
    assert math.isclose(chance(decompose(deep), lambda _: 0.5), 1 / 3)
    chain = x
    for _ in range(20_000):
        chain = series(chain, part("a"))
    module = decompose(chain)
    assert isinstance(module, Vote) and module.needed == len(module.members) == 20_001


def test_interleaved_pieces_become_separate_modules():
    trios = [[part(f"{name}{i}") for name in "abc"] for i in range(30)]
    pairs = [parallel(trio[i], trio[i - 1]) for i in range(3) for trio in trios]
    found = [m for m in modules_in(decompose(series(*pairs))) if isinstance(m, BooleanDag)]
    assert [len(logic.inputs) for logic in found] == [3] * 30


def test_no_heavy_library_is_loaded():
    script = (
        "import sys; from tests.oracles.structures import *\n"
        "from reldsl.analyses.relevance import *\n"
        "a, b, c = part('a'), part('b'), part('c')\n"
        "system = parallel(series(a, b), series(b, c), series(a, c))\n"
        "assert irrelevant_items(system) == single_points(system) == []\n"
        "assert not {'numpy', 'oxidd'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_located_items_keep_their_own_and_the_systems_numbers():
    found_whole = 0
    for seed in range(60):
        system = random_structure(seed, most_parts=6)
        expected = enumeration.reliability(system, survival)
        for item in walk(system):
            located = locate(system, item)
            assert chance(located.module, survival) == expected
            for whole in located.whole:
                found_whole += 1
                assert chance(whole, survival) == enumeration.reliability(item, survival)
    assert found_whole > 100


def test_a_located_item_has_leaves_of_its_own():
    channel = series(a, (2, x))
    located = locate(series(parallel((2, channel)), (5, x)), channel)
    leaves = [leaf for leaf in modules_in(located.module) if isinstance(leaf, Leaf)]
    assert [(leaf.part, leaf in located.inside) for leaf in leaves] == [
        (a, True),
        (x, True),
        (x, False),
    ]
    powered = series(supply, x)
    assert locate(parallel((2, powered)), powered).whole == ()
