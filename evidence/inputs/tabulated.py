"""A p-box held as tables: the weighted average of several others."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from evidence.core.intervals import Interval
from evidence.core.numbers import Array
from evidence.core.randomset import Tail
from evidence.inputs.base import Ends, Input, complement


class Averaged(Input):
    """The p-box of a mixture, enclosed from both sides by step functions."""

    def __init__(self, pieces: Callable[[], tuple[Interval, Interval, Array]]) -> None:
        """`pieces` gives the outer slices of all the parts, their inner slices, and their masses."""
        self._pieces = pieces

    @cached_property
    def _tails(self) -> list[Tail]:
        outer, inner, masses = self._pieces()
        return [Tail.of(np.ravel(end), np.ravel(masses)) for end in (outer.lo, -inner.lo, inner.hi, -outer.hi)]

    def ends(self, u: Interval) -> Ends:
        # At a jump a quantile is the value below it, hence the small step down.
        below, above = u.lo * (1 - 2.0**-40), complement(u).lo
        left_lo, left_hi, right_lo, right_hi = self._tails
        return (
            Interval(left_lo.beyond(below), -left_hi.beyond(above)),
            Interval(right_lo.beyond(below), -right_hi.beyond(above)),
        )

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        # A sample wants the best value of each end; the outer one would bias it.
        left, right = self.ends(Interval(u, u))
        with np.errstate(invalid="ignore"):
            lo, hi = (
                np.where(np.abs(end.hi - end.lo) < 1e300, end.lo / 2 + end.hi / 2, outer)
                for end, outer in ((left, left.lo), (right, right.hi))
            )
        return Interval(np.minimum(lo, hi), np.maximum(lo, hi))
