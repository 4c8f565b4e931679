"""The confidence interval for a mean, and whether to trust it.

Student's interval fails where a rare, large value carries much of the mean. If the sample holds such values it is
skewed. If it holds none, only the model can tell, so its range is computed on ever rarer levels of the inputs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evidence.core.grid import Grid
from evidence.problem.case import Case
from evidence.rigorous.allowances.sampling import LEVEL_SPACING, RANGE_ROUNDING
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.sampling.confidence import Pair, spread, student
from evidence.sampling.sample import Sample

UNRELIABLE = (
    "The confidence intervals are unreliable: rare, large outputs may carry much of the answer, and the sample has "
    "too few of them. Take more samples, or bound it with ev.independent."
)
NOWHERE = Interval(np.zeros(0), np.zeros(0))
"""The reach of values of which nothing is known."""
_WELL_SAMPLED = 8
"""A sample of n is sure to have met levels as rare as this over n."""
_RARER = 4
"""The model's range is found at several depths into the inputs' tails, each this many times rarer than the last."""
_DEPTHS = 12
"""So many depths reach levels half a million times rarer than the sample."""
_NEAR_DEPTHS = 6
"""So many of them reach levels a hundred times rarer than the sample, and count towards its skewness."""
_CONSTANT = 1e-13
"""A sample whose values differ by less than this share is constant but for rounding, and has no skewness."""
_LONGEST_STRETCH = 4
"""An unreliable interval is stretched by at most so many half-widths, since a large skewness is itself unreliable."""
_COCHRAN = 25
"""Cochran's rule: Student's interval needs this many draws times the square of the skewness."""
_SKEWED_REPLICATES = 1.5
"""Sixteen normal values are this skewed less than once in a hundred times."""
_NEGLIGIBLE = 0.5
"""A shift of this share of an interval's half-width costs it about as much coverage again as its stated risk."""


def _rarities(size: int) -> Array:
    """The mass of each tail that is left out at each depth."""
    return np.asarray(np.clip(_WELL_SAMPLED / size / _RARER ** np.arange(_DEPTHS, dtype=float), 2.0**-50, 0.499))


def reach_of(layers: Sequence[Sample]) -> tuple[Interval, Interval]:
    """How far the lower and the upper end of the image can go at each depth. A simulator is not run for this."""
    model, size = layers[0].case.model, layers[0].size
    if model.nominal:
        return NOWHERE, NOWHERE
    lefts, rights = [], []
    for layer in {layers[0], layers[-1]}:
        hulls = {name: _hulls(layer, name, size) for name in model.names}
        outer = model.enclose({name: x for name, (x, _) in hulls.items()}).spread((_DEPTHS,))
        inner = model.attain({name: x for name, (_, x) in hulls.items()}).spread((_DEPTHS,))
        lefts.append((outer.lo, inner.lo))
        rights.append((inner.hi, outer.hi))
    left, right = (Interval(np.min(x, axis=0)[0], np.max(x, axis=0)[1]) for x in (lefts, rights))
    return left.map(_without_remote_poles), right.map(_without_remote_poles)


def _without_remote_poles(far: Array) -> Array:
    """Dividing by a normal has no mean in theory. If the pole lies past the near depths, no sample will notice."""
    return np.where((np.abs(far) < 1e300) | (np.arange(_DEPTHS) < _NEAR_DEPTHS), far, far[_NEAR_DEPTHS - 1])


def _hulls(sample: Sample, name: str, size: int) -> tuple[Interval, Interval]:
    """An input's outer and inner slice at each depth."""
    value, alpha, rarities = sample.case.inputs[name], sample.alphas.get(name), _rarities(size)
    if value.nested and isinstance(alpha, float):
        cut = value.cut(np.full(_DEPTHS, alpha))
        return cut, cut
    grid = Grid.of_levels(np.concatenate([rarities, 1 - rarities]))
    slices, first = value.slices(grid), np.searchsorted(grid.levels.lo, rarities + 2 * LEVEL_SPACING, "right") - 1
    ends = (slices.outer.lo, slices.outer.hi, slices.inner.lo, slices.inner.hi)
    picks = (np.min, np.max, np.max, np.min)
    found = [np.array([pick(end[k : len(grid) - k]) for k in first]) for pick, end in zip(picks, ends, strict=True)]
    return Interval(found[0], found[1]), Interval(found[2], found[3])


def has_rare_inputs(sample: Sample) -> bool:
    """For a simulator, in place of its reach: whether some input has large values that are seldom drawn."""
    size, model = sample.size, sample.case.model
    for name in model.names if model.nominal else ():
        outer = _hulls(sample, name, max(size, 4 * _WELL_SAMPLED))[0]
        with np.errstate(invalid="ignore"):
            beyond = np.maximum(outer.lo[0] - outer.lo, outer.hi - outer.hi[0])
            usual = (outer.hi[0] - outer.lo[0]) / math.sqrt(size)
        if np.any(_masses(size) * beyond > _NEGLIGIBLE * usual):
            return True
    return False


@dataclass(frozen=True)
class Averaging:
    """What the intervals for the means of one sample share."""

    groups: Array
    risk: float
    case: Case

    def interval(self, values: Array, reach: Interval, seen: Array) -> tuple[Pair, bool]:
        """Student's interval over draws or replicates, and whether it is reliable. If it is not, it is widened.

        `reach` is how far a value can go at each depth, and `seen` are the values that the sample did reach.
        """
        size, replicated = len(values), len(self.groups) > 2
        with np.errstate(invalid="ignore", over="ignore"):
            centre = float(values.mean())
            means = np.add.reduceat(values, self.groups[:-1]) / np.diff(self.groups) if replicated else values
        low, high = student(centre, means, self.risk)
        if not math.isfinite(high - low):
            return (-math.inf, math.inf), True
        constant = np.ptp(values) <= _CONSTANT * abs(centre)
        half = (high - low) / 2 + RANGE_ROUNDING * abs(centre) * constant
        plain = max(student(0.0, values, self.risk)[1], half)
        missed, further, expected = [], [], reach if constant else _expected(reach, seen)
        for sign in (-1, 1):
            span = Interval(seen.min(), seen.max()).signed(sign)
            far = reach.signed(sign).hi
            beyond = np.fmax(expected.signed(sign).hi - span.hi, 0.0)
            most = float(np.max(_masses(size)[: len(far)] * beyond, initial=0))
            missed.append(max(most * (most > _NEGLIGIBLE * half), self._jointly(far, span, plain)))
            further.append(sign * (span.hi + beyond[:_NEAR_DEPTHS])[beyond[:_NEAR_DEPTHS] > 0])
        skewness = 0.0 if constant else _skewness(values, further)
        lopsided = replicated and not constant and abs(_skewness(means, [])) > _SKEWED_REPLICATES
        if _COCHRAN * skewness**2 <= size and not lopsided and not any(missed):
            return (low, high), True
        # A skewed sample that falls short of the mean falls short of the spread too, so the long side needs most.
        stretch = half * min(0.5 + 3 * abs(skewness) / math.sqrt(size), _LONGEST_STRETCH)
        below, above = (2 * each if each < 1e100 else stretch for each in missed)  # a pole gives no measure
        return (low - below - stretch * (skewness < 0), high + above + stretch * (skewness > 0)), False

    def _jointly(self, far: Array, seen: Interval, half: float) -> float:
        """What a rare meeting of ordinary values of several inputs may add to the mean, if that matters.

        The model's range takes all inputs at their extremes at once. That overstates the square of a sum by the
        number of its terms, and says nothing where a dependence keeps the extremes apart.
        """
        if not len(far) or any(statement.kind != "independent" for statement in self.case.dependence):
            return 0.0
        most = float(np.max(_masses(int(self.groups[-1])) * np.fmax(far - seen.hi, 0.0)))
        return most if most > max(1, len(self.case.model.names)) * half else 0.0


def _masses(size: int) -> Array:
    """The mass that a sample may well have missed at each depth."""
    return np.asarray(np.minimum(_rarities(size), 2 / size))


def _expected(reach: Interval, seen: Array) -> Interval:
    """The reach, scaled down by as much as its first depth overstates the same quantiles of the sample."""
    if not len(reach.hi):
        return reach
    rarity = _rarities(seen.shape[-1])[0]
    with np.errstate(all="ignore"):
        low, high = np.quantile(seen, [rarity, 1 - rarity])
        scale = (high - low) / (max(reach.hi[0], high) - min(reach.lo[0], low)) if high > low else 1.0
        return Interval(low + scale * (reach.lo - reach.lo[0]), high + scale * (reach.hi - reach.hi[0]))


def _skewness(values: Array, further: list[Array]) -> float:
    """The skewness of a sample, counting in the values `further` out on each side that the last near depths reach."""
    centre = values.mean()
    sd = spread(values)
    if not sd > 0:
        return 0.0
    third = float(np.mean(((values - centre) / sd) ** 3))
    for side in (each for each in further if len(each)):
        cubes = (
            _masses(len(values))[_NEAR_DEPTHS - len(side) : _NEAR_DEPTHS]
            * np.clip((side - centre) / sd, -1e9, 1e9) ** 3
        )
        third += float(cubes[np.argmax(np.abs(cubes))])
    return third
