"""The least that the highest values of a sum can average, which they reach when the terms' high values keep apart.

Take any event of mass α that holds the highest βᵢ of each term i, with Σ βᵢ ≤ α. On the rest of that event, a term
averages at least its own lowest α − βᵢ. The sum's highest α averages at least as much as the sum on this event, and so
does any smaller share. It is sharp for terms that are alike and have falling densities (Bernard, Jiang and Wang).
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core.grid import FINEST
from evidence.core.randomset import Tail
from evidence.rigorous.allowances.masses import float_error
from evidence.rigorous.exact import Array, float_above
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import accumulated, down, sum_below

_WIDER = (1, 1.5, 2.5, 5, 12, 40)
"""Events this many times as large as the share are tried too."""
_PARTS = np.unique(np.concatenate([[0], np.geomspace(1e-4, 1, 200), np.linspace(0, 1, 201)]))
"""The shares of the event that a term's high values may be given."""
_BISECTIONS = 30
"""Enough to find the price to a few digits, from a start that is far too high."""


class _Integral:
    """Lower bounds on the integral of a minorant's quantile function from either end."""

    def __init__(self, minorant: Tail) -> None:
        # On these levels the masses and their distances from 1 are exact. Raising a level only lowers the minorant.
        levels = np.ceil(minorant.cumulative * FINEST) / FINEST
        masses = np.diff(levels, prepend=0.0)
        terms = minorant.values * masses
        terms = terms - float_error(np.abs(terms), len(masses) + 8) * (masses > 0)  # for the sums and the interpolation
        self._low = np.append(0, levels), np.append(0, np.cumsum(terms))
        self._high = 1 - np.append(levels[::-1], 0), np.append(0, np.cumsum(terms[::-1]))

    def gain(self, event: float, high: Array) -> Array:
        low = event - high  # and then `event - low` is exact, so the two parts make up the event
        return np.asarray(down(np.interp(event - low, *self._high) + np.interp(low, *self._low)))


def top_of_sum(minorants: Sequence[Tail], exact: Sequence[bool], share: Fraction) -> float:
    """Only a minorant that is `exact`, which lies below its term level by level, tells of that term's high values."""
    if not all(np.all(np.abs(minorant.values) < 1e290) for minorant in minorants):
        return -np.inf
    integrals, best = list(map(_Integral, minorants)), -np.inf
    for event in {min(1.0, float_above(share) * times) for times in _WIDER}:
        high = _PARTS * event
        gains = np.array([each.gain(event, high * known) for each, known in zip(integrals, exact, strict=True)])
        for chosen in _shares(gains):
            total = sum_below(gains[np.arange(len(gains)), chosen])
            best = max(best, float((Interval.at(total) / Interval.at(event)).lo))
    return best


def _shares(gains: Array) -> list[Array]:
    """Good choices of parts that add up to at most 1: by a common price, and all to the term that gains most."""
    alone = np.zeros(len(gains), int)
    alone[np.argmax(gains[:, -1] - gains[:, 0])] = len(_PARTS) - 1
    cheap, dear = 0.0, float(np.max((gains[:, 1:] - gains[:, :1]) / _PARTS[1:], initial=1e-100))
    priced, room = np.zeros(len(gains), int), 1 - accumulated(2 * len(gains))  # each part is rounded, and then added
    for _ in range(_BISECTIONS):
        price = np.sqrt(cheap) * np.sqrt(dear) if cheap else dear / 16
        chosen = np.argmax(gains - price * _PARTS, axis=1)
        if _PARTS[chosen].sum() <= room:
            priced, dear = chosen, price
        else:
            cheap = price
    even = np.full(len(gains), np.searchsorted(_PARTS, room / len(gains), "right") - 1)
    return [alone, priced, even]
