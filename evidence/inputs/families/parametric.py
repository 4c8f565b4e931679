"""A family of distributions whose parameters are intervals or fuzzy numbers."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from evidence.core.errors import EvidenceError, located, shown
from evidence.core.grid import Grid
from evidence.core.numbers import Number, plain
from evidence.inputs.base import Ends, Input, envelope_of
from evidence.inputs.evidence.elements import interval, point
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.evidence.tabulated import Averaged
from evidence.inputs.linear import possibility
from evidence.inputs.tails import Stated, Tails, within
from evidence.rigorous import elementary, rational
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval, union
from evidence.rigorous.rational import REALS, Span

Parameter: TypeAlias = Number | Input | Sequence[Number] | Sequence[Sequence[Number]]
Candidates: TypeAlias = Callable[..., list[Interval]]
"""Maps levels, and the ends of each parameter, to quantiles among which are the least and the greatest."""
ClosedForm: TypeAlias = Callable[..., Tails]
"""Maps the range of each parameter to the family's tails."""


def parameter(value: Parameter, name: str, *, above: int | None = None) -> Input:
    """A number, an interval (also as a pair) or a possibility distribution (also as 3 or 4 numbers)."""
    with located(name):
        if isinstance(value, list | tuple | np.ndarray) and np.ndim(np.array(value, object)):
            value = interval(*value) if len(value) == 2 else possibility(*value)
        result = value if isinstance(value, Input) else point(value)
    if not result.nested and not (isinstance(result, Focal) and len(result) == 1):
        raise EvidenceError(
            f"{name} must be a number, an interval or a possibility distribution, not {shown(value)}"
            + ("" if isinstance(result, Focal) else ". A family also takes focal elements, such as ev.to_focal makes")
        )
    if not isinstance(result.support.lo, Fraction) or not isinstance(result.support.hi, Fraction):
        raise EvidenceError(f"{name} must be finite, not {shown(value)}")
    if above is not None and result.support.lo <= above:
        raise EvidenceError(f"{name} must be above {above}, but reaches {plain(result.support.lo)}")
    return result


def is_crisp(value: Input) -> bool:
    """Whether a parameter is a number or an interval."""
    return isinstance(value, Focal) and len(value) == 1


class Parametric(Input):
    """The envelope of a family over the supports of its parameters.

    The family's functions are given a variance as `sd`, and a rate as `scale`.
    """

    def __init__(
        self, candidates: Candidates, parameters: Mapping[str, Input], tails: ClosedForm | None = None
    ) -> None:
        self._candidates, self._parameters, self._closed_form = candidates, parameters, tails
        self._ranges = {name: value.support for name, value in parameters.items()}
        self.one_valued = all(span.lo == span.hi for span in self._ranges.values())
        sd = self._ranges.get("sd")
        self.stated = Stated(self._ranges.get("mean"), self._ranges.get("variance", sd and sd * sd))

    @cached_property
    def tails(self) -> Tails:
        if self._closed_form is None:
            return within(self.support)
        ranges = dict(self._ranges)
        if "variance" in ranges:
            ranges["sd"] = rational.sqrt(ranges.pop("variance"))
        if "rate" in ranges:
            ranges["scale"] = ranges.pop("rate").reciprocal()
        lower, upper = self._closed_form(**ranges)
        return lower.within(-self.support.lo), upper.within(self.support.hi)

    def given(self, u: Interval, alpha: Any) -> Ends:
        """The envelope over the α-cuts of the parameters."""
        level = np.asarray(alpha, float)
        cuts: dict[str, Sequence[Interval]] = {
            name: value.ends(Interval(level, level))[: 1 if value.support.lo == value.support.hi else 2]
            for name, value in self._parameters.items()
        }
        if "variance" in cuts:
            cuts["sd"] = [elementary.sqrt(end) for end in cuts.pop("variance")]
        if "rate" in cuts:
            cuts["scale"] = [end.reciprocal() for end in reversed(cuts.pop("rate"))]
        return envelope_of(self._candidates(u, **cuts))

    def ends(self, u: Interval) -> Ends:
        return self.given(u, 0.0)

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        return self._sampled(self.given(Interval(u, u), 0.0 if alpha is None else alpha), nominal)


class FuzzyParametric(Averaged):
    """A p-box at each α. Methods without an α of their own see the average of those p-boxes."""

    fuzzy = True

    def __init__(self, family: Parametric) -> None:
        super().__init__(lambda: _layers(family))
        self._family = family

    @cached_property
    def tails(self) -> Tails:
        return self._family.tails

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        if alpha is None:
            return super().cut(u)
        return self._family.cut(u, alpha, nominal=nominal)


def _layers(family: Parametric) -> tuple[Interval, Interval, Array]:
    alphas, levels = Grid.graded(300, (True, False)), Grid.graded(1500)
    shape = (len(alphas) + 1, len(levels) + 1)
    left, right = (end.spread(shape) for end in family.given(levels.levels, alphas.levels.lo[:, None]))
    # A lower end rises with both levels; an upper end rises with u and falls with α.
    left, right = union(left[:-1, :-1], left[1:, 1:]), union(right[:-1, 1:], right[1:, :-1])
    return Interval(left.lo, right.hi), Interval(left.hi, right.lo), np.outer(alphas.masses, levels.masses)


def parametric(
    candidates: Candidates,
    parameters: Mapping[str, Input],
    support_only: bool,
    limits: Span = REALS,
    *,
    tails: ClosedForm | None = None,
) -> Input:
    """The input of a family, which keeps the levels of fuzzy parameters unless `support_only`."""
    family = Parametric(candidates, parameters, tails)
    result = family if support_only or all(map(is_crisp, parameters.values())) else FuzzyParametric(family)
    family.limits = result.limits = limits
    return result.derived_from(*parameters.values())
