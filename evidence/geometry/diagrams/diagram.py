"""A function of many discrete variables as a layered graph, in which equal sub-functions are one node.

This is a reduced ordered decision diagram with numbers at the end of its paths. A path visits
every layer, so that each layer is one array and all its nodes are handled at once.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from evidence.core import deadline
from evidence.core.events import Ray
from evidence.core.grid import whole
from evidence.rigorous.exact import Array

Layers: TypeAlias = Sequence[tuple[int, Array]]
_DENSE = 8
"""Keys are renumbered through a table, not by sorting, if their range is at most this many times their count."""


@dataclass(frozen=True, eq=False)
class Diagram:
    """From node 0 of the first layer, `layers[level][branch, node]` is the node of the next layer.

    Past the last layer, node k is the value `numerators[k] / unit`. The values are distinct and in rising order.
    A level that makes no difference has no layer.
    """

    layers: Mapping[int, Array]
    numerators: Array
    unit: int

    @staticmethod
    def of(layers: Layers, numerators: Array, unit: int = 1, settled: int = 0) -> Diagram:
        """The reduced form of a graph with values in any order. The first `settled` layers are reduced already."""
        distinct, found = renumbered(numerators)
        renamed: Array | None = found
        below = []
        for depth in reversed(range(len(layers))):
            deadline.check()
            level, table = layers[depth]
            if renamed is not None or depth >= settled:
                table, renamed = _merged(table if renamed is None else renamed[table])
                if (table == table[0]).all():
                    renamed = table[0] if renamed is None else table[0][renamed]
                    continue
            below.append((level, table))
        return Diagram(dict(reversed(below)), whole(distinct, largest(distinct)), unit)

    @staticmethod
    def constant(value: Fraction) -> Diagram:
        return Diagram({}, whole([value.numerator], abs(value.numerator)), value.denominator)

    def value(self, terminal: int) -> Fraction:
        return Fraction(int(self.numerators[terminal]), self.unit)

    def count(self, ray: Ray) -> int:
        """How many of the values, taken as values of sign·Y, lie in a half-line."""
        return bisect_left(range(len(self.numerators)), True, key=lambda k: not ray.holds(self.value(k)))

    def marked(self, chosen: Array) -> Diagram:
        """The diagram that is 1 on the chosen terminals, and 0 elsewhere."""
        return self.mapped(chosen.astype(np.int64))

    @property
    def edges(self) -> int:
        return sum(table.size for table in self.layers.values())

    def mapped(self, numerators: Array, unit: int = 1) -> Diagram:
        """The diagram with each value replaced."""
        if (numerators[1:] > numerators[:-1]).all():
            return Diagram(self.layers, whole(numerators, largest(numerators)), unit)
        return Diagram.of(list(self.layers.items()), numerators, unit, len(self.layers))

    def negated(self) -> Diagram:
        layers = dict(self.layers)
        if layers:
            layers[max(layers)] = len(self.numerators) - 1 - layers[max(layers)]
        return Diagram(layers, -self.numerators[::-1], self.unit)

    def lattice(self) -> int:
        """How many points the coarsest lattice that holds all values has between the least and the greatest."""
        steps = np.diff(self.numerators).tolist()
        return int(sum(steps)) // math.gcd(*steps) + 1 if steps else 1

    def terminals(self, branches: Mapping[int, Array], count: int) -> Array:
        """Where each of `count` paths ends."""
        node = np.zeros(count, np.int32)
        for level, table in self.layers.items():
            node = table[branches[level], node]
        return node


def largest(numbers: Array) -> int:
    """The greatest absolute value of some whole numbers."""
    return max(-int(numbers.min()), int(numbers.max()))


def renumbered(keys: Array) -> tuple[Array, Array]:
    """The distinct whole numbers in rising order, and the position among them of each key."""
    least, most = int(keys.min()), int(keys.max())
    if keys.dtype == object or most - least > _DENSE * keys.size + 1000:
        distinct, position = np.unique(keys.ravel(), return_inverse=True)
        return distinct, position.astype(np.int32).reshape(keys.shape)
    offsets, present = keys - least, np.zeros(most - least + 1, bool)
    present[offsets] = True
    used, rank = np.flatnonzero(present), np.empty(len(present), np.int32)
    rank[used] = np.arange(len(used))
    return used + least, rank[offsets]


def _merged(table: Array) -> tuple[Array, Array | None]:
    """A layer without repeated nodes, and the new number of each node if any was repeated."""
    if (table[0, 1:] > table[0, :-1]).all():  # as in every layer of a sum
        return table, None
    radix = int(table.max()) + 1
    keys, span = table[0].astype(np.int64), radix
    for children in table[1:]:
        if span * radix >= 2**62:
            distinct, keys = renumbered(keys)
            keys, span = keys.astype(np.int64), len(distinct)
        keys, span = keys * radix + children, span * radix
    distinct, renamed = renumbered(keys)
    if len(distinct) == len(keys):
        return table, None
    merged = np.empty((len(table), len(distinct)), np.int32)
    merged[:, renamed] = table
    return merged, renamed
