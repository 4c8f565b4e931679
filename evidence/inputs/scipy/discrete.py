"""SciPy's discrete distributions as inputs. Atoms are k + loc exactly, and quantiles come from the CDF alone."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from evidence.core.grid import Grid
from evidence.core.numbers import finite
from evidence.inputs.base import Ends, Input, Slices
from evidence.inputs.levels import complement
from evidence.inputs.scipy.calls import Function, Functions
from evidence.inputs.scipy.growth import tails_of
from evidence.inputs.scipy.identity import StandardForm
from evidence.inputs.scipy.knots import CheckedCdf, checked_cdf
from evidence.inputs.scipy.panels import mass_table
from evidence.inputs.tails import Tails
from evidence.rigorous.allowances.scipy_functions import COMPLEMENT, dropped_masses, rounded_probability, summed_masses
from evidence.rigorous.exact import Array, Exact, nearest
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span

_MOST_SUMMED = 2**20
"""A million masses take a fraction of a second."""
_NEGLIGIBLE = 1e-40
"""The sum ends when doubling the atoms adds less than this, far below any slice's mass."""
_PROBES = 8
"""A grid looks for atoms at this many levels for each slice that it may have."""


class _Sums:
    """The CDF of a family that has only a mass function, added up once. NaN past the atoms that were added."""

    def __init__(self, mass: Function, counts: Interval) -> None:
        self._first, last = counts.lo, counts.hi
        masses, self.complete = np.zeros(0), False
        while not self.complete and len(masses) <= _MOST_SUMMED:
            stop = min(self._first + 2 * len(masses) + 65, last + 1)
            more = mass(np.arange(self._first + len(masses), stop))
            masses = np.append(masses, more)
            spent = more.sum() < _NEGLIGIBLE and masses.sum() > 1 - summed_masses(0)
            self.complete = spent or self._first + len(masses) > last
        self.relative_error = summed_masses(abs(1 - masses.sum()) if self.complete else 0.0)
        left_out = _NEGLIGIBLE * (self._first + len(masses) <= last)
        upper_error = left_out + dropped_masses(masses[::-1]) if self.complete else self.relative_error
        self.absolute_errors = dropped_masses(masses), upper_error
        """Of the lower tail and the upper. An incomplete upper tail is 1 less a sum, and has that sum's error."""
        masses = masses / masses.sum() if self.complete else masses
        # Extended precision, where the machine has it, keeps a million roundings from adding up.
        self._below = np.append(0, np.cumsum(masses, dtype=np.longdouble)).astype(float)
        above = np.append(np.cumsum(masses[::-1], dtype=np.longdouble)[::-1], 0).astype(float)
        self._above = above if self.complete else 1 - self._below

    def _look_up(self, table: Array, k: Array) -> Array:
        index = np.clip(k - self._first + 1, 0, len(table)).astype(int)
        return np.where((index < len(table)) | self.complete, table[np.minimum(index, len(table) - 1)], np.nan)

    def cdf(self, k: Array) -> Array:
        return self._look_up(self._below, k)

    def sf(self, k: Array) -> Array:
        return self._look_up(self._above, k)


def _shape_error(form: StandardForm, tail: Array) -> Array:
    """SciPy is given the float nearest to a probability p, whose 1 − p may be far from that of the decimal."""
    if form.name not in ("bernoulli", "binom", "geom", "nbinom") or finite(p := float(form.shapes["p"]), "p") == p:
        return np.zeros_like(tail)
    n = float(form.shapes.get("n", 1))
    return rounded_probability(p, n if form.name in ("geom", "nbinom") else n * p, tail)


class Discrete(Input):
    """A distribution on the whole numbers k, moved by `loc`."""

    one_valued = True

    def __init__(self, functions: Functions, form: StandardForm, limits: Span) -> None:
        self._given, self._form, self._loc, self.limits = functions, form, form.loc, limits
        self._counts = Interval(float(functions.limits.lo), float(functions.limits.hi))

    @cached_property
    def tails(self) -> Tails:
        return tails_of(self._form, self.limits)

    @cached_property
    def _cdf(self) -> CheckedCdf:
        given = self._given
        if not given.only_density or given.density is None or self._counts.lo == -np.inf:
            return checked_cdf(given, mass_table(given), from_shapes=partial(_shape_error, self._form))
        sums = _Sums(given.density, self._counts)
        summed = replace(given, cdf=sums.cdf, sf=sums.sf, accurate_top=sums.complete)
        return checked_cdf(summed, mass_table(summed), sums.relative_error, sums.absolute_errors)

    def _search(self, level: Array, rest: Array) -> Interval:
        """Bounds on the least k at which the CDF reaches each level. They differ only where the CDF is not known."""
        bracket = self._cdf.bracket(level, rest)
        short, enough = bracket.lo, bracket.hi
        which = np.flatnonzero((enough - short > 1) & (enough - short < np.inf))
        while len(which):
            middle, upper = np.floor(short[which] / 2 + enough[which] / 2), level[which] > 0.5
            # Many levels share a middle, so each is computed once, for the tail that it serves.
            keys, same = np.unique(middle + 0.5 * upper, return_inverse=True)
            tail = self._cdf.functions.tail(np.floor(keys), keys != np.floor(keys))[same]
            excess = np.where(upper, rest[which] - tail, tail - level[which])
            short[which[excess < 0]], enough[which[excess >= 0]] = middle[excess < 0], middle[excess >= 0]
            which = which[~np.isnan(excess) & (enough[which] - short[which] > 1)]
        found = Interval(np.where(level > 0, short + 1, -np.inf), np.where(rest > 0, enough, np.inf))
        return found.clip(self._counts)

    def _enclose(self, u: Interval) -> Interval:
        """Bounds on k at the levels `u`."""
        shape = np.broadcast(u.lo, u.hi).shape
        level, rest = (each.spread(shape).map(np.ravel) for each in (u, complement(u)))
        lo, hi = (np.where(level.hi <= 0, self._counts.lo, self._counts.hi) for _ in range(2))
        inside = (level.hi > 0) & (rest.hi > 0)
        if inside.any():
            level, rest = level[inside], rest[inside]
            lo[inside] = self._search(*self._cdf.moved(level.lo, rest.hi, -1)).lo
            hi[inside] = self._search(*self._cdf.moved(level.hi, rest.lo, 1)).hi
        return Interval(Interval.at(lo).lo.reshape(shape), Interval.at(hi).hi.reshape(shape))

    def _atom(self, k: float) -> Exact:
        return Fraction(k) + self._loc if abs(k) < 1e300 else math.copysign(math.inf, k)

    def _values(self, k: Interval, *, nominal: bool = False) -> Interval:
        """Floats around k + loc, or with `nominal` the nearest ones."""
        if self._loc == 0:
            return k
        distinct, which = np.unique(np.stack([k.lo, k.hi]), return_inverse=True)
        atoms, which = [self._atom(each) for each in distinct.tolist()], which.reshape(2, *np.shape(k.lo))
        floats = [Interval.at(nearest(atom)) if nominal else Interval.of(atom) for atom in atoms]
        return Interval(np.array([x.lo for x in floats])[which[0]], np.array([x.hi for x in floats])[which[1]])

    def ends(self, u: Interval) -> Ends:
        x = self._values(self._enclose(u))
        return x, x

    def _drawn(self, u: Array) -> Interval:
        return self._search(np.ravel(u), 1 - np.ravel(u)).map(lambda end: end.reshape(np.shape(u)))

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        return self._values(self._drawn(u), nominal=nominal)

    def span(self, u: Fraction, alpha: Fraction | None = None) -> Span:
        k = self._drawn(np.array(float(u)))
        return Span(self._atom(float(k.lo)), self._atom(float(k.hi)))

    def slices(self, grid: Grid, *, nominal: bool = False) -> Slices:
        k = self._enclose(grid.levels)
        x = self._values(k, nominal=nominal)
        outer = Interval(x.lo[:-1], x.hi[1:])
        inner = Interval(outer.hi, outer.lo)
        return Slices(outer, inner, lambda j: Span(self._atom(k.lo[j]), self._atom(k.hi[j + 1])))

    def denominator(self, grid: Grid) -> int:
        return self._loc.denominator

    def tails_at(self, x: Exact, end: int, *, closed: bool = True) -> tuple[Interval, Interval]:
        k = x if isinstance(x, float) else math.floor(x - self._loc) if closed else math.ceil(x - self._loc) - 1
        if not self._counts.lo <= k < self._counts.hi or k == -math.inf:
            share = float(k >= self._counts.hi)
            return Interval(share, share), Interval(1 - share, 1 - share)
        return self._cdf.tails_at(k)

    def level_of(self, x: Exact, end: int, *, closed: bool = True) -> Interval:
        return self.tails_at(x, end, closed=closed)[0]

    def grid(self, size: int) -> Grid:
        """A slice for each atom that matters, and a sliver around each jump, whose level is known only nearly."""
        probes = Grid.graded(_PROBES * size).levels.lo[1:-1]
        found = self._drawn(probes)
        atoms, hits = np.unique(found.hi[found.lo == found.hi], return_counts=True)
        few = len(atoms) and 2 * (atoms[-1] - atoms[0]) < size
        if few:
            atoms = np.arange(atoms[0], atoms[-1] + 1)
        else:
            heaviest = np.argsort(-hits, kind="stable")[: size // 3]
            atoms = atoms[heaviest[hits[heaviest] > 1]]
            atoms = np.union1d(atoms, atoms - 1)
        upper = atoms >= self._cdf.median
        smaller = self._cdf.functions.tail(atoms, upper)
        jumps = np.where(upper, 1 - smaller, smaller)
        jumps = jumps[(jumps > 0) & (jumps < 1)]
        below, above = (self._cdf.moved(jumps, 1 - jumps, side)[0] for side in (-1, 1))
        margin = above - below + COMPLEMENT * (1 + 2 * (jumps > 0.5))  # the grid rounds its levels
        levels = [jumps - margin, jumps + margin]
        if not few:  # the lighter atoms share the slices that are left
            light = probes[~np.isin(found.hi, atoms)]
            spare = min(len(light), max(size - 2 * len(jumps), size // 3) - 1)
            levels.append(light[np.linspace(0, len(light) - 1, max(spare, 0)).astype(int)])
        return Grid.of_levels(np.concatenate(levels)) if few or len(jumps) else super().grid(size)
