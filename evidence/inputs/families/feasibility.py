"""Whether any distribution has a stated range, mean, sd, median and mode.

All is exact. With at most one of a median and a mode, the conditions are necessary and sufficient. With both they are
necessary, so nothing that is feasible is refused.

Given a median, each half of the mass lies on its own side of it. Given a mode, X is uniform between the mode and some Y
within the range (Khinchine), so that 2·mean = mode + E Y and 3·Var X = (mean − mode)² + Var Y.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from evidence.core.errors import EvidenceError
from evidence.core.numbers import plain
from evidence.rigorous.allowances.families import ROOT_3_ABOVE
from evidence.rigorous.exact import Exact
from evidence.rigorous.rational import Span


def greatest_variance(limits: Span, mean: Exact) -> Exact:
    """With this mean, which puts all mass on the two ends (Bhatia and Davis)."""
    if mean in (limits.lo, limits.hi):
        return Fraction(0)
    return math.inf if math.inf in (-limits.lo, limits.hi) else (mean - limits.lo) * (limits.hi - mean)


def _by_median(limits: Span, means: Span, median: Exact) -> Exact:
    """The lower half lies on the lower end, and the upper half on the median and the upper end."""
    return (means.hi - limits.lo) ** 2 + greatest_variance(Span(median, limits.hi), 2 * means.hi - limits.lo) / 2


def _by_mode(limits: Span, means: Span, mode: Exact) -> Exact:
    """Y lies on the two ends. That gives a concave parabola in the mean."""
    mean = min(max((limits.lo + mode + limits.hi) / 3, means.lo), means.hi)
    return ((mean - mode) ** 2 + greatest_variance(limits, 2 * mean - mode)) / 3


@dataclass(frozen=True)
class _Centre:
    sds: Fraction
    """It lies within so many sds of the mean."""
    variance: Callable[[Span, Span, Exact], Exact]
    """The greatest variance, for means in the lower half of the range. There it falls as the centre rises."""


_CENTRES = {"median": _Centre(Fraction(1), _by_median), "mode": _Centre(ROOT_3_ABOVE, _by_mode)}


def _shared(*spans: Span) -> Span:
    """Reversed if they share nothing."""
    return Span(max(span.lo for span in spans), min(span.hi for span in spans))


def _halfway(centre: Span, limits: Span) -> Span:
    """Where the mean can be, given a median or a mode, and where the median can be, given a mode."""
    return Span((limits.lo + centre.lo) / 2, (centre.hi + limits.hi) / 2)


def _bounded(stated: Mapping[str, Span]) -> Span:
    """The range, with an endless side so far away that it allows any stated variance, if any distance does.

    A variance is a gap times about that distance. A gap that is not 0 is no less than one over the common denominator.
    """
    ends = [end for span in stated.values() for end in (span.lo, span.hi) if isinstance(end, Fraction)]
    denominator = ROOT_3_ABOVE.denominator * math.prod(end.denominator for end in ends)
    far = 100 * denominator * (1 + sum(map(abs, ends), Fraction(0))) ** 2
    return _shared(stated["range"], Span(-far, far))


def _is_feasible(stated: Mapping[str, Span]) -> bool:
    limits = _bounded(stated)
    sd = stated.get("sd", Span(Fraction(0), limits.hi - limits.lo))
    centres = {name: _shared(stated[name], limits) for name in _CENTRES if name in stated}
    if len(centres) == 2:
        centres["median"] = _shared(centres["median"], _halfway(centres["mode"], limits))
    means = _shared(stated.get("mean", limits), limits)
    for name, centre in centres.items():
        reach = _CENTRES[name].sds * sd.hi
        means = _shared(means, _halfway(centre, limits), Span(centre.lo - reach, centre.hi + reach))
    if any(span.lo > span.hi for span in (means, *centres.values())):
        return False
    middle = min(max((limits.lo + limits.hi) / 2, means.lo), means.hi)
    most = [_with_centre(_CENTRES[name], limits, means, centre) for name, centre in centres.items()]
    return sd.lo**2 <= min([greatest_variance(limits, middle), *most])


def _with_centre(kind: _Centre, limits: Span, means: Span, centre: Span) -> Exact:
    """The greatest variance. Means in the upper half of the range are those of the lower half for −X."""
    found = []
    for sign in (1, -1):
        ends = limits.signed(sign)
        lower_half = _shared(means.signed(sign), Span(ends.lo, (ends.lo + ends.hi) / 2))
        if lower_half.lo <= lower_half.hi:
            found.append(kind.variance(ends, lower_half, centre.signed(sign).lo))
    return max(found)


def _words(name: str, value: Span) -> str:
    ends = plain(value.lo) if value.lo == value.hi else f"[{plain(value.lo)}, {plain(value.hi)}]"
    return f"the {name} is {ends}"


def require_feasible(statistics: Mapping[str, Span], limits: Span) -> None:
    """Refuse statements that no distribution meets, naming only those that the conflict needs."""
    if "sd" in statistics and statistics["sd"].lo < 0:
        raise EvidenceError(f"sd must not be negative, but reaches {plain(statistics['sd'].lo)}")
    stated, anywhere = {**statistics, "range": limits}, {"range": Span(-math.inf, math.inf)}
    if _is_feasible(stated):
        return
    for name in list(stated):
        others = {key: value for key, value in stated.items() if key != name}
        if not _is_feasible(anywhere | others):
            stated = others
    raise EvidenceError(f"these statements conflict: {', and '.join(_words(*each) for each in stated.items())}")
