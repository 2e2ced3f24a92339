"""Terms on arrays give what one evaluation for each value gives."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from reldsl.diagnostics import Refusal
from reldsl.scalars import arithmetic
from reldsl.scalars.arithmetic import add, apply, div, ln, mul
from reldsl.scalars.parameters import RATE
from reldsl.scalars.replay import replay
from reldsl.scalars.terms import TIME, Estimate, Label, Param, Result, number

UNARY = {"neg", "exp", "expm1", "ln", "log10", "abs", "floor", "ceil", "not"}
VALUES = [-2.0, -0.5, 0.0, 0.3, 0.1 + 0.2, 1.0, 3 - 4e-16, 3.0, 3 + 4e-16, 800.0]


def outcome(compute):
    try:
        return pytest.approx(float(compute()), rel=1e-14, abs=0)
    except Refusal as refusal:
        return refusal.rule


@pytest.mark.parametrize("op", arithmetic._OPERATIONS)
def test_every_operation_with_its_tolerance_and_its_refusals(op):
    params = [Param(name, None) for name in "xyz"[: 1 if op in UNARY else 3 if op == "if" else 2]]
    term = apply(op, *params)
    for point in product(VALUES[:4] if op == "if" else VALUES, repeat=len(params)):
        bindings = {param: np.array([x]) for param, x in zip(params, point, strict=True)}
        expected = outcome(lambda point=point: number(apply(op, *point)))
        try:
            assert replay([term], bindings)[0][0] == expected, point
        except Refusal as refusal:
            assert refusal.rule == expected, point


def test_a_param_follows_those_it_is_defined_from_and_others_keep_their_value():
    x, other = Param("x", None, Fraction(1)), Param("other", None, Fraction(5))
    twice = Label(RATE, "p", Param("twice", None, mul(Fraction(2), x)))
    found = replay(
        [add(twice, other, TIME), other], {x: np.array([[1.0], [2]]), TIME: np.arange(2)}
    )
    assert [array.tolist() for array in found] == [[[7, 8], [9, 10]], 5]


def test_only_the_branch_taken_can_fail():
    x = Param("x", None)
    guarded = apply("if", apply("lt", 0.0, x), ln(x), 0.0)
    assert replay([guarded], {x: np.array([-1.0, 1.0])})[0].tolist() == [0, 0]
    with pytest.raises(Refusal, match=r"division by zero \(where `x` = 0\)"):
        replay([div(1.0, div(1.0, x))], {x: np.array([1.0, 0.0])})


def test_a_query_result_cannot_follow_a_param():
    x, y = Param("x", None, 1.0), Param("y", None, 1.0)
    term = mul(y, Result("mtbf", Estimate(3.0), [x]))
    assert replay([term], {y: np.array([2.0])})[0].tolist() == [6]
    with pytest.raises(Refusal, match="`mtbf` depends on `x`"):
        replay([term], {x: np.array([2.0])})


def test_a_param_with_no_value_is_named():
    x, y = Param("x", None), Param("y", None)
    with pytest.raises(Refusal, match="the param `y` has no value"):
        replay([add(x, y)], {x: np.array([1.0])})
