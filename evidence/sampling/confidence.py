"""Confidence intervals that suit the way a sample was drawn."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.core.guard import guarded
from evidence.core.numbers import Number, count, proportion
from evidence.rigorous.allowances.sampling import CONFIDENCE_ROUNDING
from evidence.rigorous.exact import Array

Pair = tuple[float, float]
_FEW = 200
"""With fewer hits or misses than this, the replicates are too skewed for Student's interval alone."""
_LARGEST = 1e150
"""A sample with a larger value is as good as unbounded: its variance would overflow."""


def hull(intervals: Sequence[Pair]) -> Pair:
    return min(low for low, _ in intervals), max(high for _, high in intervals)


def clopper_pearson(hits: float, size: int, risk: float) -> Pair:
    """The exact binomial interval, which misses with probability at most `risk`."""
    from scipy.special import betaincinv

    low = betaincinv(hits, size - hits + 1, risk / 2) if hits > 0 else 0.0
    return float(low), float(betaincinv(hits + 1, size - hits, 1 - risk / 2) if hits < size else 1.0)


def spread(values: Array, ddof: int = 0) -> float:
    """The standard deviation. The values are scaled by a power of two, which is exact, so that no square underflows."""
    exponent = math.frexp(float(np.max(np.abs(values))))[1]
    return float(np.ldexp(np.std(np.ldexp(values, -exponent), ddof=ddof), exponent))


def student(centre: float, values: Array, risk: float) -> Pair:
    """Student's interval for the mean of independent `values`, placed around `centre`."""
    from scipy.special import stdtrit

    if len(values) < 2 or not np.all(np.abs(values) < _LARGEST):
        return -math.inf, math.inf
    half = float(stdtrit(len(values) - 1, 1 - risk / 2) * spread(values, ddof=1)) / math.sqrt(len(values))
    return centre - half, centre + half


def hoeffding(centre: float, size: int, risk: float) -> Pair:
    """The Chernoff–Hoeffding interval for the mean of independent values in [0, 1]."""

    def divergence(p: float, q: float) -> float:
        return p * math.log(p / max(q, 1e-300)) if p > 0 else 0.0

    def edge(far: float) -> float:
        near = centre
        for _ in range(40):
            mid = (near + far) / 2
            inside = size * (divergence(centre, mid) + divergence(1 - centre, 1 - mid)) < math.log(2 / risk)
            near, far = (mid, far) if inside else (near, mid)
        return far

    return edge(0.0), edge(1.0)


def of_share(totals: Array, sizes: Array, risk: float, *, binary: bool = True) -> Pair:
    """An interval for the mean of values in [0, 1], from their totals in each replicate.

    One replicate stands for independent draws. `binary` says that every value is 0 or 1.
    """
    size, total = int(sizes.sum()), float(totals.sum())
    if len(sizes) == 1:
        return clopper_pearson(total, size, risk) if binary else hoeffding(total / size, size, risk)
    low, high = student(total / size, totals / sizes, risk)
    # Replicates can all agree by chance, and rare events are too skewed for Student's interval alone.
    grain = math.log(2 / risk) / size
    low, high = low - grain, high + grain
    if min(total, size - total) < _FEW:
        exact = clopper_pearson(total, size, risk)
        low, high = min(low, exact[0]), max(high, exact[1])
    return max(low, 0.0), min(high, 1.0)


def of_quantile(ordered: Array, interval_at: Callable[[float], Pair], p: float) -> Pair:
    """The values at which the interval for the CDF starts to reach `p`, and lies wholly above it."""

    def first(end: int) -> float:
        if interval_at(math.nextafter(float(ordered[0]), -math.inf))[end] >= p and end:
            return -math.inf
        index = bisect_left(ordered, True, key=lambda value: interval_at(float(value))[end] >= p)
        return float(ordered[index]) if index < len(ordered) else math.inf

    return first(1), first(0)


def band(size: int, risk: float) -> float:
    """The half-width of the Dvoretzky–Kiefer–Wolfowitz band around an empirical CDF."""
    return math.sqrt(math.log(2 / risk) / (2 * size))


def order_confidence(size: int, quantile: Fraction, order: int) -> float:
    """The probability that the `order`-th largest of `size` independent draws is at least the quantile."""
    from scipy.special import betainc

    return float(betainc(order, size - order + 1, float(1 - quantile))) if size >= order else 0.0


@guarded
def wilks(quantile: Number, confidence: Number, order: int = 1) -> int:
    """The fewest independent draws of which one bounds a quantile from above.

    Args:
        quantile: The level of the quantile.
        confidence: The probability with which the bound must hold.
        order: Which draw is the bound: 1 for the largest, 2 for the next, and so on.

    Example:
        >>> wilks(0.95, 0.95), wilks(0.95, 0.95, order=2)
        (59, 93)
    """
    level = proportion(quantile, "quantile", closed=False)
    wanted = proportion(confidence, "confidence", closed=False)
    order, most = count(order, "order", most=10**6), 10**12
    size = bisect_left(
        range(most), True, key=lambda n: order_confidence(n, level, order) >= float(wanted) * (1 - CONFIDENCE_ROUNDING)
    )
    if size == most:
        raise EvidenceError("this quantile needs more than 10^12 samples; bound it with independent or dependence_free")
    return size
