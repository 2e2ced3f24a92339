"""The stationary distribution of a large chain by Gauss–Seidel sweeps, with a bound on its error.

A sweep only adds and multiplies, so small probabilities are as accurate as large ones. Where
sweeps are slow, GMRES finds the relative correction to each probability.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from reldsl.markov.generator import Generator
from reldsl.scalars.arrays import Array

_ACCURACY = 5e-10
_MOST_BLOCKS = 200
_SWEEPS = 40
_ROUNDS = 12
_KRYLOV_SIZE = 50
_UNDERFLOW = 1e-290


def by_iteration(chain: Generator) -> Array | None:
    """For an irreducible chain. None unless each probability is shown to have nine digits."""
    balance = _Balance(chain)
    shares, nothing = np.zeros(chain.size), np.zeros(chain.size)
    shares[0] = 1.0
    with np.errstate(all="ignore"):
        for _ in range(_SWEEPS):
            before, shares = shares, balance.sweep(shares, nothing, keep_first=shares[-1] == 0)
            shares /= shares.sum()
            if _largest(shares - before, shares) < 1e-14:
                break
        # With the most visited state fixed, the equations are those of an M-matrix: I − A.
        fixed = int(np.argmax(shares * chain.leaving))
        balance.fix(fixed)
        given = nothing.copy()
        given[fixed] = shares[fixed]
        shares = balance.solve(given, shares, 2e-15)
        residual = _largest(balance.residual(shares, given), shares) + 2e-16
        # Its inverse has no negative entry, so any z with (I − A)z ≥ shares/2 bounds the error.
        ages = balance.solve(shares, shares, 0.4, shares)
        if not _largest(balance.residual(ages, shares), shares) <= 0.5:
            return None
        if not 2 * residual * _largest(ages, shares) < _ACCURACY:
            return None
    return np.asarray(shares / shares.sum())


def _largest(values: Array, beside: Array) -> float:
    return float(np.max(np.abs(values) / np.maximum(beside, _UNDERFLOW)))


class _Balance:
    """x = A·x + b, where A·x is the flow into each state over its rate of leaving."""

    def __init__(self, chain: Generator) -> None:
        weights = chain.rates / chain.leaving[chain.targets]
        entering = csr_array((weights, (chain.targets, chain.sources)), shape=(chain.size,) * 2)
        ends = chain.levels()
        ends = [0, *ends[: -1 : 1 + len(ends) // _MOST_BLOCKS], chain.size]
        self._blocks = [(slice(*span), entering[slice(*span)]) for span in pairwise(ends)]

    def fix(self, state: int) -> None:
        for rows, matrix in self._blocks:
            if rows.start <= state < rows.stop:
                row = state - rows.start
                matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]] = 0.0

    def residual(self, x: Array, given: Array) -> Array:
        return np.asarray(np.concatenate([matrix @ x for _, matrix in self._blocks]) + given - x)

    def sweep(self, x: Array, given: Array, keep_first: bool = False) -> Array:
        """Out from the start, as failures lead, and back again, as repairs do."""
        x = x.copy()
        for rows, matrix in self._blocks[int(keep_first) :] + self._blocks[-2::-1]:
            x[rows] = matrix @ x + given[rows]
        return x

    def solve(self, given: Array, x: Array, tolerance: float, beside: Array | None = None) -> Array:
        """Until each residual is within `tolerance` of x, or of `beside`."""
        for _ in range(_ROUNDS):
            for _ in range(6):
                x = self.sweep(x, given)
                if _largest(self.residual(x, given), x if beside is None else beside) < tolerance:
                    return x
            x = self._corrected(x, given)
        return x

    def _corrected(self, x: Array, given: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, gmres

        scale, nothing = np.maximum(x, _UNDERFLOW), np.zeros(len(x))
        operator = LinearOperator(
            (len(x),) * 2, lambda y: y - self.sweep(y * scale, nothing) / scale, dtype=float
        )
        left = (self.sweep(x, given) - x) / scale
        correction, _ = gmres(operator, left, rtol=1e-8, restart=_KRYLOV_SIZE, maxiter=1)
        return np.asarray(np.maximum(x + correction * scale, 1e-3 * x))
