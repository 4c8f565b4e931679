"""An event as an input, worth 1 if it happens and 0 if not."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from evidence.core.numbers import Number, proportion
from evidence.inputs.evidence.elements import exact_ends, pair
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.families.focal_parameters import body_of
from evidence.inputs.recording import recorded


def _ends(p: object) -> tuple[object, object]:
    body = p if isinstance(p, Focal) else body_of(p)
    if body is not None:  # a probability is linear in p, so only the means of its two ends matter
        rows = [[mass * proportion(end, "the probability p") for end in ends] for *ends, mass in body.elements()]
        return sum(row[0] for row in rows), sum(row[1] for row in rows)
    return pair(p.tolist() if hasattr(p, "tolist") else p, "a number or an interval such as [0.1, 0.2] for p")


@recorded("bernoulli")
def bernoulli(p: Number | Sequence[Any] | Focal) -> Focal:
    """An event: 1 if it happens and 0 if not.

    The mass between the two ends of `p` may go either way, so it lies on the focal element [0, 1].

    Args:
        p: Its probability: a number, an interval or focal elements.

    Example:
        >>> bernoulli([0.1, 0.25]).cdf(0)
        [0.75, 0.9] (exact)
    """
    ends = _ends(p)
    least, most = (proportion(end, "the probability p") for end in ends)
    exact_ends(*ends)
    no, yes = Fraction(0), Fraction(1)
    result = Focal.of([(no, no, 1 - most), (no, yes, most - least), (yes, yes, least)])
    return result.derived_from(p) if isinstance(p, Focal) else result
