"""The result of a method that samples: estimates, with a confidence interval for each end."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from evidence.core.bounds import Bounds
from evidence.core.events import Event, at_most, checked
from evidence.core.numbers import proportion, tidy_estimate
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet
from evidence.plots import drawing
from evidence.problem.case import Case
from evidence.results.result import Result, Sweep, each_level, pixel_thresholds
from evidence.rigorous.allowances.sampling import SAMPLE_TIE_MARGIN
from evidence.rigorous.exact import Array
from evidence.sampling import confidence
from evidence.sampling.confidence import Pair, hull
from evidence.sampling.counting import count, has_ties_in_conditions, meeting, meeting_each, with_conditions_decided
from evidence.sampling.means import Averaging
from evidence.sampling.moments import Moments
from evidence.sampling.sample import Sample, over_layers, unbounded_note, unfinished_notes

Tally = list[tuple[Array, Array]]
"""By layer and replicate, the least and the most draws that lie inside an event, and likewise those that meet it."""
_LIGHT_TIES = 1e-4
"""Draws of no more mass than this may end on a threshold by chance. A picture takes them on the wide side."""
_FEW = 4
"""So many thresholds are counted one by one, which is quicker than sorting the draws, unless the model jumps."""
_ROUNDING = 2.0**-44
"""Outputs that differ by less than this share of their size differ only by outward rounding."""


class Sampled(Result):
    """Estimates from output intervals. Each draw has one in each of `layers`, which are averaged by `weights`."""

    def __init__(
        self,
        case: Case,
        method: str,
        label: str,
        settings: dict[str, Any],
        layers: Sequence[Sample],
        groups: Array,
        weights: Sequence[float] = (1.0,),
    ) -> None:
        super().__init__(case, method, label, settings)
        self.layers, self._groups, self.weights = layers, groups, np.array(weights)
        self.risk = 1 - float(proportion(settings["confidence"], "confidence", closed=False))
        self._tallies: dict[Event, Tally] = {}
        self.samples: int = layers[0].size
        self.evaluations = self.samples * len(layers)
        """How many times the model's range on a box is computed."""

    _guarantee = "estimate"

    @property
    def notes(self) -> tuple[str, ...]:
        share = float(self.weights @ [layer.unbounded for layer in self.layers])
        return (*super().notes, *self.case.copula_notes, *[unbounded_note(share)] * (share > 0))

    def _bounds(self, lower: float, upper: float, intervals: Sequence[Pair], notes: Iterable[str] = ()) -> Bounds:
        unbounded = [unbounded_note(layer.unbounded) for layer in self.layers[:1] if layer.unbounded]
        said = tuple(dict.fromkeys([*unbounded, *notes]))
        return Bounds(float(lower), float(upper), "estimate", intervals[0], intervals[1], 1 - self.risk, said)

    def tidy(self, value: float) -> float:
        """An output without the outward rounding of its last digits."""
        return tidy_estimate(value, self._spread)

    @cached_property
    def _spread(self) -> float:
        image = self.layers[0].image
        some = np.concatenate([image.lo[:1000], image.hi[:1000]])
        some = some[np.abs(some) < 1e300]
        spread = float(np.ptp(np.quantile(some, [0.1, 0.9]))) if len(some) else 0.0
        # Ends that differ only by their outward rounding have no spread.
        return spread if spread > _ROUNDING * np.abs(some).max(initial=0) else 0.0

    def _interval(self, fewest: Array, most: Array, risk: float) -> Pair:
        """From the least and the most that counts may be, by layer and replicate."""
        sizes, binary = np.diff(self._groups), len(most) == 1
        low, high = over_layers(fewest)[0], over_layers(most)[1]
        first = confidence.of_share(low, sizes, risk, binary=binary)
        second = first if np.array_equal(low, high) else confidence.of_share(high, sizes, risk, binary=binary)
        return first[0], second[1]

    def _meeting(self, event: Event) -> Array:
        return np.array([meeting(layer, self._groups, event) for layer in self.layers])

    def _tally(self, opposite: Array, own: Array) -> Tally:
        """From how many draws surely and maybe meet an event's opposite, and the event, by layer."""
        outside = np.diff(self._groups) - opposite
        return [(outside[:, 1], outside[:, 0]), (own[:, 0], own[:, 1])]

    def _counts(self, event: Event) -> Tally:
        if event not in self._tallies:
            self._tallies[event] = self._tally(self._meeting(~event), self._meeting(event))
        return self._tallies[event]

    def _counted(self, x: Sequence[Any]) -> list[Event]:
        """The events Y ≤ x, whose draws have been counted together."""
        events = [at_most(each) for each in x]
        new = [event for event in events if event.ray is not None and event not in self._tallies]
        if len(new) > (_FEW if self.case.model.continuous else 1):
            opposite, own = self._meeting_each([~event for event in new], -1), self._meeting_each(new, 1)
            self._tallies |= zip(new, map(self._tally, opposite, own), strict=True)
        return events

    def _meeting_each(self, events: Sequence[Event], sign: int) -> Array:
        cutoffs = np.array([event.ray.cutoff for event in events if event.ray])
        found = []
        for layer in self.layers:
            found.append(meeting_each(layer, self._groups, events, sign, cutoffs))
            if self._has_ties_in_conditions:
                found[-1] = with_conditions_decided(found[-1], layer, self._groups, events, cutoffs)
        return np.stack(found, axis=1)

    @cached_property
    def _has_ties_in_conditions(self) -> bool:
        return any(map(has_ties_in_conditions, dict.fromkeys([self.layers[0], self.layers[-1]])))

    def _share(self, counts: Array) -> float:
        return min(1.0, round(float(self.weights @ counts.sum(axis=1)) / self.samples, 15))

    def probability(self, event: Event) -> Bounds:
        inside, meets = counts = self._counts(checked(event))
        intervals = [self._interval(*each, self.risk) for each in counts]
        doubts = [self._share(most - fewest) for fewest, most in counts]
        return self._bounds(
            self._share(inside[0]), self._share(meets[1]), intervals, unfinished_notes(doubts, intervals)
        )

    def cdf_each(self, x: Sequence[Any]) -> list[Bounds]:
        return list(map(self.probability, self._counted(x)))

    def quick_cdf(self, x: Sequence[float]) -> list[Bounds]:
        """Without confidence intervals."""
        tallies = map(self._counts, self._counted(x))
        return [Bounds(self._share(inside[0]), self._share(meets[1]), "estimate") for inside, meets in tallies]

    def picture(self, window: tuple[float, float], *, log: bool = False) -> Sweep:
        """Straight from the ordered ends, unless some threshold may be a tie."""
        x = pixel_thresholds(window)
        margin = max(layer.noise for layer in self.layers) + SAMPLE_TIE_MARGIN * np.abs(x) + 1e-300
        (upper, more), (lower, most) = (
            np.append(0.0, cumulative)[np.searchsorted(values, [x - margin, x + margin])]
            for values, cumulative in self.ordered
        )
        if self._has_ties_in_conditions or max(np.max(more - upper), np.max(most - lower)) > _LIGHT_TIES:
            return self._evenly(window)
        ends = np.minimum(np.round([lower, more], 11), 1.0).T.tolist()
        return {t: Bounds(low, high, "estimate") for t, (low, high) in zip(x.tolist(), ends, strict=True)}

    def band(self, x: Array, risk: float) -> tuple[Array, Array]:
        tallies = map(self._counts, self._counted(x.tolist()))
        found = np.array([[self._interval(*each, risk / (2 * len(x))) for each in tally] for tally in tallies])
        return found[..., 0].T, found[..., 1].T

    @cached_property
    def _elements(self) -> RandomSet:
        lower, upper = (np.concatenate(self._ends(end)) for end in (0, 1))
        return RandomSet(lower, upper, np.repeat(self.weights / self.samples, self.samples))

    def random_set(self) -> RandomSet:
        return self._elements

    @cached_property
    def ordered(self) -> list[tuple[Array, Array]]:
        """For each end, its values in order and the mass up to each."""
        result = []
        for values in (self._elements.lower, self._elements.upper):
            if len(self.layers) == 1:
                result.append((np.sort(values), np.arange(1, self.samples + 1) / self.samples))
            else:
                order = np.argsort(values)
                result.append((values[order], np.cumsum(self._elements.masses[order])))
        return result

    def _point_quantile(self, end: int, p: float) -> float:
        values, cumulative = self.ordered[end]
        return self.tidy(values[min(int(np.searchsorted(cumulative, p * (1 - 1e-12))), len(values) - 1)])

    def quantile(self, p: Any) -> Bounds:
        return each_level(p, self._quantile)

    def _ends(self, end: int, *, attained: bool = False) -> list[Array]:
        images = (layer.attained if attained else layer.image for layer in self.layers)
        return [image.hi if end else image.lo for image in images]

    @cached_property
    def _finished(self) -> bool:
        return all(layer.is_finished for layer in self.layers)

    def _order_interval(self, ends: list[Array], ordered: Array, p: float, risk: float) -> Pair:
        def interval_at(limit: float) -> Pair:
            counts = np.array([count(each <= limit, self._groups) for each in ends])
            return self._interval(counts, counts, risk)

        low, high = confidence.of_quantile(ordered, interval_at, p)
        return self.tidy(low), self.tidy(high)

    def quantile_interval(self, end: int, p: float, risk: float) -> Pair:
        outer = self._order_interval(self._ends(end), self.ordered[end][0], p, risk)
        if self._finished:
            return outer
        ends = self._ends(end, attained=True)
        return hull([outer, self._order_interval(ends, np.sort(np.concatenate(ends)), p, risk)])

    def _quantile(self, p: Fraction) -> Bounds:
        lower, upper = (self._point_quantile(end, float(p)) for end in (0, 1))
        intervals, doubts = [self.quantile_interval(end, float(p), self.risk) for end in (0, 1)], [0.0, 0.0]
        for end, outer in () if self._finished else enumerate((lower, upper)):
            inner = np.quantile(np.concatenate(self._ends(end, attained=True)), float(p), method="inverted_cdf")
            doubts[end] = abs(float(inner) - outer) if len(self.layers) == 1 else 0.0
        return self._bounds(lower, upper, intervals, unfinished_notes(doubts, intervals))

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self.layers, Averaging(self._groups, self.risk, self.case))

    def mean(self) -> Bounds:
        ends = list(self._elements.mean())
        for end, values in enumerate((self._elements.lower, self._elements.upper)):
            # The outward rounding of a sum would show beside so small a spread.
            if 0 < self._spread < 1e-7 * abs(ends[end]) < np.inf:
                ends[end] = float(values[0] + self._elements.masses @ (values - values[0]))
        return self._bounds(self.tidy(ends[0]), self.tidy(ends[1]), *self._moments.mean())

    def _shortfalls(self, portions: Sequence[Portion]) -> list[Bounds]:
        return [self.mean() if portion.share == 1 else self._shortfall(portion) for portion in portions]

    def _shortfall(self, portion: Portion) -> Bounds:
        elements = self._elements
        edges = [portion.edge(values, elements.masses) for values in (elements.lower, elements.upper)]
        lower, upper = map(self.tidy, elements.shortfall(portion))
        ends = lower, upper
        intervals, notes = self._moments.shortfall(portion, edges)
        return self._bounds(*ends, [hull([each, (end, end)]) for each, end in zip(intervals, ends, strict=True)], notes)

    def variance(self) -> Bounds:
        ends = self._elements.variance()
        centres = [self._elements.centre(furthest=each)[0] for each in (False, True)]
        if ends[1] ** 0.5 < _ROUNDING * abs(centres[1]) and not self._moments.mean()[1]:  # the output is constant
            return self._bounds(*ends, [(0.0, ends[1])] * 2)
        intervals, notes = self._moments.variance(centres)
        return self._bounds(*ends, [hull([each, (end, end)]) for each, end in zip(intervals, ends, strict=True)], notes)

    def window(self) -> tuple[float, float]:
        return drawing.window([self._point_quantile(end, p) for end in (0, 1) for p in (0.002, 0.25, 0.75, 0.998)])
