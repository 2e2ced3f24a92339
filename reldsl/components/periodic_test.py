"""The unavailability of a component whose periodic tests take time, miss faults and do harm.

The component works, has failed unnoticed, or is under repair. A test and the wait after it each
move it among those states by a matrix, so the state after n tests needs a matrix power. That can
have complex eigenvalues, so it is taken by repeated squaring, in which no digits cancel.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from reldsl.scalars.arithmetic import ONE, ZERO, add, apply, div, exp, mul, neg, sub, total
from reldsl.scalars.terms import Scalar, Term

# The probabilities of working, of having failed unnoticed, and of being under repair.
_State = tuple[Scalar, ...]
# Row i is the state that state i leads to.
_Matrix = tuple[_State, ...]

_SQUARINGS = 24
_MOST_TESTS = Fraction(2**_SQUARINGS)
_TWO = Fraction(2)
_TINY = 1e-30


class PeriodicTestTerm(Term):
    """Keeps its `arguments` for export, since written out it would have millions of terms."""

    __slots__ = ("arguments",)

    def __init__(self, term: Term, arguments: tuple[Scalar, ...]) -> None:
        super().__init__("add", (term, ZERO), term.value)
        self.arguments = arguments


class PeriodicTest(NamedTuple):
    """The arguments of Open-PSA's `periodic-test`, in its order."""

    rate: Scalar
    rate_in_test: Scalar
    repair_rate: Scalar
    every: Scalar
    first: Scalar
    failure_at_start: Scalar
    duration: Scalar
    available: Scalar
    detection: Scalar
    failure_at_restart: Scalar

    def unavailability(self, time: Scalar) -> Scalar:
        elapsed = apply("max", sub(time, self.first), ZERO)
        tests = apply("floor", div(elapsed, self.every))
        since = apply("max", sub(elapsed, mul(tests, self.every)), ZERO)
        test, wait = self._test(self.duration), self._wait(sub(self.every, self.duration))
        start = self._wait(self.first)[0]
        state = _after(start, tuple(_moved(row, wait) for row in test), tests)

        so_far = self._test(since)
        # One that comes back from repair during a test is not taken out for it.
        under_test = mul(state[0], so_far[0][0])
        during = total([*_moved(state, so_far)[1:], apply("if", self.available, ZERO, under_test)])
        waited = apply("max", sub(since, self.duration), ZERO)
        later = total(_moved(_moved(state, test), self._wait(waited))[1:])
        tested = apply("if", apply("le", since, self.duration), during, later)
        # Too many tests leave no value, in place of a wrong one.
        tested = div(apply("min", tested, ONE), apply("lt", tests, _MOST_TESTS))
        whole = apply("if", apply("le", time, self.first), _happened(self.rate, time), tested)
        return PeriodicTestTerm(whole, (*self, time)) if isinstance(whole, Term) else whole

    def _wait(self, time: Scalar) -> _Matrix:
        working = (_pending(self.rate, time), _happened(self.rate, time), ZERO)
        return working, (ZERO, ONE, ZERO), self._repair(time)

    def _test(self, time: Scalar) -> _Matrix:
        starts = sub(ONE, self.failure_at_start)
        fails = add(self.failure_at_start, mul(starts, _happened(self.rate_in_test, time)))
        missed, found = sub(ONE, self.detection), self.detection
        lasts = mul(starts, _pending(self.rate_in_test, time))
        working = (lasts, mul(fails, missed), mul(fails, found))
        return working, (ZERO, missed, found), self._repair(time)

    def _repair(self, time: Scalar) -> _State:
        # The convolution of the two exponentials, in a form that holds for equal rates too.
        gap = apply("max", mul(apply("abs", sub(self.repair_rate, self.rate)), time), _TINY)
        slower = _pending(apply("min", self.rate, self.repair_rate), time)
        overlap = mul(mul(time, slower), div(_happened(gap, ONE), gap))
        fails_again = apply("max", sub(_happened(self.rate, time), mul(self.rate, overlap)), ZERO)
        spoilt, sound = self.failure_at_restart, sub(ONE, self.failure_at_restart)
        failed = add(mul(spoilt, _happened(self.repair_rate, time)), mul(sound, fails_again))
        return mul(sound, mul(self.repair_rate, overlap)), failed, _pending(self.repair_rate, time)


def _pending(rate: Scalar, time: Scalar) -> Scalar:
    return exp(neg(mul(rate, time)))


def _happened(rate: Scalar, time: Scalar) -> Scalar:
    return neg(apply("expm1", neg(mul(rate, time))))


def _moved(state: _State, matrix: _Matrix) -> _State:
    return tuple(total(map(mul, state, column)) for column in zip(*matrix, strict=True))


def _after(state: _State, matrix: _Matrix, steps: Scalar) -> _State:
    for _ in range(_SQUARINGS):
        half = apply("floor", div(steps, _TWO))
        is_odd, moved = apply("lt", mul(half, _TWO), steps), _moved(state, matrix)
        state = tuple(apply("if", is_odd, *pair) for pair in zip(moved, state, strict=True))
        steps, matrix = half, tuple(_moved(row, matrix) for row in matrix)
    return state
