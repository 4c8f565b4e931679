"""The rearrangement algorithm of Puccetti and Rüschendorf, which finds a dependence near the worst."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from evidence.core import deadline, work
from evidence.engines.free.solvers.runs import side_by_side
from evidence.rigorous.exact import Array

_ROW_WORK = 0.04
"""Microseconds to sort one row anew."""


def rearranged(columns: Array, rest: Callable[[Array, int], Array] | None = None, sweeps: int = 12) -> Array:
    """Ranks, a line for each of `columns`, that pair high values of each with low values of the rest.

    Each of `columns` runs from its highest value down. `rest` scores the rows without one column, given the
    ranks; by default it is their sum.
    """
    rng, size = np.random.default_rng(0), columns.shape[1]
    ranks = np.stack([rng.permutation(size) for _ in columns])
    values = np.take_along_axis(columns, ranks, axis=1)
    worst = -np.inf
    for _ in range(sweeps):
        sums = values.sum(axis=0)
        for j, column in enumerate(columns):
            deadline.check()
            work.charge(_ROW_WORK * size)
            sums -= values[j]
            ranks[j, np.argsort(sums if rest is None else rest(ranks, j))] = np.arange(size)
            values[j] = column[ranks[j]]
            sums += values[j]
        if rest is None and sums.min() - worst < 0.02 * (sums.mean() - sums.min()) + 1e-6 * abs(sums.mean()):
            break
        worst = sums.min()
    return ranks


def levelled(terms: Sequence[Array], supply: Sequence[Array]) -> Iterator[tuple[Array, Array]]:
    """Cells and their amounts, on which the sum of the terms is ever nearer to constant.

    Each sweep pairs each term in turn against the sum of the others: the rearrangement algorithm, with unequal masses.
    """
    cells, sums = np.zeros((1, len(terms)), int), np.zeros(1)
    amounts, placed = supply[0].sum(keepdims=True), False
    while True:
        for i, (values, own) in enumerate(zip(terms, supply, strict=True)):
            deadline.check()
            others = sums - placed * values[cells[:, i]]
            rows, slices = np.argsort(others, kind="stable"), np.argsort(-values, kind="stable")
            pairs, amounts = side_by_side([(rows, amounts[rows]), (slices, own[slices])])
            cells, sums = cells[pairs[:, 0]], others[pairs[:, 0]] + values[pairs[:, 1]]
            cells[:, i] = pairs[:, 1]
        placed = True
        yield cells, amounts
