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

    A mass carries three roundings, and each addition one. A division for a mean and the allowance itself add three
    more. No term is negative, so the errors are relative to the total.
    """
    return total * (1 + accumulated(terms + 6))


CUT_ROUNDING = 1e-15
"""A few units in the last place: a point is widened by this to see how much rounding a formula makes of its inputs'."""


def rounding_of_ranges(typical: float, *, searched: bool) -> float:
    """How far rounding is taken to move an end of a range, from the `typical` width of the formula on points.

    This one is not proved. It picks the cells that go to exact arithmetic, and a cell that is passed over counts as
    meeting the event, which is the safe side for a bound. But an attained value takes such a cell on trust. A factor of
    a thousand covers cells that round worse than the median. A search adds its tolerance, of some 1e5 roundings.
    """
    return typical * (1e6 if searched else 1e3)


TIE_MARGIN = 1e-9
"""On top of that, an end within this share of a threshold may be a tie. It is five times a finished search's gap."""
