"""The result of the double loop. Each end of an answer is that of one precise problem, which a search has chosen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache, partial
from typing import Any

import numpy as np

from evidence.core.bounds import Bounds, stacked
from evidence.core.errors import EvidenceError, listed
from evidence.core.events import Event, at_most, checked
from evidence.core.numbers import proportion, text
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet
from evidence.inputs.masks import unmasked
from evidence.plots import drawing
from evidence.results.result import Result
from evidence.results.sampled import Sampled
from evidence.rigorous.exact import Array
from evidence.sampling.draws import Draws
from evidence.sampling.loop import goals
from evidence.sampling.loop.searches import FormulaSearch, SimulatorSearch
from evidence.sampling.loop.unknowns import Point, Unknowns
from evidence.sampling.sample import Sample

Probability = Callable[[Sampled, Event, int], Bounds]
"""The probability of an event at fixed values, of which only the given end is wanted."""
_ENVELOPE_SAMPLES = 2**15
"""An envelope holds a sample for each of a dozen points, so those are no larger than this."""
_KEPT_SAMPLES = 4
"""Those at both ends of the last two questions."""


@dataclass(frozen=True, eq=False, repr=False)
class LocatedBounds(Bounds):
    """Estimated bounds, with the values of the intervals and parameters at which each end was found."""

    lower_parameters: Mapping[str, Any] = field(kw_only=True)
    upper_parameters: Mapping[str, Any] = field(kw_only=True)


class DoubleLoop(Result):
    """The least and the greatest answer over the values of some fixed but unknown numbers."""

    _guarantee = "estimate"

    def __init__(self, unknowns: Unknowns, draws: Draws, settings: dict[str, Any], probability: Probability) -> None:
        super().__init__(unknowns.case, "parametric", "parametric double loop", settings)
        self.unknowns, self._draws, self._probability = unknowns, draws, probability
        self._risk = 1 - float(proportion(settings["confidence"], "confidence", closed=False))
        self._search: FormulaSearch | SimulatorSearch = (
            SimulatorSearch(unknowns, draws)
            if self.case.model.nominal
            else FormulaSearch(unknowns, draws.size, draws.seed)
        )
        self._at = lru_cache(_KEPT_SAMPLES)(partial(self._sampled, draws))
        self._probabilities, self._quantiles = cache(self._of_event), cache(self._of_level)
        self._searched: dict[Event, tuple[Point, Point]] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *self.case.copula_notes, *self.unknowns.notes, *self._search.notes)

    def _sampled(self, draws: Draws, point: Point, points_compared: int = 1) -> Sampled:
        """The problem at one point. If it was picked on this very sample, all that were compared share the risk."""
        case = self.unknowns.case_at(point)
        if case is None:
            raise EvidenceError(f"no distribution has {_written(self.unknowns.values(point))}; narrow those ranges")
        settings = {"confidence": 1 - self._risk / points_compared}
        return Sampled(case, self.method, self.label, settings, [Sample(case, draws)], draws.design.groups(draws.size))

    def _answer(
        self, what: str, sought: goals.Goals, ask: Callable[[Sampled, int], Bounds]
    ) -> tuple[LocatedBounds, tuple[Point, Point]]:
        points, compared = [self._search.best(goal) for goal in sought], self._search.points_compared(sought[0])
        found = [ask(self._at(point, compared), end) for end, point in enumerate(points)]
        if found[0].lower > found[1].upper:  # the unknowns matter less than the noise does
            points[0], found[0] = points[1], ask(self._at(points[1], compared), 0)
        lower, upper = found
        at = [self.unknowns.values(point) for point in points]
        where = f"For {what}, the double loop's lower end is at {_written(at[0])}; its upper at {_written(at[1])}."
        notes = tuple(dict.fromkeys([*[where] * bool(at[0]), *lower.notes, *upper.notes]))
        ends = min(lower.lower, upper.upper), upper.upper
        bounds = Bounds(*ends, "estimate", lower.lower_ci, upper.upper_ci, 1 - self._risk, notes)
        return _located(bounds, *at), (points[0], points[1])

    def _of_event(self, event: Event) -> LocatedBounds:
        what = f"P({str(event).replace('Y', self.case.outputs[0])})"
        bounds, self._searched[event] = self._answer(
            what, goals.for_probability(event), lambda sampled, end: self._probability(sampled, event, end)
        )
        return bounds

    def _of_level(self, p: Fraction) -> LocatedBounds:
        what = f"the {text(float(p), digits=12)} quantile"
        return self._answer(what, goals.for_quantile(float(p)), lambda sampled, _: sampled.quantile(p))[0]

    def probability(self, event: Event) -> LocatedBounds:
        return self._probabilities(checked(event))

    def cdf(self, x: Any) -> LocatedBounds:
        return self._each(x, lambda each: self.probability(at_most(each)))

    def quantile(self, p: Any) -> LocatedBounds:
        return self._each(p, lambda each: self._quantiles(proportion(each, "the probability of a quantile")))

    def mean(self) -> LocatedBounds:
        return self._answer("the mean", goals.for_mean(), lambda sampled, _: sampled.mean())[0]

    def variance(self) -> LocatedBounds:
        return self._answer("the variance", goals.for_variance(), lambda sampled, _: sampled.variance())[0]

    def expected_shortfall(self, p: Any, tail: str = "upper") -> LocatedBounds:
        def one(given: Any) -> LocatedBounds:
            portion = Portion.beyond(given, tail)
            level = float(1 - portion.share if portion.top else portion.share)
            what = f"the mean {'above' if portion.top else 'below'} the {text(level, digits=12)} quantile"
            sought = goals.for_shortfall(level, 1 if portion.top else -1)
            return self._answer(what, sought, lambda sampled, _: sampled.expected_shortfall(given, tail))[0]

        return self._each(p, one)

    def _each(self, given: Any, answer: Callable[[Any], LocatedBounds]) -> LocatedBounds:
        """The answer for a number, or for each entry of an array."""
        if not np.ndim(given):
            return answer(given)
        found, shape = [], np.shape(given)
        for each in np.ravel(np.asarray(unmasked(given, "the question"), object)):
            found.append(answer(each))
            self.case.progress(self.label, len(found), int(np.size(given)))

        def arrays(values: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
            return {name: np.reshape([each[name] for each in values], shape) for name in self.unknowns.names}

        lower, upper = [each.lower_parameters for each in found], [each.upper_parameters for each in found]
        return _located(stacked(found, shape), arrays(lower), arrays(upper))

    @cached_property
    def _sampled_for_cdf(self) -> list[Sampled]:
        """The problems whose CDFs together make the envelope."""
        draws = self._draws
        if draws.size > _ENVELOPE_SAMPLES and not self.case.model.nominal:  # a simulator's runs are not made twice
            draws = replace(draws, sizes=(_ENVELOPE_SAMPLES,))
        return [self._sampled(draws, point) for point in self._search.points_for_cdf]

    def _outermost(self, x: float) -> tuple[Sampled, Sampled]:
        """Those of them with the least belief, and with the greatest plausibility, of Y ≤ x."""

        def count(end: int, sampled: Sampled) -> int:
            return int(np.searchsorted(sampled.ordered[end][0], x, "right"))

        return min(self._sampled_for_cdf, key=partial(count, 1)), max(self._sampled_for_cdf, key=partial(count, 0))

    def quick_cdf(self, x: Sequence[float]) -> list[Bounds]:
        return list(map(self._envelope_at, x))

    def _envelope_at(self, x: float) -> Bounds:
        lower, upper = (sampled.cdf(x) for sampled in self._outermost(x))
        return Bounds(min(lower.lower, upper.lower), max(lower.upper, upper.upper), "estimate")

    def band(self, x: Array, risk: float) -> tuple[Array, Array]:
        """It holds the ends over all the points of the envelope, and those searched for at one of these thresholds."""
        share = risk / (len(x) * (len(self._sampled_for_cdf) + 2))
        lowest, highest = np.empty((2, len(x))), np.empty((2, len(x)))
        for k, threshold in enumerate(x):
            searched = (self._at(point, 1) for point in self._searched.get(at_most(threshold), ()))
            bands = np.array([each.band(x[k : k + 1], share) for each in (*self._outermost(threshold), *searched)])
            lowest[0, k], highest[0, k] = bands[:, :, 0, 0].min(axis=0)
            lowest[1, k], highest[1, k] = bands[:, :, 1, 0].max(axis=0)
        return lowest, highest

    @cached_property
    def _box(self) -> RandomSet:
        lower = np.minimum.reduce([sampled.ordered[0][0] for sampled in self._sampled_for_cdf])
        upper = np.maximum.reduce([sampled.ordered[1][0] for sampled in self._sampled_for_cdf])
        return RandomSet(lower, upper, np.full(len(lower), 1 / len(lower)))

    def random_set(self) -> RandomSet:
        return self._box

    def window(self) -> tuple[float, float]:
        ranks = (np.array([0.002, 0.25, 0.75, 0.998]) * len(self._box)).astype(int)
        return drawing.window(np.concatenate([self._box.lower[ranks], self._box.upper[ranks]]))

    def __str__(self) -> str:
        places = (note for p in (0.05, 0.5, 0.95) for note in self.quantile(p).notes)
        return "\n".join([super().__str__(), *(note for note in dict.fromkeys(places) if note not in self.notes)])


def _located(bounds: Bounds, lower: Mapping[str, Any], upper: Mapping[str, Any]) -> LocatedBounds:
    stated = {each.name: getattr(bounds, each.name) for each in fields(Bounds)}
    return LocatedBounds(**stated, lower_parameters=lower, upper_parameters=upper)


def _written(values: Mapping[str, float]) -> str:
    return listed((f"{name} = {value:.10g}" for name, value in values.items()), 12)
