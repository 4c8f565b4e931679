"""Distribution-free p-boxes from a range, a mean, a standard deviation, a median or a mode.

Each statement bounds the quantile function from below (Markov, Cantelli, Khinchine). The upper bound is
the same reasoning on the negated quantity.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np

from evidence.core import elementary as el
from evidence.core.errors import EvidenceError
from evidence.core.intervals import Interval
from evidence.core.numbers import LARGEST, Array, Number, plain
from evidence.core.rational import Span
from evidence.inputs.base import Ends, Input, complement
from evidence.inputs.elements import exact_ends
from evidence.inputs.parametric import Parameter, parameter
from evidence.inputs.recording import recorded


@dataclass(frozen=True)
class _Knowledge:
    limits: Span
    mean: Span | None
    sd: Span | None
    median: Span | None
    mode: Span | None

    def negated(self) -> "_Knowledge":
        mean, median, mode = (value and -value for value in (self.mean, self.median, self.mode))
        return _Knowledge(-self.limits, mean, self.sd, median, mode)

    def least_quantile(self, level: Array) -> Array:
        u = Interval(level, level)
        rest = complement(u)
        a, b = Interval.of(self.limits.lo), Interval.of(self.limits.hi)
        bounds = [a.spread(np.shape(level)).lo]
        sd = self.sd and self.sd.floats()
        if self.median:
            bounds.append(np.where(level > 0.5, self.median.floats().lo, -np.inf))
            if sd:  # the mean lies within one sd of the median
                bounds.append((self.median.floats() - sd - sd * el.sqrt(rest / u)).lo)
        if self.mode and self.limits.lo > -math.inf:
            bounds.append((rest * a + u * self.mode.floats()).lo)
        if self.mean:
            mean = self.mean.floats()
            bounds.append(((mean - rest * b) / u).lo if self.limits.hi < math.inf else bounds[0])
            if sd:
                bounds.append((mean - sd * el.sqrt(rest / u)).lo)
                if math.isfinite(self.limits.lo) and math.isfinite(self.limits.hi):
                    bounds.append(_three_points(rest, b - a, mean - a, sd, a))
        result: Array = np.minimum(np.maximum.reduce(np.broadcast_arrays(*bounds)), b.lo)
        return result


def _three_points(rest: Interval, size: Interval, mean: Interval, sd: Interval, a: Interval) -> Array:
    """From P(X > x) ≥ E[X(X − x)] / (size·(size − x)) for X in [0, size]: a large spread needs a heavy top."""
    slope = mean - rest * size
    return np.where(slope.lo > 0, (a + (sd * sd + mean * mean - rest * size * size) / slope).lo, -np.inf)


class _DistributionFree(Input):
    def __init__(self, knowledge: _Knowledge) -> None:
        self._knowledge = knowledge

    def ends(self, u: Interval) -> Ends:
        left = self._knowledge.least_quantile(u.lo)
        right = -self._knowledge.negated().least_quantile(complement(u).lo)
        return Interval.at(np.minimum(left, LARGEST)), Interval.at(right)


def _words(name: str, value: Span) -> str:
    return f"the {name} is {plain(value.lo) if value.lo == value.hi else [plain(value.lo), plain(value.hi)]}"


def _conflict(*statements: str) -> EvidenceError:
    return EvidenceError(f"these statements conflict: {', and '.join(statements)}")


def _check(known: _Knowledge) -> None:
    limits, sd = known.limits, known.sd
    named = {name: value for name in ("mean", "median", "mode") if (value := getattr(known, name))}
    for name, value in named.items():
        if value.hi < limits.lo or value.lo > limits.hi:
            raise _conflict(_words(name, value), _words("range", limits))
    if sd and sd.lo < 0:
        raise EvidenceError(f"sd must not be negative, but reaches {plain(sd.lo)}")
    if sd and isinstance(limits.lo, Fraction) and isinstance(limits.hi, Fraction):
        mean = known.mean or limits
        best = min(max((limits.lo + limits.hi) / 2, mean.lo), mean.hi)
        if sd.lo**2 > (best - limits.lo) * (limits.hi - best):
            around = f" with a mean of {plain(best)}" if known.mean else ""
            raise _conflict(_words("sd", sd), _words("range", limits) + around)
    _check_pairs(known, named)


def _check_pairs(known: _Knowledge, named: dict[str, Span]) -> None:
    """Two statements conflict if the p-boxes that they give alone have nothing in common."""
    levels = np.linspace(0.0005, 0.9995, 2000)
    for pair in combinations(named, 2):
        mean, median, mode = (named[name] if name in pair else None for name in ("mean", "median", "mode"))
        left, right = _DistributionFree(_Knowledge(known.limits, mean, known.sd, median, mode)).ends(
            Interval(levels, levels)
        )
        if np.any(left.lo > right.hi):
            raise _conflict(*(_words(name, named[name]) for name in pair))


@recorded("distribution_free")
def distribution_free(
    low: Number = -math.inf,
    high: Number = math.inf,
    *,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    median: Parameter | None = None,
    mode: Parameter | None = None,
) -> Input:
    """A p-box around every distribution with this range and these statistics, each a number or an interval.

    Stating a `mode` also states that the distribution has only one.
    """
    given = {"mean": mean, "sd": sd, "median": median, "mode": mode}
    read = [None if value is None else parameter(value, name).support for name, value in given.items()]
    known = _Knowledge(Span(*exact_ends(low, high)), *read)
    _check(known)
    return _DistributionFree(known)
