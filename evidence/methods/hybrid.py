"""The hybrid method: random inputs are sampled, and possibilistic ones share one α.

The result is a random fuzzy variable (Baudrit, Dubois and Fargier 2003, section 4.1), which is then summarised.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.bounds import Bounds
from evidence.core.errors import EvidenceError, UnsuitedError
from evidence.core.events import Event
from evidence.core.guard import guarded
from evidence.core.numbers import Number, count, exact, proportion
from evidence.core.progress import Progress
from evidence.core.randomset import RandomSet
from evidence.methods.monte_carlo import default_samples
from evidence.plots.fuzzy import plot_draws
from evidence.problem.case import Case, has_alpha
from evidence.problem.problem import Stated, prepared
from evidence.results.fuzzy import FuzzyInterval
from evidence.results.result import Result, Sweep
from evidence.results.sampled import Sampled
from evidence.rigorous.exact import Array, nearest
from evidence.rigorous.intervals import Interval
from evidence.sampling.designs import Design, settled_seed
from evidence.sampling.draws import Draws
from evidence.sampling.sample import MOST_SAMPLES, Sample, search_together

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BISECTED = 100
"""Thresholds whose α is found by bisection, which runs the formula nine times for each."""


def possibilistic(case: Case) -> list[str]:
    """The inputs that have an α, which no stated dependence may then claim as well."""
    names = [name for name, value in case.inputs.items() if has_alpha(value) or value.fuzzy]
    for statement in (each for each in case.dependence if each.kind != "independent"):
        own = [name for name in statement.names if has_alpha(case.inputs[name])]
        if own and not (statement.kind == "perfect" and len(own) == len(statement.names)):
            raise UnsuitedError(
                f"this method gives all possibility distributions one α, so it cannot honour {statement}; "
                f"give {own[0]} as ev.to_pbox({own[0]}), or use monte_carlo"
            )
    return names


def is_random(case: Case) -> bool:
    """Whether anything is left to sample once α is fixed."""
    inputs = (case.inputs[name] for name in case.model.names)
    return any(not value.nested and len(value.grid(8)) > 1 for value in inputs)


class Hybrid(Result):
    """A fuzzy interval for each draw. Questions put to it directly are answered by `average()`."""

    _guarantee = "estimate"

    def __init__(self, case: Case, settings: dict[str, Any], design: Design) -> None:
        super().__init__(case, "hybrid", "hybrid", settings)
        self.sharing, self._random = possibilistic(case), is_random(case)
        size = settings["samples"] if self._random else 1
        design = design if self._random else Design("plain", False)
        self.draws = Draws(case, design, settings["seed"], (size,))
        self._groups, self._layers = design.groups(size), dict[float, Sample]()
        self.alphas: Array = np.arange(settings["levels"]) / (settings["levels"] - 1)
        self.evaluations: int = size * (len(self.alphas) if self.sharing else 1)

    def _layer(self, alpha: float) -> Sample:
        alpha = alpha if self.sharing else 0.0
        if alpha not in self._layers:
            self._layers[alpha] = Sample(self.case, self.draws, dict.fromkeys(self.sharing, alpha))
        return self._layers[alpha]

    @cached_property
    def _all_layers(self) -> list[Sample]:
        layers = [self._layer(float(alpha)) for alpha in self.alphas]
        search_together(layers if self.sharing else [])
        return layers

    @cached_property
    def _cuts(self) -> Interval:
        """The α-cuts, a row for each level and a column for each draw."""
        images = []
        for layer in self._all_layers:
            images.append(layer.image)
            self.case.progress("α-levels", len(images), len(self.alphas))
        return Interval(np.stack([image.lo for image in images]), np.stack([image.hi for image in images]))

    @property
    def _trapezoid(self) -> Array:
        weights = np.full(len(self.alphas), 1 / (len(self.alphas) - 1))
        weights[[0, -1]] /= 2
        return weights

    def cut(self, alpha: Number) -> Result:
        """Ferson's p-box at one α, as a result.

        Args:
            alpha: From 0, the most cautious, to 1. It need not be one of the levels.

        Example:
            >>> import evidence as ev
            >>> problem = ev.Problem("a + b", {"a": ev.possibility(0, 1, 2), "b": ev.uniform(0, 1)})
            >>> fuzzy = ev.hybrid(problem, samples=1000, seed=0)
            >>> [round(end, 1) for end in fuzzy.cut(0.5).mean()]
            [1.0, 2.0]
        """
        level = float(proportion(alpha, "alpha"))
        settings, label = self.settings | {"alpha": level}, f"hybrid at α = {level:g}"
        layer = self._layer(level)
        if not self._random:
            return FuzzyInterval(
                self.case, "hybrid_cut", label, settings, np.array([0.0, 1.0]), layer.image.spread((2,))
            )
        return Sampled(self.case, "hybrid_cut", label, settings, [layer], self._groups)

    @cached_property
    def _average(self) -> Result:
        name = "hybrid_average", "hybrid average"
        if not self._random:
            return _Extension(self, *name, self.settings)
        if not self.sharing:
            return Sampled(self.case, *name, self.settings, [self._layer(0)], self._groups)
        return Sampled(self.case, *name, self.settings, self._all_layers, self._groups, self._trapezoid.tolist())

    def average(self) -> Result:
        """Baudrit's p-box: the mean over α of Ferson's. With no random input it is the extension principle."""
        return self._average

    def guyonnet(self, level: Number = 0.95) -> FuzzyInterval:
        """Guyonnet's fuzzy interval.

        Args:
            level: At each α it runs from the 1 − level quantile of the left ends to the `level` quantile of the right
                ends.

        Example:
            >>> import evidence as ev
            >>> problem = ev.Problem("a + b", {"a": ev.possibility(0, 1, 2), "b": ev.uniform(0, 1)})
            >>> fuzzy = ev.hybrid(problem, samples=1000, seed=0)
            >>> [round(end, 1) for end in fuzzy.guyonnet(0.9).support]
            [0.1, 2.9]
        """
        p = float(proportion(level, "the level"))
        if p < 0.5:
            raise EvidenceError(f"Guyonnet's level must be at least 0.5, such as 0.95, not {level}")
        name, settings = ("hybrid_guyonnet", "hybrid Guyonnet"), self.settings | {"level": p}
        if not self._random:
            return _Extension(self, *name, settings)
        ends = (
            np.quantile(x, q, axis=1, method="inverted_cdf") for x, q in ((self._cuts.lo, 1 - p), (self._cuts.hi, p))
        )
        return _Guyonnet(self, *name, settings, Interval(*ends))

    def mean_fuzzy(self) -> FuzzyInterval:
        """The mean of the fuzzy intervals, level by level."""
        cuts = self._cuts.map(lambda end: end.mean(axis=1))
        return FuzzyInterval(self.case, "hybrid_mean", "mean fuzzy number", self.settings, self.alphas, cuts)

    def imprecision(self) -> float:
        """The area under the mean fuzzy number."""
        return float(self._trapezoid @ (self._cuts.hi - self._cuts.lo).mean(axis=1))

    def variability(self) -> float:
        """The variance between draws of the middle of each fuzzy interval's mean interval."""
        if not np.isfinite([self._cuts.lo, self._cuts.hi]).all():
            return np.inf
        return (
            float(np.var(self._trapezoid @ (self._cuts.lo + self._cuts.hi) / 2, ddof=1)) if self.draws.size > 1 else 0.0
        )

    def plot_fuzzy(self, ax: Axes | None = None, draws: int = 30) -> Axes:
        """Draw some of the fuzzy intervals, their mean, and Guyonnet's interval."""
        shown = self._cuts[:, : count(draws, "draws", 0)]
        summaries = {each.label: each.cuts for each in (self.mean_fuzzy(), self.guyonnet())}
        return plot_draws(ax, self.alphas, shown, summaries, self.case.label)

    def probability(self, event: Event) -> Bounds:
        return self._average.probability(event)

    def cdf_each(self, x: Sequence[Any]) -> list[Bounds]:
        return self._average.cdf_each(x)

    def picture(self, window: tuple[float, float], *, log: bool = False) -> Sweep:
        return self._average.picture(window)

    def quantile(self, p: Any) -> Bounds:
        return self._average.quantile(p)

    def mean(self) -> Bounds:
        return self._average.mean()

    def variance(self) -> Bounds:
        return self._average.variance()

    def expected_shortfall(self, p: Any, tail: str = "upper") -> Bounds:
        return self._average.expected_shortfall(p, tail)

    def band(self, x: Array, risk: float) -> tuple[Array, Array] | None:
        return self._average.band(x, risk)

    def random_set(self) -> RandomSet:
        return self._average.random_set()

    def window(self) -> tuple[float, float]:
        return self._average.window()


class _Extension(FuzzyInterval):
    """Fuzzy arithmetic. For a formula the α at which the cuts leave an event is found by bisection."""

    def __init__(self, source: Hybrid, method: str, label: str, settings: dict[str, Any]) -> None:
        alphas = source.alphas if source.case.model.nominal else np.arange(1001) / 1000
        self._source = source
        super().__init__(source.case, method, label, settings, alphas, self._at(alphas).image)

    def _at(self, alphas: Array) -> Sample:
        # Nothing is random, so the levels that are drawn make no difference.
        draws = replace(self._source.draws, sizes=(len(alphas),))
        return Sample(self._source.case, draws, dict.fromkeys(self._source.sharing, alphas))

    def _possibility(self, event: Event) -> float:
        if self.case.model.nominal:
            return super()._possibility(event)
        low, high = 0.0, 1.0
        for _ in range(9):
            alphas = np.linspace(low, high, 17)
            meets = int(self._at(alphas).meets(event).sum())
            if meets in (0, 17):
                return round(high if meets else low, 10)
            low, high = alphas[meets - 1], alphas[meets]
        return round(float(low + high) / 2, 10)

    def cdf_each(self, x: Sequence[Any]) -> list[Bounds]:
        """Past so many thresholds, only those at the end of a cut are bisected, since they may be ties."""
        if len(x) <= _MOST_BISECTED:
            return super().cdf_each(x)
        ends, values = np.append(self.cuts.lo, self.cuts.hi), [nearest(exact(each, "the threshold")) for each in x]
        flat = np.append(ends[np.append(np.diff(ends) == 0, False)], ends.reshape(2, -1)[:, [0, -1]])
        is_tie = np.isclose(np.array(values)[:, None], np.unique(flat), rtol=1e-9, atol=0).any(axis=1)
        return [self.cdf(t) if tie else self.interpolated_cdf(v) for t, v, tie in zip(x, values, is_tie, strict=True)]

    def band(self, x: Array, risk: float) -> tuple[Array, Array]:
        found = np.array(list(self.cdf(x)))
        play = 1 / (len(self._alphas) - 1) if self.case.model.nominal or len(x) > _MOST_BISECTED else 1e-9
        return np.maximum(found - play, 0), np.minimum(found + play, 1)


class _Guyonnet(FuzzyInterval):
    def __init__(self, source: Hybrid, method: str, label: str, settings: dict[str, Any], cuts: Interval) -> None:
        super().__init__(source.case, method, label, settings, source.alphas, cuts)
        self._source = source

    def band(self, x: Array, risk: float) -> tuple[Array, Array]:
        """From a confidence interval for each end of each cut, read as steps on the safe side."""
        p, alphas = self.settings["level"], self._alphas
        limits = np.empty((2, 2, len(alphas)))
        for k, alpha in enumerate(alphas):
            layer = self._source.cut(float(alpha))
            assert isinstance(layer, Sampled)
            limits[:, :, k] = [
                layer.quantile_interval(end, q, risk / (2 * len(alphas))) for end, q in enumerate((1 - p, p))
            ]
        # The possibility of Y ≤ x is the last α whose left end is at most x; the necessity mirrors it.
        last = [(limits[0, side][:, None] <= x).sum(axis=0) for side in (1, 0)]
        beyond = [(limits[1, side][:, None] > x).sum(axis=0) for side in (1, 0)]
        below, above = np.append(0, alphas), np.append(alphas, 1)
        return np.array([1 - above[beyond[0]], below[last[0]]]), np.array([1 - below[beyond[1]], above[last[1]]])


@guarded
def hybrid(
    problem: Stated,
    *,
    samples: int | None = None,
    levels: int | None = None,
    seed: int | None = None,
    design: str = "plain",
    confidence: float = 0.95,
    iman_conover: bool | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Hybrid:
    """The random fuzzy variable of the hybrid method. Its summaries need not be conservative.

    Possibility distributions and fuzzy parameters share one α. P-boxes and other focal elements are sampled like
    random inputs: each draw gives an interval, the same at every α.

    Args:
        problem: A problem, or arithmetic on inputs.
        samples: The number of draws. By default 10,000, and fewer for a model that is slow or must be searched.
        levels: The number of values of α from 0 to 1. By default 21, or 11 for a costly simulator.
        seed: The same seed gives the same answers.
        design: As in `monte_carlo`.
        confidence: Likewise.
        iman_conover: Likewise.
        executor: An executor or a Dask client, as in `independent`.
        progress: A function of (task, done, total).

    Example:
        >>> import evidence as ev
        >>> problem = ev.Problem("a + b", {"a": ev.possibility(0, 1, 2), "b": ev.uniform(0, 1)})
        >>> fuzzy = ev.hybrid(problem, samples=1000, seed=0)
        >>> [round(end, 1) for end in fuzzy.cut(0).mean()]
        [0.5, 2.5]
    """
    case = prepared(problem, executor, progress)
    steps = (11 if case.model.costly else 21) if levels is None else count(levels, "levels", 2, 10_001)
    size = max(32, default_samples(case, 10_000)) if samples is None else count(samples, "samples", most=MOST_SAMPLES)
    if size * steps > MOST_SAMPLES and possibilistic(case) and is_random(case):
        raise UnsuitedError(f"samples × levels is past the limit of {MOST_SAMPLES:,}; ask for fewer, or use rafu")
    proportion(confidence, "confidence", closed=False)
    settings = {"samples": size, "levels": steps, "seed": settled_seed(seed), "design": design}
    return Hybrid(
        case,
        settings | {"confidence": confidence, "iman_conover": iman_conover},
        Design.of(case, design, iman_conover),
    )
