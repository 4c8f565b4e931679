"""Joint masses made by laying the slices of each axis along each other, in whole numbers."""

from collections.abc import Iterator, Sequence

import numpy as np

from evidence.core import deadline
from evidence.rigorous.exact import Array


def side_by_side(runs: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Lay rows of labelled amounts along each other. Returns the labels that coincide, and for how much."""
    edges = [np.cumsum(amounts) for _, amounts in runs]
    cuts = np.unique(np.concatenate(edges))
    cuts = cuts[(cuts > 0) & (cuts <= min(each[-1] for each in edges))]
    labels = [own[np.searchsorted(each, cuts)] for (own, _), each in zip(runs, edges, strict=True)]
    return np.column_stack(labels), np.diff(cuts, prepend=0)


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
