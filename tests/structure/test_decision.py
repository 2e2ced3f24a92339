"""Decision diagrams: networks, the layout of the arrays, and the limit on nodes."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, permutations

import pytest

from reldsl.bdd import readout
from reldsl.bdd.compiler import bdd_of, minimal_cuts
from reldsl.diagnostics import Refusal
from reldsl.structure.blocks import END, START, Network
from reldsl.structure.decompose import decompose
from reldsl.structure.modules import BooleanDag, walk
from tests.oracles import enumeration
from tests.oracles.structures import k_of_n, members, parallel, part, series
from tests.structure.exact import chance, shape, survival


def network(size, links):
    return Network(members=members(*(part(f"p{i}") for i in range(size))), links=tuple(links))


def grid(rows, columns):
    """Every link runs both ways. The ends are the first and the last column."""
    across = [(i, i + 1) for i in range(rows * columns) if (i + 1) % columns]
    down = [(i, i + columns) for i in range((rows - 1) * columns)]
    ends = [(START, i * columns) for i in range(rows)]
    ends += [(i * columns + columns - 1, END) for i in range(rows)]
    return network(rows * columns, [*across, *down, *(link[::-1] for link in across + down), *ends])


def logic_of(block):
    return next(module for module in walk(decompose(block)) if isinstance(module, BooleanDag))


def test_the_bridge_has_its_textbook_polynomial():
    links = [(START, 0), (START, 1), (0, 2), (1, 3), (2, END), (3, END)]
    bridge = network(5, [*links, (0, 4), (1, 4), (4, 2), (4, 3)])
    p = Fraction(9, 10)
    assert chance(decompose(bridge), lambda _: p) == 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5


def test_networks_with_loops_agree_with_enumeration():
    for seed in range(60):
        rng = random.Random(seed)
        links = [link for link in permutations(range(7), 2) if rng.random() < 0.3]
        block = network(7, [*links, (START, 0), (START, 1), (5, END), (6, END)])
        assert chance(decompose(block), survival) == enumeration.reliability(block, survival), seed


def test_series_and_parallel_pieces_need_no_diagram():
    links = [(START, 0), (0, 1), (0, 2), (1, END), (2, END), (2, 3), (4, 1)]
    assert shape(decompose(network(5, links))) == "2 of (p0, 1 of (p1, p2))"


def test_a_long_ladder_agrees_with_its_recurrence():
    p = Fraction(99, 100)
    both, one = p * p, 2 * p * (1 - p)
    for _ in range(149):
        both, one = (both + one) * p * p, (2 * both + one) * p * (1 - p)
    ladder = grid(2, 150)
    assert chance(decompose(ladder), lambda _: p) == both + one
    assert len(bdd_of(logic_of(ladder)).tested) < 1000


def test_a_wide_vote_with_a_shared_member():
    a, b, x = part("a"), part("b"), part("x")
    half = Fraction(1, 2)
    # With `a` failed, 50 of the 99 others are needed; with it working, `b` or 49 of them.
    of_49 = chance(decompose(k_of_n(49, (99, x))), lambda _: half)
    expected = half * half + half * (half + half * of_49)
    assert (
        chance(decompose(parallel(k_of_n(50, (99, x), a), series(a, b))), lambda _: half)
        == expected
    )


@pytest.mark.parametrize("compiled", [bdd_of, minimal_cuts])
def test_the_arrays_are_laid_out_as_promised_by_either_reader(compiled, monkeypatch):
    sizes = set()
    for walked in (0, 10**9):
        monkeypatch.setattr(readout, "_WALKED_NODES", walked)
        tested, if_working, if_failed, root = compiled(logic_of(grid(4, 4)))
        assert root == len(tested) - 1
        assert all(max(if_working[i], if_failed[i]) < i for i in range(2, len(tested)))
        runs = [place for place, _ in groupby(tested[2:])]
        assert len(runs) == len(set(runs))
        sizes.add(len(tested))
    assert len(sizes) == 1


def test_a_diagram_is_made_once():
    logic = logic_of(grid(3, 3))
    assert bdd_of(logic) is bdd_of(logic) is bdd_of(replace(logic, inputs=logic.inputs[::-1]))


@pytest.mark.parametrize("limit", ["5", "3000"])
def test_the_limit_on_nodes(limit, monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_DIAGRAM_NODES", limit)
    with pytest.raises(Refusal, match="nodes in a decision diagram") as caught:
        bdd_of(logic_of(grid(7, 7)))
    assert caught.value.rule == "too-large"
    assert "RELDSL_MAX_DIAGRAM_NODES" in caught.value.help


def test_a_limit_beyond_any_memory_does_not_abort(monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_DIAGRAM_NODES", "1e18")
    assert len(minimal_cuts(logic_of(grid(3, 3))).tested) > 2
