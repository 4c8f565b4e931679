"""The packing LP whose columns are the paths of a decision diagram, solved by generating them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np

from evidence.core import deadline
from evidence.core.grid import Grid, whole
from evidence.engines.free.diagram.vertex import solved
from evidence.engines.free.solvers.highs import Master
from evidence.engines.free.solvers.rearrange import levelled
from evidence.engines.free.solvers.runs import supplies, within_supply
from evidence.geometry.diagrams.diagram import Diagram
from evidence.geometry.diagrams.paths import Paths
from evidence.rigorous.exact import Array, nearest

_UNIT = 2**50
"""The denominator of weights that are no simple fractions: about all the bits of a float."""
_SIMPLE = 10**6
"""Weights near fractions with denominators up to this are tried as those fractions."""
_CLOSED = 1e-11
"""The relative gap at which floats can tell no more."""
_FIRST_COLUMNS = 2.0
"""For each row. Twice as many good columns as rows mostly hold the optimum."""
_MORE_COLUMNS = 0.3
"""For each row, in a later round. More only slow the solver."""
_KEPT_COLUMNS = 4
"""With more than this for each row, the heaviest columns are dropped."""
_SPREAD = 2.0
"""How far the weight of a drawn path is from the least, as a share of that path's gain."""
_MOST_MAGNIFICATIONS = 8
"""Each gains up to nine digits on masses that the solver cannot tell from 0."""
_SWEEPS = 4
"""A rearrangement that has not reached 1 after so many sweeps seldom does."""
_LAYER_WORK = 12
"""Microseconds for each layer of one pass over a diagram."""
_EDGE_WORK = 0.004
"""Microseconds for each edge of that pass."""
_PIVOT_WORK = 0.004
"""Microseconds for each entry that a simplex iteration touches."""
_SOLVE_WORK = 500
"""Microseconds to call the solver."""


def pass_work(diagram: Diagram) -> float:
    """The work of finding one lightest path."""
    return len(diagram.layers) * _LAYER_WORK + diagram.edges * _EDGE_WORK


def pivot_work(entries: float, rows: int) -> float:
    """The work of one simplex iteration."""
    return _PIVOT_WORK * (entries + rows**2 / 4)


@dataclass(frozen=True)
class Dual:
    """Whole weights by layer and branch. Every path weighs at least `unit`, which proves the bound `value`."""

    weights: Sequence[Array]
    unit: int
    value: Fraction


@dataclass(frozen=True)
class Primal:
    """Mass `amounts / total` on the paths `cells`. No branch gives more than it has."""

    cells: Array
    amounts: Array
    total: int

    @property
    def value(self) -> Fraction:
        return Fraction(sum(self.amounts.tolist()), self.total)


class PathPacking:
    """The greatest mass on the paths to 1 of a diagram with the values 0 and 1. `grids` has the masses of each layer.

    `dual` and `primal` are proved in whole numbers at all times. `improve` brings them together until `done`.
    """

    def __init__(self, diagram: Diagram, grids: Sequence[Grid], exact: bool = False) -> None:
        self.diagram, self._exact, self._rng = diagram, exact, np.random.default_rng(0)
        self._starts = np.cumsum([0, *map(len, grids)])
        self._total = math.lcm(*(grid.total for grid in grids))
        self._supply = np.concatenate(supplies(grids, self._total))
        self._masses = np.concatenate([grid.masses for grid in grids])
        self._odds = self._split(self._masses)
        self._pass = pass_work(diagram)
        self.work = 0.0
        self.dual = Dual(self._split((np.arange(len(self._masses)) < len(grids[0])).astype(int)), 1, Fraction(1))
        self.primal = Primal(np.zeros((0, len(grids)), int), np.zeros(0, object), 1)
        self.reached = 0.0
        """The value of the LP so far, in floats."""
        self._y = np.zeros(len(self._masses))
        self._master: Master | None = None
        self._rows = np.zeros((0, len(grids)), int)
        self._h, self._origin, self._zoom, self._magnified = np.zeros(0), np.zeros(0), 1.0, 0
        self._settled, self.done = True, False

    def _split(self, by_row: Array) -> list[Array]:
        return np.split(by_row, self._starts[1:-1])

    def _met(self, cells: Array) -> Array:
        met: Array = self.diagram.terminals(dict(zip(self.diagram.layers, cells.T, strict=True)), len(cells)) == 1
        return met

    def level(self, terms: Sequence[Array]) -> None:
        """Try couplings that keep a sum nearly constant. Where the value is 1, that mostly saves the LP."""
        for cells, amounts in islice(levelled(terms, self._split(whole(self._supply, self._total))), _SWEEPS):
            self.work += len(terms) * (6 * _LAYER_WORK + cells.size * _EDGE_WORK / 4)
            met = self._met(cells)
            found = Primal(cells[met], amounts[met].astype(object), self._total)
            if found.value <= self.primal.value:
                return
            self.primal, self.reached, self.done = found, float(found.value), found.value == 1
            if self.done or found.value < 1 / 2:
                return

    def _paths(self, y: Array) -> Paths:
        self.work += self._pass
        return Paths(self.diagram, self._split(y))

    def bound_of(self, y: Array) -> float:
        """In floats, the bound that these weights prove."""
        least = self._paths(y).least
        return float(y @ self._masses / least) if least > 0 else math.inf

    def start_from(self, y: Array, odds: Array) -> None:
        """Take a guess at the dual, and at how much of each branch the primal uses."""
        self._y, self._odds = y / self._paths(y).least, self._split(odds)
        self._prove(self._y)

    def _prove(self, y: Array) -> None:
        """Keep these weights if, as whole numbers, they prove a better bound."""
        y = np.clip(y, 0, 1)
        distinct, position = np.unique(np.round(y, 13), return_inverse=True)
        simple, unit = [], 1
        for each in distinct.tolist():
            simple.append(Fraction(each).limit_denominator(_SIMPLE))
            if (unit := math.lcm(unit, simple[-1].denominator)) > _UNIT or abs(simple[-1] - each) > 1e-10:
                return self._take(np.rint(y * (y > 1e-11) * _UNIT).astype(np.int64))
        return self._take(np.array([int(each * unit) for each in simple])[position])

    def _take(self, weights: Array) -> None:
        weights = whole(weights, 2 * sum(int(each.max()) for each in self._split(weights)))
        unit, total = self._paths(weights).least, int(np.dot(weights.astype(object), self._supply))
        if unit and Fraction(total, unit * self._total) < self.dual.value:
            self.dual = Dual(self._split(weights), unit, Fraction(total, unit * self._total))

    @property
    def cost(self) -> float:
        """A guess at the work of the next `improve`."""
        rows = len(self._masses)
        pivots = rows * (2 * float(self.dual.value) + 0.5) if self._master is None else rows / 3
        return 10 * self._pass + _SOLVE_WORK + pivots * self._pivot(max(len(self._rows), _FIRST_COLUMNS * rows))

    def _pivot(self, columns: float) -> float:
        return pivot_work(columns * self._rows.shape[1], len(self._masses))

    def improve(self) -> None:
        """Add columns and solve again, or else turn the solution into exact fractions."""
        paths = self._paths(self._y)
        if paths.least > 0 and self._y @ self._masses / paths.least < float(self.dual.value) * (1 - 1e-13):
            self._prove(self._y / paths.least)
        closed = self.reached >= float(self.dual.value) * (1 - _CLOSED) and not self._settled
        if closed or not len(new := self._columns(paths)):
            self._settle(stuck=not closed)
        else:
            self._add(new)

    def _columns(self, paths: Paths) -> Array:
        """The rows of some new paths that would raise the value. The first time, any light paths."""
        first, rows = self._master is None, len(self._masses)
        count = int(rows * (_FIRST_COLUMNS if first else _MORE_COLUMNS)) + 8
        spread = max(1 - paths.least, 1e-9) * _SPREAD / self._rows.shape[1]
        self.work += 8 * self._pass + 0.03 * count * rows
        drawn = np.vstack([paths.lightest(), paths.drawn(count, self._odds, spread, self._rng)])
        drawn = drawn[self._met(drawn)] + self._starts[:-1]
        known = {each.tobytes() for each in self._rows}
        gaining = drawn if first else drawn[self._y[drawn].sum(axis=1) < 1 - _CLOSED]
        fresh = {key: each for each in gaining if (key := each.tobytes()) not in known}
        return np.array(list(fresh.values()))

    def _add(self, new: Array) -> None:
        if self._master is None:
            self._zoom = 1 / max(float(self.dual.value), 1e-9)
            self._master = Master(np.full(len(self._masses), -np.inf), self._masses * self._zoom)
        elif not self._magnified and len(self._rows) > _KEPT_COLUMNS * len(self._masses):
            weights = self._y[self._rows].sum(axis=1)
            useless = np.flatnonzero(weights > max(1 + 1e-7, np.median(weights)))
            self._master.drop(useless)
            self._rows = np.delete(self._rows, useless, 0)
            self._h, self._origin = np.delete(self._h, useless), np.delete(self._origin, useless)
        self._master.add(np.ones(len(new)), new, np.ones(1))
        self._rows = np.vstack([self._rows, new])
        self._h, self._origin = (np.append(each, np.zeros(len(new))) for each in (self._h, self._origin))
        self._solve(self._master)

    def _solve(self, master: Master) -> None:
        answer = master.solve()
        self.work += _SOLVE_WORK + master.iterations * self._pivot(len(self._rows))
        if answer is None:
            deadline.check()
            self.done = True
            return
        self._h, self._y = self._origin + answer[0] / self._zoom, np.maximum(answer[1], 0)
        self.reached, self._settled = float(self._h.sum()), False

    def _settle(self, stuck: bool) -> None:
        """Find the exact vertex. If it is not quite feasible, go on with the LP magnified around it."""
        assert self._master is not None
        columns, tight = self._master.basis()
        matrix = np.zeros((len(self._masses), len(columns)))
        matrix[self._rows[columns], np.arange(len(columns))[:, None]] = 1
        self.work += _SOLVE_WORK + len(columns) ** 2
        vertex = solved(matrix[tight], self._supply[tight]) if len(tight) == len(columns) else None
        self._settled = True
        if vertex is None:
            self.done = stuck
            return
        amounts, scale = vertex
        slack, total = self._supply * scale, self._total * scale
        np.subtract.at(slack, self._rows[columns], amounts[:, None])
        self._keep(self._rows[columns], amounts, scale)
        if stuck and self._exact and (weights := solved(matrix[tight].T, np.ones(len(tight), object))):
            by_row = np.zeros(len(slack), object)
            by_row[tight] = np.maximum(weights[0], 0)
            self._take(by_row)
        bound, breach = self.dual.value, -min(slack.min(), amounts.min(initial=0))
        self.done = bound - self.primal.value <= (0 if self._exact else _CLOSED * min(bound, 1 - bound))
        if self.done or breach <= 0 or self._magnified == _MOST_MAGNIFICATIONS:
            self.done |= stuck
            return
        self._zoom, self._magnified = min(nearest(Fraction(total, breach)), self._zoom * 1e9), self._magnified + 1
        self._origin = np.zeros(len(self._rows))
        self._origin[columns] = amounts / total
        self._master.bound(-self._origin * self._zoom, (slack / total).astype(float) * self._zoom)
        self._solve(self._master)

    def attained(self) -> Primal:
        """The best primal, with the float solution cut back until it is feasible."""
        if self.reached > self.primal.value * (1 + _CLOSED) and len(self._h):
            scale = _UNIT * 2 ** max(0, -math.frexp(self.reached)[1])
            used = np.flatnonzero(self._h > 0)
            amounts = [int(Fraction(each) * self._total * scale) for each in self._h[used].tolist()]
            self._keep(self._rows[used], np.array(amounts, object), scale)
        return self.primal

    def _keep(self, rows: Array, amounts: Array, scale: int) -> None:
        cells = rows - self._starts[:-1]
        amounts = within_supply(cells, amounts, self._split(self._supply * scale))
        found = Primal(cells[amounts > 0], amounts[amounts > 0], self._total * scale)
        self.primal = max(self.primal, found, key=lambda each: each.value)
