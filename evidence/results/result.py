"""What every method returns: an object that answers questions as they are asked."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.bounds import Bounds, Guarantee, pair_text, stacked
from evidence.core.display import html_table, text_table
from evidence.core.errors import one_of
from evidence.core.events import Event, at_most
from evidence.core.grid import Grid
from evidence.core.guard import Guarded
from evidence.core.numbers import Number, count, exact, proportion
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet
from evidence.inputs.evidence.convert import from_random_set
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.masks import unmasked
from evidence.plots import drawing
from evidence.problem.case import Case
from evidence.problem.problem import Problem, problem_of
from evidence.rigorous.exact import Array, nearest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Sweep = dict[float, Bounds]
"""Bounds on the CDF by threshold, in rising order."""
PIXELS = 600
"""About the width and the height of a plot."""
ROUGH_POINTS = 71
"""The thresholds of a plot where each is costly."""


class Result(Guarded, ABC):
    """The output of a problem under one method. It computes what is asked and keeps what it can use again."""

    saved: Mapping[str, Any] | None = None
    """The stored document, for a result that was loaded from a file."""

    def __init__(self, case: Case, method: str, label: str, settings: dict[str, Any]) -> None:
        self.case, self.method, self.label, self.settings = case, method, label, settings

    @property
    def problem(self) -> Problem:
        return problem_of(self.case)

    @abstractmethod
    def probability(self, event: Event) -> Bounds:
        """Bounds on the probability of an event.

        Args:
            event: Such as `ev.above(2)` or `ev.between(1, 2)`.

        Example:
            >>> import evidence as ev
            >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
            >>> result = ev.independent(ev.Problem("a + b", {"a": x, "b": x}))
            >>> result.probability(ev.above(4))
            [0, 0.01] (exact)
        """

    @abstractmethod
    def quantile(self, p: Any) -> Bounds:
        """Bounds on a quantile: the least value that the output stays at or under with probability p.

        Args:
            p: A number or an array.

        Example:
            >>> import evidence as ev
            >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
            >>> result = ev.independent(ev.Problem("a + b", {"a": x, "b": x}))
            >>> result.quantile(0.95)
            [2, 4] (exact)
        """

    @abstractmethod
    def mean(self) -> Bounds:
        """Bounds on the mean."""

    @abstractmethod
    def random_set(self) -> RandomSet:
        """Focal elements that allow every distribution of the output that this result allows."""

    @abstractmethod
    def window(self) -> tuple[float, float]:
        """The range of outputs worth showing."""

    @property
    def _guarantee(self) -> Guarantee:
        return "enclosure" if self.case.proved else "estimate"

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these bounds must know."""
        return self.case.notes

    def cdf(self, x: Any) -> Bounds:
        """Bounds on the probability that the output is at most x.

        Args:
            x: A number or an array. The thresholds of an array share their work.

        Example:
            >>> import evidence as ev
            >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
            >>> result = ev.independent(ev.Problem("a + b", {"a": x, "b": x}))
            >>> result.cdf(4)
            [0.99, 1] (exact)
        """
        if not np.ndim(x):
            return self.probability(at_most(x))
        return stacked(self.cdf_each(np.ravel(np.asarray(unmasked(x, "the thresholds"), object)).tolist()), np.shape(x))

    def cdf_each(self, x: Sequence[Any]) -> list[Bounds]:
        """`cdf` at each threshold, with whatever work they can share."""
        events, found = [at_most(each) for each in x], []
        for event in events:
            found.append(self.probability(event))
            self.case.progress(self.label, len(found), len(events))
        return found

    def quick_cdf(self, x: Sequence[float]) -> list[Bounds]:
        """The same where speed matters more than the last digit."""
        return self.cdf_each(x)

    def sweep(self, window: tuple[float, float], points: int, more: Callable[[], bool] = bool) -> Sweep:
        """Quick bounds at about `points` thresholds in order: half evenly spaced, and the rest where steps are high.

        After that, steps that a plot would show are halved for as long as there is `more` work to spare.
        """
        found, new = dict[float, Bounds](), thresholds(*window, max(2, (points + 1) // 2)).tolist()
        while new:
            found |= zip(new, self.quick_cdf(new), strict=True)
            self.case.progress(self.label, min(len(found), points), points)
            x = np.array(sorted(found))
            steps = np.abs(np.diff(np.array([list(found[each]) for each in x], float), axis=0)).max(axis=1)
            worst = np.argsort(-steps * np.sqrt(np.diff(x)))[: 1 + max(points, len(found)) // 12]
            if len(found) < points:
                worst = worst[: points - len(found)]
            else:
                shows = np.minimum(steps, np.diff(x) / (window[1] - window[0])) > 1 / PIXELS
                order = np.argsort(-steps * np.diff(x) * shows)[: len(worst)]
                worst = order[shows[order]] if len(found) < PIXELS and more() else order[:0]
            new = sorted({float(thresholds(x[k], x[k + 1], 3)[1]) for k in worst} - found.keys())
        return dict(sorted(found.items()))

    def picture(self, window: tuple[float, float], *, log: bool = False) -> Sweep:
        """Bounds at enough thresholds to look smooth in a plot, which may have a `log` axis."""
        return self.sweep(window, ROUGH_POINTS)

    def _evenly(self, window: tuple[float, float]) -> Sweep:
        """A picture for results whose thresholds cost next to nothing."""
        x = pixel_thresholds(window).tolist()
        return dict(zip(x, self.quick_cdf(x), strict=True))

    def band(self, x: Array, risk: float) -> tuple[Array, Array] | None:
        """For an estimate, the lowest and the highest that each end of the CDF may be, by end and threshold.

        All hold at once, except with probability `risk`.
        """
        return None

    def within_time_limit(self) -> AbstractContextManager[None]:
        """Around work that counts as one question."""
        return nullcontext()

    def envelope(self, points: int = 101) -> tuple[Array, Bounds]:
        """Thresholds across the output's range, and bounds on the CDF at each, from coarser slices than `cdf`.

        Args:
            points: About how many thresholds.

        Example:
            >>> import evidence as ev
            >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
            >>> result = ev.independent(ev.Problem("a + b", {"a": x, "b": x}))
            >>> thresholds, bounds = result.envelope(20)
            >>> len(thresholds) == len(bounds.lower)
            True
        """
        with self.within_time_limit():
            return arrays(self.sweep(self.window(), count(points, "points", 2, 100_000)))

    def variance(self) -> Bounds:
        """Bounds on the variance."""
        return Bounds(*self.random_set().variance(), self._guarantee)

    def expected_shortfall(self, p: Any, tail: str = "upper") -> Bounds:
        """Bounds on the mean beyond the p quantile, also known as the tail value at risk or CVaR.

        An atom at the quantile counts with just as much of its mass as lies beyond the level p.

        Args:
            p: The level of the quantile, a number or an array.
            tail: "upper" for the mean of the highest 1 − p of the outputs, as at p = 0.975 for a loss. "lower" for the
                mean of the lowest p, as at p = 0.025 for a margin.

        Example:
            >>> import evidence as ev
            >>> loss = ev.focal([(0, 1, 0.9), (10, 20, 0.1)])
            >>> ev.independent(ev.Problem("loss", {"loss": loss})).expected_shortfall(0.8)
            [5, 10.5] (exact)
        """
        found = self._shortfalls(
            [Portion.beyond(each, tail) for each in np.ravel(np.asarray(unmasked(p, "the levels"), object))]
        )
        return stacked(found, np.shape(p)) if np.ndim(p) else found[0]

    def _shortfalls(self, portions: Sequence[Portion]) -> list[Bounds]:
        elements = self.random_set()
        return [Bounds(*elements.shortfall(portion), self._guarantee) for portion in portions]

    def area(self) -> float:
        """The area between the two envelopes: how imprecise the output is, in its own units."""
        return self.random_set().area()

    def weighted_cdf(self, x: Any, aversion: Number = 0.5, *, weighting: str = "probabilities") -> Any:
        """One CDF for a decision. It is an attitude to risk, not a bound.

        Args:
            x: A threshold or an array.
            aversion: From 0 to 1. At 1, outputs are put as high as the evidence allows.
            weighting: With "probabilities" the answer is `aversion` times the lower bound plus the rest times the
                upper. With "ends", as in HYRISK, each focal element becomes the point `aversion` of the way to its
                upper end.

        Example:
            >>> import evidence as ev
            >>> ev.independent(ev.Problem("x", {"x": ev.interval(0, 2)})).weighted_cdf(1, aversion=0.75)
            0.25
        """
        weight = float(proportion(aversion, "aversion"))
        if one_of(weighting, ("probabilities", "ends"), "weighting") == "ends":
            return self.random_set().weighted_cdf(
                np.vectorize(_threshold, [float])(unmasked(x, "the thresholds")), weight
            )[()]
        lower, upper = self.cdf(x)
        return weight * lower + (1 - weight) * upper

    def to_input(self, size: int = 200) -> Focal:
        """The output as the input of another problem.

        Args:
            size: The most focal elements. More are thinned outward.

        Example:
            >>> import evidence as ev
            >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
            >>> result = ev.independent(ev.Problem("a + b", {"a": x, "b": x}))
            >>> ev.independent(ev.Problem("2 * y", {"y": result.to_input()})).quantile(0.95)
            [4, 8] (exact)
        """
        elements, grid = self._thinned(count(size, "size", most=1_000_000))
        result = from_random_set(elements, grid)
        result.widened, result.proved = True, self._guarantee != "estimate"
        result.spec = result.written()
        return result

    def _thinned(self, size: int) -> tuple[RandomSet, Grid]:
        elements = self.random_set()
        order = np.lexsort((elements.upper, elements.lower))
        # Masses are kept as they are only if they are plainly fractions.
        for unit, error in ((2**52, 0), (720720 * 10**6, 1e-3)) if len(elements) <= size else ():
            weights = np.rint(elements.masses[order] * unit)
            if weights.min() > 0 and np.abs(weights - elements.masses[order] * unit).max() <= error:
                grid = Grid.of_weights(weights.astype(np.int64))
                return RandomSet(elements.lower[order], elements.upper[order], grid.masses), grid
        grid = Grid.for_pbox(size, bool(np.isfinite([elements.lower, elements.upper]).all()))
        return elements.thinned(grid), grid

    def plot(self, ax: Axes | None = None, *, exceedance: bool = False, log: bool = False) -> Axes:
        """Draw the bounds on the CDF, and return the axes.

        Args:
            ax: Matplotlib axes. By default new ones are made.
            exceedance: Whether to draw the probability of exceeding each value instead.
            log: Whether the axis of probability is logarithmic, for tails.

        Example:
            >>> import evidence as ev
            >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
            >>> result = ev.independent(ev.Problem("a + b", {"a": x, "b": x}))
            >>> ax = result.plot(exceedance=True)
        """
        ax = drawing.axes(ax)
        with self.within_time_limit():
            x, bounds = arrays(self.picture(self._tail_window(exceedance) if log else self.window(), log=log))
        label = self.label + " (estimate)" * (self._guarantee == "estimate")
        drawing.draw_envelope(ax, x, bounds.lower, bounds.upper, label, exceedance=exceedance, log=log)
        drawing.name_axes(ax, self.case.label, None, exceedance=exceedance)
        drawing.legend_below(ax)
        return ax

    def _tail_window(self, upper: bool) -> tuple[float, float]:
        far = self.quantile(1 - 1e-6).upper if upper else self.quantile(1e-6).lower
        return drawing.window([*self.window(), far])

    @cached_property
    def _summary(self) -> list[list[str]]:
        found = {f"{p:g} quantile": self.quantile(p) for p in (0.05, 0.5, 0.95)}
        return [[name, pair_text(*bounds), bounds.guarantee] for name, bounds in found.items()]

    def __repr__(self) -> str:
        settings = "".join(f", {key}={value!r}" for key, value in self.settings.items() if value is not None)
        return f"<{self.label} result for {self.case.outputs[0]}{settings}>"

    def __str__(self) -> str:
        return "\n".join([text_table([self.label, "bounds", "guarantee"], self._summary), *self.notes])

    def _repr_html_(self) -> str:
        return html_table([self.label, "bounds", "guarantee"], self._summary, self.notes)


def _threshold(x: Number) -> float:
    return nearest(exact(x, "the threshold"))


def thresholds(low: float, high: float, points: int) -> Array:
    """Evenly spaced short decimals."""
    x = np.linspace(low, high, points)
    return np.round(x, int(np.clip(2 - np.floor(np.log10((high - low) / points + 1e-300)), -300, 300)))


def pixel_thresholds(window: tuple[float, float]) -> Array:
    """One for each pixel of a plot."""
    return np.unique(thresholds(*window, PIXELS + 1))


def arrays(sweep: Mapping[float, Bounds]) -> tuple[Array, Bounds]:
    return np.array(list(sweep)), stacked(list(sweep.values()), (len(sweep),))


def each_level(p: Any, quantile: Any) -> Bounds:
    """A quantile function of one fraction, applied to a number or an array."""
    if not np.ndim(p):
        result: Bounds = quantile(proportion(p, "the probability of a quantile"))
        return result
    return stacked(
        [each_level(each, quantile) for each in np.ravel(np.asarray(unmasked(p, "the levels"), object))], np.shape(p)
    )
