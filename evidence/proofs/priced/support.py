"""The values that an input of a few focal elements can take. What lies between them needs no price."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_MOST_ELEMENTS = 150
"""With more, the gaps between them are too narrow to be worth leaving out."""


@dataclass(frozen=True)
class Support:
    """Disjoint intervals in rising order, which hold every cut."""

    pieces: Interval

    @staticmethod
    def of(value: Input) -> Support | None:
        """None unless the input has few focal elements."""
        if not isinstance(value, Focal) or len(value) > _MOST_ELEMENTS:
            return None
        order = np.argsort(value.floats[0].lo)
        lo, hi = value.floats[0].lo[order], np.maximum.accumulate(value.floats[1].hi[order])
        gap = lo[1:] > hi[:-1]
        return Support(Interval(lo[np.append(True, gap)], hi[np.append(gap, True)]))

    @property
    def has_gaps(self) -> bool:
        return len(self.pieces.lo) > 1

    def trimmed(self, lo: Array, hi: Array) -> tuple[Array, Array]:
        """Intervals cut back to the hull of what they share with the pieces; reversed where that is nothing."""
        starts, stops = np.append(self.pieces.lo, np.inf), np.append(-np.inf, self.pieces.hi)
        first, last = np.searchsorted(self.pieces.hi, lo, "left"), np.searchsorted(self.pieces.lo, hi, "right")
        return np.maximum(lo, starts[first]), np.minimum(hi, stops[last])
