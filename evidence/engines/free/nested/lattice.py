"""The boxes that a set of whole-number prices leaves to be checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from evidence.rigorous.exact import Array

_MOST_STEPS = 44
"""Prices in steps of 1/K lose about 1/K of a probability."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """Every way to share `steps` − 1 among the graded inputs. The others have one step, and so one interval."""

    steps: list[int]
    """By input."""
    shares: Array
    """A row for each input and a column for each box."""

    @staticmethod
    def of(graded: Sequence[bool], most_boxes: float) -> Lattice:
        count = sum(graded)
        # For two inputs a single box is as good as any prices.
        fitting = (k for k in range(_MOST_STEPS, 0, -1) if math.comb(k + count - 2, count - 1) <= most_boxes)
        steps = next(fitting, 1) if count > 2 else 1
        shares = np.zeros((len(graded), 1), int)
        if steps > 1:
            bars = np.array(list(combinations(range(steps + count - 2), count - 1)))
            shares = np.zeros((len(graded), len(bars)), int)
            shares[np.array(graded)] = np.diff(bars, prepend=-1, append=steps + count - 2).T - 1
        return Lattice([steps if each else 1 for each in graded], shares)

    def __len__(self) -> int:
        return int(self.shares.shape[1])
