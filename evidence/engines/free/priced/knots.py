"""The knots of all inputs, laid end to end, and where to put them.

A point is given by its place on each input: the number of the knot before it, counted through all inputs, plus its
share of the way to the next. The place says at once which two rows of the LP the point draws on.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from evidence.engines.free.priced.marginal import SlicedMarginal
from evidence.proofs.priced.price import Price
from evidence.rigorous import elementary
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

DEAREST = 2.0
"""The highest price, where the event needs a sum of 1. Above 1, a ramp can reach 1 between two knots."""
_RATIO = 3.5
"""Between the tail masses of neighbouring first knots."""
_MOST_PER_TAIL = 7
"""First knots. They span a factor of 500 in mass, around the plausibility."""
_JUMP = 1e-6
"""The width of a jump beside the end of a focal element, as a share of the input's range."""
MOST_PIECES = 5
"""Into which one refinement cuts a segment. The next LP shows better where more are needed."""
_NEEDLESS = 0.1
"""A knot goes if it does less than this share of the good that a new one is expected to do."""


class KnotGrid:
    """`by_input` holds the knots: values, or for a `logged` input their logarithms."""

    def __init__(self, knots: Sequence[Array], logged: Sequence[bool]) -> None:
        self.by_input, self.logged = list(knots), np.array(logged, bool)
        self.sizes = np.array([len(each) for each in knots])
        self.first = np.cumsum(self.sizes) - self.sizes
        self.last = self.first + self.sizes - 1
        self._positions = np.concatenate(self.by_input)

    def __len__(self) -> int:
        return len(self._positions)

    @staticmethod
    def initial(
        marginals: Sequence[SlicedMarginal], cores: Sequence[Interval], logged: Sequence[bool], scale: float
    ) -> KnotGrid:
        """Knots for an event whose plausibility is about `scale` away from 0 or 1."""
        tails = np.append(scale / _RATIO**2 * _RATIO ** np.arange(_MOST_PER_TAIL - 1), 0.5).clip(max=0.5)
        knots = []
        for marginal, core, log in zip(marginals, cores, logged, strict=True):
            if marginal.free:
                inside = np.linspace(core.lo, core.hi, 5)
            elif marginal.few_ends is not None:
                inside = np.add.outer(marginal.few_ends, np.array([-1, 0, 1]) * _JUMP * (core.hi - core.lo)).ravel()
            else:
                inside = np.concatenate([(span := marginal.span(np.unique(tails))).lo, span.hi])
            knots.append(_within(inside, core, log))
        return KnotGrid(knots, logged)

    def moved(self, cores: Sequence[Interval], logged: Sequence[bool], more: Sequence[Array]) -> KnotGrid:
        """The same knots and any `more` values, within other outermost ones or on other scales."""
        values = list(map(np.append, self.values_by_input(), more)) if more else self.values_by_input()
        return KnotGrid([_within(*each) for each in zip(values, cores, logged, strict=True)], logged)

    def values_by_input(self) -> list[Array]:
        return [np.exp(each) if log else each for each, log in zip(self.by_input, self.logged, strict=True)]

    def split(self, flat: Array) -> list[Array]:
        """A number for each knot, by input."""
        return np.split(flat, self.first[1:])

    def prices(self, heights: Array) -> list[Price]:
        """In the form of a certificate, where the highest price is 1."""
        parts = zip(self.by_input, self.split(np.clip(heights / DEAREST, 0, 1)), self.logged.tolist(), strict=True)
        return [Price(*each) for each in parts]

    def values(self, places: Array) -> Array:
        """The values of points, with a row for each input."""
        positions = interpolated(self._positions, places)
        positions[self.logged] = np.exp(positions[self.logged])
        return positions

    def values_of(self, i: int, places: Array) -> Array:
        positions = interpolated(self._positions, places)
        return np.exp(positions) if self.logged[i] else positions

    def places(self, values: Array) -> Array:
        return np.array([self.places_of(i, each) for i, each in enumerate(values)])

    def places_of(self, i: int, values: Array) -> Array:
        positions = np.log(np.maximum(values, 1e-300)) if self.logged[i] else values
        return np.asarray(np.interp(positions, self.by_input[i], np.arange(self.first[i], self.last[i] + 1)))

    def refined(self, heights: Array, masses: Array, fixed: Sequence[bool], added: int, thrifty: bool) -> KnotGrid:
        """About `added` new knots where the prices bend, less the old ones that do little.

        `masses` holds the mass between each knot and the next. Straightening a bend costs its depth times that mass.
        If `thrifty`, whole runs of knots without a price go too.
        """
        bends, gains = [], []
        for knots, own, mass, stays in zip(self.by_input, self.split(heights), self.split(masses), fixed, strict=True):
            bend = _bends(knots, own)
            bends.append(np.inf * np.ones(len(knots)) if stays else bend * (mass + np.roll(mass, 1)))
            gains.append(mass[:-1] * (bend[:-1] + bend[1:] + 0.1 * np.abs(np.diff(own))) * (not stays))
        worth = _worth_of_a_knot(np.concatenate(gains), added)
        new = []
        for knots, own, bend, gain in zip(self.by_input, self.split(heights), bends, gains, strict=True):
            pieces = _pieces(gain, worth)
            kept = _kept(bend >= _NEEDLESS * worth, pieces > 1) & ~(_idle(own) & np.isfinite(bend) & thrifty)
            inside = [np.linspace(knots[j], knots[j + 1], pieces[j] + 1)[1:-1] for j in np.flatnonzero(pieces > 1)]
            new.append(np.unique(np.concatenate([knots[kept], *inside])))
        return KnotGrid(new, self.logged.tolist())


def interpolated(at_knots: Array, places: Array) -> Array:
    """A function that is linear between the knots."""
    before = places.astype(np.intp)
    return np.asarray(at_knots[before] + (places - before) * np.diff(at_knots, append=0.0)[before])


def _within(values: Array, core: Interval, logged: bool) -> Array:
    """Knots at these values, between two that hold the core. Those that all but coincide are made one."""
    ends = elementary.log(core) if logged else core
    inside = np.sort(values[(core.lo < values) & (values < core.hi)])
    inside = np.log(inside) if logged else inside
    apart = max(1e-10 * (ends.hi - ends.lo), 1e-13 * max(abs(ends.lo), abs(ends.hi)))
    inside = inside[(np.diff(inside, prepend=ends.lo) > apart) & (ends.hi - inside > apart)]
    return np.unique(np.concatenate([[ends.lo], inside, [ends.hi]]))


def _bends(knots: Array, heights: Array) -> Array:
    """How far each height is from the line through its neighbours."""
    bend = np.zeros(len(knots))
    share = (knots[1:-1] - knots[:-2]) / (knots[2:] - knots[:-2])
    bend[1:-1] = np.abs(heights[1:-1] - heights[:-2] - share * (heights[2:] - heights[:-2]))
    return bend


def _pieces(gains: Array, worth: float) -> Array:
    return np.asarray(np.minimum(1 + np.sqrt(gains / worth), MOST_PIECES).astype(int))


def _worth_of_a_knot(gains: Array, added: int) -> float:
    """The least gain for which a segment is split, if `added` knots are to be spent."""
    ranked = np.sort(np.outer(gains, 1 / np.arange(1, MOST_PIECES) ** 2), axis=None)[::-1]
    if not len(ranked):
        return 1.0
    return max(float(ranked[min(added, len(ranked) - 1)]), 1e-6 * float(ranked[0]), 1e-300)


def _idle(heights: Array) -> Array:
    """The inner knots that have no price, and two more without a price on either side."""
    idle = np.convolve(np.pad(heights > 0, 2), np.ones(5), "valid") == 0
    idle[[0, -1]] = False
    return np.asarray(idle)


def _kept(useful: Array, split: Array) -> Array:
    """Which knots stay. Of two neighbours only one may go, since each one's bend was measured against the other."""
    kept = useful.copy()
    kept[[0, -1]] = True
    kept[1:] |= split
    kept[:-1] |= split
    for j in range(1, len(kept) - 1):
        kept[j] |= not kept[j - 1]
    return kept
