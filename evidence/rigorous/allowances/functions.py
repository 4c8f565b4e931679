"""Allowances for the functions of formulas: on intervals, as straight lines, and as growth in the tails.

Below, u = 2⁻⁵³ is the relative error of one rounding, and η = 2⁻¹⁰⁷⁵ the absolute error of one that underflows.
"""

from typing import Any

import numpy as np

from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import LIBRARY, TINY

ERFC = 2.0**-40
"""Relative, for SciPy's erfc. It computes exp(−x²), so rounding x² costs x²·u, under 2⁻⁴³ until it underflows at
x² = 745. The rest is a rational approximation, whose error is measured against mpmath and not proved."""

LINE = 32 * LIBRARY
"""For one step of a linear enclosure, relative to the sizes of all that it adds up. It is 1024·u.

A step calls at most four of NumPy's functions, at 32·u each, which leaves more than half for its sums.
"""
_ROUNDINGS_IN_LINE = 512
LINE_UNDERFLOW = 4 * TINY
"""For one step, absolute. The ends of a range, which stand for a function's values, may be off by TINY, and the
rest is 2⁵⁵ times the η that each of the step's own products may lose."""
LINE_LIMIT = 1e140
"""A value past this counts as unbounded, so that no product of two overflows."""
LOST_EFFECTS = TINY * LINE_LIMIT
"""For a whole enclosure. The effect of a step on the result is a product of slopes, which may underflow and lose η.
That multiplies the step's error, which is under LINE_LIMIT. TINY is 2⁵⁵·η, so it covers all steps of any formula."""
ROUNDED_EXPONENT = 4 * LINE
"""Relative, for x^p with p moved by 2·u. That moves the power by 2·u·|log x^p| ≤ 1490·u, at each of two points."""


def line_with(terms: int) -> float:
    """`LINE`, for a step that adds up so many terms, each of which is rounded once."""
    return LINE * (1 + terms // _ROUNDINGS_IN_LINE)


GROWTH = 1e-12
"""For one operation on the logarithms and rates of a `Growth`. It has a few roundings and at most three of NumPy's
functions, which is under 2e-14 of the result, or of 1 where a logarithm is near 0."""
GROWTH_UNDERFLOW = 1e-300
"""Absolute, for a size whose exponential underflows. It is more than any subnormal number."""
STEEPEST_RATE = 1 - 1e-6
"""An expectation is infinite from a rate of 1 on. Up to here 1 − rate magnifies the rate's 4·u to under 5e-10."""
HOLDER = 1 + 1e-6
"""A factor for an expectation by Hölder's inequality. Each independent group of inputs adds the 5e-10 above to its
logarithm, so this covers a thousand groups at the steepest rate, and the rounding of logarithms of up to 1e8."""


def growth_above(logarithms: Array) -> Any:
    """Computed logarithms, raised by their allowance. Infinities stay."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(logarithms), logarithms + GROWTH * (1 + np.abs(logarithms)), logarithms)
