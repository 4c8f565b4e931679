"""The lightest paths of a diagram whose branches have weights."""

from collections.abc import Sequence

import numpy as np

from evidence.core import deadline
from evidence.geometry.diagrams.diagram import Diagram
from evidence.rigorous.exact import Array

_LEAST_CHANCE = 1e-200
"""Keeps a node whose paths are all improbable from being taken for a dead end."""


class Paths:
    """`weights` has a weight for each branch of each layer, and `ends` one for each value.

    Without `ends`, the diagram has the values 0 and 1, and only paths to 1 count. Whole weights, which must not be
    negative, are added exactly.
    """

    def __init__(self, diagram: Diagram, weights: Sequence[Array], ends: Array | None = None) -> None:
        self._tables, self._weights = list(diagram.layers.values()), weights
        kind = weights[0].dtype
        never = np.inf if kind.kind == "f" else 1 + sum(int(each.max()) for each in weights)
        self._rest = [np.array([never, 0], kind) if ends is None else ends]
        """For each node of each layer, the least weight from there on."""
        for table, own in zip(reversed(self._tables), reversed(weights), strict=True):
            deadline.check()
            self._rest.insert(0, (self._rest[0].take(table) + own[:, None]).min(axis=0))
        self.least = self._rest[0].tolist()[0]

    def lightest(self) -> list[int]:
        """The branches of one path of the least weight."""
        node, path = 0, []
        for table, own, rest in zip(self._tables, self._weights, self._rest[1:], strict=True):
            path.append(int(np.argmin(rest[table[:, node]] + own)))
            node = table[path[-1], node]
        return path

    def drawn(self, count: int, odds: Sequence[Array], spread: float, rng: np.random.Generator) -> Array:
        """Random paths, each as likely as the product of the `odds` of its branches times exp(−weight / spread)."""
        onward = [np.isfinite(self._rest[-1]) * 1.0]
        for depth in reversed(range(len(self._tables))):
            deadline.check()
            total = odds[depth] @ self._chances(depth, slice(None), onward[0], spread)
            onward.insert(0, total / total.max() + _LEAST_CHANCE)
        nodes, paths = np.zeros(count, np.int32), []
        for depth, table in enumerate(self._tables):
            running = np.cumsum(odds[depth][:, None] * self._chances(depth, nodes, onward[depth + 1], spread), axis=0)
            paths.append((running < (1 - rng.random(count)) * running[-1]).sum(axis=0))
            nodes = table[paths[-1], nodes]
        return np.column_stack(paths)

    def _chances(self, depth: int, nodes: Array | slice, onward: Array, spread: float) -> Array:
        children = self._tables[depth][:, nodes]
        least = np.nan_to_num(self._rest[depth][nodes], posinf=0.0)
        detour = self._rest[depth + 1].take(children) + self._weights[depth][:, None] - least
        chances: Array = np.exp(detour * (-1 / spread)) * onward.take(children)
        return chances
