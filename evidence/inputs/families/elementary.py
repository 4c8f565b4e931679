"""The normal, lognormal, uniform and triangular families. Any parameter may be imprecise.

A quantile that is monotone in each parameter has its extremes at corners. The lognormal by mean and
standard deviation is not, so its stationary points are added.
"""

from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from evidence.inputs.base import Input
from evidence.inputs.families import tails as family_tails
from evidence.inputs.families.focal_parameters import family
from evidence.inputs.families.parameters import (
    Corners,
    by_moments,
    extremes,
    read_all,
    read_in_order,
    read_moments,
    shifted,
)
from evidence.inputs.families.parametric import Parameter, is_crisp, parametric
from evidence.inputs.levels import Level, complement
from evidence.inputs.linear import Linear
from evidence.rigorous import elementary as el
from evidence.rigorous.allowances.families import NORMAL_QUANTILE, near_stationary_point
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import TWO, Interval, choose
from evidence.rigorous.rounding import down, up

_HIGHEST_SCORE = 40.0
"""Above the normal quantile of any tail that a float can hold."""
_HALVINGS = 45
"""They find a stationary point as closely as `near_stationary_point` takes it to be."""


def normal_score(u: Interval) -> Interval:
    """The quantile of the standard normal distribution."""
    from scipy.special import ndtri

    first = ndtri(u.lo)
    z = Interval(down(first, NORMAL_QUANTILE), up(first if u.hi is u.lo else ndtri(u.hi), NORMAL_QUANTILE))
    return choose(u.lo > 0.5, -normal_score(u.rest), z) if isinstance(u, Level) else z


def _standard_uniform(u: Interval) -> Interval:
    return (u - complement(u)) * el.sqrt(Interval.of(Fraction(3)))


def _standard_triangle(u: Interval) -> Interval:
    half = el.sqrt(Interval.of(Fraction(6)))
    return _triangle(u, -half, Interval.of(Fraction(0)), half)


@family("normal")
def normal(
    mean: Parameter,
    sd: Parameter | None = None,
    *,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """A normal distribution, or a p-box of them.

    Each parameter is a number, an interval, a possibility distribution or focal elements.

    Args:
        mean: The mean.
        sd: The standard deviation.
        variance: Its square.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> import evidence as ev
        >>> ev.normal([9, 10], 1).quantile(0.95)
        [10.64, 11.65] (enclosure)
    """
    return parametric(
        partial(shifted, normal_score), read_moments(mean, sd, variance), support_only, tails=family_tails.normal
    )


def _lognormal(u: Interval, mu: Corners, sigma: Corners) -> list[Interval]:
    return [el.exp(each) for each in shifted(normal_score, u, mu, sigma)]


def _turning_sigmas(z: Array) -> list[Array]:
    """The two σ at which a quantile of fixed sd is stationary in the mean. They exist for z above 2.5."""

    def score(sigma: Any) -> Any:
        """The z whose quantile is stationary at this σ. It is over both σ and 1 / σ."""
        return sigma - sigma / np.expm1(-sigma * sigma)

    grid = np.linspace(0.6, 1.1, 20001)  # around the least score, where the two roots merge
    turn = grid[np.argmin(score(grid))]
    turning = z > score(turn)
    roots = []
    for far in (1 / _HIGHEST_SCORE, _HIGHEST_SCORE):
        near, out = np.full(turning.sum(), turn), np.full(turning.sum(), far)
        for _ in range(_HALVINGS):
            mid = (near + out) / 2
            beyond = score(mid) > z[turning]
            near, out = np.where(beyond, near, mid), np.where(beyond, mid, out)
        roots.append(np.full(z.shape, turn))
        roots[-1][turning] = near
    return roots


def _lognormal_by_moments(u: Interval, mean: Corners, sd: Corners) -> list[Interval]:
    z = normal_score(u)
    score, pairs = np.clip(z.lo, 0.0, _HIGHEST_SCORE), list(product(mean, sd))
    with np.errstate(over="ignore"):
        if len(sd) > 1:  # for a fixed mean the quantile peaks where σ = z
            pairs += [(m, _inside(m.lo * np.sqrt(np.expm1(score**2)), sd)) for m in mean]
        if len(mean) > 1:
            ratios = [np.sqrt(np.expm1(sigma**2)) for sigma in _turning_sigmas(score)]
            pairs += [(_inside(s.lo / ratio, mean), s) for s in sd for ratio in ratios]
    quantiles = []
    for m, s in pairs:
        square = el.log1p(el.whole_power(s / m, 2))
        found = m * el.exp(el.sqrt(square) * z - square / TWO)
        allowance = near_stationary_point(np.sqrt(square.hi))
        quantiles.append(Interval(down(found.lo, allowance), up(found.hi, allowance)))
    return quantiles


def _inside(value: Array, ends: Corners) -> Interval:
    return el.minimum(el.maximum(Interval.at(value), ends[0]), ends[-1])


@family("lognormal")
def lognormal(
    *,
    mu: Parameter | None = None,
    sigma: Parameter | None = None,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """A lognormal distribution, or a p-box of them.

    Each parameter is a number, an interval, a possibility distribution or focal elements.

    Args:
        mu: The mean of the logarithm.
        sigma: The standard deviation of the logarithm.
        mean: The mean of the quantity itself. With `sd` or `variance`, it takes the place of `mu` and `sigma`.
        sd: The standard deviation.
        variance: Its square.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> import evidence as ev
        >>> ev.lognormal(mean=[90, 95], sd=9).quantile(0.1)
        [78.8, 83.79] (enclosure)
    """
    if by_moments({"mu": mu, "sigma": sigma}, mean, sd, variance):
        return parametric(
            _lognormal_by_moments,
            read_moments(mean, sd, variance, above=0),
            support_only,
            tails=family_tails.lognormal_by_moments,
        )
    return parametric(
        _lognormal,
        read_all({"mu": mu}) | read_all({"sigma": sigma}, above=0),
        support_only,
        tails=family_tails.lognormal,
    )


def _uniform(u: Interval, low: Corners, high: Corners) -> list[Interval]:
    return [(a + u * (b - a)).clip(Interval(a.lo, b.hi)) for a, b in extremes(low, high)]


@family("uniform")
def uniform(
    low: Parameter | None = None,
    high: Parameter | None = None,
    *,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """A uniform distribution, or a p-box of them.

    Each parameter is a number, an interval, a possibility distribution or focal elements.

    Args:
        low: The least value.
        high: The greatest value.
        mean: With `sd` or `variance`, in place of the ends.
        sd: The standard deviation.
        variance: Its square.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> import evidence as ev
        >>> ev.uniform([0, 1], 3).quantile(1 / 7)
        [0.4285, 1.286] (enclosure)
    """
    if by_moments({"low": low, "high": high}, mean, sd, variance):
        return parametric(partial(shifted, _standard_uniform), read_moments(mean, sd, variance), support_only)
    ends = read_in_order({"low": low, "high": high})
    if not support_only and not all(map(is_crisp, ends.values())):
        return parametric(_uniform, ends, False)
    a, b, c, d = (Fraction(end) for value in ends.values() for end in (value.support.lo, value.support.hi))
    return Linear((a, max(a, c)), (min(b, d), d)).derived_from(*ends.values())


def _triangle(u: Interval, low: Interval, mode: Interval, high: Interval) -> Interval:
    root = el.sqrt(high - low)  # taken apart, since a product of two widths may overflow or underflow
    rising = low + root * el.sqrt(mode - low) * el.sqrt(u)
    falling = high - root * el.sqrt(high - mode) * el.sqrt(complement(u))
    side = u * (high - low) - (mode - low)
    both = Interval(np.minimum(rising.lo, falling.lo), np.maximum(rising.hi, falling.hi))
    return choose(side.hi <= 0, rising, choose(side.lo >= 0, falling, both)).clip(Interval(low.lo, high.hi))


def _triangular(u: Interval, low: Corners, mode: Corners, high: Corners) -> list[Interval]:
    return [_triangle(u, *choice) for choice in extremes(low, mode, high)]


@family("triangular")
def triangular(
    low: Parameter | None = None,
    mode: Parameter | None = None,
    high: Parameter | None = None,
    *,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """A triangular distribution, or a p-box of them.

    Each parameter is a number, an interval, a possibility distribution or focal elements.

    Args:
        low: The least value.
        mode: The most likely value.
        high: The greatest value.
        mean: With `sd` or `variance`, in place of the three points, for a symmetric one.
        sd: The standard deviation.
        variance: Its square.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> import evidence as ev
        >>> ev.triangular(0, [1, 2], 4).quantile(0.9)
        [2.904, 3.106] (enclosure)
    """
    points = {"low": low, "mode": mode, "high": high}
    if by_moments(points, mean, sd, variance):
        return parametric(partial(shifted, _standard_triangle), read_moments(mean, sd, variance), support_only)
    return parametric(_triangular, read_in_order(points), support_only, tails=family_tails.triangular)
