"""Partial knowledge of a pair as linear rows on the joint mass H: Σ H[c]·first[c_a]·second[c_b] ≥ bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from evidence.core.grid import Grid
from evidence.problem.coupling import Constraint
from evidence.problem.space import Space
from evidence.rigorous.exact import Array


@dataclass(frozen=True)
class Row:
    first: Array
    second: Array
    bound: Fraction


@dataclass(frozen=True)
class Pair:
    """A constraint on two axes of a space. `grids` are as each input sees its level."""

    axes: tuple[int, ...]
    signs: tuple[int, ...]
    grids: tuple[Grid, ...]
    ranks: tuple[Fraction, Fraction] | None

    @cached_property
    def labels(self) -> list[tuple[int, int]]:
        """The rows: one for each end of a range of rank correlation, or one for each inner corner of the grid."""
        if self.ranks is not None:
            return [(1, 0), (-1, 0)]
        return [(i, j) for i in range(1, len(self.grids[0])) for j in range(1, len(self.grids[1]))]

    def row(self, i: int, j: int, *, inner: bool = False) -> Row:
        if self.ranks is None:  # P(U ≤ u, V ≤ v) ≥ u·v
            first, second = ((np.arange(len(g)) < edge).astype(int) for g, edge in zip(self.grids, (i, j), strict=True))
            bound = self.grids[0].level(i) * self.grids[1].level(j)
        else:
            # Spearman's rho is 12·E[(U − ½)(V − ½)]. Moving U to the middle of its slice changes that by at most
            # the width of the widest slice (Cauchy–Schwarz), and by nothing if mass is even within cells.
            first, second = (
                np.array([(g.level(k) + g.level(k + 1) - 1) / 2 for k in range(len(g))]) for g in self.grids
            )
            play = 0 if inner else sum(Fraction(int(g.weights.max()), g.total) for g in self.grids)
            first, bound = 12 * i * first, i * self.ranks[i < 0] - play
        return Row(first[:: self.signs[0]], second[:: self.signs[1]], bound)


def pairs_of(space: Space, constraints: Sequence[Constraint]) -> list[Pair]:
    axis_of = {level: i for i, axis in enumerate(space.axes) for level in axis.origin}
    return [
        Pair(
            tuple(axis_of[level] for level, _ in each.places),
            tuple(sign for _, sign in each.places),
            tuple(space.grids[level].signed(sign) for level, sign in each.places),
            each.ranks,
        )
        for each in constraints
    ]
