"""How deep each input's intervals should cut, so that the least output on the lattice is as high as can be.

This is guesswork in plain floats. The least is softened to a weighted mean, and each depth in turn takes a Newton step
towards the point where all gain the same for their mass, much as in Sinkhorn's algorithm. All levels go at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from evidence.core import deadline, work
from evidence.engines.free.nested.lattice import Lattice
from evidence.engines.free.nested.tails import Tails, odds_of, share_of
from evidence.rigorous.exact import Array

Output = Callable[[Sequence[Array]], Array]
"""sign·Y for an array of values of each input."""

ROUNDS = 18
"""Enough for the softness to fall in steps of a fifth."""
BOX_WORK = 0.03
"""Microseconds in each round for one input on one box, apart from the formula."""
_INPUT_WORK = 300
"""The same for one input, however few the boxes."""
_SOFTEST = 0.12
"""The softness of the least at the start, as a change in the log-odds of all depths. Many boxes then have a say."""
_SHARPEST = 0.004
"""Its softness at the end, when it is the true least to under a per cent of a probability."""
_END_CHOOSING = (0, 1, 3, 7, 12)
"""The rounds in which each box looks again at which end of each input is the worse."""
_MOST_CORNERED = 6
"""Up to this many inputs, all corners of a single box are kept in view."""
_NUDGE = 0.15
"""The difference in log-odds that measures a slope. It is near the spacing of the knots of a smoothed tail."""
_LONGEST_STEP = 1.2
"""The most that a depth's log-odds move at once, since a slope holds only nearby."""
_FAINTEST = 30.0
"""A box counts at least e⁻³⁰ as much as the worst, so that every depth has a slope."""
_FIRST_FALL = 3.0
"""At first, the log-odds of an input's depths fall by this much from its narrowest interval to its widest."""
_SHALLOWEST = 1e-4
"""The least depth, as a share of the level."""


class DepthTuning:
    """Arrays of depths are by side, level and step. Arrays over the lattice are by level and box."""

    def __init__(self, tails: Sequence[Tails], lattice: Lattice, output: Output, levels: Array) -> None:
        self._tails, self._lattice, self._output, self._levels = tails, lattice, output, levels
        self._floor = odds_of(_SHALLOWEST * levels)[:, None]
        start = odds_of(levels / len(tails))[None, :, None] + np.zeros((2, 1, 1))
        self._odds = [start - _FIRST_FALL * np.arange(steps) / steps for steps in lattice.steps]
        rows = np.arange(len(levels))[:, None]
        # For each box, the place in an input's flattened depths of the end that it uses; at first the lower.
        self._places = [rows * steps + share for steps, share in zip(lattice.steps, lattice.shares, strict=True)]
        # One box has few corners, and where both tails of an input matter they must all be in view at once.
        self._end_choosing: Sequence[int] = _END_CHOOSING
        if len(lattice) == 1 and len(tails) <= _MOST_CORNERED:
            corners = np.indices((2,) * len(tails)).reshape(len(tails), -1)
            self._places, self._end_choosing = [rows + sides * len(levels) for sides in corners], ()
        self._spend()

    def depths(self) -> list[Array]:
        """The best depths of any round."""
        best, kept = np.full(len(self._levels), -np.inf), list(self._odds)
        for turn, softness in enumerate(np.geomspace(_SOFTEST, _SHARPEST, ROUNDS)):
            deadline.check()
            work.charge(len(self._tails) * (_INPUT_WORK + BOX_WORK * self._places[0].size))
            values = [self._values(i) for i in range(len(self._tails))]
            outputs = self._output(values)
            if turn in self._end_choosing:
                outputs = self._at_worse_ends(values, outputs)
            least = np.nan_to_num(outputs, nan=-np.inf).min(axis=1)
            # Until the boxes have found their worse ends, they look better than they are.
            better = (least >= best) | (turn <= _END_CHOOSING[2])
            best = np.where(better, least, best)
            kept = [np.where(better[:, None], new, old) for new, old in zip(self._odds, kept, strict=True)]
            self._improve(values, outputs, softness)
        return [share_of(each) for each in kept]

    def _values(self, i: int, nudge: float = 0.0) -> Array:
        return np.asarray(self._tails[i].near(self._odds[i] + nudge).take(self._places[i]))

    def _at_worse_ends(self, values: list[Array], outputs: Array) -> Array:
        for i, odds in enumerate(self._odds):
            own, self._places[i] = self._places[i], (self._places[i] + odds.size // 2) % odds.size
            other = self._values(i)
            tried = self._output([*values[:i], other, *values[i + 1 :]])
            worse = (tried < outputs) | (np.isnan(tried) & ~np.isnan(outputs))
            self._places[i] = np.where(worse, self._places[i], own)
            values[i], outputs = np.where(worse, other, values[i]), np.where(worse, tried, outputs)
        return outputs

    def _improve(self, values: list[Array], outputs: Array, softness: float) -> None:
        slopes = []
        for i in range(len(values)):
            rise = self._output([*values[:i], self._values(i, _NUDGE), *values[i + 1 :]]) - outputs
            slopes.append(np.fmax(rise / _NUDGE, 0.0))
        # Work in units of what one step of all depths gains on the worst box. An undefined box is the worst.
        defined = np.isfinite(outputs)
        outputs = np.where(defined, outputs, np.inf)
        worst = outputs.argmin(axis=1)[:, None]
        total = np.asarray(sum(slopes))
        unit = np.maximum(np.take_along_axis(total, worst, 1), 0.1 * np.median(total, axis=1, keepdims=True)) + 1e-300
        heights = np.where(defined, (outputs - np.take_along_axis(outputs, worst, 1)) / unit, 0.0)
        slopes = [np.where(defined, np.minimum(each / unit, 1e3), 1 / len(slopes)) for each in slopes]
        total = np.asarray(sum(slopes))
        for i, slope in enumerate(slopes):
            heights = heights + slope * self._step(i, heights, slope, total, softness).take(self._places[i])
        self._spend()

    def _step(self, i: int, heights: Array, slope: Array, total: Array, softness: float) -> Array:
        """Move one input's depths, and tell by how much."""
        odds, places = self._odds[i], self._places[i].ravel()
        weights = np.exp(-np.minimum((heights - heights.min(axis=1, keepdims=True)) / softness, _FAINTEST))
        costs = [self._cost_slopes(each) for each in self._odds]
        rate = (weights * total).sum(axis=1) / sum(each.sum(axis=(0, 2)) for each in costs)
        weight, gain = (
            np.bincount(places, x.ravel(), odds.size).reshape(odds.shape) for x in (weights, weights * slope)
        )
        surplus = np.log((gain + 1e-300) / (rate[:, None] * costs[i] + 1e-300))
        step = np.clip(surplus / (1 + gain / (weight + 1e-300) / softness), -_LONGEST_STEP, _LONGEST_STEP)
        self._odds[i] = np.maximum(odds + np.nan_to_num(step), self._floor)
        return np.asarray(self._odds[i] - odds)

    @staticmethod
    def _cost_slopes(odds: Array) -> Array:
        depths = share_of(odds)
        return np.asarray(depths * (1 - depths) / odds.shape[2])

    def _spend(self) -> None:
        """Shift all depths alike, until they cost what each level allows."""
        for _ in range(3):
            cost = sum(share_of(each).mean(axis=2).sum(axis=0) for each in self._odds)
            slope = sum(self._cost_slopes(each).sum(axis=(0, 2)) for each in self._odds)
            shift = np.clip(np.log(self._levels / cost) * cost / slope, -2.0, 2.0)
            self._odds = [np.minimum(each + shift[:, None], 7.0) for each in self._odds]
