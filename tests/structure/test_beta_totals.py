"""A common cause moves failure rate from the members to one event, and deletes none."""

import math
import random

import pytest

import reldsl

PARTS = "part a { rate = 100 FIT }\npart b { rate = 10000 FIT }\n"


def test_unlike_members_keep_their_totals():
    model = reldsl.loads(PARTS + "system s = k_of_n(2, a, 2 * b, beta = 10%)")
    a, b, common = (math.exp(-fit * 8760e-9) for fit in (90, 9990, 10))
    works = common * (b * b + 2 * a * b * (1 - b))
    assert model["s"].unreliability(8760) == pytest.approx(1 - works, rel=1e-10)


@pytest.mark.parametrize("seed", range(25))
def test_no_member_loses_rate(seed):
    """In a series of n, the common event counts once in place of n times."""
    draw = random.Random(seed)
    lines, members, rates = [], [], []
    for i in range(draw.randint(2, 4)):
        x, y, n = draw.choice([0, 1, 40, 900]), draw.choice([0, 7, 5000]), draw.randint(1, 3)
        lines += [f"part x{i} {{ rate = {x} FIT }}", f"part y{i} {{ rate = {y} FIT }}"]
        member, rate = draw.choice(
            [
                (f"x{i}", x),
                (f"series(x{i}, {n} * y{i})", x + n * y),
                (f"duty_cycle(y{i}, 50%)", y / 2),
            ]
        )
        members.append(member)
        rates.append(rate * 1e-9)
    beta = draw.choice([0.02, 0.5, 1])
    lines += [
        f"system {kind}_ = {kind}({', '.join(members)}, beta = {beta})"
        for kind in ("series", "parallel")
    ]
    model, common, t = reldsl.loads("\n".join(lines)), beta * min(rates), 1e5
    total = sum(rates) - (len(rates) - 1) * common
    assert model["series_"].reliability(t) == pytest.approx(math.exp(-total * t))
    all_fail = math.prod(-math.expm1((common - rate) * t) for rate in rates)
    expected = -math.expm1(-common * t) + math.exp(-common * t) * all_fail
    assert model["parallel_"].unreliability(t) == pytest.approx(expected, rel=1e-9, abs=1e-30)
