"""Quantiles of a distribution whose CDF is slow, from polynomials that are fitted to it once.

The support is cut into panels, each halved until a Chebyshev series fits the CDF, or the density if there is
nothing else. The last terms of a series measure its error, which goes into the enclosure of each quantile.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from evidence.core.errors import EvidenceError
from evidence.inputs.scipy.calls import Function, Functions
from evidence.inputs.scipy.roots import crossings
from evidence.rigorous.allowances.scipy_functions import FITTED_MASSES, FITTED_ROOT, SLOW_CDF, series_error
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_DEGREE = 16
_NODES = chebyshev.chebpts2(_DEGREE + 1)
"""They include both ends of a panel, so that no jump inside it goes unseen."""
_NOISE = 2.0**-44
"""A series whose error is this share of its size shows only rounding, so halving its panel would not help."""
_JUMP = 1e-8
"""A panel whose fit stays worse than this is taken to hold a jump."""
_NOISY_TAIL = 1e-9
"""A slow CDF that stops falling below this mass has run out of digits."""
_MOST_SLOW_PANELS = 400
"""At a millisecond for each value, these take several seconds."""
_PANEL_MASS = 1e-15
"""The error that the mass of one panel of a density aims at."""
_MOST_DENSITY_PANELS = 30_000
"""Half a million values of a density take a fraction of a second."""
_OCTAVES = 300
"""Panels reach 2 to this power, where a density's formula can still cube its argument."""
_LOST = 1e-7
"""With this much mass missing, a narrow peak is looked for."""
_UNACCOUNTED = 1e-3
"""With this much mass missing, the density is refused."""


def _outward(functions: Functions, start: float, sign: int) -> list[float]:
    """Points ever twice as far from `start`, up to the end of the support or of what a slow CDF resolves."""
    limit, tail = (functions.limits.hi, functions.sf) if sign > 0 else (functions.limits.lo, functions.cdf)
    points: list[float] = []
    before = 2.0
    for octave in range(_OCTAVES):
        point = start + sign * 2.0**octave
        if sign * point >= sign * limit:
            return [*points, float(limit)]
        mass = float(tail(np.array([point]))[0])
        if np.isnan(mass) or _NOISY_TAIL > mass >= before or mass > before + _NOISY_TAIL:
            break
        points.append(point)
        if mass <= SLOW_CDF:
            break
        before = mass
    return points


@dataclass(frozen=True)
class _Panels:
    """Neighbouring panels, with a row of `series` for each on [−1, 1], and how far that may be off."""

    edges: Array
    series: Array
    errors: Array


def _fit(values: Callable[[Array], Array], edges: Array, tolerance: float, most: int, *, integral: bool) -> _Panels:
    """Halve the panels until each fits or `most` have been tried. With `integral`, errors count by their area."""
    lo, hi, tried = edges[:-1], edges[1:], 0
    kept = []
    while len(lo):
        points = np.clip(lo[:, None] + (hi - lo)[:, None] * (_NODES + 1) / 2, lo[:, None], hi[:, None])
        series = values(points) @ np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
        errors = np.nan_to_num(series_error(series), nan=1.0) * (hi - lo if integral else 1)
        noise = _NOISE * np.abs(series[:, 0]) * (hi - lo if integral else 1)
        middle, tried = lo / 2 + hi / 2, tried + len(lo)
        halve = (errors > tolerance + np.nan_to_num(noise)) & (lo < middle) & (middle < hi)
        halve[np.argsort(-errors * halve, kind="stable")[max(0, most - tried) // 4 :]] = False
        kept.append((lo[~halve], series[~halve], errors[~halve]))
        lo, hi = np.append(lo[halve], middle[halve]), np.append(middle[halve], hi[halve])
    starts, series, errors = (np.concatenate(each) for each in zip(*kept, strict=True))
    order = np.argsort(starts)
    return _Panels(np.append(starts[order], edges[-1]), series[order], errors[order])


@dataclass(frozen=True)
class _FittedCdf:
    """A fitted CDF: its panels, its `levels` at their edges, and the `allowance` that all of it carries."""

    panels: _Panels
    levels: Array
    allowance: float

    def _past_jumps(self, level: Array, side: int) -> Array:
        """A continuous CDF has no jumps, so where SciPy's has one it is wrong by as much. Levels there move out."""
        jumps = np.flatnonzero(self.panels.errors > _JUMP)
        for start, stop in np.column_stack([self.levels[jumps], self.levels[jumps + 1]])[:: side or 1] if side else ():
            low, high = start - (stop - start), stop + (stop - start)
            level = np.where((low <= level) & (level <= high), low if side < 0 else high, level)
        return level

    def inverse(self, level: Array, side: int) -> Array:
        """A point at most (side −1), near (0) or at least (1) each quantile; NaN beyond the panels."""
        edges, level = self.panels.edges, self._past_jumps(level, side) + side * self.allowance
        after = np.searchsorted(self.levels, level)
        panel = np.clip(after - 1, 0, len(edges) - 2)
        series, wanted = self.panels.series.T, level + side * self.panels.errors[panel]

        def gap(t: Array, which: Array) -> Array:
            return np.asarray(chebyshev.chebval(t - 3, series[:, panel[which]], tensor=False) - wanted[which])

        # The search is on [2, 4], where its relative accuracy is an absolute one.
        at_start, at_stop = (np.take(chebyshev.chebval(end, series), panel) - wanted for end in (-1, 1))
        t, inside = np.where(at_start >= 0, 2.0, 4.0), np.flatnonzero((at_start < 0) & (at_stop >= 0))
        lo, hi = (np.full(len(inside), end) for end in (2.0, 4.0))
        t[inside] = crossings(lambda x, which: gap(x, inside[which]), lo, hi, at_start[inside], at_stop[inside])
        t = np.where(np.isnan(at_start + t), 3 + side, t + side * FITTED_ROOT)
        x = np.clip(edges[panel] + np.diff(edges)[panel] * (t / 2 - 1), edges[panel], edges[panel + 1])
        return np.where((side < 0) & (after == 0) | (side > 0) & (after == len(edges)), np.nan, x)


class Fitted:
    """Quantiles with the methods of `Quantiles`. The fit waits for the first question."""

    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        self._origin = float(min(max(0, functions.limits.lo), functions.limits.hi))
        self._seen: dict[bytes, Array] = {}
        """The CDF on each panel so far, so that a fit that a deadline cut short goes on from there."""

    def at(self, level: Array, rest: Array) -> Array:
        return self._curve.inverse(level, 0)

    def enclose(self, level: Interval, rest: Interval) -> Interval:
        lo, hi = self._curve.inverse(level.lo, -1), self._curve.inverse(level.hi, 1)
        return Interval(np.nextafter(lo, -np.inf), np.nextafter(hi, np.inf))

    @cached_property
    def _curve(self) -> _FittedCdf:
        density = self._functions.density
        return self._from_cdf() if self._functions.slow or density is None else self._from_density(density)

    def _slow_cdf(self, points: Array) -> Array:
        for row in points:
            if row.tobytes() not in self._seen:
                self._seen[row.tobytes()] = self._functions.cdf(row)
        return np.array([self._seen[row.tobytes()] for row in points])

    def _from_cdf(self) -> _FittedCdf:
        below, above = (_outward(self._functions, self._origin, sign) for sign in (-1, 1))
        edges = np.unique([*below, self._origin, *above])
        if len(edges) < 2:
            raise EvidenceError("SciPy cannot compute the CDF of this distribution")
        panels = _fit(self._slow_cdf, edges, SLOW_CDF, _MOST_SLOW_PANELS, integral=False)
        levels = np.append(chebyshev.chebval(-1, panels.series.T), panels.series[-1].sum())
        rising = np.fmax.accumulate(np.nan_to_num(levels))
        return _FittedCdf(panels, rising, SLOW_CDF + float(np.nanmax(np.append(rising - levels, 0))))

    def _from_density(self, given: Function) -> _FittedCdf:
        def density(points: Array) -> Array:
            """A pole or an overflow counts as nothing here, and shows as missing mass."""
            return np.nan_to_num(given(points), nan=0.0, posinf=0.0)

        for steps_an_octave in (1, 64):
            panels = _fit(density, self._ladder(steps_an_octave), _PANEL_MASS, _MOST_DENSITY_PANELS, integral=True)
            series = chebyshev.chebint(panels.series, lbnd=-1, axis=1) * np.diff(panels.edges)[:, None] / 2
            levels = np.append(0, np.cumsum(np.maximum(series.sum(axis=1), 0)))
            missing = abs(1 - levels[-1])
            if missing < _LOST:
                break
        if not missing < _UNACCOUNTED:
            raise EvidenceError(
                f"the density of the distribution integrates to {levels[-1]:.6g}, not 1; normalise it, "
                "state a support (a, b) near its mass, or give it a CDF"
            )
        series[:, 0] += levels[:-1]
        allowance = missing + panels.errors.sum() + FITTED_MASSES
        return _FittedCdf(_Panels(panels.edges, series, np.zeros(len(series))), levels, allowance)

    def _ladder(self, steps_an_octave: int) -> Array:
        """Edges that close in on 0 and on each finite end of the support, and widen away from them."""
        limits = self._functions.limits.floats()
        octaves = np.append(np.arange(-_OCTAVES, _OCTAVES), np.arange(-10, 40, 1 / steps_an_octave))
        steps = 2.0**octaves
        anchors = [x for x in (limits.lo, self._origin, limits.hi) if np.isfinite(x)]
        return np.unique(np.clip(np.add.outer(anchors, np.concatenate([-steps, [0], steps])), limits.lo, limits.hi))
