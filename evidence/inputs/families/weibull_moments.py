"""The Weibull distribution of scale 1 that has a given ratio of sd to mean. Its exponent t is 1 / shape."""

import numpy as np

from evidence.rigorous import elementary as el
from evidence.rigorous.allowances.families import WEIBULL_EXPONENT, log_gamma_error
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import down, up

_SERIES_BELOW = 0.1
"""For a smaller t the two logarithms of `_spread` cancel, and its series has lost its last digit by term 24."""
_POWERS = np.arange(2.0, 26)
_NEWTON_STEPS = 4
"""The first guess is within 10%, and each step doubles the digits."""
_NUDGE = 1e-7
"""The relative step that gives a slope: about the root of the rounding error."""


def _spread(t: Array) -> Array:
    """log(1 + (sd / mean)²), which is log Γ(1 + 2t) − 2 log Γ(1 + t)."""
    from scipy.special import gammaln, zeta

    spread, small = gammaln(1 + 2 * t) - 2 * gammaln(1 + t), t < _SERIES_BELOW
    if small.any():
        terms = zeta(_POWERS) * (2**_POWERS - 2) / _POWERS
        spread[small] = t[small] ** 2 * np.polynomial.polynomial.polyval(-t[small], terms)
    return np.asarray(spread)


def exponent(variation: Interval) -> Interval:
    """t for a ratio of sd to mean, by Newton's method on logarithms, in which the curve is nearly straight."""
    ratios, which = np.unique(variation.lo, return_inverse=True)
    wanted = np.log1p(ratios**2)
    t = np.sqrt(6 * wanted) / np.pi + 0.45 * wanted
    for _ in range(_NEWTON_STEPS):
        found = _spread(t)
        slope = np.log(_spread(t * (1 + _NUDGE)) / found) / _NUDGE
        t = t * (wanted / found) ** (1 / slope)
    t = t[which].reshape(np.shape(variation.lo))
    # t rises more slowly than the square of the ratio.
    return Interval(down(t, WEIBULL_EXPONENT), up(t * (variation.hi / variation.lo) ** 2, WEIBULL_EXPONENT))


def mean(t: Interval) -> Interval:
    """Γ(1 + t)."""
    from scipy.special import gammaln

    logarithm = gammaln(1 + t.lo)
    error = log_gamma_error(t, logarithm)
    return el.exp(Interval(logarithm - error, logarithm + error))
