"""Levels for sampling: plain, Latin hypercube or Sobol."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, one_of
from evidence.core.numbers import count
from evidence.problem.case import Case
from evidence.rigorous.allowances.sampling import LEVEL_SPACING
from evidence.rigorous.exact import Array

REPLICATES = 16
"""A design whose draws are not independent is repeated this often, which gives its confidence intervals."""
_SOBOL_PIECE = 2**12
"""Sobol points at a time, so that no second copy of a replicate is held."""
_NAMES = {"lhs": "latin", "latin_hypercube": "latin", "random": "plain"}


@dataclass(frozen=True)
class Design:
    kind: str
    iman_conover: bool

    @staticmethod
    def of(case: Case, design: str, iman_conover: bool | None) -> "Design":
        kind = one_of(design, ("plain", "latin", "sobol", *_NAMES), "design")
        kind = _NAMES.get(kind, kind)
        ranked = any(block.by_ranks for block in case.coupling.stated())
        if iman_conover and not ranked:
            raise EvidenceError(
                "iman_conover re-orders samples to match rank correlations, and the problem states none"
            )
        # A copula keeps every replicate unbiased, which re-ordering does not, so it is the default for all designs.
        return Design(kind, bool(iman_conover))

    @property
    def independent(self) -> bool:
        """Whether the draws are independent and identically distributed."""
        return self.kind == "plain" and not self.iman_conover

    def groups(self, samples: int) -> Array:
        """Where each replicate starts, and where the last ends."""
        if samples < 2 * REPLICATES and not self.independent:
            raise EvidenceError(
                f"this design is repeated {REPLICATES} times, so it needs at least {2 * REPLICATES} samples"
            )
        return np.linspace(0, samples, (1 if self.independent else REPLICATES) + 1).astype(int)

    def uniform(self, dimensions: int, size: int, rng: np.random.Generator) -> Array:
        """One replicate of independent levels, a row for each dimension. It is filled in place, to save memory."""
        u = np.empty((dimensions, size))
        if self.kind == "plain":
            rng.random(out=u)
        elif self.kind == "latin":
            u[:] = np.arange(size)
            rng.permuted(u, axis=1, out=u)
            for row in u:
                row[:] = (row + rng.random(size)) / size
        else:
            from scipy.stats import qmc

            sequence = qmc.Sobol(dimensions, bits=52, seed=rng)
            with warnings.catch_warnings():  # any length is unbiased; a power of two is only more even
                warnings.simplefilter("ignore", UserWarning)
                for start in range(0, size, _SOBOL_PIECE):
                    u[:, start : start + _SOBOL_PIECE] = sequence.random(min(_SOBOL_PIECE, size - start)).T
        return inside(u)

    def reordered(self, root: Array, size: int, rng: np.random.Generator) -> Array:
        """Iman and Conover's method: levels in the order of normal scores whose correlations are exactly root·rootᵀ.

        It orders levels, not values, which is what extends it to intervals (Destercke and Chojnacki). Its bias falls
        as 1/size, so it is applied to a whole sample and never to each replicate.
        """
        from scipy.special import ndtr

        scores = rng.standard_normal((len(root), size))
        chance = scores @ scores.T / size
        if np.linalg.eigvalsh(chance)[0] > 1e-8:  # take out the correlation that the scores have by chance
            scores = np.linalg.solve(np.linalg.cholesky(chance), scores)
        if self.kind == "plain":
            return inside(ndtr(root @ scores))
        # The places within the strata are correlated too, or they would blur a correlation near ±1.
        within = ndtr(root @ rng.standard_normal((len(root), size)))
        return inside((np.argsort(np.argsort(root @ scores, axis=1), axis=1) + within) / size)


def inside(u: Array) -> Array:
    """Levels moved off 0 and 1, in place."""
    return np.asarray(np.clip(u, LEVEL_SPACING, 1 - LEVEL_SPACING, out=u))


def settled_seed(seed: Any) -> int:
    """The seed as a whole number that a result can record. Without one, a fresh one is drawn."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**53))
    return count(seed, "seed", 0)
