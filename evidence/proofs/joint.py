"""A joint mass on cells: a dependence between the inputs, with every marginal mass exactly right."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core import deadline
from evidence.core.bounds import pair_text
from evidence.core.display import html_table, text_table
from evidence.core.errors import EvidenceError, suggest
from evidence.core.events import Event
from evidence.core.guard import Guarded
from evidence.core.numbers import text
from evidence.geometry.ties import TIE, TieDecider
from evidence.plots import drawing
from evidence.problem.space import Space
from evidence.proofs.witnessed import witnessed
from evidence.ranges.budget import Effort
from evidence.rigorous.exact import Array, nearest
from evidence.rigorous.intervals import Interval, middle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FINE = 720720 * 2**40
_FOCAL_TIES, _SLICED_TIES = 100_000, 3000
"""The exact work for one joint mass, in ties: on the problem's own focal elements, and on slices."""
_LOOK_UP = 20
"""Finding a cell's exact ends costs about so many rational operations."""
_MARKS = 16
"""A picture has at most so many marks of a kind along each side."""
_MOST_COMPARED = 12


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

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[tuple[dict[str, tuple[float, float]], Fraction, bool]]:
        for cell, weight, hit in zip(self.cells, self.weights, self.hits, strict=True):
            box = {name: (nearest(x.lo), nearest(x.hi)) for name, x in self.space.exact_box(cell).items()}
            yield box, Fraction(int(weight), self.total), bool(hit)

    def _table(self) -> tuple[list[str], list[list[str]], list[str]]:
        """The heaviest cells, those that meet the event first."""
        order = np.lexsort((-np.asarray(self.weights / self.total, float), ~self.hits))[:12]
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
        space, masses = self.space, np.asarray(self.weights / self.total, float) * self.hits
        names = sorted(space.owner, key=lambda name: space.shape[space.owner[name]] == 1)[:_MOST_COMPARED]
        moves = {name: middle(self._levels(name)) - 0.5 for name in names}
        return list(max(combinations(names, 2), key=lambda p: abs(masses @ (moves[p[0]] * moves[p[1]])), default=names))

    def plot(self, ax: Axes | None = None, inputs: Sequence[str] | None = None) -> Axes:
        """Draw how the levels of two inputs are coupled, by default the two most related. Areas are masses."""
        names = list(inputs or self._most_related())
        if len(names) != 2:
            raise EvidenceError("a dependence is drawn for two inputs; name them, as in inputs=['x', 'y']")
        ax, places = drawing.axes(ax), np.column_stack([middle(self._levels(name)) for name in names])
        masses = np.asarray(self.weights / self.total, float)
        styles: list[tuple[Array, dict[str, Any]]] = [
            (~self.hits, {"label": "other cases", "marker": "o", "facecolors": "none", "edgecolors": "#777777"}),
            (self.hits, {"label": "cases that allow the event", "marker": "s", "color": drawing.STYLES[3]["color"]}),
        ]
        for chosen, style in styles:
            x, y, mass = _gathered(places[chosen], masses[chosen])
            ax.scatter(x, y, np.clip(3000 * mass, 1, 900), linewidths=0.7, **style)
        scales = ("possibility level" if self.space.case.inputs[name].nested else "rank" for name in names)
        xlabel, ylabel = (drawing.literal(f"{scale} of {name}") for scale, name in zip(scales, names, strict=True))
        ax.set(xlabel=xlabel, ylabel=ylabel, xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
        drawing.legend_below(ax)
        for handle in ax.get_legend().legend_handles:  # type: ignore[union-attr]
            handle.set_sizes([30])  # type: ignore[union-attr]
        return ax


def _gathered(places: Array, masses: Array) -> tuple[Array, Array, Array]:
    """Masses in the unit square, with those that would overlap in a picture joined at their centre of mass."""
    places, masses = places[masses > 0], masses[masses > 0]
    squares = np.minimum((places * _MARKS).astype(int), _MARKS - 1) @ [_MARKS, 1]
    group = np.unique(squares, return_inverse=True)[1]
    total = np.bincount(group, masses)
    return np.bincount(group, masses * places[:, 0]) / total, np.bincount(group, masses * places[:, 1]) / total, total


def _overlay(edges: Sequence[Array], labels: Sequence[Array]) -> tuple[Array, Array]:
    """Runs of labelled mass on each axis, laid side by side: the cells that they form, and their weights."""
    cuts = np.array(sorted({0}.union(*(each.tolist() for each in edges))), object)
    cuts = cuts[cuts <= min(each[-1] for each in edges)]
    rough = cuts.astype(np.int64) if cuts[-1] < 2**62 and all(each[-1] < 2**62 for each in edges) else cuts
    index = [
        label[np.searchsorted(each.astype(rough.dtype), rough[1:])] for each, label in zip(edges, labels, strict=True)
    ]
    return np.column_stack(index), np.diff(cuts)


def _packed(ranks: Array, weights: Array, order: Array, supply: Array) -> tuple[Array, Array]:
    """Give the rows, by rank, the slices of one axis in `order`. Returns runs of slices in the order of the rows."""
    by_rank = np.argsort(ranks, kind="stable")
    pieces, sizes = _overlay([np.cumsum(weights[by_rank]), np.cumsum(supply[order])], [by_rank, order])
    by_row = np.argsort(pieces[:, 0], kind="stable")
    return np.cumsum(sizes[by_row]), pieces[by_row, 1]


def _trimmed(cells: Array, weights: Array, supply: Sequence[Array]) -> Array:
    """Weights cut back where rounding made them overdraw a slice."""
    left, weights = [each.copy() for each in supply], weights.copy()
    for row, cell in enumerate(cells):
        weights[row] = min([weights[row], *(each[j] for each, j in zip(left, cell, strict=True))])
        for each, j in zip(left, cell, strict=True):
            each[j] -= weights[row]
    return weights


def completed(space: Space, event: Event, cells: Array, h: Array, orders: Sequence[Array] | None) -> Joint:
    """A full joint mass from mass `h` on `cells` of the sliced axes. What is left over is paired in order.

    With `orders`, the cells give only the rank of each row on each axis, and rows get the first slices by rank.
    """
    full, weights, total = _filled(space, cells, h, orders)
    return Joint(space, full, weights, total, _hits(space, event, full, weights))


def _hits(space: Space, event: Event, cells: Array, weights: Array) -> Array:
    """Which cells meet the event. Doubtful ones are decided heaviest first, and those not reached are not counted."""
    model, effort = space.model, Effort(TIE * (_FOCAL_TIES if space.finite else _SLICED_TIES))
    image = model.enclose(space.box(list(cells.T))).spread((len(cells),))
    hits = np.array(event.meets(image))
    doubted = hits & (~event).meets(image)
    if not model.searches:  # else a search that was cut short may have left any range too wide
        undefined = (image.lo == -np.inf) & (image.hi == np.inf)
        doubted &= undefined | ~TieDecider(model, event, None, space.noise, 0).clearly(image)
    doubted[doubted] = ~witnessed(space, cells[doubted], event)
    for row in deadline.watched(sorted(np.flatnonzero(doubted).tolist(), key=lambda row: -weights[row])):
        effort.left -= _LOOK_UP
        possible = effort.left > 0 and model.may_meet(space.exact_box(cells[row]), event, effort=effort) is not False
        hits[row] = possible and effort.left > 0
    return hits


def around(space: Space, cells: Array, masses: Sequence[Fraction]) -> Joint:
    """A full joint mass that counts just these cells, which are known to meet the event and to overdraw no slice."""
    full, weights, total = _filled(space, cells[:, space.sliced], np.array(masses, object), None)
    return Joint(space, full, weights, total, np.arange(len(full)) < len(cells))


def _filled(space: Space, cells: Array, h: Array, orders: Sequence[Array] | None) -> tuple[Array, Array, int]:
    """The given cells and then the rest, on all axes, with their weights and the total of those."""
    grids = [space.axes[i].grid for i in space.sliced]
    total = math.lcm(*(grid.total for grid in grids), *(m.denominator for m in h if isinstance(m, Fraction)), _FINE)
    supply = [np.diff(grid.scaled(total)).astype(object) for grid in grids]
    weights = np.array([int(_simple(mass) * total) for mass in h], object)
    if orders is None:
        weights = _trimmed(cells, weights, supply)
    else:
        weights = np.diff(np.minimum(np.cumsum(weights), total), prepend=0)
    cells, weights = cells[weights > 0], weights[weights > 0]
    if orders is not None and len(cells):
        runs = [_packed(cells[:, i], weights, order, supply[i]) for i, order in enumerate(orders)]
        cells, weights = _overlay(*zip(*runs, strict=True))
    for i, each in enumerate(supply):
        np.subtract.at(each, cells[:, i], weights)
    if grids:
        rest, left = _overlay([np.cumsum(each) for each in supply], [np.arange(len(each)) for each in supply])
        cells, weights = np.concatenate([cells, rest]), np.concatenate([weights, left])
    full = np.zeros((len(weights) if grids else 1, len(space.axes)), np.int64)
    full[:, space.sliced] = cells if grids else 0
    weights = weights if grids else np.array([total], object)
    common = math.gcd(total, *weights.tolist())
    return full, weights // common, total // common


def _simple(mass: Fraction | float) -> Fraction:
    """The fraction that a solver's float stands for, where that is plain."""
    near = Fraction(mass).limit_denominator(10**6)
    return near if isinstance(mass, float) and abs(near - Fraction(mass)) < 1e-13 * mass else Fraction(mass)
