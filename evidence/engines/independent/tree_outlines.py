"""The outlines that a tree of boxes gives as it grows."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from evidence.core.intervals import Interval
from evidence.core.randomset import Tail
from evidence.engines.outline import Outline, inner_sum, loosened
from evidence.geometry.tree.atoms import Atoms, atoms_of
from evidence.geometry.tree.tree import Tree

OUTLINE_WORK = (2.5e5, 5e5, 1.2e6)
"""The work that each outline adds to the tree."""
_ATOMS_A_LEAF, _FEWEST_ATOMS, _MOST_ATOMS = 12, 100_000, 1_000_000
_SMALL_DOUBT = 0.001
"""A tree is not grown once its doubt is this share of its scale. The steps of the atoms then lose more."""
_PORTIONS = 3
_SUM_ERROR = 1e-11


class Outlined:
    def __init__(self, tree: Tree) -> None:
        self.tree, self._grown, self._atoms = tree, 0, lru_cache(1)(self._grown_atoms)

    def _grown_atoms(self, number: int) -> tuple[Atoms, Atoms]:
        tree = self.tree
        while self._grown <= number:
            for _ in range(_PORTIONS):
                if tree.doubt > _SMALL_DOUBT * tree.focus.scale:
                    tree.grow(OUTLINE_WORK[self._grown] / _PORTIONS)
            self._grown += 1
        count = np.clip(_ATOMS_A_LEAF * len(tree.leaves), _FEWEST_ATOMS * 2**number, _MOST_ATOMS)
        below, above = atoms_of(tree.leaves, tree.focus.stakes(tree.leaves), count)
        form = tree.chart.form
        return (
            Atoms(form.thresholds(Interval.at(below.values)).lo, below.masses),
            Atoms(form.thresholds(Interval.at(above.values)).hi, above.masses),
        )

    def outline(self, number: int, sign: int) -> Outline:
        """For the tree's own output, or with `sign` -1 for its negative, if no end of a cut was chosen."""
        tree, (outer, inner) = self.tree, self._atoms(number)[::sign]

        def attained() -> Tail:
            masses = inner.masses * (1 - _SUM_ERROR - tree.chart.outside)
            return loosened(inner_sum(sign * inner.values, masses), -tree.misplaced)

        bound = Tail.of(sign * outer.values, outer.masses * (1 + _SUM_ERROR))
        return Outline(loosened(bound, tree.chart.outside + tree.misplaced), attained)
