"""Estimates of a small probability, with intervals from how many independent draws they rest on."""

import math
from dataclasses import dataclass

import numpy as np

from evidence.rigorous.exact import Array
from evidence.sampling.confidence import Pair

FEW_FAMILIES = 5
"""With fewer effective families than this, the spread of an estimate cannot be told from the sample."""
_NOTHING = 1e-200
"""Weights below this are lost to underflow."""


@dataclass(frozen=True)
class Estimate:
    """One end. A `value` of 0 means that no sample hit, and `doubt` says why the interval is unreliable, if it is."""

    value: float
    interval: Pair
    families: float = math.inf
    """The effective number of independent draws behind the hits."""
    doubt: str | None = None


def of_families(value: float, totals: Array, risk: float) -> Estimate:
    """The interval of an unbiased estimate to which independent families contribute these `totals`.

    If s is the sum of their squared shares, value²·(1 − s) is about unbiased for the square of the truth (Chan and
    Lai). The estimate is taken as lognormal, which makes −ln(1 − s) the variance of its logarithm. Student's
    quantile, with Satterthwaite's degrees of freedom, allows for that variance coming from a few large families.
    """
    from scipy.special import stdtrit

    squares = (totals / totals.sum()) ** 2
    concentration = float(squares.sum())
    if concentration > 1 - 1e-9:
        return Estimate(value, (0.0, 1.0), 1.0)
    variance = -math.log1p(-concentration)
    freedom = concentration**2 / float(np.sum(squares**2))
    half = float(stdtrit(freedom, 1 - risk / 2)) * math.sqrt(variance)
    centre = math.log(value) + variance / 2
    interval = min(value, math.exp(min(0.0, centre - half))), math.exp(min(0.0, centre + half))
    return Estimate(value, interval, 1 / concentration)


def of_weights(weights: Array, risk: float) -> Estimate | None:
    """From importance sampling, in which each draw is a family and a miss weighs 0. None if nothing hit."""
    return of_families(min(1.0, float(weights.mean())), weights, risk) if weights.sum() > _NOTHING else None
