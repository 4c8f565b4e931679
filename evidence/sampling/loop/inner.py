"""The inner loop: the outputs of one fixed sample of levels, at any values of the unknowns.

With the same levels everywhere, two points differ by their parameters and hardly by chance. These outputs only guide
the search, so they are found quickly, in plain floats and from tables of quantiles.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from evidence.ranges.formula import Formula
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval, middle
from evidence.sampling.designs import Design, inside
from evidence.sampling.draws import Draws
from evidence.sampling.loop.unknowns import SCORES, Point, Unknowns, values_at

_KEPT_OUTPUTS = 2**21
"""Outputs that are kept for the next question, 16 MB of them or twice that."""
_KEPT_PER_INPUT = 6
"""Enough members' values for a sweep along one coordinate not to push out those of the others."""
_BODY = np.abs(SCORES) < 4
"""The part of a table in which equal neighbours mean an atom, and not a tail that has run into its end."""


@dataclass(frozen=True)
class _OneSequence(Design):
    """A search needs no confidence interval, and one long Sobol sequence is more even than many short ones."""

    def groups(self, samples: int) -> Array:
        return np.array([0, samples])


class InnerLoop:
    """Called with a point, it gives a formula's output intervals there, or None if a family has no such member."""

    def __init__(self, unknowns: Unknowns, size: int, seed: int, stretch: float = 1.0) -> None:
        """A `stretch` multiplies the normal scores of independent levels, so that more of them lie in the tails."""
        model = unknowns.case.model
        assert isinstance(model, Formula)
        self._unknowns, self._model, self._size, self._seed = unknowns, model, size, seed
        self._stretch = stretch
        self._image = lru_cache(max(1, _KEPT_OUTPUTS // size))(self._computed)
        self._values = lru_cache(_KEPT_PER_INPUT * len(unknowns.members))(self._member_values)

    def __call__(self, point: Point) -> Interval | None:
        return self._image(point)

    @cached_property
    def _normal_scores(self) -> Array:
        from scipy.special import ndtri

        draws = Draws(self._unknowns.case, _OneSequence("sobol", False), self._seed, (self._size,))
        return np.asarray(self._stretch * ndtri(np.hstack([levels for _, levels in draws.chunks(self._size)])))

    @cached_property
    def weights(self) -> Array:
        """How much each draw counts, up to a common factor. It makes up for the stretch."""
        squares = np.sum(self._normal_scores[self._unknowns.random_levels] ** 2, axis=0)
        return np.asarray(np.exp(-squares / 2 * (1 - self._stretch**-2)))

    def _scores_of(self, name: str) -> Array:
        row, sign = self._unknowns.case.coupling.place[name]
        return np.asarray(sign * self._normal_scores[row])

    @cached_property
    def _levels(self) -> dict[str, Array]:
        from scipy.special import ndtr

        return {name: inside(ndtr(self._scores_of(name))) for name in self._model.names}

    @cached_property
    def _unchanging(self) -> dict[str, Interval]:
        unknowns = self._unknowns
        others = (name for name in self._model.names if name not in unknowns.members)
        return {name: unknowns.case.inputs[name].cut(self._levels[name], nominal=True) for name in others}

    @cached_property
    def _in_tables(self) -> dict[str, tuple[Array, Array]]:
        """For each level, the row of a table before it, and how far it lies towards the next."""
        found = {}
        for name in self._unknowns.members:
            place = np.interp(self._scores_of(name), SCORES, np.arange(len(SCORES)))
            row = np.minimum(place.astype(int), len(SCORES) - 2)
            found[name] = row, place - row
        return found

    def _member_values(self, name: str, part: Point) -> Array | None:
        member, table = self._unknowns.member(name, part), self._unknowns.table(name, part)
        if member is None or table is None:
            return None
        if not np.isfinite(table).all() or not np.diff(table[_BODY]).all():  # a line would blur its atoms
            return values_at(member, self._levels[name])
        row, share = self._in_tables[name]
        return np.asarray(table[row] + share * np.diff(table)[row])

    def _computed(self, point: Point) -> Interval | None:
        box = dict(self._unchanging)
        for name in self._unknowns.members:
            values = self._values(name, self._unknowns.part(name, point))
            if values is None:
                return None
            box[name] = Interval(values, values)
        if self._unknowns.kept and not self._model.searches:
            return self._model.enclose(box).spread((self._size,))
        lo, hi = self._at_corners(box) if self._unknowns.kept else [self._at({n: x.lo for n, x in box.items()})] * 2
        undefined = np.isnan(lo) | np.isnan(hi)
        if not undefined.any():
            return Interval(lo, hi)
        return Interval(np.where(undefined, -np.inf, lo), np.where(undefined, np.inf, hi))

    def _at(self, values: Mapping[str, Array]) -> Array:
        return np.broadcast_to(self._model.program.points(values), self._size)

    def _at_corners(self, box: Box) -> tuple[Array, Array]:
        """A guess at each range, from the centre and the corners that its slopes point to. A search takes too long."""
        centre = {name: middle(x) if name in self._unknowns.kept else x.lo for name, x in box.items()}
        low, high, seen = dict(centre), dict(centre), [self._at(centre)]
        for name in self._unknowns.kept:
            x = box[name]
            seen += [self._at(centre | {name: end}) for end in (x.lo, x.hi)]
            rises = seen[-1] > seen[-2]
            low[name], high[name] = np.where(rises, x.lo, x.hi), np.where(rises, x.hi, x.lo)
        seen += [self._at(low), self._at(high)]
        return np.min(seen, axis=0), np.max(seen, axis=0)
