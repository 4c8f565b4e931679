"""Allowances of the search, and of the steps from its findings to an answer."""

from evidence.rigorous.rounding import accumulated

FEW_ROUNDINGS = accumulated(16)
"""Relative. For a value put together from at most sixteen sums of one sign, products and quotients of true bounds."""
