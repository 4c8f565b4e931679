"""The mean, or the mean of a tail, from the leaves of a tree of boxes.

The uniform sums have mean 0, so a leaf's own mean lies between the centres of its two lines. Putting each leaf's mass
at its mean makes the output less spread, which gives one side of an expected shortfall. The other side is Rockafellar
and Uryasev's bound at the threshold of the focus.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from evidence.core.portion import Portion
from evidence.engines.engine import Finding
from evidence.engines.independent.box_tree.criteria import OnAverage
from evidence.engines.independent.box_tree.goals import TreeGoal
from evidence.engines.independent.box_tree.integrand import Chart
from evidence.engines.independent.box_tree.pilot import Pilot
from evidence.engines.independent.box_tree.tabulation import Atlas
from evidence.engines.independent.box_tree.tree import Tree
from evidence.engines.scope import Scope
from evidence.geometry.far import Far
from evidence.problem.copulas import Gaussian
from evidence.rigorous.allowances.engines import moment_above
from evidence.rigorous.allowances.masses import SUM_ERROR, weighted_sum_above, weighted_sum_below
from evidence.rigorous.exact import from_float

_RARITY = 1e-7
"""Tails are left out as for a probability of this share of the portion."""
_TABLES_ERR_LESS = 20
"""On a mean, relative to the output's spread, than on a probability."""
_STALLED, _SMALL_GAP = 0.97, 0.02
"""A step that leaves the first share of a gap under the second share of the spread has met the tables' own error."""


class LeastMean(TreeGoal):
    def __init__(self, scope: Scope, sign: int, portion: Portion) -> None:
        assert scope.formula is not None
        self._sign, self._portion, self._share = sign, portion, float(portion.share)
        # Normal scores have no end, so their tables must leave some out.
        self.trims, self.rarity = any(isinstance(b.copula, Gaussian) for b in scope.blocks), _RARITY * self._share
        self._far = Far(scope.formula, scope.case.inputs, scope.groups)
        self._range, self._edge = self._far.range.signed(sign), None
        self._doubt = math.inf
        self._chart: Chart | None = None
        self._spread = scope.spread.width / 3
        if portion.share < 1:
            pilot = Pilot.of(scope.case, scope.formula, sign)
            self._edge = float(pilot.quantile(1 - self._share if portion.top else self._share))
            self._spread += abs(self._edge - sign * scope.spread.quantile(0.5))

    def charts(self, atlas: Atlas) -> Iterator[Chart]:
        return atlas.charts(self._sign, of_values=True)

    def focus(self, chart: Chart) -> OnAverage:
        return OnAverage(self._range, self._edge, self._portion.top)

    def share_in_doubt(self, tree: Tree) -> float:
        low, high = self._bounds(tree)
        return (high - low) / self._spread if high - low < 1e300 else math.inf

    def _bounds(self, tree: Tree) -> tuple[float, float]:
        leaves, focus = tree.leaves, self.focus(tree.chart)
        centres, mass = focus.centres(leaves), leaves.mass
        if not np.isfinite(centres.hi - centres.lo).all():
            return -math.inf, math.inf
        size = float(np.sum(mass * np.maximum(centres.hi, -centres.lo)))
        if self._edge is None:
            low, high = weighted_sum_below(centres.lo, mass), weighted_sum_above(centres.hi, mass)
        else:
            beyond = weighted_sum_above(focus.excess(leaves, self._edge), mass) / self._share
            if self._portion.top:
                low, high = self._portion.mean_below(centres.lo, mass), self._edge + beyond
            else:
                low, high = self._edge - beyond, self._portion.mean_above(centres.hi, mass)
            size = max(size, abs(self._edge) + beyond)
        largest = float(np.max(np.maximum(centres.hi, -centres.lo)))
        error = SUM_ERROR * size + self._unaccounted(tree, size, largest)
        return low - error, high + error

    def _unaccounted(self, tree: Tree, size: float, largest: float) -> float:
        """What the mass that is left out can do, and that which a copula's rounding gives to the wrong leaves."""
        chart, moved = tree.chart, tree.boxes * tree.chart.mass_error * largest
        if mass := chart.outside + chart.misplaced:
            moved += self._far.on_event(1, mass) + self._far.on_event(-1, mass) + mass * size
        # Misplaced mass counts where it is missing and where it lies.
        return moment_above(2 * moved / self._share)

    def finding(self, tree: Tree) -> Finding:
        low, high = self._bounds(tree)
        if self._edge is not None and high - low < 1e300:
            centres = self.focus(tree.chart).centres(tree.leaves)
            tried, self._edge = self._edge, self._portion.edge(centres.lo / 2 + centres.hi / 2, tree.leaves.mass)
            lower, higher = self._bounds(tree)
            # While the leaves are coarse, their middles are a worse guess than the pilot's.
            self._edge = self._edge if higher - lower < high - low else tried
            low, high = max(low, lower), min(high, higher)
            tree.refocus(self.focus(tree.chart))
        before, self._doubt = self._doubt, (high - low) / self._spread
        stalled = tree.chart is self._chart and _STALLED * before < self._doubt < _SMALL_GAP
        self._chart, self.gap = tree.chart, 1e-9 if stalled else min(0.49, _TABLES_ERR_LESS * self._doubt)
        opposite = None if tree.chart.chooses else from_float(-high)
        return Finding(from_float(low), lambda: from_float(high), opposite=opposite)
