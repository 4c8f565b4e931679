"""Points for a simulator in place of thin enclosures: it is given 0.1, and not 0.09999999999999999."""

import numpy as np

from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval, choose
from evidence.rigorous.rounding import ROUNDING

_UNNOTICED = 1e-7
"""A value may move by this share of its input's spread. Far from zero, that can be less than its 13th digit."""


def tidy(end: Interval, spread: float) -> Array:
    """A short decimal inside each enclosure, or else its middle. An end that never moves has a `spread` of 0."""
    with np.errstate(all="ignore"):
        centre = end.lo / 2 + end.hi / 2
        scale = 10.0 ** np.clip(12 - np.floor(np.log10(np.abs(centre))), 0, 22)
        short = np.rint(centre * scale) / scale
        near = np.abs(short - centre) <= np.maximum(_UNNOTICED * (spread or np.inf), ROUNDING * np.abs(centre))
    return np.asarray(np.where(near & (end.lo <= short) & (short <= end.hi), short, centre))


def tidied(end: Interval, spread: float) -> Interval:
    """Thin enclosures as points. One that is wide enough to hold any mass worth counting stays."""
    with np.errstate(all="ignore"):
        size, width = np.minimum(np.abs(end.lo), np.abs(end.hi)), end.hi - end.lo
        thin = width <= 1e-8 * (size + np.median(np.append(size[size < 1e300], 0)))
        thin &= width <= (_UNNOTICED * spread or 2.0**-40 * size)
    return choose(thin, Interval(*[tidy(end, spread)] * 2), end)
