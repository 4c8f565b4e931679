"""Rearranged tails: values that some dependence attains, at every threshold at once.

Applies: to a formula of up to 60 inputs, about whose dependence nothing is stated. It gives no bound.
True because: the worst share p of each input is cut into N equal slices, and each of N rows takes one slice of each
input. That is a joint mass. A row counts at a threshold if an enclosure shows that the output surely reaches it there.
Cost: a few sorts of the rows at a few levels, and one enclosure of each row at some hundred levels.
Source: the rearrangement algorithm of Puccetti and Rüschendorf, with the other inputs' effect in place of their sum.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from evidence.core import deadline
from evidence.core.randomset import Tail
from evidence.engines.engine import Engine
from evidence.engines.envelopes import ANCHORS, ENVELOPE_COST, EnvelopeFinding, EnvelopeStep, dense_levels, inner_tail
from evidence.engines.free.attaining.objective import suits
from evidence.engines.scope import Scope
from evidence.inputs.base import Input
from evidence.ranges.formula import Formula
from evidence.ranges.witness import at_end
from evidence.rigorous.allowances.masses import slices_between
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval, middle

MOST_INPUTS = 60
"""With more, too many of the rows are lost."""
_SLICES = 4096
"""Ten for each row, so that rounding to slices loses less than the rows do."""
_ROWS = 400
"""About one row for each input is lost, so this many leave a few percent in doubt."""
_ROWS_FOR_PLOTS = 192
"""The loss is then a few pixels."""
_SWEEPS = 4
"""Later sweeps hardly move a row."""
_BATCH = 30_000
"""Rows that are enclosed at once, which keeps the arrays in the cache."""
_MODERATE = 1e100
"""The search clips values to this, so that their products stay finite."""


@dataclass(frozen=True, eq=False)
class _Worst:
    """An input's slices from its worse end on. Every cut of a slice touches its interval, and the ends rise."""

    direction: int
    lo: Array
    hi: Array
    reach: Array
    """The mass up to and with each slice."""

    @staticmethod
    def of(value: Input, direction: int) -> _Worst:
        grid = value.grid(_SLICES)
        touched = at_end(value.slices(grid).inner.spread((len(grid),)), direction).signed(direction)
        order = np.argsort(touched.hi, kind="stable")
        lo = np.minimum.accumulate(touched.lo[order][::-1])[::-1]
        return _Worst(direction, lo, touched.hi[order], np.cumsum(grid.masses[order]))

    def between(self, shallow: Array, deep: Array) -> Interval:
        """An interval that all cuts between two depths touch."""
        first, last = slices_between(self.reach, shallow, deep)
        return Interval(self.lo[first], self.hi[last]).signed(self.direction)

    def at(self, depth: Array) -> Array:
        return np.clip(middle(self.between(depth, depth)), -_MODERATE, _MODERATE)


class Rearranging(Engine):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._worst = cache(lambda name, direction: _Worst.of(scope.case.inputs[name], direction))

    def applies(self) -> bool:
        return suits(self.scope) and self.scope.is_open and len(self.scope.model.names) <= MOST_INPUTS

    @property
    def _formula(self) -> Formula:
        assert self.scope.formula is not None
        return self.scope.formula

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        rows = _ROWS_FOR_PLOTS if limits is None else _ROWS
        finding = EnvelopeFinding(inner=partial(self._attained, sign, limits, rows))
        yield EnvelopeStep(ENVELOPE_COST, lambda: finding, 0.0)

    def _output(self, sign: int, values: Sequence[Array]) -> Array:
        found = sign * self._formula.program.points(dict(zip(self.scope.model.names, values, strict=True)))
        return np.broadcast_to(np.nan_to_num(found, nan=np.inf), np.broadcast_shapes(*map(np.shape, values)))

    def _worse_ends(self, sign: int) -> list[_Worst]:
        """Each input in turn takes the end that lowers the output, with the others a little way towards theirs."""
        names, depths = self.scope.model.names, np.array([0.03, 0.3])
        ends = [np.array([self._worst(name, direction).at(depths) for direction in (1, -1)]) for name in names]
        values, chosen = [each[:, 1].mean() for each in ends], [0] * len(names)
        for i in [*range(len(names))] * 2:
            chosen[i] = int(self._output(sign, [*values[:i], ends[i][:, 0], *values[i + 1 :]]).argmin())
            values[i] = ends[i][chosen[i], 1]
        return [self._worst(name, (1, -1)[side]) for name, side in zip(names, chosen, strict=True)]

    def _arranged(self, sign: int, inputs: Sequence[_Worst], rows: int) -> Array:
        """By input, anchor and row, the slice that is taken. The worst slices go to the rows that need them most."""
        slices = [each.at(ANCHORS[:, None] * (np.arange(rows) + 0.5) / rows) for each in inputs]
        ranks = np.random.default_rng(0).random((len(inputs), len(ANCHORS), rows)).argsort(axis=2)
        values = [np.take_along_axis(own, each, 1) for own, each in zip(slices, ranks, strict=True)]
        for i in deadline.watched([*range(len(inputs))] * _SWEEPS):
            typical = slices[i][:, rows // 2, None] + np.zeros(rows)
            # Behind a min or a max the others may have no effect, and then the worst slice shows which rows are safe.
            keys = [
                -self._output(sign, [*values[:i], x, *values[i + 1 :]])
                for x in (slices[i][:, :1] + 0 * typical, typical)
            ]
            ranks[i] = np.lexsort(keys, axis=1).argsort(axis=1)
            values[i] = np.take_along_axis(slices[i], ranks[i], 1)
        return ranks

    def _enclosed(self, sign: int, inputs: Sequence[_Worst], levels: Array, ranks: Array) -> Array:
        """For each level and row, a value that sign·Y surely reaches down to."""
        rows, found = ranks.shape[2], []
        nearest = np.abs(np.log(levels[:, None] / ANCHORS)).argmin(axis=1)
        for batch in deadline.watched(np.array_split(np.arange(len(levels)), 1 + len(levels) * rows // _BATCH)):
            edges, box = levels[batch, None] * np.arange(rows + 1) / rows, {}
            for name, worst, own in zip(self.scope.model.names, inputs, ranks[:, nearest[batch]], strict=True):
                box[name] = worst.between(edges[:, :-1], edges[:, 1:])[np.arange(len(batch))[:, None], own]
            found.append(np.broadcast_to(self._formula.rough_enclosure(box).signed(sign).hi, (len(batch), rows)))
        return np.concatenate(found)

    def _attained(self, sign: int, limits: Array | None, rows: int) -> Tail:
        inputs = self._worse_ends(sign)
        ranks = self._arranged(sign, inputs, rows)
        middling = np.sort(self._enclosed(sign, inputs, ANCHORS, ranks), axis=1)[:, rows // 2]
        levels = dense_levels(middling, limits, rows)
        values = np.sort(self._enclosed(sign, inputs, levels, ranks), axis=1)
        return inner_tail(values.ravel(), (levels[:, None] * np.arange(1, rows + 1) / rows).ravel())
