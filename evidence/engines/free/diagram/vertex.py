"""The exact vertex behind a basis that HiGHS found in floats.

A linear system in whole numbers is solved by repeated float solves on exact residuals, and the fractions are recovered
from their digits. If that vertex breaks a row by less than the solver's tolerance, the LP is magnified
around it and solved again.
"""

import math
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.rigorous.exact import Array

_BITS = 24
"""Gained with each float solve. The other 29 bits of a float absorb the condition of the matrix."""


def solved(matrix: Array, right: Array) -> tuple[Array, int] | None:
    """For a square matrix of zeros and ones: whole x and d > 0 with matrix·x = d·right, or None if floats fail."""
    from scipy import linalg

    if not len(matrix):
        return np.zeros(0, object), 1
    sign, logarithm = np.linalg.slogdet(matrix)
    if not sign:
        return None
    factors, (rows, columns) = linalg.lu_factor(matrix), np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    bits = int(logarithm / math.log(2)) + 2  # every denominator divides the determinant
    x, residual, shift = np.zeros(len(matrix), object), right, 0
    while shift < 2 * bits + 2 * _BITS + (size := int(np.abs(residual).max()).bit_length()):
        deadline.check()
        if size > int(np.abs(right).max()).bit_length() + 2 * _BITS:
            return None
        spare = max(0, size - 500)  # keeps a long right side within the range of floats
        digits = np.rint(linalg.lu_solve(factors, (residual >> spare).astype(float)) * 2**_BITS)
        step = np.array([int(each) << spare for each in digits.tolist()], object)
        x, shift = (x << _BITS) + step, shift + _BITS
        residual = (residual << _BITS) - np.add.reduceat(step[columns], starts)
    denominator = 1
    for each in x:
        nearest = Fraction(each * denominator, 1 << shift).limit_denominator(max(1, 2**bits // denominator))
        denominator *= nearest.denominator
    x = (x * denominator + (1 << shift - 1)) >> shift
    return (x, denominator) if (np.add.reduceat(x[columns], starts) == right * denominator).all() else None
