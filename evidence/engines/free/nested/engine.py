"""Nested boxes: a dependence-free bound at every threshold at once, for plots and for many thresholds.

Applies: to a formula of 2 to 30 uncertain inputs. Statements of dependence are ignored, which leaves the bound true.
True because: give each input K nested intervals, and price a cut at the number of them that it does not lie in. If the
prices of a cell add up to less than K, it lies in a box of intervals whose numbers add up to K − 1. So the output is
below its least value on those boxes only where the prices reach K, which by Markov's inequality has probability at
most their expectation over K. With K = 1 that is Boole's inequality.
Cost: some hundred boxes at each of some hundred levels, by plain intervals. The intervals are tuned at a few levels
and interpolated. It loses a few per cent for three inputs, and more with each input that matters.
Source: it is the dual of the LP of Baudrit, Dubois and Fargier (2003, section 4.2), in whole numbers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial

import numpy as np

from evidence.core import deadline
from evidence.engines.engine import Engine
from evidence.engines.envelopes import ANCHORS, ENVELOPE_COST, EnvelopeFinding, EnvelopeStep, dense_levels, outer_tail
from evidence.engines.free.nested.checking import BoxProof
from evidence.engines.free.nested.lattice import Lattice
from evidence.engines.free.nested.tails import Tails
from evidence.engines.free.nested.tuning import BOX_WORK, ROUNDS, DepthTuning
from evidence.engines.scope import Scope
from evidence.ranges.formula import Formula
from evidence.rigorous.exact import Array

MOST_INPUTS = 30
"""With more, a box leaves each input so thin a tail that the bound says little."""
_SLICES = 4096
"""Slices of each input. Only their ends are sorted, so many cost little."""
_MOST_GRADED = 8
"""So many inputs at most get several intervals, since the boxes grow as a power of their number."""
_MINOR = 0.025
"""An input that takes less than this share of one box's mass would gain little from several."""
_MIDDLING = (ANCHORS > 1e-4) & (ANCHORS < 0.7)
"""The levels at which that share is looked at: those that a plot shows."""
_WORK = 1.1e5
"""What the tuning may take. It decides the size of the lattice, and five times as much gains only a per cent or two."""
_SPLIT_STRIDE = 4
"""Boxes that have to be split are dear, so only one level in so many gets one."""
_POINT_COST = 0.0015
"""Microseconds for one operation in floats on one box."""


class NestedBoxes(Engine):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._tuned = cache(self._tuned_depths)

    def applies(self) -> bool:
        scope = self.scope
        return scope.free and scope.is_open and len(scope.slicing.varying) > 1 and len(scope.model.names) <= MOST_INPUTS

    @property
    def _formula(self) -> Formula:
        assert self.scope.formula is not None
        return self.scope.formula

    @cached_property
    def _tails(self) -> list[Tails]:
        inputs = self.scope.case.inputs
        return [Tails.of(name, inputs[name], self._formula, _SLICES) for name in deadline.watched(self._formula.names)]

    def is_ready(self) -> bool:
        return False  # it answers no single question

    @cached_property
    def _proof(self) -> BoxProof:
        return BoxProof(self._formula, self._tails)

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        yield EnvelopeStep(ENVELOPE_COST, partial(self._envelope, sign, limits), 0.02)

    def _output(self, sign: int, values: Sequence[Array]) -> Array:
        found = self._formula.program.points(dict(zip(self._formula.names, values, strict=True)))
        return np.broadcast_to(sign * found, np.broadcast_shapes(*map(np.shape, values)))

    @cached_property
    def _one_box(self) -> Lattice:
        return Lattice.of([False] * len(self._tails), 1)

    def _tuned_depths(self, sign: int, work: float) -> tuple[Lattice, list[Array]]:
        """With no `work`, one box. Otherwise the inputs that take most of that box's mass get several intervals."""
        lattice = self._one_box
        if work:
            shares = np.array(
                [(each[..., 0].sum(axis=0) / ANCHORS)[_MIDDLING].max() for each in self._tuned(sign, 0)[1]]
            )
            graded = shares > max(_MINOR, np.sort(np.append(shares, np.zeros(_MOST_GRADED)))[-_MOST_GRADED - 1])
            per_input = _POINT_COST * len(self._formula.program.nodes) + BOX_WORK
            lattice = Lattice.of(graded.tolist(), work / (ROUNDS * len(ANCHORS) * (len(shares) + 1) * per_input))
            if len(lattice) == 1:
                return self._tuned(sign, 0)
        with np.errstate(all="ignore"):
            return lattice, DepthTuning(self._tails, lattice, partial(self._output, sign), ANCHORS).depths()

    def _envelope(self, sign: int, limits: Array | None) -> EnvelopeFinding:
        """The best of the lattice, of one box, and of each tail alone."""
        lattice, tuned = self._tuned(sign, _WORK)
        levels = dense_levels(self._proof.least(sign, lattice, ANCHORS, tuned)[0], limits)
        single = _interpolated(self._tuned(sign, 0)[1], levels)
        found = [self._proof.least(sign, self._one_box, levels, single), self._alone(sign, levels)]
        if self._proof.needs_splitting:
            few = levels[::_SPLIT_STRIDE]
            found.append(self._proof.least_by_splitting(sign, few, [each[:, ::_SPLIT_STRIDE] for each in single]))
        if len(lattice) > 1:
            found.append(self._proof.least(sign, lattice, levels, _interpolated(tuned, levels)))
        return EnvelopeFinding(outer_tail(*map(np.concatenate, zip(*found, strict=True))))

    def _alone(self, sign: int, levels: Array) -> tuple[Array, Array]:
        """One tail takes all the mass. That is best where one input decides, and the tuning only comes near it."""
        count = len(self._tails)
        depths = (np.eye(2 * count)[:, :, None] * levels).reshape(count, 2, -1, 1)
        return self._proof.least(sign, self._one_box, np.tile(levels, 2 * count), list(depths))


def _interpolated(depths: list[Array], levels: Array) -> list[Array]:
    """Between the anchors, each depth is a share of the level that moves evenly with the level's logarithm."""
    place = np.interp(np.log(levels), np.log(ANCHORS), np.arange(len(ANCHORS)))
    first = np.minimum(place.astype(int), len(ANCHORS) - 2)
    weight, shares = (place - first)[:, None], (each / ANCHORS[:, None] for each in depths)
    return [((1 - weight) * each[:, first] + weight * each[:, first + 1]) * levels[:, None] for each in shares]
