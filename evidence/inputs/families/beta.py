"""The beta family, and the PERT family of three-point estimates that is made from it."""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.core.numbers import plain, text
from evidence.inputs.base import Input
from evidence.inputs.families import tails as family_tails
from evidence.inputs.families.focal_parameters import family
from evidence.inputs.families.incomplete import beta_quantile
from evidence.inputs.families.parameters import (
    Corners,
    by_moments,
    extremes,
    read_all,
    read_in_order,
    read_moments,
    require_within,
    shifted,
)
from evidence.inputs.families.parametric import Parameter, parametric
from evidence.inputs.families.rectangle import EdgeSteps, Surface
from evidence.rigorous import elementary as el
from evidence.rigorous.allowances.families import PERT_SPEED, PERT_TURNS_BELOW, beta_bulge, pert_bulge
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import ONE, TWO, Interval
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import TINY

BETA_SHAPES = 1e-6, 1e15
"""The shapes for which SciPy's incomplete beta function is tested."""
_THREE, _FOUR = (Interval.of(Fraction(value)) for value in (3, 4))
_UNIT = Interval(0.0, 1.0)
_LEAST_DISTANCE = 2.0**-200
"""Far under the rounding of a width of 1, and far above underflow."""


def _stretched(x: Interval, low: Interval, high: Interval) -> Interval:
    return (low + x * (high - low)).clip(Interval(low.lo, high.hi))


def _beta(u: Interval, a: Corners, b: Corners, low: Corners, high: Corners) -> list[Interval]:
    least = beta_quantile(u, a[0], b[-1])
    most = least if len(a) == len(b) == 1 else beta_quantile(u, a[-1], b[0])
    ranges = extremes(low, high)
    return [_stretched(least, *ranges[0]), _stretched(most, *ranges[-1])]


def _shapes(mean: Interval, sd: Interval) -> list[Interval]:
    """The two shapes on [0, 1]. Wide intervals would give ones under the least that `_check_moments` lets pass."""
    total = mean * (ONE - mean) / (sd * sd) - ONE
    return [(share * total).clip(Interval(BETA_SHAPES[0] / 2, np.inf)) for share in (mean, ONE - mean)]


_BY_MOMENTS = Surface(
    shapes=_shapes,
    standard=beta_quantile,
    scaled=lambda standard, *parameters: standard,
    bulge=lambda steps: beta_bulge(steps.u, steps.u.rest, steps.quantile, steps.first, steps.second, *steps.shapes),
    top=1.0,
)


def _beta_by_moments(u: Interval, low: Corners, high: Corners, mean: Corners, sd: Corners) -> list[Interval]:
    width = high[0] - low[0]
    means, sds = [(each - low[0]) / width for each in mean], [each / width for each in sd]
    return [_stretched(each.clip(_UNIT), low[0], high[0]) for each in _BY_MOMENTS.candidates(u, means, sds)]


def _check_moments(moments: dict[str, Input], ends: dict[str, Input]) -> None:
    """Every mean must go with every sd."""
    if any(each.support.lo != each.support.hi for each in ends.values()):
        raise EvidenceError("with mean and sd, low and high must be numbers; give a and b to make them imprecise")
    low, high = (Fraction(each.support.lo) for each in ends.values())
    means, spreads = (each.support for each in moments.values())
    variances = [Fraction(each) ** (2 if "sd" in moments else 1) for each in (spreads.lo, spreads.hi)]
    for mean in (Fraction(means.lo), Fraction(means.hi)):
        if not low < mean < high:
            raise EvidenceError(
                f"mean must lie between low ({plain(low)}) and high ({plain(high)}), but reaches {plain(mean)}"
            )
        room = (mean - low) * (high - mean)
        if variances[1] >= room:
            raise EvidenceError(
                f"a beta distribution on [{plain(low)}, {plain(high)}] with mean {plain(mean)} has an sd under "
                f"{text(float(room) ** 0.5)}, but sd reaches {text(float(variances[1]) ** 0.5)}"
            )
        for share in ((mean - low) / (high - low), (high - mean) / (high - low)):
            shapes = Interval.between(*(share * (room / variance - 1) for variance in variances[::-1]))
            require_within("a shape that this mean and sd give", shapes, *BETA_SHAPES)


def _either(name: str, value: Any, alias: str, other: Any) -> Any:
    if value is not None and other is not None:
        raise EvidenceError(f"{name} and {alias} are one parameter; give only one of them")
    return other if value is None else value


def _limits(parameters: dict[str, Input]) -> Span:
    return Span(parameters["low"].support.lo, parameters["high"].support.hi)


@family("beta")
def beta(
    a: Parameter | None = None,
    b: Parameter | None = None,
    low: Parameter = 0,
    high: Parameter = 1,
    *,
    alpha: Parameter | None = None,
    beta: Parameter | None = None,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """A beta distribution, or a p-box of them.

    Args:
        a: The density is in proportion to (x − low) ** (a − 1) · (high − x) ** (b − 1).
        b: The second shape.
        low: Where it starts.
        high: Where it ends.
        alpha: Another name for `a`.
        beta: Another name for `b`.
        mean: With `sd` or `variance`, in place of the shapes. `low` and `high` must then be numbers.
        sd: The standard deviation.
        variance: Its square.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> beta(mean=[30, 32], sd=3, low=20, high=45).quantile(0.05)
        [25.24, 27.09] (enclosure)
    """
    shapes = {"a": _either("a", a, "alpha", alpha), "b": _either("b", b, "beta", beta)}
    ends = read_in_order({"low": low, "high": high})
    if by_moments(shapes, mean, sd, variance):
        moments = read_moments(mean, sd, variance)
        _check_moments(moments, ends)
        return parametric(
            _beta_by_moments, moments | ends, support_only, _limits(ends), tails=family_tails.beta_by_moments
        )
    read = read_all(shapes, above=0)
    for name, value in read.items():
        require_within(name, value.support.floats(), *BETA_SHAPES)
    return parametric(_beta, read | ends, support_only, _limits(ends), tails=family_tails.beta)


def _pert_shapes(below: Interval, above: Interval) -> list[Interval]:
    """The shapes for a mode with these distances to the two ends."""
    share = (below / (below + above)).clip(_UNIT)
    return [ONE + _FOUR * share, ONE + _FOUR * (ONE - share)]


def _pert_bulge(steps: EdgeSteps) -> Array:
    a, b = steps.shapes
    monotone = np.where(steps.first_moves, steps.u.rest.lo, steps.u.lo) >= PERT_TURNS_BELOW
    return np.where(monotone, 0.0, pert_bulge(steps.u, steps.u.rest, steps.standard, a, b, steps.first + steps.second))


# Its parameters are the distances from the mode to the ends, at most 1. A mode at 2 keeps every quantile at least 1.
_AROUND_MODE = Surface(
    shapes=_pert_shapes,
    standard=beta_quantile,
    scaled=lambda z, below, above, a, b: TWO - below * (ONE - z) + above * z,
    bulge=_pert_bulge,
)


def _around(u: Interval, low: Corners, mode: Interval, high: Corners) -> list[Interval]:
    """The extremes for one mode. They need not be corners: a higher `high` thickens the lower tail."""
    unit = Interval.at(np.maximum((high[-1] - low[0]).hi, TINY))
    below = [((mode - each) / unit).clip(_UNIT) for each in low]
    above = [((each - mode) / unit).clip(_UNIT) for each in high]
    # The search takes each distance as one positive float, so that the shapes are never 0/0.
    searched = ([Interval.at(np.maximum(each.hi, _LEAST_DISTANCE)) for each in side] for side in (below, above))
    error = PERT_SPEED * sum(each.hi - each.lo + _LEAST_DISTANCE for each in (*below, *above))
    found = (each - TWO + Interval(-error, error) for each in _AROUND_MODE.candidates(u, *searched))
    return [(mode + each * unit).clip(Interval(low[0].lo, high[-1].hi)) for each in found]


def _pert(u: Interval, low: Corners, mode: Corners, high: Corners) -> list[Interval]:
    choices = extremes(low, mode, high)
    if len(low) == len(high) == 1:  # every quantile rises with the mode
        return [_stretched(beta_quantile(u, *_pert_shapes(m - a, b - m)), a, b) for a, m, b in choices]
    modes = [choice[1] for choice in choices]
    least = _around(u, low, modes[0], high)
    return least if len(mode) == 1 else [least[0], _around(u, low, modes[-1], high)[-1]]


def _standard_pert(u: Interval) -> Interval:
    """The symmetric one is a beta distribution with both shapes 3, whose variance on [−1, 1] is 1/7."""
    return (TWO * beta_quantile(u, _THREE, _THREE) - ONE) * el.sqrt(Interval.of(Fraction(7)))


@family("pert")
def pert(
    low: Parameter | None = None,
    mode: Parameter | None = None,
    high: Parameter | None = None,
    *,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """A PERT distribution, or a p-box of them: the beta distribution whose mean is (low + 4 · mode + high) / 6.

    Args:
        low: The least value.
        mode: The most likely value.
        high: The greatest value.
        mean: With `sd` or `variance`, in place of the three points, for a symmetric one.
        sd: The standard deviation.
        variance: Its square.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> pert(2, [3, 4], 10).quantile(0.9)
        [5.871, 6.672] (enclosure)
    """
    points = {"low": low, "mode": mode, "high": high}
    if by_moments(points, mean, sd, variance):
        return parametric(partial(shifted, _standard_pert), read_moments(mean, sd, variance), support_only)
    read = read_in_order(points)
    return parametric(_pert, read, support_only, _limits(read), tails=family_tails.pert)
