"""Points in inner slices at which a formula is low, from which attained values follow."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event, Ray
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.program import Program
from evidence.ranges.exact import centre_of
from evidence.rigorous.allowances.ranges import TIE_MARGIN
from evidence.rigorous.exact import Array, nearest
from evidence.rigorous.intervals import Box, Interval, choose, middle
from evidence.rigorous.rational import ExactBox, Span

_SWEEPS = 12
"""Each sweep of the pattern search halves its step, so the last is a ten-thousandth of a slice."""
_MOST_CORNERED = 4
"""With up to this many inputs of unknown direction, the search starts from the best corner."""
_FAR = 1e100
"""Stands for an infinite end, and can still be cubed."""
_GUESSES = 3**6
"""So many ends and middles of a cell are tried in floats, which is all of them for six inputs."""
_CHECKS = 9
"""So many of those are tried exactly, which takes a thousand times as long for each."""


def upright(inner: Interval) -> Interval:
    """An inner slice with its ends in order. Every cut of the slice touches it."""
    lo, hi = np.minimum(inner.lo, inner.hi), np.maximum(inner.lo, inner.hi)
    return Interval(Interval.at(lo).lo, Interval.at(hi).hi)


def _core(inner: Interval) -> Interval:
    """The finite part of a common core, or the middle of a reversed slice."""
    whole = upright(inner)
    return choose(inner.lo <= inner.hi, Interval(-_FAR, _FAR).clip(whole), Interval.at(middle(whole)))


def touching(inner: Interval, point: Array) -> Interval:
    """An interval that every cut touches: the point, if the cuts have a common core, else the whole gap."""
    return choose(inner.lo <= inner.hi, Interval(point, point), upright(inner))


def at_end(inner: Interval, direction: int) -> Interval:
    """The witness of low values for a function with this direction."""
    core = _core(inner)
    return touching(inner, core.lo if direction >= 0 else core.hi)


def lowest(program: Program, inner: Box, sign: int, directions: Mapping[str, int | None]) -> dict[str, Interval]:
    """Witnesses of low values of sign·f: an end where the direction is known, else a pattern search."""
    cores = {name: _core(x) for name, x in inner.items()}
    free = [name for name, core in cores.items() if directions.get(name) is None and np.any(core.lo < core.hi)]
    point = {name: core.lo if sign * (directions.get(name) or 1) > 0 else core.hi for name, core in cores.items()}
    point |= {name: middle(cores[name]) for name in free}
    best = np.nan_to_num(sign * program.points(point), nan=np.inf, posinf=np.inf) if free else np.inf
    for corner in product(*((cores[n].lo, cores[n].hi) for n in free)) if 1 < len(free) <= _MOST_CORNERED else []:
        value = sign * program.points(point | dict(zip(free, corner, strict=True)))
        point |= {name: np.where(value < best, end, point[name]) for name, end in zip(free, corner, strict=True)}
        best = np.fmin(value, best)
    for sweep in range(_SWEEPS):
        deadline.check()
        for name in free:
            core, start = cores[name], point[name]
            reach = (core.hi - core.lo) / 2 ** (sweep + 1)
            trials = [np.clip(start + step * reach, core.lo, core.hi) for step in (-0.5, 0.5)]
            for trial in [*trials, core.lo, core.hi] if sweep < 2 else trials:
                value = sign * program.points({**point, name: trial})
                point[name], best = np.where(value < best, trial, point[name]), np.fmin(value, best)
    return {name: touching(x, point[name]) for name, x in inner.items()}


def _ends_and_middle(x: Span) -> list[Fraction]:
    """The finite ends of a span and a point between."""
    return [each for each in dict.fromkeys((x.lo, centre_of(x), x.hi)) if isinstance(each, Fraction)]


def _choices(sizes: list[int]) -> Array:
    """Rows of indices below these sizes: all, or the two extreme rows and a fixed sample of the rest."""
    if np.prod(sizes, dtype=float) <= _GUESSES:
        return np.array(list(product(*map(range, sizes))), int)
    rows = np.random.default_rng(0).integers(sizes, size=(_GUESSES, len(sizes)))
    rows[0], rows[1] = 0, np.subtract(sizes, 1)
    return rows


def _promising(program: Program, box: ExactBox, event: Event) -> Iterator[ExactBox]:
    """Points of the cell: first those at which floats find the event, no value, or the most extreme values."""
    places = {name: _ends_and_middle(x) for name, x in box.items()}
    rows = _choices([len(each) for each in places.values()])
    floats = {name: np.array([nearest(v) for v in places[name]])[rows[:, i]] for i, name in enumerate(places)}
    guesses = np.broadcast_to(program.points(floats), len(rows))
    likely = event.meets(Interval.around(guesses, TIE_MARGIN)) | ~np.isfinite(guesses)
    order = np.argsort(~likely, kind="stable").tolist()
    for i in list(dict.fromkeys([order[0], int(guesses.argmin()), int(guesses.argmax()), *order]))[:_CHECKS]:
        yield {name: Span(places[name][j], places[name][j]) for name, j in zip(places, rows[i], strict=True)}


def shown(program: Program, box: ExactBox, event: Event) -> bool:
    """Whether ends and middles of the cell prove that it meets the event, which it also does if it is undefined."""
    reached, sides = set[Ray](), set[tuple[float, ...]]()
    for point in _promising(program, box, event):
        outside = OutsideDomain(branches=[])
        value = program.spans(point, outside)
        if outside.everywhere:
            return True
        if outside.maybe:
            continue
        if not program.continuous:  # nothing follows for what lies between two points
            reached, sides = set(), set()
        reached.update(ray for part in event.parts for ray in part if ray.holds(value.signed(ray.sign).hi))
        sides.add(tuple(outside.branches or ()))
        if len(sides) > 1 or any(reached.issuperset(part) for part in event.parts):
            return True
    return False
