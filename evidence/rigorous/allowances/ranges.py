"""Allowances of the search for ranges, and of the bound by nested boxes."""

from typing import Any

from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import ROUNDING, TINY, accumulated

END_ROUNDING = 2 * ROUNDING
"""How far the true end of a cell may lie inside its float, relatively.

An exact end that is rounded outward moves by less than one unit in the last place, which is at most `ROUNDING`. The
second unit covers the rounding of the step back inward.
"""


def total_fall(falls: Array, moves: Any) -> Array:
    """At least the sum over the rows of `falls`, each a product slope·(a − b) ≥ 0. It is 0 where nothing `moves`.

    A term has two roundings, the sum one for each further row, and the allowance itself three. A product that
    underflows loses less than `TINY`.
    """
    total: Array = falls.sum(axis=0) * (1 + accumulated(len(falls) + 4)) + len(falls) * TINY * moves
    return total


def sum_of_masses_above(total: Array, terms: int) -> Array:
    """At least the true value of a computed sum or mean of so many masses.

    Each mass is within one rounding of its own true value, and each addition rounds once. A division for a mean and the
    allowance itself add three more. No term is negative, so the errors are relative to the total.
    """
    return total * (1 + accumulated(terms + 4))
