"""Inputs from measurements: data and histograms."""

import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, located, shown
from evidence.core.grid import Grid
from evidence.core.numbers import Number, exact, finite, plain, proportion
from evidence.inputs.evidence.elements import exact_ends, focal, pair, rows_of
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.recording import recorded
from evidence.rigorous.exact import Array, decimal_above, decimal_below


def _observation(number: int, value: Any) -> tuple[float, float]:
    with located(f"observation {number}"):
        if not isinstance(value, list | tuple | np.ndarray):
            value = finite(value, "the value")
        lo, hi = exact_ends(*pair(value, "a number or (lower, upper)"))
    return decimal_below(lo), decimal_above(hi)


def _observations(values: Any) -> Array:
    if hasattr(values, "__array__") and np.ndim(array := np.asarray(values)):  # a series or a data frame, too
        values = array[:, 0] if array.shape[1:] == (1,) else array
        if values.dtype.kind == "i" and values.size and np.abs(values.astype(float)).max() < 2**53:
            values = values.astype(float)
    if isinstance(values, np.ndarray) and values.dtype == float and values.shape[1:] in ((), (2,)) and values.size:
        table = np.column_stack([values, values]) if values.ndim == 1 else values
        lower, upper = table.T
        if ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
            return table
    return np.array([_observation(*each) for each in enumerate(rows_of(values, "numbers or intervals"), 1)])


@recorded("data")
def data(
    values: Iterable[Any],
    *,
    confidence: Number | None = None,
    low: Number = -math.inf,
    high: Number = math.inf,
) -> Focal:
    """The empirical distribution of observations, or a confidence band around it.

    Args:
        values: Points or (lower, upper) intervals, in a list, an array or a series.
        confidence: The level of the Kolmogorov–Smirnov band. Without it, the values are taken as the whole
            distribution.
        low: The least that the quantity can be. The band's lower tail reaches it.
        high: The greatest, likewise.

    Example:
        >>> import evidence as ev
        >>> ev.data([4.1, 4.4, (4, 6), 5.2]).cdf(5)
        [0.5, 0.75] (exact)
    """
    table, (lo, hi) = _observations(values), exact_ends(low, high)
    floor, ceiling = decimal_below(lo), decimal_above(hi)
    for row in np.flatnonzero((table[:, 1] < floor) | (table[:, 0] > ceiling))[:1]:
        raise EvidenceError(
            f"two statements conflict: X lies between {plain(lo)} and {plain(hi)}, "
            f"and observation {row + 1} is {shown(sorted(set(table[row].tolist())))}"
        )
    lower, upper = np.clip(table, floor, ceiling).T
    if confidence is None:
        pairs = np.column_stack([lower, upper]).ravel().view(complex)  # complex numbers sort as pairs, and fast
        distinct, counts = np.unique(pairs, return_counts=True)
        return Focal.of_floats(distinct.real, distinct.imag, counts)
    level = proportion(confidence, "confidence", closed=False)
    result = _band(np.append(floor, np.sort(lower)), np.append(np.sort(upper), ceiling), level)
    result.widened = True
    result.notes = (f"A Kolmogorov–Smirnov band holds the true distribution with confidence {plain(level)}.",)
    return result


def _band(lower: Array, upper: Array, confidence: Fraction) -> Focal:
    from scipy.stats import kstwo

    n, unit = len(lower) - 1, 10**9
    shift = math.ceil(kstwo.isf(float(1 - confidence), n) * n * unit) + 1
    steps = np.arange(n + 1) * unit
    grid = Grid(np.unique(np.clip(np.concatenate([steps - shift, steps + shift]), 0, n * unit)))
    start = grid.edges[:-1]
    return Focal(lower[np.clip((start - shift) // unit + 1, 0, n)], upper[np.minimum((start + shift) // unit, n)], grid)


@recorded("histogram")
def histogram(edges: Iterable[Number], counts: Iterable[Number]) -> Focal:
    """Counts in bins. Each bin is a focal element: nothing is assumed inside it.

    Args:
        edges: The edges of the bins, rising.
        counts: The count in each bin, so one fewer than the edges.

    Example:
        >>> import evidence as ev
        >>> ev.histogram([0, 1, 3], [5, 15]).cdf(2)
        [0.25, 1] (exact)
    """
    cuts, tallies = [exact(edge, "an edge") for edge in rows_of(edges, "edges")], rows_of(counts, "counts")
    if len(cuts) != len(tallies) + 1:
        raise EvidenceError(f"{len(tallies)} counts need {len(tallies) + 1} edges, not {len(cuts)}")
    return focal([(*bin_, tally) for bin_, tally in zip(pairwise(cuts), tallies, strict=True)], normalise=True)
