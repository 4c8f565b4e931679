"""What the runs leave open of a question: for each of its ends, a half-line and the cells that are not settled."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np

from evidence.core.events import Event, Ray
from evidence.engines.bounder import Bounder
from evidence.engines.engine import End
from evidence.engines.few_runs.lattice import OnRuns
from evidence.engines.free.packing.engine import Packing
from evidence.engines.independent.product import Product
from evidence.rigorous.exact import Array

Asked = Event | Fraction
"""An event, or the level of a quantile."""

_ROUGH_LP = 0.01
"""The relative gap at which an LP that only steers is stopped."""
_SETTLED = 1e-12
"""A gap below this share of a plausibility is rounding."""
_AHEAD = 0.25
"""Runs for the end of a quantile aim this far from its bound to its attained value. At the truth they would never
prove it."""
_THRESHOLDS = 127
"""The end of a quantile is looked for among this many of the runs' outputs."""
_NEARLY_TIGHT = 0.15
"""A cell whose dual weight is this much above the least counts 1/e as much."""


@dataclass(frozen=True, eq=False)
class OpenCells:
    """The cells that may meet a half-line and are not known to."""

    scope: OnRuns
    ray: Ray
    cells: Array
    """Flat positions in the table."""
    weights: Array
    """How much each matters. They add up to 1 for the wider end of a question."""


class Doubts:
    """Those of one method, after some runs."""

    def __init__(self, scope: OnRuns) -> None:
        self._scope, self._table = scope, scope.table
        self._bounder: Bounder = Packing(self._table, "columns", _ROUGH_LP, {}) if scope.free else Product(self._table)

    def of(self, asked: Asked) -> list[OpenCells]:
        if isinstance(asked, Fraction):
            pairs = [[self._aim(End(sign, asked))] for sign in (1, -1)]
        else:
            pairs = [[ray, ~ray] for part in asked.parts for ray in part]
        found = []
        for rays in pairs:
            gaps = [self._gap(Event.of([[ray]])) for ray in rays]
            found += [self._doubt(ray, gap / max(gaps)) for ray, gap in zip(rays, gaps, strict=True) if gap]
        return [each for each in found if len(each.cells)]

    def _gap(self, event: Event) -> float:
        upper = self._bounder.upper(event)
        gap = upper - self._bounder.attained(event)
        return float(gap) if gap > _SETTLED * upper else 0.0

    def _aim(self, end: End) -> Ray:
        """The half-line on which runs will move this end of a quantile most."""
        outputs = self._scope.model.values
        values = np.unique(end.sign * outputs[np.isfinite(outputs)])
        if not len(values):
            values = np.zeros(1)
        values = np.unique(values[np.linspace(0, len(values) - 1, _THRESHOLDS).astype(int)])

        def first_unsafe(plausibility: Callable[[Event], Fraction], closed: bool) -> int:
            return bisect_left(values, True, key=lambda t: not end.safe(plausibility(end.event(float(t), closed))))

        outer = values[max(0, first_unsafe(self._bounder.upper, False) - 1)]
        inner = values[min(len(values) - 1, first_unsafe(self._bounder.attained, True))]
        return Ray(end.sign, Fraction(float(outer + _AHEAD * (inner - outer))), True)

    def _doubt(self, ray: Ray, share: float) -> OpenCells:
        table, event = self._table, Event.of([[ray]])
        cells = np.flatnonzero(table.select(event).mask() & ~table.select(event, inner=True).mask())
        masses = [grid.masses for grid in table.grids]
        if isinstance(self._bounder, Packing) and len(masses) > 1:
            # The worst dependence uses cells where the LP's dual is tight, however rare they are under independence.
            dual = self._bounder.dual(event)
            prices = [np.array(dual.weights[i], float) / dual.unit for i in table.space.sliced]
            masses = [
                np.sqrt(mass) * np.exp(-price / _NEARLY_TIGHT) for mass, price in zip(masses, prices, strict=True)
            ]
        weights = reduce(np.multiply.outer, masses, np.ones(1)).ravel()[cells]
        return OpenCells(self._scope, table.space.untied(event), cells, share * weights / (weights.sum() or 1.0))
