"""The open boxes of a proof, and guesses at where to split them. A wrong guess only costs time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from evidence.proofs.priced.price import Price, prices_at
from evidence.proofs.priced.relaxation import BoxVertex
from evidence.rigorous.exact import Array

_THIN = 0.005
"""An input whose width is under this share of the widest gets less of the blame."""
_NOISE = 1e-12
"""A loss of price that is only rounding. Where none is greater, the widest input is split."""


@dataclass(frozen=True)
class OpenBoxes:
    """The last axis runs over the boxes. `blame` is about how much each input's width keeps `bound` down."""

    lo: Array
    hi: Array
    bound: Array
    blame: Array
    point: Array
    """About where the bound is reached."""

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, index: Array) -> OpenBoxes:
        return OpenBoxes(*(getattr(self, each.name)[..., index] for each in fields(self)))

    @staticmethod
    def joined(parts: Sequence[OpenBoxes]) -> OpenBoxes:
        names = (each.name for each in fields(OpenBoxes))
        return OpenBoxes(*(np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in names))

    def halved(self) -> OpenBoxes:
        lo, hi, blame = halves(self.lo, self.hi, self.blame)
        return OpenBoxes(lo, hi, np.tile(self.bound, 2), blame, np.tile(self.point, 2))


def halves(lo: Array, hi: Array, blame: Array) -> tuple[Array, Array, Array]:
    """Two boxes that cover each, cut on the input most to blame. That leaves a half to a quarter of its blame."""
    here = blame.argmax(axis=0) == np.arange(len(lo))[:, None]
    cut = np.clip(0.5 * lo + 0.5 * hi, lo, hi)
    lo, hi = np.hstack([lo, np.where(here, cut, lo)]), np.hstack([np.where(here, cut, hi), hi])
    return lo, hi, np.tile(np.where(here, blame / 3, blame), 2)


def share_of(part: Array, whole: Array) -> Array:
    return np.asarray(np.clip(np.nan_to_num(part / whole), 0, 1))


def point_between(cheap: BoxVertex, dear: BoxVertex, share: Array) -> Array:
    return np.asarray(cheap.position + share * (dear.position - cheap.position))


def bulge(prices: Sequence[Price], cheap: BoxVertex, dear: BoxVertex, share: Array) -> Array:
    """What a tangent loses on each input because its price is not convex."""
    chord = cheap.prices + share * (dear.prices - cheap.prices)
    return np.asarray(np.maximum(prices_at(prices, point_between(cheap, dear, share)) - chord - _NOISE, 0.0))


def blame_for(by_line: Array, by_bulge: Array, before: Array, after: Array) -> Array:
    """Each input's part in what a bound loses. `before` and `after` narrowing are widths, as shares of the core's."""
    # A jump is blamed on the input that it lies in, however thin the box is there. Then the others get their turn.
    loss = np.nan_to_num(by_line * np.fmin(before / (_THIN * before.max(axis=0)), 1.0) + by_bulge, posinf=1e300)
    return np.asarray(loss * np.nan_to_num(after / before) + _NOISE * after)
