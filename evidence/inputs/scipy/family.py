"""Any SciPy family, with numbers or intervals for its parameters."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any

from evidence.core.errors import EvidenceError, listed, located, shown, suggest
from evidence.inputs.base import Ends, Input, envelope_of
from evidence.inputs.families import focal_parameters
from evidence.inputs.families.elementary import normal, uniform
from evidence.inputs.families.parametric import Parameter, is_crisp, parameter
from evidence.inputs.scipy.continuous import distribution
from evidence.inputs.scipy.identity import scipy_names, standard_name
from evidence.inputs.tails import Tails, hull
from evidence.rigorous.exact import Exact
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span

# With the other parameters fixed, every quantile of these families is monotone in each shape.
_MONOTONE = frozenset(
    "bernoulli beta binom chi chi2 erlang fisk gamma genextreme genpareto geom invgamma invweibull "  # noqa: SIM905
    "lognorm lomax nbinom pareto poisson powerlaw t trapezoid triang weibull_max weibull_min".split()
)
_MOST_MEMBERS = 300
"""Each member is asked for every quantile, so this bounds the time of a searched envelope."""


class _MemberEnvelope(Input):
    def __init__(self, members: list[Input]) -> None:
        self._members = members
        self.limits = Span(min(each.limits.lo for each in members), max(each.limits.hi for each in members))

    def ends(self, u: Interval) -> Ends:
        return envelope_of([member.ends(u)[0] for member in self._members])

    def level_of(self, x: Exact, end: int, *, closed: bool = True) -> Interval:
        levels = [member.level_of(x, end, closed=closed) for member in self._members]
        pick = min if end else max  # the upper end of the cuts has the least CDF
        return Interval(pick(level.lo for level in levels), pick(level.hi for level in levels))

    @cached_property
    def tails(self) -> Tails:
        return hull(member.tails for member in self._members)

    def cut(self, u: Any, alpha: Any = None, *, nominal: bool = False) -> Interval:
        left, right = envelope_of([member.cut(u, nominal=nominal) for member in self._members])
        return Interval(left.lo, right.hi)


def _family(family: Any) -> Any:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    if isinstance(family, kinds):
        return family
    known = {name: value for name, value in vars(stats).items() if isinstance(value, kinds)}
    if not isinstance(family, str) or family.lower() not in known:
        raise EvidenceError(f"{shown(family)} is not a SciPy family of distributions. {suggest(family, known)}")
    return known[family.lower()]


def _checked(family: Any, values: Mapping[str, Parameter]) -> dict[str, Input]:
    names = scipy_names(family)
    for name in values.keys() - set(names):
        raise EvidenceError(f"{family.name} has no parameter {name!r}. {suggest(name, names)}")
    if missing := [name for name in names if name not in (*values, "loc", "scale")]:
        raise EvidenceError(f"{family.name} needs {listed(missing)}")
    return {name: parameter(value, name, above=0 if name == "scale" else None) for name, value in values.items()}


@focal_parameters.family("scipy")
def scipy_family(family: Any, *, support_only: bool = False, **parameters: Parameter) -> Input:
    """A SciPy family whose parameters are known only in part.

    The envelope is proved where quantiles are known to be monotone in each uncertain parameter.
    Otherwise it is searched on a grid of parameters, and every result that uses it is an estimate.

    Args:
        family: The family or its name, such as stats.gamma or "gamma".
        support_only: Whether a fuzzy or focal parameter counts as its support. A fuzzy one needs this.
        **parameters: SciPy's own, by name. Each is a number, an interval or focal elements.

    Example:
        >>> import evidence as ev
        >>> ev.scipy_family("lomax", c=[2, 3]).quantile(0.9)
        [1.154, 2.163] (enclosure)
    """
    family = _family(family)
    read = _checked(family, parameters)
    if not support_only and not all(map(is_crisp, read.values())):
        raise EvidenceError(
            "only the named families (such as ev.normal, ev.gamma and ev.beta) keep the levels of a "
            "fuzzy parameter; pass support_only=True to use its support"
        )
    ranges = {name: (Fraction(value.support.lo), Fraction(value.support.hi)) for name, value in read.items()}
    result = _over_ranges(family, ranges)
    return result.derived_from(result, *read.values())


def _over_ranges(family: Any, ranges: Mapping[str, tuple[Fraction, Fraction]]) -> Input:
    varying = [name for name, (lo, hi) in ranges.items() if lo < hi]
    standard = standard_name(family)
    loc, scale = ranges.get("loc", (Fraction(0),) * 2), ranges.get("scale", (Fraction(1),) * 2)
    if standard == "norm":
        return normal(loc, scale)
    if standard == "uniform":
        return uniform(loc, (loc[0] + scale[0], loc[1] + scale[1]))
    searched = [] if standard in _MONOTONE else [n for n in varying if n not in ("loc", "scale")]
    points = max(3, min(33, int((_MOST_MEMBERS / 4) ** (1 / max(1, len(searched))))))
    choices = [_spaced(lo, hi, points if name in searched else 2) for name, (lo, hi) in ranges.items()]
    members = [_member(family, dict(zip(ranges, values, strict=True))) for values in product(*choices)]
    result = members[0] if len(members) == 1 else _MemberEnvelope(members)
    if searched:
        result.proved = False
        result.notes = (f"The envelope of {family.name} over {listed(searched)} was searched, not proved.",)
    return result


def _spaced(lo: Fraction, hi: Fraction, points: int) -> list[Fraction]:
    return sorted({lo + (hi - lo) * Fraction(step, points - 1) for step in range(points)})


def _member(family: Any, exact: dict[str, Fraction]) -> Input:
    values = {name: float(value) for name, value in exact.items()}
    with located(f"{family.name}({listed(f'{name}={value:g}' for name, value in values.items())})"):
        try:
            frozen = family(**values)
        except (TypeError, ValueError, IndexError) as error:
            raise EvidenceError(f"SciPy refuses these parameters: {error}") from None
        return distribution(frozen, **{name: exact[name] for name in exact.keys() & {"loc", "scale"}})
