"""Quantiles of the standard gamma and beta distributions, for arrays of levels and of shapes.

SciPy's inverses only propose a value, since they fail far out and for some large shapes. The CDF must confirm that
the quantile lies close to it. Where it does not, the quantile is found from the CDF by bisection.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from evidence.core import deadline
from evidence.inputs.families.elementary import normal_score
from evidence.inputs.levels import complement
from evidence.inputs.scipy.replacements import LARGE_SHAPE, incomplete_gamma
from evidence.rigorous import elementary as el
from evidence.rigorous.allowances.families import (
    INCOMPLETE_ARGUMENT,
    INCOMPLETE_MASS,
    LEAST_BETA_TAIL,
    LEAST_RESOLVED,
    cornish_fisher_error,
    incomplete_margin,
)
from evidence.rigorous.exact import LARGEST, Array, float_at, rank_of
from evidence.rigorous.intervals import ONE, Interval, choose
from evidence.rigorous.rounding import down, up

_LONG_POWER = 1000
"""For whole shapes SciPy raises a rounded 1 − x to their power, which for larger ones than this loses digits."""
_NEARLY_NORMAL = 1e7
"""With both shapes above this, SciPy's incomplete beta function is slow, and an expansion is as accurate."""
_MIRRORED_FROM = 2.0**-7
"""From here on, rounding 1 − x moves x by far less than its allowance."""


@dataclass(frozen=True)
class _StandardFamily:
    """A family on [0, `top`]. Both functions take whether the upper tail is meant, a value, and the shapes."""

    mass: Callable[..., Array]
    inverse: Callable[..., Array]
    top: float
    least_tail: float


def gamma_quantile(u: Interval, shape: Interval) -> Interval:
    """Quantiles of the gamma distribution of scale 1."""
    return _quantile(_StandardFamily(_gamma_mass, _gamma_inverse, np.inf, LEAST_RESOLVED), u, [shape.lo], [shape.hi])


def beta_quantile(u: Interval, a: Interval, b: Interval) -> Interval:
    """Quantiles of the beta distribution on [0, 1], which rise with `a` and fall with `b`."""
    large = np.minimum(a.lo, b.lo) > _NEARLY_NORMAL
    if np.any(large):
        a_small, b_small = (choose(large, ONE, shape) for shape in (a, b))
        return choose(large, _nearly_normal(u, a, b), beta_quantile(u, a_small, b_small))
    a, b = (choose(shape.hi > _LONG_POWER, Interval(down(shape.lo), up(shape.hi)), shape) for shape in (a, b))
    return _quantile(_StandardFamily(_beta_mass, _beta_inverse, 1.0, LEAST_BETA_TAIL), u, [a.lo, b.hi], [a.hi, b.lo])


def _nearly_normal(u: Interval, a: Interval, b: Interval) -> Interval:
    """By the Cornish–Fisher expansion of the log odds, whose cumulants are polygamma functions of the shapes."""

    def log_odds(z: Array, a: Array, b: Array, side: int) -> Array:
        variance = 1 / a + 1 / b + (a**-2 + b**-2) / 2
        skew, excess = (b**-2 - a**-2) / variance**1.5, 2 * (a**-3 + b**-3) / variance**2
        score = z + skew * (z**2 - 1) / 6 + excess * (z**3 - 3 * z) / 24 - skew**2 * (2 * z**3 - 5 * z) / 36
        error = cornish_fisher_error(z, np.minimum(a, b))
        found = np.log(a / b) + (1 / b - 1 / a) / 2 + np.sqrt(variance) * score + side * error
        return np.where(np.abs(z) > 1e300, z, found)

    z = normal_score(u)
    with np.errstate(all="ignore"):
        odds = Interval(log_odds(z.lo, a.lo, b.hi, -1), log_odds(z.hi, a.hi, b.lo, 1))
    return (ONE + el.exp(-odds)).reciprocal().clip(Interval(0.0, 1.0))


def _gamma_mass(upper: bool, x: Array, shape: Array) -> Array:
    from scipy.special import gammainc, gammaincc

    mass, large = np.empty(len(x)), shape > LARGE_SHAPE
    mass[~large] = (gammaincc if upper else gammainc)(shape[~large], x[~large])
    if large.any():
        mass[large] = incomplete_gamma(shape[large], x[large], upper)
    return mass


def _gamma_inverse(upper: bool, mass: Array, shape: Array) -> Array:
    from scipy.special import gammainccinv, gammaincinv, ndtri

    x, large = np.empty(len(mass)), shape > LARGE_SHAPE
    x[~large] = (gammainccinv if upper else gammaincinv)(shape[~large], mass[~large])
    # SciPy's inverse shares the fault of its CDF at large shapes. There the Cornish–Fisher expansion proposes.
    z, root = ndtri(mass[large]) * (-1 if upper else 1), np.sqrt(shape[large])
    terms = (
        (z**2 - 1) / 3,
        (z**3 - 7 * z) / 36,
        (16 - 7 * z**2 - 3 * z**4) / 810,
        (9 * z**5 + 256 * z**3 - 433 * z) / 38880,
    )
    expansion = shape[large] + z * root + sum(term / root**order for order, term in enumerate(terms))
    x[large] = np.where(np.isfinite(z), expansion, np.maximum(z, 0.0))
    return x


def _beta_mass(upper: bool, x: Array, a: Array, b: Array) -> Array:
    from scipy.special import betainc, betaincc

    if not upper:
        return np.asarray(betainc(a, b, x))
    # The lower tail of the mirror image takes a tenth of the time.
    mass, small = betainc(b, a, 1 - x), x < _MIRRORED_FROM
    mass[small] = betaincc(a[small], b[small], x[small])
    return np.asarray(mass)


def _beta_inverse(upper: bool, mass: Array, a: Array, b: Array) -> Array:
    from scipy.special import betainccinv, betaincinv

    return np.asarray((betainccinv if upper else betaincinv)(a, b, mass))


def _quantile(family: _StandardFamily, u: Interval, lowest: list[Array], highest: list[Array]) -> Interval:
    """`lowest` and `highest` are the shapes, within their rounding, that give the least and the greatest quantile."""
    in_upper_half = u.lo > 0.5
    tail = choose(in_upper_half, complement(u), u)
    arrays = np.broadcast_arrays(in_upper_half, tail.lo, tail.hi, *lowest, *highest)
    halves, *columns = map(np.ravel, arrays)
    ends = np.empty((2, len(halves)))
    for upper in (False, True):
        if (mine := halves == upper).any():
            less, more, *shapes = (column[mine] for column in columns)
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an inverse that gives up says so, and is then not confirmed
                ends[:, mine] = _in_tail(family, upper, less, more, shapes[: len(lowest)], shapes[len(lowest) :])
    lo, hi = ends.reshape(2, *arrays[0].shape)
    return Interval(np.minimum(lo, LARGEST), hi)


def _in_tail(
    family: _StandardFamily, upper: bool, less: Array, more: Array, lowest: list[Array], highest: list[Array]
) -> list[Array]:
    """Bounds on the quantiles that leave between `less` and `more` mass in one tail."""
    first, last = (more, less) if upper else (less, more)
    start = family.inverse(upper, first, *lowest)
    stop, apart = start.copy(), more > less * (1 + INCOMPLETE_MASS)
    for one, other in zip(lowest, highest, strict=True):
        apart |= np.abs(one - other) > INCOMPLETE_ARGUMENT * one
    stop[apart] = family.inverse(upper, last[apart], *(shape[apart] for shape in highest))
    bounds = _QuantileBound(family, upper, -1, first, lowest), _QuantileBound(family, upper, 1, last, highest)
    ends = [bound.near(proposal) for bound, proposal in zip(bounds, (start, stop), strict=True)]
    # A wrong proposal is a true bound on one side, but a poor one.
    doubtful = ~(bounds[0].holds(ends[0]) & bounds[1].holds(ends[1]))
    if doubtful.any():
        for bound, end in zip(bounds, ends, strict=True):
            end[doubtful] = bound.only(doubtful).bisected()
    return [bound.near(end) for bound, end in zip(bounds, ends, strict=True)]


@dataclass(frozen=True)
class _QuantileBound:
    """A lower (`side` −1) or upper (1) bound on the quantiles that leave `mass` in the lower or the `upper` tail."""

    family: _StandardFamily
    upper: bool
    side: int
    mass: Array
    shapes: list[Array]

    @property
    def _outward(self) -> bool:
        """Whether this side lies further into the tail."""
        return (self.side > 0) == self.upper

    def only(self, which: Array) -> "_QuantileBound":
        return replace(self, mass=self.mass[which], shapes=[shape[which] for shape in self.shapes])

    def near(self, x: Array) -> Array:
        """`x` moved to this side by the margin, relative to its distance from the nearer end of the support."""
        top = self.family.top
        margin = incomplete_margin(x, top, reduce(np.minimum, self.shapes))
        moved = x + self.side * margin
        moved = np.clip(moved, LEAST_RESOLVED, top) if self.side > 0 else np.where(moved < LEAST_RESOLVED, 0.0, moved)
        on_edge = self.mass < self.family.least_tail if self._outward else self.mass == 0
        return np.where(on_edge, top if self.upper else 0.0, moved)

    def holds(self, x: Array) -> Array:
        """Whether the CDF confirms that `x` is such a bound."""
        found = self.family.mass(self.upper, x, *self.shapes)
        if self._outward:
            confirmed = found <= down(self.mass, INCOMPLETE_MASS)
        else:
            confirmed = found >= np.maximum(up(self.mass, INCOMPLETE_MASS), self.family.least_tail)
        return np.asarray(confirmed | (self.mass == 0) | (x == (self.family.top if self.side > 0 else 0)))

    def bisected(self) -> Array:
        """The closest floats that the CDF confirms."""
        failing, holding = (np.full(len(self.mass), rank_of(end)) for end in (0.0, self.family.top)[:: self.side])
        while np.abs(holding - failing).max() > 1:
            deadline.check()
            middle = failing + (holding - failing) // 2
            holds = self.holds(float_at(middle))
            failing, holding = np.where(holds, failing, middle), np.where(holds, middle, holding)
        return float_at(holding)
