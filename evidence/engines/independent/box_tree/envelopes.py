"""The envelopes that a tree of boxes gives as it grows."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from evidence.core import work
from evidence.core.randomset import Tail
from evidence.engines.envelopes import EnvelopeFinding, inner_sum, loosened
from evidence.engines.independent.box_tree.atoms import Atoms, atoms_of
from evidence.engines.independent.box_tree.tree import AdaptiveTree
from evidence.rigorous.allowances.masses import SUM_ERROR, kept_positive
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import up

ENVELOPE_WORK = (2e5, 5e5, 1.2e6)
"""The work that each envelope adds to the tree."""
_FEWEST_ATOMS = 100_000
"""So many take a few hundredths of a second."""
_MOST_ATOMS = (1e6, 1.5e6, 2.5e6)
"""For each envelope, which bounds the memory."""
_SMALL_DOUBT = 0.001
"""A doubt of this share of the tree's scale is not worth more leaves or atoms."""
_PORTIONS = 6
"""The work is spent in so many portions, so that it can stop once the leaves are enough."""
_ATOM_WORK = 0.3
"""Microseconds to place one atom, and to sort it."""


class EnvelopeTree:
    def __init__(self, tree: AdaptiveTree) -> None:
        self.tree, self._grown, self._atoms = tree, 0, lru_cache(1)(self._grown_atoms)
        self._small_doubt = _SMALL_DOUBT * tree.criterion.scale

    @property
    def _atoms_needed(self) -> float:
        """So many leave as much in doubt as the leaves do. More leaves would then only get fewer steps each."""
        tree = self.tree
        doubt_by_range = np.maximum(tree.criterion.doubt_by_range(tree.leaves), 0)
        return float(np.sqrt(doubt_by_range).sum() ** 2 / max(tree.doubt, self._small_doubt, 1e-300))

    def is_finished_after(self, number: int) -> bool:
        """Whether the envelope with this number is the latest, and leaves too little doubt for another to gain."""
        return self._grown == number + 1 and self.tree.doubt <= self._small_doubt

    def _grown_atoms(self, number: int) -> tuple[Atoms, Atoms]:
        tree = self.tree
        while self._grown <= number:
            for _ in range(_PORTIONS):
                if self._atoms_needed < _MOST_ATOMS[self._grown] / 2 and tree.doubt > self._small_doubt:
                    tree.grow(ENVELOPE_WORK[self._grown] / _PORTIONS)
            self._grown += 1
        count = np.clip(2 * self._atoms_needed, _FEWEST_ATOMS, _MOST_ATOMS[number])
        work.charge(_ATOM_WORK * count)
        below, above = atoms_of(tree.leaves, tree.criterion.doubt_by_range(tree.leaves), count)
        form = tree.integrand.form
        return (
            Atoms(form.thresholds(Interval.at(below.values)).lo, below.masses),
            Atoms(form.thresholds(Interval.at(above.values)).hi, above.masses),
        )

    def envelope(self, number: int, sign: int) -> EnvelopeFinding:
        """For the tree's own output, or with `sign` -1 for its negative, if no end of a cut was chosen."""
        tree, (outer, inner) = self.tree, self._atoms(number)[::sign]

        def attained() -> Tail:
            masses = inner.masses * (1 - SUM_ERROR - tree.integrand.outside)
            return loosened(inner_sum(sign * inner.values, masses), -tree.misplaced - tree.overstated)

        bound = Tail.of(sign * outer.values, kept_positive(up(outer.masses, SUM_ERROR)))
        return EnvelopeFinding(loosened(bound, tree.integrand.outside + tree.misplaced), attained)
