"""The pricing problem of column generation: cheap points of the event, by local search on many at once.

A move changes one input at random, and then gives another the cheapest value that puts the point in the event. It needs
no derivatives, so kinks, jumps and several modes of failure are all the same to it.
"""

from __future__ import annotations

import numpy as np

from evidence.core import work
from evidence.engines.free.attaining.objective import FloatObjective
from evidence.engines.free.priced.knots import KnotGrid, interpolated
from evidence.rigorous.exact import Array

_ZOOM = np.linspace(0, 1, 7)[:, None]
_ZOOMS = 2
"""The edge of the event is narrowed to a sixth so many times, and then interpolated."""
_UNMOVED = 0.2
"""The share of moves that only set the second input. They settle a point after a change that needs several repairs."""
_NEWTON_STEPS = 5
"""A point that needs more to reach the edge is given up."""
_NUDGE = 1e-3
"""The step of a difference quotient, as a share of the way between two knots."""
_WORK_PER_MOVE = 220
"""Measured, besides the formula, which charges for itself."""
_WORK_PER_POINT = 0.35
"""What each point adds to a move."""


class LocalSearch:
    """Points that seek low prices in the event `output` ≤ `limit`. Those outside it cost infinity."""

    def __init__(self, objective: FloatObjective, knots: KnotGrid, heights: Array, limit: float, places: Array) -> None:
        self._objective, self._knots, self._heights, self._limit = objective, knots, heights, limit
        self.places = places
        self._outputs = objective.output(knots.values(places))
        self.costs = np.where(self._outputs <= limit, self._cost(places), np.inf)

    def _cost(self, places: Array) -> Array:
        return np.asarray(interpolated(self._heights, places).sum(axis=0))

    def sweep(self) -> None:
        """One move for each input that has a choice."""
        for i in self._objective.random.permutation(np.flatnonzero(self._knots.sizes > 1)):
            self._move(int(i))

    def _move(self, i: int) -> None:
        count = len(self.costs)
        work.charge(_WORK_PER_MOVE + _WORK_PER_POINT * count)
        moved = (self._objective.random.random(count) > _UNMOVED) & np.isfinite(self.costs)
        trial = shaken(self._knots, self.places, moved, self._objective.random)
        trial[i], outputs = self._cheapest(i, list(self._knots.values(trial)))
        costs = np.where(outputs <= self._limit, self._cost(trial), np.inf)
        better = np.where(np.isinf(self.costs), outputs < self._outputs, costs <= self.costs) | (costs < self.costs)
        self.places = np.where(better, trial, self.places)
        self.costs, self._outputs = np.where(better, costs, self.costs), np.where(better, outputs, self._outputs)

    def _outputs_at(self, i: int, values: list[Array], places: Array) -> Array:
        found = self._objective.output([*values[:i], self._knots.values_of(i, places), *values[i + 1 :]])
        return np.broadcast_to(found, (len(places), len(self.costs)))

    def _cheapest(self, i: int, values: list[Array]) -> tuple[Array, Array]:
        """The cheapest place of input i that is in the event, or else the place nearest to it; and the output there."""
        knots = np.arange(self._knots.first[i], self._knots.last[i] + 1)
        heights, points = self._heights[knots, None], np.arange(len(self.costs))
        outputs = self._outputs_at(i, values, knots[:, None].astype(float))
        inside = outputs <= self._limit
        # Of equally cheap knots the one deepest in the event leaves most room for the other inputs.
        least = np.where(inside, heights, np.inf).min(axis=0)
        knot = np.where((inside & (heights <= least + 1e-9)) | np.isinf(least), outputs, np.inf).argmin(axis=0)
        with np.errstate(all="ignore"):
            share = np.clip((self._limit - outputs[:-1]) / np.diff(outputs, axis=0), 0.01, 0.99)
        at_edge = np.where(inside[:-1] != inside[1:], heights[:-1] + share * np.diff(heights, axis=0), np.inf)
        segment = at_edge.argmin(axis=0)
        rising = ~inside[segment, points]
        edge = self._edge(i, values, knots[segment] + 1.0 * rising, knots[segment] + 1.0 * ~rising)
        use_edge = at_edge[segment, points] < least - 1e-9
        return np.where(use_edge, edge, knots[knot]), np.where(use_edge, self._limit, outputs[knot, points])

    def _edge(self, i: int, values: list[Array], inside: Array, outside: Array) -> Array:
        """Where the event ends, between a place inside it and one outside."""
        points = np.arange(len(inside))
        for _ in range(_ZOOMS):
            places = inside + _ZOOM * (outside - inside)
            outputs = self._outputs_at(i, values, places)
            after = np.maximum((outputs > self._limit).argmax(axis=0), 1)
            inside, outside = places[after - 1, points], places[after, points]
        low, high = outputs[after - 1, points], outputs[after, points]
        with np.errstate(all="ignore"):
            return np.asarray(inside + np.fmin(np.fmax((self._limit - low) / (high - low), 0), 1) * (outside - inside))


def shaken(knots: KnotGrid, places: Array, chosen: Array, random: np.random.Generator) -> Array:
    """The points, with one input of each chosen one moved: to a knot near by, by a small step, or to any knot."""
    points = np.flatnonzero(chosen)
    which, kind = random.integers(len(places), size=len(points)), random.random(len(points))
    here, step = places[which, points], random.standard_normal(len(points))
    near = np.rint(here + step + 0.5 * np.sign(step))
    anywhere = knots.first[which] + np.floor(random.random(len(points)) * knots.sizes[which])
    there = np.where(kind < 0.6, near, np.where(kind < 0.8, here + 0.4 * step, anywhere))
    result = places.copy()
    result[which, points] = np.clip(there, knots.first[which], knots.last[which])
    return result


def scattered(knots: KnotGrid, count: int, random: np.random.Generator) -> Array:
    """Points on knots drawn at random."""
    return np.asarray(knots.first[:, None] + np.floor(random.random((len(knots.sizes), count)) * knots.sizes[:, None]))


def onto_edge(objective: FloatObjective, knots: KnotGrid, limit: float, places: Array) -> Array:
    """The points that Newton's method brings to the edge of the event, or that stay inside it."""
    first, last = knots.first[:, None], knots.last[:, None]
    for _ in range(_NEWTON_STEPS):
        nudge = np.where(places + _NUDGE > last, -_NUDGE, _NUDGE) * (first < last)
        outputs = _nudged(objective, knots, places, places + nudge)
        with np.errstate(all="ignore"):
            slopes, excess = (outputs[1:] - outputs[0]) / nudge, outputs[0] - limit
            slopes = np.where(np.where(slopes * excess > 0, places > first, places < last), np.nan_to_num(slopes), 0.0)
            step = np.nan_to_num(-excess * slopes / np.square(slopes).sum(axis=0), posinf=0.0, neginf=0.0)
        places = np.clip(places + np.clip(step, -2, 2), first, last)
    near = (np.abs(step).max(axis=0) < _NUDGE) & step.any(axis=0)
    return places[:, near | (objective.output(knots.values(places)) <= limit)]


def _nudged(objective: FloatObjective, knots: KnotGrid, places: Array, moved: Array) -> Array:
    """The outputs at the points, and then with each input in turn at its moved place."""
    axes, probes = np.arange(len(places)), np.repeat(places[:, None], len(places) + 1, axis=1)
    probes[axes, axes + 1] = moved
    return objective.output(knots.values(probes))


def rates(objective: FloatObjective, knots: KnotGrid, heights: Array, places: Array) -> Array:
    """For cheapest points on the edge of the event, the price of lowering the output by 1: the Lagrange multiplier."""
    dearer, cheaper = np.full(places.shape[1], np.inf), np.zeros(places.shape[1])
    for nudge in (-_NUDGE, _NUDGE):
        moved = np.clip(places + nudge, knots.first[:, None], knots.last[:, None])
        outputs = _nudged(objective, knots, places, moved)
        fall = outputs[0] - outputs[1:]
        with np.errstate(all="ignore"):
            rate = (interpolated(heights, moved) - interpolated(heights, places)) / fall
        dearer = np.minimum(dearer, np.where((fall > 0) & (rate > 0), rate, np.inf).min(axis=0))
        cheaper = np.maximum(cheaper, np.where(fall < 0, rate, 0.0).max(axis=0))
    return np.where(np.isfinite(dearer), (np.minimum(cheaper, dearer) + dearer) / 2, cheaper)


def directions(objective: FloatObjective, knots: KnotGrid, limit: float, places: Array) -> list[int]:
    """For each input, 1 if from these points raising it never leads out of the event, -1 if lowering it, or else 0."""
    values, found = list(knots.values(places)), []
    for i, (first, last) in enumerate(zip(knots.first, knots.last, strict=True)):
        own = knots.values_of(i, np.arange(first, last + 1.0))[:, None]
        inside = np.broadcast_to(
            objective.output([*values[:i], own, *values[i + 1 :]]) <= limit, (len(own), places.shape[1])
        )
        change = np.diff(inside.astype(int), axis=0)
        found.append(int(change.max(initial=0) + change.min(initial=0)))
    return found
