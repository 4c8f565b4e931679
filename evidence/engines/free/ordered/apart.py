"""The least that the highest values of a sum can average, which they reach when the terms' high values keep apart.

Take any event of mass α that holds the highest βᵢ of each term i, with Σ βᵢ ≤ α. On the rest of that event, a term
averages at least its own lowest α − βᵢ. The sum's highest α averages at least as much as the sum on this event, and so
does any smaller share. It is sharp for terms that are alike and have falling densities (Bernard, Jiang and Wang).
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core.randomset import Tail
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import ROUNDING, sum_below

_WIDER = (1, 1.5, 2.5, 5, 12, 40)
"""Events this many times as large as the share are tried too."""
_PARTS = np.unique(np.concatenate([[0], np.geomspace(1e-4, 1, 200), np.linspace(0, 1, 201)]))
"""The shares of the event that a term's high values may be given."""
_BISECTIONS = 30


class _Integral:
    """Lower bounds on the integral of a floor's quantile function from either end."""

    def __init__(self, floor: Tail) -> None:
        masses = np.diff(floor.cumulative, prepend=0.0)
        terms, allowance = floor.values * masses, (len(masses) + 8) * ROUNDING
        terms = terms - np.abs(terms) * allowance
        self._low = np.append(0, floor.cumulative), np.append(0, np.cumsum(terms))
        self._high = 1 - np.append(floor.cumulative[::-1], 0), np.append(0, np.cumsum(terms[::-1]))

    def gain(self, event: float, high: Array) -> Array:
        return np.asarray(np.interp(high, *self._high) + np.interp(event - high, *self._low))


def top_of_sum(floors: Sequence[Tail], exact: Sequence[bool], share: Fraction) -> float:
    """Only a floor that is `exact`, which lies below its term level by level, tells of that term's high values."""
    if not all(np.all(np.abs(floor.values) < 1e290) for floor in floors):
        return -np.inf
    integrals, best = list(map(_Integral, floors)), -np.inf
    for event in {min(1.0, float(share) * (1 + 4 * ROUNDING) * times) for times in _WIDER}:
        high = _PARTS * event
        gains = np.array([each.gain(event, high * known) for each, known in zip(integrals, exact, strict=True)])
        for chosen in _shares(gains):
            total = sum_below(gains[np.arange(len(gains)), chosen])
            best = max(best, total / event - 1e-13 * float(np.abs(gains[:, 0]).sum() + abs(total)) / event)
    return best


def _shares(gains: Array) -> list[Array]:
    """Good choices of parts that add up to at most 1: by a common price, and all to the term that gains most."""
    alone = np.zeros(len(gains), int)
    alone[np.argmax(gains[:, -1] - gains[:, 0])] = len(_PARTS) - 1
    cheap, dear = 0.0, float(np.max((gains[:, 1:] - gains[:, :1]) / _PARTS[1:], initial=1e-100))
    priced = np.zeros(len(gains), int)
    for _ in range(_BISECTIONS):
        price = np.sqrt(cheap) * np.sqrt(dear) if cheap else dear / 16
        chosen = np.argmax(gains - price * _PARTS, axis=1)
        if _PARTS[chosen].sum() <= 1 - 1e-12:
            priced, dear = chosen, price
        else:
            cheap = price
    even = np.full(len(gains), np.searchsorted(_PARTS, (1 - 1e-12) / len(gains), "right") - 1)
    return [alone, priced, even]
