"""A joint mass on cells: a dependence between the inputs, with every marginal mass exactly right."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from evidence.core.bounds import pair_text
from evidence.core.display import html_table, text_table
from evidence.core.errors import EvidenceError, suggest
from evidence.core.guard import Guarded
from evidence.core.numbers import text
from evidence.plots.coupling import draw_coupling
from evidence.problem.space import Space
from evidence.rigorous.exact import Array, nearest
from evidence.rigorous.intervals import Interval, middle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COMPARED = 12
"""Inputs, of which every pair is looked at to choose two for a picture."""


@dataclass(frozen=True, eq=False)
class Joint(Guarded):
    """Mass weights[r] / total on the cell cells[r]; `hits` marks the cells that meet the event.

    It iterates as (intervals by input, mass, whether the cell meets the event).
    """

    space: Space
    cells: Array
    weights: Array
    total: int
    hits: Array

    @property
    def attained(self) -> Fraction:
        """The mass of the cells that meet the event."""
        return Fraction(sum(self.weights[self.hits].tolist()), self.total)

    @property
    def _masses(self) -> Array:
        return np.asarray(self.weights / self.total, float)

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[tuple[dict[str, tuple[float, float]], Fraction, bool]]:
        for cell, weight, hit in zip(self.cells, self.weights, self.hits, strict=True):
            box = {name: (nearest(x.lo), nearest(x.hi)) for name, x in self.space.exact_box(cell).items()}
            yield box, Fraction(int(weight), self.total), bool(hit)

    def _table(self) -> tuple[list[str], list[list[str]], list[str]]:
        """The heaviest cells, those that meet the event first."""
        order = np.lexsort((-self._masses, ~self.hits))[:12]
        top = Joint(self.space, self.cells[order], self.weights[order], self.total, self.hits[order])
        rows = [[*(pair_text(*x) for x in box.values()), text(float(m)), "yes" if hit else "no"] for box, m, hit in top]
        rest = [f"… and {len(self) - len(rows):,} more cells"] if len(self) > len(rows) else []
        return [*self.space.owner, "mass", "meets the event"], rows, rest

    def __repr__(self) -> str:
        header, rows, rest = self._table()
        return "\n".join([text_table(header, rows), *rest])

    def _repr_html_(self) -> str:
        return html_table(*self._table())

    def _levels(self, name: str) -> Interval:
        if name not in self.space.owner:
            raise EvidenceError(f"{name!r} is not an uncertain input. {suggest(name, self.space.owner)}")
        axis, (level, sign) = self.space.owner[name], self.space.case.coupling.place[name]
        edges = self.space.grids[level].levels.lo
        own = self.space.axes[axis].origin[level][self.cells[:, axis]]
        return Interval(edges[own], edges[own + 1]) if sign > 0 else Interval(1 - edges[own + 1], 1 - edges[own])

    def _most_related(self) -> list[str]:
        """The two inputs whose levels go together most where the event is met, among the first few that vary."""
        space, masses = self.space, self._masses * self.hits
        names = sorted(space.owner, key=lambda name: space.shape[space.owner[name]] == 1)[:_MOST_COMPARED]
        moves = {name: middle(self._levels(name)) - 0.5 for name in names}
        return list(max(combinations(names, 2), key=lambda p: abs(masses @ (moves[p[0]] * moves[p[1]])), default=names))

    def plot(self, ax: Axes | None = None, inputs: Sequence[str] | None = None) -> Axes:
        """Draw how the levels of two inputs are coupled, by default the two most related. Areas are masses."""
        names = list(inputs or self._most_related())
        if len(names) != 2:
            raise EvidenceError("a dependence is drawn for two inputs; name them, as in inputs=['x', 'y']")
        places = np.column_stack([middle(self._levels(name)) for name in names])
        inputs_by_name = self.space.case.inputs
        labels = [f"{'possibility level' if inputs_by_name[name].nested else 'rank'} of {name}" for name in names]
        return draw_coupling(ax, places, self._masses, self.hits, labels)
