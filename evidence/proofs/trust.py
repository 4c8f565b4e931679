"""What the checks rely on and do not themselves prove."""

from enum import Enum


class Trust(Enum):
    READING = "the reading of the problem, and whole-number and rational arithmetic"
    CUTS = "the cuts of the inputs, with the allowances for NumPy's and SciPy's functions"
    COPULAS = "the CDF of each stated copula, to its allowance"
    CONSTRAINTS = "the rows that stand for a stated quadrant dependence or rank correlation"
    RANGES = "the rational enclosure of the formula's range"
    TERMS = "the reading of the formula as a function of a sum or a product"
    DIAGRAMS = "the building of the decision diagram"
    LINES = "the interval and linear enclosures of the formula, in floats rounded outward"
    REWRITING = "the rewriting of the formula, and its derivatives"
