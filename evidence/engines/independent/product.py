"""The mass of the cells of a table or a frontier that meet an event."""

from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.core.portion import Portion
from evidence.engines.bounder import Bounder
from evidence.geometry.cells import Geometry
from evidence.geometry.table import KEPT, Table
from evidence.ranges.budget import Effort
from evidence.ranges.formula import Formula
from evidence.rigorous.allowances.masses import weighted_sum_below
from evidence.rigorous.exact import Array, Exact, from_float
from evidence.rigorous.rounding import sum_below

_EXACT_MEAN_CELLS = 2000
"""Up to so many cells, a mean is taken in fractions even if they were not asked for."""
_EXACT_MEAN_WORK = 300_000
"""Rational operations, a second or two. Past them the ranges in floats serve."""


class Product(Bounder):
    geometry: Geometry

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry.space)
        self.geometry = geometry
        self.growth = 1.8 ** max(1, len(self.space.sliced) - geometry.rays_only)

    @property
    def cost(self) -> float:
        return self.geometry.cost

    def _solve(self, event: Event, inner: bool) -> Fraction:
        return self.geometry.select(event, inner=inner).mass()

    def scores(self, event: Event) -> list[Array]:
        outer, inner = (self.geometry.select(event, inner=side).marginals() for side in (False, True))
        return [np.maximum(a - b, 0) for a, b in zip(outer, inner, strict=True)]

    def lowest_mean(self, sign: int, inner: bool = False) -> Exact | None:
        table = self.geometry
        if not isinstance(table, Table):
            return None
        if not inner and (ends := exact_ends(table, sign)) is not None:
            return sum((mass * end for mass, end in zip(table.exact_masses(), ends, strict=True)), Fraction(0))
        side, parts, largest = -1 if inner else 1, [], 0.0
        for rows in table.rows():
            terms = side * table.image(rows, inner).signed(sign).lo
            largest = max(largest, float(np.abs(terms).max()))
            parts.append(weighted_sum_below(terms, table.row_masses(rows)))
        drift = self.space.mean_error(sign, inner, largest)
        return from_float(side * (sum_below(np.array(parts)) - drift))

    def lowest_shortfall(self, sign: int, portion: Portion, inner: bool = False) -> Exact | None:
        table = self.geometry
        if not isinstance(table, Table) or self.space.size > KEPT:
            return None
        if not inner and (ends := exact_ends(table, sign)) is not None:
            return portion.exact_mean(ends, table.exact_masses())
        values, drift = table.images(inner).signed(sign).lo, self.space.shortfall_error(portion.share)
        if inner:
            return from_float(portion.mean_above(values, table.masses()) + drift)
        return from_float(portion.mean_below(values, table.masses()) - drift)


def exact_ends(table: Table, sign: int) -> list[Fraction] | None:
    """The lower end of sign·Y on every cell as a fraction, for a small rational problem with finite ends."""
    space, model = table.space, table.space.model
    small = space.size <= KEPT if table.exact else space.finite and space.size <= _EXACT_MEAN_CELLS
    if not small or not isinstance(model, Formula) or model.irrational or space.mass_error:
        return None
    ends, effort = list[Fraction](), Effort() if table.exact else Effort(_EXACT_MEAN_WORK)
    for i in deadline.watched(range(space.size)):
        end = model.span(table.exact_box(i), effort).signed(sign).lo
        if not isinstance(end, Fraction) or effort.left <= 0:
            return None
        ends.append(end)
    return ends
