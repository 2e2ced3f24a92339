"""Counts of parts, shared items, irrelevant parts and single points of failure."""

from collections import Counter

from reldsl.analyses import relevance
from reldsl.analyses.relevance import irrelevant_items, single_points
from reldsl.components.distributions import Exponential
from reldsl.scalars.terms import Param
from reldsl.structure.blocks import END, START, Network, Standby
from reldsl.structure.census import count, implicit_sharing, inventory
from reldsl.units import RATE
from tests.oracles import enumeration
from tests.oracles.structures import members, parallel, part, random_structure, series

a, b, c = (part(name) for name in "abc")
supply = part("supply", shared=True)


def test_random_structures_agree_with_enumeration(monkeypatch):
    for seed in range(200):
        monkeypatch.setattr(relevance, "_TABLE_INPUTS", 16 * (seed % 2))
        block = random_structure(seed, most_parts=7)
        parts, cuts = enumeration.physical_parts(block), enumeration.minimal_cut_sets(block)
        assert inventory(block) == Counter(parts.values())
        assert count(block) == len(parts)
        relevant = {parts[identity] for cut in cuts for identity in cut}
        assert set(irrelevant_items(block)) == set(parts.values()) - relevant
        vital = {parts[identity] for cut in cuts if len(cut) == 1 for identity in cut}
        assert set(single_points(block)) == vital


def test_counts_are_not_written_out():
    block = series(supply, a)
    for _ in range(100):
        block = parallel((2, block))
    assert inventory(block) == {supply: 1, a: 2**100}
    assert count(series((0, supply), a)) == 1


def test_mechanisms_of_one_part_count_once():
    assert count(series(part("a.em", owner=a.key), part("a.oxide", owner=a.key))) == 1


def shared_in(block):
    return [sharing.item for sharing in implicit_sharing(block)]


def test_implicit_sharing():
    channel = series(a, b)
    assert shared_in(parallel(series(a, b), series(a, c))) == [a]
    assert shared_in(parallel(series(channel, c), series(channel, supply))) == [channel]
    assert shared_in(parallel(series(supply, a), series(supply, b))) == []
    assert shared_in(series(a, (2, a), (2, channel))) == []
    assert shared_in(series((2, parallel(channel, a)))) == [a]


def test_routes_within_one_network_are_meant():
    links = ((START, 0), (START, 1), (0, END), (1, END))
    network = Network(members=members(series(a, b), series(a, c)), links=links)
    assert shared_in(network) == []
    assert shared_in(series(network, a)) == shared_in(series(a, network)) == [a]


def test_no_value_is_needed():
    blank = part("blank", Exponential(Param("lam", RATE)))
    spares = Standby(members=members((2, series(supply, b))))
    block = series(parallel(blank, series(blank, a)), spares)
    assert irrelevant_items(block) == [a]
    assert set(single_points(block)) == {blank, supply}
