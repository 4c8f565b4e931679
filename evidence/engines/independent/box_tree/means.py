"""The mean, or the mean of a tail, from the leaves of a tree of boxes.

The uniform sums have mean 0, so a leaf's own mean lies between the centres of its two lines. Putting each leaf's mass
at its mean makes the output less spread, which gives one side of an expected shortfall. The other side is Rockafellar
and Uryasev's bound at the threshold of the criterion.
"""

from __future__ import annotations

import math

import numpy as np

from evidence.core.portion import Portion
from evidence.engines.engine import Finding
from evidence.engines.independent.box_tree.criteria import OnAverage
from evidence.engines.independent.box_tree.goals import TreeGoal
from evidence.engines.independent.box_tree.integrand import Integrand
from evidence.engines.independent.box_tree.pilot import Pilot
from evidence.engines.independent.box_tree.tree import AdaptiveTree
from evidence.engines.scope import Scope
from evidence.geometry.tail_bounds import TailBounds
from evidence.problem.copulas import Gaussian
from evidence.rigorous.allowances.engines import moment_above
from evidence.rigorous.allowances.masses import SUM_ERROR, weighted_sum_above, weighted_sum_below
from evidence.rigorous.exact import from_float

_RARITY = 1e-7
"""Tails are left out as for a probability of this share of the portion."""
_TABLES_ERR_LESS = 20
"""On a mean, relative to the output's spread, than on a probability."""
_STALLED = 0.97
"""A step that leaves this share of a small gap has met the tables' own error."""
_SMALL_GAP = 0.02
"""A gap is small if it is under this share of the output's spread."""


class MeanGoal(TreeGoal):
    of_values = True

    def __init__(self, scope: Scope, sign: int, portion: Portion) -> None:
        assert scope.formula is not None
        self.sign, self._portion, self._share = sign, portion, float(portion.share)
        # Normal scores have no end, so their tables must leave some out.
        self.trims, self.rarity = any(isinstance(b.copula, Gaussian) for b in scope.blocks), _RARITY * self._share
        self._tails = TailBounds(scope.formula, scope.case.inputs, scope.groups)
        self._range, self._edge = self._tails.range.signed(sign), None
        self._doubt = math.inf
        self._integrand: Integrand | None = None
        self._spread = scope.spread.width / 3
        if portion.share < 1:
            pilot = Pilot.of(scope.case, scope.formula, sign)
            self._edge = float(pilot.quantile(1 - self._share if portion.top else self._share))
            self._spread += abs(self._edge - sign * scope.spread.quantile(0.5))

    def criterion(self, integrand: Integrand) -> OnAverage:
        return OnAverage(self._range, self._edge, self._portion.top)

    def share_in_doubt(self, tree: AdaptiveTree) -> float:
        low, high = self._bounds(tree)
        return (high - low) / self._spread if high - low < 1e300 else math.inf

    def _bounds(self, tree: AdaptiveTree) -> tuple[float, float]:
        leaves, criterion = tree.leaves, self.criterion(tree.integrand)
        centres, mass = criterion.centres(leaves), leaves.mass
        if not np.isfinite(centres.hi - centres.lo).all():
            return -math.inf, math.inf
        size = float(np.sum(mass * np.maximum(centres.hi, -centres.lo)))
        if self._edge is None:
            low, high = weighted_sum_below(centres.lo, mass), weighted_sum_above(centres.hi, mass)
        else:
            beyond = weighted_sum_above(criterion.excess(leaves, self._edge), mass) / self._share
            if self._portion.top:
                low, high = self._portion.mean_below(centres.lo, mass), self._edge + beyond
            else:
                low, high = self._edge - beyond, self._portion.mean_above(centres.hi, mass)
            size = max(size, abs(self._edge) + beyond)
        largest = float(np.max(np.maximum(centres.hi, -centres.lo)))
        error = SUM_ERROR * size + self._unaccounted(tree, size, largest)
        return low - error, high + error

    def _unaccounted(self, tree: AdaptiveTree, size: float, largest: float) -> float:
        """What the mass that is left out can do, and that which a copula's rounding gives to the wrong leaves."""
        integrand, moved = tree.integrand, tree.boxes * tree.integrand.mass_error * largest
        if mass := integrand.outside + integrand.misplaced:
            moved += self._tails.on_event(1, mass) + self._tails.on_event(-1, mass) + mass * size
        # Misplaced mass counts where it is missing and where it lies.
        return moment_above(2 * moved / self._share)

    def finding(self, tree: AdaptiveTree) -> Finding:
        low, high = self._bounds(tree)
        if self._edge is not None and high - low < 1e300:
            centres = self.criterion(tree.integrand).centres(tree.leaves)
            tried, self._edge = self._edge, self._portion.edge(centres.lo / 2 + centres.hi / 2, tree.leaves.mass)
            lower, higher = self._bounds(tree)
            # While the leaves are coarse, their middles are a worse guess than the pilot's.
            self._edge = self._edge if higher - lower < high - low else tried
            low, high = max(low, lower), min(high, higher)
            tree.change_criterion(self.criterion(tree.integrand))
        before, self._doubt = self._doubt, (high - low) / self._spread
        stalled = tree.integrand is self._integrand and _STALLED * before < self._doubt < _SMALL_GAP
        self._integrand, self.gap = tree.integrand, 1e-9 if stalled else min(0.49, _TABLES_ERR_LESS * self._doubt)
        opposite = None if tree.integrand.chooses else from_float(-high)
        return Finding(from_float(low), lambda: from_float(high), opposite=opposite)
