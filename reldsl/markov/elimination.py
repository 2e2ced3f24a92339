"""The stationary distribution by removing states (Grassmann, Taksar and Heyman).

The rate out of a state is always summed from its ways out, never found by subtraction, so each
probability keeps its digits however small it is, and however much faster repair is than failure.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from reldsl.markov.ctmc import beyond_range
from reldsl.markov.generator import SMALL, Generator, Mask
from reldsl.scalars.arrays import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_DENSE = 4000
_MOST_ENTRIES = 6_000_000
_PANEL = 48
# Beside a largest rate of 1. Below this a sum of rates may have lost terms to underflow.
_UNDERFLOW = 1e-300


def by_elimination(chain: Generator) -> Array | None:
    """For an irreducible chain. None if too many new transitions would arise on the way."""
    scale = chain.leaving.max()
    if chain.size <= SMALL:
        return _dense(chain.dense() / scale)
    rates = chain.sparse() / scale
    random = np.random.default_rng(0)
    removed: list[tuple[Mask, csr_array, Array]] = []
    while (size := rates.shape[0]) > SMALL and rates.nnz < 0.03 * size**2:
        leaving = rates.sum(axis=1)
        gone = _independent(rates, leaving, random)
        if rates.nnz > _MOST_ENTRIES or np.count_nonzero(gone) < 0.002 * size:
            break
        kept = rates[~gone]
        entering, onward = kept[:, gone], rates[gone][:, ~gone]
        onward.data /= np.repeat(leaving[gone], np.diff(onward.indptr))
        rates = kept[:, ~gone] + entering @ onward
        rates.data[rates.indices == _rows(rates)] = 0
        rates.eliminate_zeros()
        removed.append((gone, entering, leaving[gone]))
    if size > _MOST_DENSE:
        return None
    shares = _dense(rates.toarray())
    for gone, entering, leaving in reversed(removed):
        more = np.empty(len(gone))
        more[~gone], more[gone] = shares, shares @ entering / leaving
        shares = more / more.sum()
    return shares


def of_many(rates: Array) -> Array:
    """For a stack of small irreducible chains. Overwrites `rates`; overflow leaves NaN."""
    size = rates.shape[1]
    for state in range(size - 1, 0, -1):
        onward = rates[:, None, state, :state]
        rates[:, :state, state] /= onward.sum(axis=2)
        rates[:, :state, :state] += rates[:, :state, state, None] * onward
    shares = np.ones(rates.shape[:2])
    for state in range(1, size):
        shares[:, state] = (shares[:, :state] * rates[:, :state, state]).sum(axis=1)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _rows(matrix: csr_array) -> Indices:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _independent(rates: csr_array, leaving: Array, random: np.random.Generator) -> Mask:
    """States with no transition between them, each cheaper to remove than its neighbours."""
    size, sources, targets = len(leaving), _rows(rates), rates.indices
    cost = np.diff(rates.indptr) * np.bincount(targets, minlength=size) + random.random(size)
    # Those that are hardly ever left hold the probability, and their ways out may underflow.
    cost[leaving < 1e-100] = np.inf
    chosen = (cost <= 1.5 * np.median(cost) + 1) & (cost < np.inf)
    chosen[np.where(cost[sources] > cost[targets], sources, targets)] = False
    return np.asarray(chosen)


def _dense(rates: Array) -> Array:
    """Overwrites `rates`. The states of a panel are removed from the rest in one product."""
    size = len(rates)
    leaving = np.ones(size)
    for top in range(size, 1, -_PANEL):
        low = max(top - _PANEL, 1)
        for state in range(top - 1, low - 1, -1):
            onward = rates[state, :state]
            leaving[state] = max(onward.sum(), _UNDERFLOW)
            onward /= leaving[state]
            rates[low:state, :state] += rates[low:state, state, None] * onward
            rates[:low, low:state] += rates[:low, state, None] * onward[low:]
        rates[:low, :low] += rates[:low, low:top] @ rates[low:top, :low]
    shares = np.ones(size)
    for state in range(1, size):
        entering = shares[:state] @ rates[:state, state]
        if leaving[state] == _UNDERFLOW and entering < 1e20 * _UNDERFLOW:
            raise beyond_range("this Markov chain")
        shares[state] = entering / leaving[state]
        if shares[state] > 1:
            shares[:state] *= 0.0 if leaving[state] == _UNDERFLOW else 1 / shares[state]
            shares[state] = 1.0
    return np.asarray(shares / shares.sum())
