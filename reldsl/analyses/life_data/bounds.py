"""Confidence bounds on any figure of a fit's estimates: likelihood-ratio and Fisher-matrix."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

from reldsl.analyses.evidence import Side, gamma_quantile
from reldsl.analyses.life_data.fitting import covariance_root
from reldsl.diagnostics import Refusal
from reldsl.scalars.arrays import Array

# A figure's value, from values for the estimates.
Function = Callable[[Array], float]

_STEP = 1e-4  # standard errors
_MOST_STEPS = 60
_ALIGNED = 1e-6


class LikelihoodSurface(Protocol):
    """A log-likelihood, in coordinates in which each ray from the `summit` only descends."""

    @property
    def summit(self) -> Array: ...

    @property
    def log_likelihood(self) -> float: ...

    @property
    def information(self) -> Array: ...

    @property
    def estimate(self) -> Array: ...

    @property
    def covariance(self) -> Array: ...

    def height(self, coordinates: Array) -> tuple[float, Array]: ...

    def point(self, coordinates: Array) -> Array: ...

    def jacobian(self, coordinates: Array) -> Array: ...

    def remoteness(self, point: Array) -> float: ...


class Bound(NamedTuple):
    """Where the data set no limit, `value` is the end of the figure's range, such as 0 or ∞."""

    value: float
    is_unbounded: bool = False


class Weibayes(NamedTuple):
    """`log_exposure` is ln Σ age^shape, from which the chi-square bounds on the scale follow."""

    shape: float
    log_exposure: float
    failures: int
    ended_at_failure: bool

    def log_scale(self, expected_failures: float) -> Array:
        return np.array([(self.log_exposure - math.log(expected_failures)) / self.shape])


def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf(confidence)


def gradient(fit: LikelihoodSurface, figure: Function, point: Array, step: float = _STEP) -> Array:
    steps = step * np.sqrt(np.diag(fit.covariance))
    rises = [figure(point + move) - figure(point - move) for move in np.diag(steps)]
    return np.asarray(np.array(rises) / (2 * steps))


def standard_error(fit: LikelihoodSurface, figure: Function) -> float:
    """By the delta method."""
    slopes = gradient(fit, figure, fit.estimate)
    return math.sqrt(abs(float(slopes @ fit.covariance @ slopes)))


def limit(near: float, far: float) -> Bound:
    """What a figure tends to, from its values far out and twice as far out."""
    if abs(far) > 1.5 * abs(near) or math.isinf(far):
        return Bound(math.copysign(math.inf, far), True)
    return Bound(0.0, True) if abs(far) <= abs(near) / 1.5 else Bound(2 * far - near)


def weibayes_bound(fit: Weibayes, figure: Function, confidence: float, side: Side) -> Bound:
    """The figure at the chi-square bound on the scale, with the degrees of freedom of a rate's."""
    most = gamma_quantile(fit.failures + (not fit.ended_at_failure), confidence)
    sign = 1 if side == "upper" else -1
    shortest = figure(fit.log_scale(most))
    for factor in (0.5, 1e-3, 1e-9):
        if (longer := figure(fit.log_scale(most * factor))) != shortest:
            break
    if sign * longer <= sign * shortest:
        return Bound(shortest)
    if fit.failures:
        return Bound(figure(fit.log_scale(gamma_quantile(fit.failures, 1 - confidence))))
    far = math.exp(-min(40 * fit.shape, 300))
    return limit(figure(fit.log_scale(far)), figure(fit.log_scale(far * far)))._replace(
        is_unbounded=True
    )


def likelihood_bound(fit: LikelihoodSurface, figure: Function, deviations: float) -> Bound:
    """The figure's extreme over the region where 2(ℓmax − ℓ) ≤ `deviations`².

    That is the greatest value for positive `deviations`, and the least for negative ones. It is
    the same as the bound from the profile likelihood, and needs no way to invert the figure.
    """
    if not deviations:
        return Bound(figure(fit.estimate))
    sign = math.copysign(1, deviations)
    found = _Search(fit, lambda point: sign * figure(point), abs(deviations)).greatest()
    return found._replace(value=sign * found.value + 0.0)


class _Edge(NamedTuple):
    """Where a ray leaves the region. With no `normal`, it never does."""

    direction: Array
    radius: float
    normal: Array | None
    value: float


class _Search:
    """Over the directions from the summit, in coordinates in which the region is nearly a ball."""

    def __init__(self, fit: LikelihoodSurface, figure: Function, deviations: float) -> None:
        self.fit, self.figure, self.deviations = fit, figure, deviations
        self.root = covariance_root(fit.information)

    def at(self, direction: Array, radius: float) -> Array:
        return np.asarray(self.fit.summit + radius * (self.root @ direction))

    def slopes(self, coordinates: Array, step: float = _STEP) -> Array:
        found = gradient(self.fit, self.figure, self.fit.point(coordinates), step)
        return np.asarray(found @ self.fit.jacobian(coordinates) @ self.root)

    def edge(self, direction: Array, guess: float | None = None) -> _Edge:
        """Newton's method on the root of the deviance, kept inside a bracket."""
        fit, direction = self.fit, direction / np.linalg.norm(direction)
        inside, outside, radius = 0.0, math.inf, guess or self.deviations
        normal = None
        while outside - inside > 1e-13 * radius:
            here, better = self.at(direction, radius), math.nan
            point = fit.point(here)
            if not np.isfinite(point).all() or fit.remoteness(point) > 1:
                outside, normal = radius, None
            else:
                value, rise = fit.height(here)
                depth = math.sqrt(max(0.0, 2 * (fit.log_likelihood - value)))
                outward = -rise @ self.root
                if abs(depth - self.deviations) < 1e-9:
                    inside, normal = radius, outward
                    break
                if depth < self.deviations:
                    inside = radius
                else:
                    outside, normal = radius, outward
                if (descent := float(outward @ direction)) > 0:
                    better = radius + (self.deviations - depth) * depth / descent
            if not inside < better < min(outside, 4 * radius):
                better = 4 * radius if outside == math.inf else (inside + outside) / 2
            radius = better
        return _Edge(direction, inside, normal, self.figure(fit.point(self.at(direction, inside))))

    def greatest(self) -> Bound:
        size, middle = len(self.root), self.figure(self.fit.estimate)
        starts = [*np.eye(size), *-np.eye(size)]
        with np.errstate(invalid="ignore"):
            uphill = self.slopes(self.fit.summit) if size > 1 else np.zeros(1)
        if is_smooth := bool(uphill.any() and np.isfinite(uphill).all()):
            # With many failures the region is an ellipse, and has no second peak to look for.
            first = self.edge(uphill / abs(uphill).max())
            is_round = abs(first.radius / self.deviations - 1) < 0.02
            best = _best([first, *map(self.edge, [] if is_round else starts)])
        else:
            best = _best([*map(self.edge, starts)])
        if size > 1:
            aligned = self.aligned(best) if is_smooth else best
            best = aligned if aligned is not None and is_smooth else self.explored(best, middle)
        if best.value > middle and self.is_remote(best):
            return self.limit(best)
        return Bound(max(middle, best.value), best.value == math.inf)

    def aligned(self, edge: _Edge) -> _Edge | None:
        """Quasi-Newton steps to where the figure's gradient is normal to the edge.

        Only the gradient's direction is used, so any rescaling of the figure takes the same path.
        None where the figure or the edge is not smooth.
        """
        inverse = np.eye(len(self.root))
        last: tuple[Array, Array] | None = None
        for _ in range(_MOST_STEPS):
            if edge.normal is None or not edge.normal.any():
                return None
            with np.errstate(all="ignore"):
                slopes = self.slopes(self.at(edge.direction, edge.radius))
                slopes = slopes / abs(slopes).max()
            if not np.isfinite(slopes).all():
                return None
            slopes /= np.linalg.norm(slopes)
            outward = float(slopes @ edge.direction)
            uphill = slopes - edge.normal * outward / (edge.normal @ edge.direction)
            if np.linalg.norm(uphill) < _ALIGNED and outward > 0:
                return edge
            if last is not None:
                moved, turned = edge.direction - last[0], last[1] - uphill
                if (bend := float(moved @ turned)) > 0:
                    shear = np.eye(len(moved)) - np.outer(moved, turned) / bend
                    inverse = shear @ inverse @ shear.T + np.outer(moved, moved) / bend
            step, last = inverse @ uphill, (edge.direction, uphill)
            step /= max(1.0, 2 * float(np.linalg.norm(step)))
            while (tried := self.edge(edge.direction + step, edge.radius)).value <= edge.value:
                step /= 4
                if np.linalg.norm(step) < 1e-7:
                    return edge if np.linalg.norm(uphill) < 1e-3 and outward > 0 else None
            edge = tried
        return None

    def explored(self, best: _Edge, middle: float) -> _Edge:
        """A search without slopes, for a figure that moves in steps or a region with no end."""
        size, draws = len(self.root), np.random.default_rng(0)
        reach = 1.0
        for _ in range(20 * _MOST_STEPS):
            is_open = best.value > middle and self.is_remote(best) and self.limit(best).is_unbounded
            if reach < 1e-5 or is_open or best.value == math.inf:
                return best
            tries = 24 * (size - 1) if reach > 0.1 else 2 * size
            moves = reach * draws.standard_normal((tries // 2, size))
            found = _best([self.edge(best.direction + move) for move in (*moves, *-moves)])
            best, reach = (found, reach) if found.value > best.value else (best, reach / 3)
        message = "the search for the likelihood-ratio bound does not converge"
        raise Refusal("no-answer", message, 'bound a simpler figure, or use `method = "fisher"`')

    def remoteness(self, direction: Array, radius: float) -> float:
        return self.fit.remoteness(self.fit.point(self.at(direction, radius)))

    def is_remote(self, edge: _Edge) -> bool:
        return self.remoteness(edge.direction, edge.radius) > 0.9

    def limit(self, edge: _Edge) -> Bound:
        """Along a ray that does not leave the region."""
        near, far, half = 0.0, edge.radius, self.remoteness(edge.direction, edge.radius) / 2
        for _ in range(40):
            middle = (near + far) / 2
            is_near = self.remoteness(edge.direction, middle) < half
            near, far = (middle, far) if is_near else (near, middle)
        return limit(self.figure(self.fit.point(self.at(edge.direction, near))), edge.value)


def _best(edges: list[_Edge]) -> _Edge:
    return max(edges, key=lambda edge: edge.value)
