"""Linear enclosures of a formula on boxes: affine arithmetic (Comba and Stolfi 1993), outward rounded."""

from evidence.ranges.linear.form import LinearForm as LinearForm, Linearised as Linearised
