"""A part, mechanism or system, as a program sees it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

from reldsl.diagnostics import ModelError
from reldsl.evaluation.evaluation import Evaluation, Query

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike, NDArray

    from reldsl.analyses.reliability import ReliabilityAnalysis
    from reldsl.api.simulation import Simulation
    from reldsl.structure.blocks import Block

    Array = NDArray[np.float64]


class Item:
    """Get one with `model["name"]`. Times are in hours and rates per hour.

    A question that has no right answer raises `ModelError`.
    """

    def __init__(self, evaluation: Evaluation, query: Query) -> None:
        self._evaluation, self._question = evaluation, query
        try:
            self._span = self._block.span or query.node.span
        except ModelError as problem:
            from reldsl.commands.formulas import derive, waits

            # While a count or a branch waits for a param, there may still be formulas.
            if not waits(problem):
                raise
            derive(evaluation, query)
            self._span = query.node.span

    @cached_property
    def _block(self) -> Block:
        return self._evaluation.block(self._question)

    def __repr__(self) -> str:
        return f"<reldsl.Item {self.name}>"

    @property
    def name(self) -> str:
        return self._question.node.span.text

    @property
    def _life(self) -> ReliabilityAnalysis:
        return self._evaluation.life(self._block)

    def mtbf(self) -> float:
        """The mean time to the first failure, with no repair."""
        with self._evaluation.error_boundary(self._span):
            return float(self._life.mtbf().value)

    def rate(self) -> float:
        """The failure rate. It is an error unless that is constant."""
        from reldsl.evaluation.builtins.life import required_rate
        from reldsl.scalars.terms import number

        with self._evaluation.error_boundary(self._span):
            return number(required_rate(self._life))

    def b_life(self, fraction: float) -> float:
        """The time by which that fraction has failed: `b_life(0.1)` is the B10 life."""
        with self._evaluation.error_boundary(self._span):
            return float(self._life.b_life(fraction).value)

    @overload
    def reliability(self, t: float) -> float: ...
    @overload
    def reliability(self, t: Sequence[Any] | NDArray[Any]) -> Array: ...
    def reliability(self, t: ArrayLike) -> float | Array:
        """R(t): a float for one time, and an array for an array."""
        return self._curve("reliability", t)

    @overload
    def unreliability(self, t: float) -> float: ...
    @overload
    def unreliability(self, t: Sequence[Any] | NDArray[Any]) -> Array: ...
    def unreliability(self, t: ArrayLike) -> float | Array:
        """1 − R(t), to full accuracy however small it is."""
        return self._curve("unreliability", t)

    @overload
    def hazard(self, t: float) -> float: ...
    @overload
    def hazard(self, t: Sequence[Any] | NDArray[Any]) -> Array: ...
    def hazard(self, t: ArrayLike) -> float | Array:
        """λ(t) = −R′/R."""
        return self._curve("hazard", t)

    def _curve(self, quantity: str, times: ArrayLike) -> float | Array:
        import numpy as np

        if isinstance(times, str):
            raise TypeError(f"a time is a number of hours; for {times!r}, use `Model.evaluate`")
        with self._evaluation.error_boundary(self._span):
            values: Array = getattr(self._life.curve(np.asarray(times, dtype=float)), quantity)
        return float(values) if values.ndim == 0 else values

    def simulate(
        self,
        samples: int | None = None,
        seed: int = 0,
        executor: Executor | None = None,
        progress: Callable[[int, int], object] | None = None,
    ) -> Simulation:
        """Draws `samples` lives; by default, enough for a standard error of 0.2% of the MTBF.

        Any `concurrent.futures` executor gives the same numbers. `progress` is called with the
        lives drawn so far and the lives expected.
        """
        from reldsl.api.simulation import Simulation, draw

        with self._evaluation.error_boundary(self._span):
            drawn = draw(self._life, samples, seed, executor, progress)
        return Simulation(self._evaluation, self._span, drawn)

    def plot(
        self,
        kind: str | None = None,
        ax: Axes | None = None,
        *,
        time: float | None = None,
        since: float | None = None,
        until: float | None = None,
        scale: Literal["linear", "log"] | None = None,
        depth: int | None = None,
        title: str | None = None,
    ) -> Axes:
        """Draws on `ax`, or on a new Matplotlib figure, and returns the axes.

        `kind` is "reliability", "unreliability", "hazard", "pareto" or "diagram". The other
        arguments are the options of `reldsl plot`, with times in hours.
        """
        from reldsl.api.notebook import plot
        from reldsl.drawing.subjects import Options

        options = Options(time, since, until, scale, title, depth)
        return plot(self._evaluation, self.name, self._block, kind, options, ax)

    def _repr_html_(self) -> str:
        from reldsl.api.notebook import card

        return card(self._evaluation, self.name, self._block)

    def formula(
        self,
        quantity: str = "reliability",
        expand: bool = False,
        keep: Sequence[str] = (),
        approximate: bool = False,
    ) -> Any:
        """A SymPy expression: "reliability", "unreliability", "hazard" or "mtbf".

        Parts with an `mdt` also give "availability" and "repaired_mtbf". Each rate or life
        parameter is one symbol; with `expand`, the formula is in params and exact numbers.
        The params in `keep` stay symbols, also where they are counts. `approximate` gives the
        rare-event form of "unreliability", "unavailability" and "repaired_mtbf".
        """
        from reldsl.api.formulas import formula

        with self._evaluation.error_boundary(self._span):
            return formula(self._evaluation, self._question, quantity, expand, keep, approximate)

    def lambdify(
        self, quantity: str = "reliability", args: Sequence[str] | None = None
    ) -> Callable[..., Any]:
        """A function of `args`, which are "t" and params in base units. It broadcasts.

        `quantity` is "reliability", "unreliability", "hazard" or "mtbf".
        """
        from reldsl.api.lambdify import lambdify

        if args is None:
            args = [] if quantity == "mtbf" else ["t"]
        names = [args] if isinstance(args, str) else [str(name) for name in args]
        return lambdify(self._evaluation, self._question, quantity, names)
