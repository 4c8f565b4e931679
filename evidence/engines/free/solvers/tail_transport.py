"""An expected shortfall over all couplings of a table, from transport LPs at a few thresholds.

By Rockafellar and Uryasev, the mean of the lowest share α of L is the greatest of t − E(t − L)⁺ / α over t, and that of
the highest share is the least of t + E(L − t)⁺ / α. At each t the expectation is a transport LP.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evidence.core import deadline
from evidence.core.portion import Portion
from evidence.engines.free.solvers.transport import maximise
from evidence.geometry.constraints import Pair
from evidence.geometry.table import Table
from evidence.rigorous.allowances.engines import rescaling_error
from evidence.rigorous.exact import Array, Exact, from_float, is_moderate

_SHARP = 1e-10
"""On focal elements, the relative gap at which to stop. The answer can then be called exact."""
_NEAR = 4e-3
"""On slices, the gap at which to stop, as a share of the spread. The slices lose about as much."""
_MOST_SHARP = 60
"""The most LPs on focal elements, which is enough to bisect to the last digit."""
_MOST_NEAR = 14
"""The most LPs on slices."""
_MOST_CELLS = 150_000
"""A large table gets so many cells in all its LPs: a few seconds."""
_FEWEST = 4
"""Yet it gets so many LPs, since fewer do not bracket the threshold."""


@dataclass(frozen=True)
class _Solved:
    """A bound on the greatest expectation, and a joint mass: its values of L, and their masses."""

    upper: float
    values: Array
    masses: Array
    misplaced: float
    """How much of that mass does not fit the inputs. It is infinite if the LP found none."""


@dataclass(frozen=True, eq=False)
class _TailProgram:
    table: Table
    ends: Array
    portion: Portion
    inner: bool
    pairs: Sequence[Pair]

    def greatest(self, gain: Array) -> _Solved:
        space, least, spread = self.table.space, float(gain.min()), float(np.ptp(gain)) or 1.0
        found = maximise(space, (gain - least) / spread, self.pairs, self.inner)
        misplaced = sum(
            np.abs(np.bincount(used, found.h, len(axis)) - axis.grid.masses).sum()
            for used, axis in zip(found.cells.T, space.axes, strict=True)
        )
        upper = least + spread * found.upper + rescaling_error(abs(least) + spread)
        values = self.ends[tuple(found.cells.T)]
        return _Solved(upper, values, found.h, float(misplaced) if found.attained > -math.inf else math.inf)

    def attained(self, *mixture: tuple[float, _Solved]) -> float:
        """At least the portion's mean under a mixture of joint masses."""
        if (misplaced := sum(each.misplaced for _, each in mixture)) == math.inf:
            return math.inf
        values = np.concatenate([each.values for _, each in mixture])
        masses = np.concatenate([weight * each.masses for weight, each in mixture])
        return self.portion.mean_above(values, masses) + 2 * misplaced * float(np.ptp(self.ends)) / self.share

    @property
    def share(self) -> float:
        return float(self.portion.share)

    @cached_property
    def start(self) -> float:
        """Where the portion would end under independence."""
        return self.portion.edge(self.ends.ravel(), self.table.masses())

    @cached_property
    def tolerance(self) -> float:
        mean = self.portion.mean_below(self.ends.ravel(), self.table.masses())
        if self.table.space.finite:
            return _SHARP * (abs(mean) or float(np.ptp(self.ends)))
        return _NEAR * abs(mean - float(self.ends.ravel() @ self.table.masses()))

    @property
    def most(self) -> int:
        space = self.table.space
        return min(_MOST_SHARP if space.finite else _MOST_NEAR, max(_FEWEST, _MOST_CELLS // space.size))


def _lowest_share(problem: _TailProgram) -> tuple[float, float]:
    """The function of t is concave, and each joint mass gives a tangent. The next t is where two tangents meet."""
    bound, attained, t = float(problem.ends.min()), math.inf, problem.start
    tangents: dict[bool, tuple[float, float, _Solved]] = {}
    for _ in range(problem.most):
        solved = problem.greatest(np.maximum(t - problem.ends, 0.0))
        bound = max(bound, t - solved.upper / problem.share)
        attained, below = min(attained, problem.attained((1.0, solved))), solved.values < t
        slope = 1 - float(solved.masses[below].sum()) / problem.share
        tangents[slope > 0] = slope, float(solved.masses[below] @ solved.values[below]) / problem.share, solved
        if len(tangents) == 2:
            (rise, first, left), (fall, second, right) = tangents[True], tangents[False]
            weight = -fall / (rise - fall)
            attained = min(attained, problem.attained((weight, left), (1 - weight, right)))
            following = (second - first) / (rise - fall)
        else:
            following = _further(problem, solved, t, slope)
        if attained - bound <= problem.tolerance or following == t or deadline.left() < 0:
            break
        t = following
    return bound, attained


def _further(problem: _TailProgram, solved: _Solved, t: float, slope: float) -> float:
    """With tangents on one side only: where this joint mass's own portion ends, or else the far end of the values."""
    edge = problem.portion.edge(solved.values, solved.masses) if len(solved.values) else t
    if (edge - t) * slope > 0:
        return edge
    return float(problem.ends.max() if slope > 0 else problem.ends.min())


def _highest_share(problem: _TailProgram) -> tuple[float, float]:
    """The function of t is not convex, but its least lies at one of the values, and the expectation falls with t.

    So the LP at one value bounds the function on all lower ones. The stretch with the lowest bound is split.
    """
    values, attained = np.unique(problem.ends), math.inf
    # For each index that was tried, at most the least E(L − t)⁺ there.
    excess, index = {len(values) - 1: 0.0}, int(np.searchsorted(values, problem.start))
    for _ in range(2 * problem.most):
        solved = problem.greatest(-np.maximum(problem.ends - values[index], 0.0))
        excess[index], attained = max(-solved.upper, 0.0), min(attained, problem.attained((1.0, solved)))
        tried = np.array(sorted(excess))
        firsts, amounts = np.append(0, tried[:-1] + 1), np.array([excess[k] for k in tried]) / problem.share
        worst = int(np.argmin(values[firsts] + amounts))
        bound, first, last = float(values[firsts[worst]] + amounts[worst]), firsts[worst], tried[worst]
        if attained - bound <= problem.tolerance or first == last or deadline.left() < 0:
            break
        # Nothing above `useful` can be the least, and all from `settled` on is ruled out already.
        useful, settled = min(values[last], attained), attained - amounts[worst]
        target = min(settled, (values[first] + useful) / 2) if first else _first_stride(values, last, problem)
        index = int(np.clip(np.searchsorted(values, target), first, last - 1))
    return bound, attained


def _first_stride(values: Array, last: int, problem: _TailProgram) -> float:
    """The lowest values can lie far out, so they are approached by doubling the distance from the start."""
    stride = max(2 * (problem.start - values[last]), problem.tolerance / _NEAR / 2)
    return float(max(values[last] - stride, (values[0] + values[last]) / 2))


def lowest_shortfall(table: Table, sign: int, portion: Portion, inner: bool, pairs: Sequence[Pair]) -> Exact:
    """The least mean of a portion of sign·Y over all couplings: a bound from below, or for `inner` from above."""
    ends = table.images(inner).signed(sign).lo.reshape(table.space.shape)
    if not is_moderate(np.abs(ends).max()):
        return math.inf if inner else -math.inf
    problem = _TailProgram(table, ends, portion, inner, pairs)
    bound, attained = (_highest_share if portion.top else _lowest_share)(problem)
    error = rescaling_error(float(np.abs(ends).max())) + table.space.shortfall_error(portion.share)
    return from_float(attained + error if inner else bound - error)
