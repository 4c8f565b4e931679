"""Allowances for rounding in sampled results and their confidence intervals."""

from evidence.rigorous.allowances.ranges import TIE_MARGIN
from evidence.rigorous.rounding import ROUNDING

LEVEL_SPACING = ROUNDING / 2
"""The distance between floats just under 1. So this and 1 less it are the furthest that a level can be drawn."""

SAMPLE_TIE_MARGIN = 2 * TIE_MARGIN
"""A count by sorting is redone sample by sample if an end lies within this share of the threshold.

It is twice the margin within which ties are decided, so that its own rounding lets none of those slip past.
"""

RANGE_ROUNDING = 1e-9
"""The share of its size by which an end of a sample's range may be off when its search is finished.

The search stops within 2e-10 of the range's size. The rest is for the rounding of the cuts and of the formula, which is
not proved to be so small. Where it is larger, the range counts as unfinished, and the intervals widen for it.
"""

CONFIDENCE_ROUNDING = 1e-14
"""A confidence that falls short of the wanted one by this share counts as reaching it.

Two draws bound the median with a confidence of just 0.75, and SciPy's incomplete beta function may give some units in
the last place less. This is 45 of them, and it is the most by which a stated confidence can be overstated.
"""
