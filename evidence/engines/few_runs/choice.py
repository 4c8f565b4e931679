"""Choosing the runs that are expected to settle most of one doubt. Samples and guesses are used freely here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from evidence.engines.few_runs.doubts import OpenCells
from evidence.engines.few_runs.guess import Guess, compressed
from evidence.engines.few_runs.lattice import OnRuns
from evidence.rigorous.exact import Array
from evidence.simulators.blackbox import FAR
from evidence.simulators.inferred import at_or_below
from evidence.simulators.simulator import Point

_SAMPLED_CELLS = 1000
"""At least so many cells stand for all that are in doubt."""
_CELLS_A_RUN = 16
"""So many more do for each run of a batch, so that the last runs still have cells to settle."""
_LINES = 200
"""At least so many lines are searched for runs."""
_LINES_A_RUN = 4
"""So many more are for each run of a batch, so that there is a choice."""
_ATTAINING = 0.2
"""The worth of showing that a cell meets the event, which narrows only `slack`, against showing that it does not."""
_ATTAINING_FREE = 0.6
"""It is more under unknown dependence, where the runs for one end of an answer do little for the other."""
_SUREST = 0.98
"""No guess is trusted more than this."""
_MARGIN = 2.5
"""Runs aim up to this many errors of the guess away from the threshold, to fall on the side where they are needed."""
_UNBOUNDED_WIDTH = 1.5
"""The width, in spreads, that an unbounded slice is taken to have."""
_NOT_WORTH = 0.002
"""A run that would settle less than this share of what the best one does waits for the next round."""


@dataclass(frozen=True)
class Proposal:
    gain: float
    point: Point


def _steps(scope: OnRuns, signs: tuple[int, ...], turn: int = 1) -> list[Array]:
    """For each input, the finite values that it has at the corners where sign·Y is least, in order."""
    space = scope.table.space
    boxes = [space.box([slice(None)] * len(space.axes), inner=inner) for inner in (False, True)]
    corners = [[turn * sign * each for each in scope.model.corner(box, sign)] for box in boxes for sign in signs]
    values = (np.unique(np.concatenate(own)) for own in zip(*corners, strict=True))
    return [each[np.abs(each) < FAR] for each in values]


def _points(rows: Array) -> list[Point]:
    return list(map(tuple, (rows + 0.0).tolist()))


def first_runs(scope: OnRuns, count: int, rng: np.random.Generator) -> list[Point]:
    """The two extremes; the centre and a step in each input, which test the declared directions; then any corners."""
    steps = _steps(scope, (1, -1))
    if not all(map(len, steps)):
        return []
    last = np.array([len(each) - 1 for each in steps])
    stepped = np.where(np.eye(len(last), dtype=bool), last, last // 2)
    index = np.vstack([0 * last, last, last // 2, stepped, rng.integers(last + 1, size=(count, len(last)))])
    rows = np.column_stack([each[own] for each, own in zip(steps, index.T, strict=True)])
    return list(dict.fromkeys(_points(rows * scope.model.signs)))[: max(count, len(last) + 3)]


class Choice:
    """Inputs are turned so that sign·Y rises with each. A run above the threshold then clears the cells above it."""

    def __init__(self, doubt: OpenCells, failed: Array, count: int, rng: np.random.Generator) -> None:
        self._doubt, self._count, self._rng = doubt, count, rng
        scope, sign = doubt.scope, doubt.ray.sign
        model, self._space = scope.model, scope.table.space
        self._signs = sign * model.signs
        self._steps = _steps(scope, (sign,), sign)
        body = [scope.case.inputs[name].cut(np.array([0.16, 0.84])).hull() for name in model.names]
        low, high = np.clip([[float(x.lo), float(x.hi)] for x in body], -FAR, FAR).T
        known = (low > -FAR) & (low < high) & (high < FAR)
        self._centre = self._signs * np.where(known, low / 2 + high / 2, 0.0)
        self._spread = np.where(known, high / 2 - low / 2, np.clip(np.minimum(abs(low), abs(high)), 1.0, 1e6))
        self._runs, self._failed = model.points * self._signs, failed * self._signs
        self._inside = sign * model.values <= doubt.ray.cutoff
        self._guess = Guess(self._places(self._runs), sign * model.values - np.clip(doubt.ray.cutoff, -FAR, FAR))
        self._slices, self._weights = self._witnesses()
        self._outer, self._inner = (
            np.column_stack(model.corner(self._space.box(self._slices, inner=inner), sign)) for inner in (False, True)
        )

    def _places(self, points: Array) -> Array:
        with np.errstate(over="ignore"):
            return compressed((points - self._centre) / self._spread)

    def _witnesses(self) -> tuple[list[Array], Array]:
        """A systematic sample of the cells in doubt: their slices by axis, and their weights."""
        size, total = _SAMPLED_CELLS + _CELLS_A_RUN * self._count, np.cumsum(self._doubt.weights)
        drawn = np.searchsorted(total, (np.arange(size) + self._rng.random(size)) / size * total[-1])
        cells, times = np.unique(self._doubt.cells[np.minimum(drawn, len(total) - 1)], return_counts=True)
        space = self._space
        by_axis = dict(zip(space.sliced, np.unravel_index(cells, self._doubt.scope.table.shape or 1), strict=False))
        return [by_axis.get(i, 0 * cells) for i in range(len(space.axes))], times * total[-1] / size

    def losses(self) -> list[Array]:
        """By level and slice, how much of the doubt is due to the slice's width."""
        space = self._space
        unbounded = (np.abs(self._outer) >= FAR) | (np.abs(self._inner) >= FAR)
        widths = np.where(unbounded, _UNBOUNDED_WIDTH, np.abs(self._places(self._inner) - self._places(self._outer)))
        effects = widths * self._guess.slopes
        effects *= (self._weights / (self._weights @ effects.sum(axis=1) or 1.0) * self._weights.sum())[:, None]
        # No run clears a cell that reaches to infinity, however little that input matters.
        blocking = self._outer <= -FAR
        blocked = blocking.any(axis=1)
        effects[blocked] = (blocking * (self._weights / np.maximum(blocking.sum(axis=1), 1))[:, None])[blocked]
        losses = [np.zeros(len(grid)) for grid in space.grids]
        for name, effect in zip(space.model.names, effects.T, strict=True):
            level, axis = space.case.coupling.place[name][0], space.owner[name]
            np.add.at(losses[level], space.axes[axis].origin[level][self._slices[axis]], effect)
        return losses

    def _candidates(self) -> Array:
        """Some witnesses' own corners, and the lattice points where rising lines through them cross the threshold."""
        rng, size = self._rng, _LINES + _LINES_A_RUN * self._count
        chosen = rng.choice(len(self._weights), size, p=self._weights / self._weights.sum())
        last = np.array([len(each) - 1 for each in self._steps])
        corners = np.where(rng.random((size, 1)) < 0.5, self._outer[chosen], self._inner[chosen])
        start = np.column_stack([np.searchsorted(each, own) for each, own in zip(self._steps, corners.T, strict=True)])
        direction, offset = rng.exponential(size=start.shape) * (last + 1), rng.random(start.shape)
        direction /= (direction / (last + 1)).max(axis=1, keepdims=True)

        def at(distance: Array) -> Array:
            index = np.clip(np.floor(start + offset + distance[:, None] * direction), 0, last).astype(int)
            return np.column_stack([each[own] for each, own in zip(self._steps, index.T, strict=True)])

        aim = self._guess.error * _MARGIN * rng.random(size)
        low, high = np.full(size, -1.0), np.full(size, 1.0)
        for _ in range(int(last.max()).bit_length() + 3):
            middle = (low + high) / 2
            above = self._guess(self._places(at(middle))) > aim
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        quarter = size // 4
        return np.unique(np.vstack([at(high), at(low)[:quarter], at(np.zeros(size))[:quarter]]), axis=0)

    def _chances(self, candidates: Array) -> tuple[Array, Array]:
        """That each candidate comes out above the threshold, and that it does not. Both are 0 if it would fail."""
        from scipy.spatial.distance import cdist
        from scipy.special import expit

        places = self._places(candidates)
        above = np.clip(expit(2 * self._guess(places) / self._guess.error), 1 - _SUREST, _SUREST)
        open_ = ~at_or_below(candidates, self._runs[self._inside]).any(axis=1)
        open_ &= ~at_or_below(self._runs[~self._inside], candidates).any(axis=0)
        if len(self._failed):
            good, bad = (cdist(places, self._places(x)).min(axis=1, initial=np.inf) for x in (self._runs, self._failed))
            open_ = open_ * np.where(bad < good, (1 - _SUREST) * (bad > 0), 1.0)
        return open_ * above, open_ * (1 - above)

    def proposals(self) -> list[Proposal]:
        """The best runs in order. Each gain allows for what those before it are expected to settle."""
        if not all(map(len, self._steps)) or not self._weights.sum():
            return []
        candidates = self._candidates()
        above, below = self._chances(candidates)
        # A row for each witness, so that those which a run settles are quick to take out.
        settles = at_or_below(-self._outer, -candidates), at_or_below(self._inner, candidates)
        left, attaining = self._weights.copy(), _ATTAINING_FREE if self._doubt.scope.free else _ATTAINING
        amounts = [np.einsum("w,wc->c", left, each) for each in settles]
        found: list[Proposal] = []
        while len(found) < self._count:
            gains = above * amounts[0] + attaining * below * amounts[1]
            best = int(gains.argmax())
            if gains[best] <= (_NOT_WORTH * found[0].gain if found else 0.0):
                break
            found.append(Proposal(float(gains[best]), _points(candidates[[best]] * self._signs)[0]))
            taken = left * (above[best] * settles[0][:, best] + below[best] * settles[1][:, best])
            taken = np.minimum(taken, left)
            rows = np.flatnonzero(taken)
            amounts = [amount - taken[rows] @ each[rows] for amount, each in zip(amounts, settles, strict=True)]
            left -= taken
            above[best] = below[best] = 0.0
        return found
