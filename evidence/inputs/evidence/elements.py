"""Reading and checking the numbers, intervals and focal elements that users state."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, located, shown
from evidence.core.grid import Grid
from evidence.core.numbers import Number, exact, finite, plain
from evidence.inputs.evidence.focal import Focal, column, decimal_scale
from evidence.inputs.recording import recorded
from evidence.rigorous.exact import Array, Exact, nearest

MASS_ROUNDING = 1e-9
"""Masses that miss 1 by no more than this are rescaled without comment."""


def exact_ends(lo: object, hi: object) -> tuple[Exact, Exact]:
    """The ends of an interval, read and checked."""
    lower, upper = exact(lo, "the lower end"), exact(hi, "the upper end")
    if lower > upper:
        raise EvidenceError(f"the interval [{lo}, {hi}] is reversed: the lower end comes first")
    if lower == math.inf or upper == -math.inf:
        raise EvidenceError(f"the interval [{lo}, {hi}] holds no number")
    return lower, upper


def rows_of(items: object, what: str) -> list[Any]:
    """A non-empty list of the user's items."""
    if isinstance(items, str | dict) or not isinstance(items, Iterable) or not (rows := list(items)):
        raise EvidenceError(f"expected a list of {what}, not {shown(items)}")
    return rows


def pair(value: Any, form: str = "a number or a pair") -> tuple[Any, Any]:
    """The two ends of an interval, or one number twice."""
    if not isinstance(value, list | tuple) and not (isinstance(value, np.ndarray) and value.ndim):
        return value, value
    if len(value) != 2:
        raise EvidenceError(f"expected {form}, not {shown(value)}")
    return value[0], value[1]


def triple(row: Any, form: str) -> tuple[Any, Any, Any]:
    """Three values, from (a, b, c) or ((a, b), c)."""
    parts = list(row) if isinstance(row, list | tuple | np.ndarray) else []
    if len(parts) == 2 and isinstance(parts[0], list | tuple):
        parts = [*parts[0], parts[1]]
    if len(parts) != 3:
        raise EvidenceError(f"expected {form}, not {shown(row)}")
    return parts[0], parts[1], parts[2]


def check_total(total: Fraction | float, normalise: bool, what: str = "masses") -> None:
    """Masses must add up to 1, unless the user asks for them to be rescaled."""
    if not isinstance(normalise, bool):
        raise EvidenceError(f"normalise must be true or false, not {shown(normalise)}")
    if total == 0:
        raise EvidenceError(f"the {what} are all 0")
    if abs(nearest(total - 1)) > MASS_ROUNDING and not normalise:
        raise EvidenceError(
            f'the {what} sum to {nearest(total):.12g}, not 1. Correct them (a fraction such as "1/3" is '
            "allowed), or rescale them with normalise=True (in a file, normalise = true)"
        )


def _element(row: Any) -> tuple[Exact, Exact, Any]:
    lo, hi, mass = triple(row, "(lower, upper, mass)")
    if not getattr(mass, "free_symbols", None):
        mass = finite(mass, "the mass")
        if mass < 0:
            raise EvidenceError(f"the mass {plain(mass)} is negative")
    return (*exact_ends(lo, hi), mass)


def _from_array(table: Array, normalise: bool) -> Focal:
    lower, upper, masses = table.astype(float).T
    sound = (lower <= upper) & (lower < np.inf) & (upper > -np.inf) & (masses >= 0) & (masses < np.inf)
    for row in np.flatnonzero(~sound)[:1]:
        with located(f"focal element {row + 1}"):
            _element(table[row].tolist())
    check_total(float(masses.sum()), normalise)
    if scale := decimal_scale(masses):
        return Focal.of_floats(lower, upper, np.rint(masses * scale).astype(np.int64))
    distinct, which = np.unique(masses, return_inverse=True)
    weights = Grid.of_masses([finite(mass, "a mass") for mass in distinct.tolist()]).weights
    return Focal.of_floats(lower, upper, weights[which])


def _symbolic(elements: list[tuple[Exact, Exact, Any]]) -> Focal:
    lower, upper, masses = zip(*elements, strict=True)
    if not getattr(total := sum(masses), "free_symbols", None):
        check_total(finite(total, "the sum of the masses"), False)
    result = Focal(column(lower), column(upper), Grid.equal(len(masses)))
    result.symbols = masses
    return result


@recorded("focal")
def focal(elements: Iterable[Sequence[Any]], *, normalise: bool = False) -> Focal:
    """A body of evidence: ranges, each with the probability that the quantity lies somewhere in it.

    Args:
        elements: (lower, upper, mass) for each focal element. The masses add up to 1. Ends and masses may be fractions,
            and masses SymPy symbols.
        normalise: Whether to rescale masses that do not add up to 1.

    Example:
        >>> focal([(0, 1, 0.2), (1, 3, 0.8)]).cdf(2)
        [0.2, 1] (exact)
    """
    if isinstance(elements, np.ndarray) and elements.dtype == float and elements.shape[1:] == (3,):
        return _from_array(elements, normalise)
    read = []
    for number, row in enumerate(rows_of(elements, "(lower, upper, mass)"), 1):
        with located(f"focal element {number}"):
            read.append(_element(row))
    if not all(isinstance(mass, Fraction) for _, _, mass in read):
        return _symbolic(read)
    check_total(sum(mass for _, _, mass in read), normalise)
    return Focal.of(read)


@recorded("interval")
def interval(lo: Number, hi: Number) -> Focal:
    """A quantity known only to lie in a range.

    Args:
        lo: The least that it can be.
        hi: The greatest.

    Example:
        >>> import evidence as ev
        >>> ev.interval(1, 2).cdf(1.5)
        [0, 1] (exact)
    """
    return Focal.of([(*exact_ends(lo, hi), Fraction(1))], nested=True)


def point(value: object) -> Focal:
    """A quantity that is known."""
    number = finite(value, "a fixed input")
    result = Focal.of([(number, number, Fraction(1))], nested=True)
    result.spec = plain(number)
    return result
