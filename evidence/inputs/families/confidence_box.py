"""What a count of events says about their probability."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core.errors import EvidenceError, shown
from evidence.core.numbers import Number, count
from evidence.inputs.base import Ends, Input
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.families.beta import BETA_SHAPES
from evidence.inputs.families.incomplete import beta_quantile
from evidence.inputs.recording import recorded
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span


class ConfidenceBox(Input):
    """Between the k-th and the (k + 1)-th smallest of n uniform numbers, which have beta distributions."""

    limits = Span(Fraction(0), Fraction(1))

    def __init__(self, fewest: int, most: int, trials: int) -> None:
        self._ranks, self._trials = (fewest, most + 1), trials

    def ends(self, u: Interval) -> Ends:
        return self._order_statistic(u, self._ranks[0]), self._order_statistic(u, self._ranks[1])

    def _order_statistic(self, u: Interval, rank: int) -> Interval:
        if not 0 < rank <= self._trials:  # no event leaves 0 possible, and no miss leaves 1
            return Interval.at(np.full(np.broadcast(u.lo, u.hi).shape, float(rank > 0)))
        return beta_quantile(u, Interval.of(Fraction(rank)), Interval.of(Fraction(self._trials + 1 - rank)))


def _counts(k: object) -> tuple[int, int]:
    ends = k.elements()[0][:2] if isinstance(k, Focal) and len(k) == 1 else k
    ends = ends.tolist() if isinstance(ends, np.ndarray) else ends
    ends = ends if isinstance(ends, list | tuple) else [ends, ends]
    counts = [count(end, "k", least=0) for end in ends]
    if len(counts) != 2 or counts[0] > counts[1]:
        raise EvidenceError(f"k is a count, or the fewest and the most that it may be, as in [2, 4]; not {shown(k)}")
    return counts[0], counts[1]


@recorded("confidence_box")
def confidence_box(k: Number | Sequence[Number] | Focal, n: Number) -> Input:
    """The probability of an event that happened `k` times in `n` independent trials, with no prior.

    From the lower end of its 0.025 quantile to the upper end of its 0.975 quantile is the 95% Clopper–Pearson
    interval, and likewise at every confidence.

    Args:
        k: The number of events, or an interval where some trials were unclear.
        n: The number of trials.

    Example:
        >>> confidence_box(0, 10).quantile(0.975)
        [0, 0.3085] (enclosure)
    """
    (fewest, most), trials = _counts(k), count(n, "n", least=0, most=int(BETA_SHAPES[1]))
    if most > trials:
        raise EvidenceError(f"k ({most}) must not be above n ({trials}): there are k events in n trials")
    result = ConfidenceBox(fewest, most, trials)
    return result.derived_from(k) if isinstance(k, Focal) else result
