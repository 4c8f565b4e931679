"""The families of lifetimes and of extreme loads: exponential, gamma, Weibull and Gumbel."""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed, shown
from evidence.inputs.base import Input
from evidence.inputs.families import tails as family_tails, weibull_moments
from evidence.inputs.families.focal_parameters import family
from evidence.inputs.families.incomplete import gamma_quantile
from evidence.inputs.families.parameters import (
    Corners,
    by_moments,
    read_all,
    read_moments,
    require_within,
    shifted,
)
from evidence.inputs.families.parametric import Parameter, parametric
from evidence.inputs.families.rectangle import Surface
from evidence.inputs.levels import Level
from evidence.rigorous import elementary as el
from evidence.rigorous.allowances.families import gamma_bulge, weibull_bulge
from evidence.rigorous.intervals import ONE, Interval, choose

_EULER = Interval.around(np.float64(np.euler_gamma))
_GAMMA_SHAPES = 1e-6, 1e16
"""The shapes for which the incomplete gamma function is tested."""
_VARIATIONS = 1e-8, 1e3
"""The ratios of sd to mean that give those shapes. Beyond them, floats cannot tell the quantiles apart."""


def _hazard(u: Interval) -> Interval:
    """−log(1 − u), the quantile of the standard exponential distribution."""
    hazard = -el.log1p(-u)
    return choose(u.lo > 0.5, -el.log(u.rest), hazard) if isinstance(u, Level) else hazard


def _only_one(values: dict[str, Any]) -> dict[str, Input]:
    """The one of several ways to state a scale that was used."""
    given = {name: value for name, value in values.items() if value is not None}
    if len(given) != 1:
        *others, last = values
        raise EvidenceError(f"give exactly one of {listed(others)} and {last}")
    return read_all(given, above=0)


def _exponential(u: Interval, scale: Corners = (), mean: Corners = (), loc: Corners = ()) -> list[Interval]:
    hazard = _hazard(u)
    found = [size * hazard for size in mean or scale]
    return [start + each for start in loc for each in found] or found


@family("exponential")
def exponential(
    *,
    rate: Parameter | None = None,
    scale: Parameter | None = None,
    loc: Parameter | None = None,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """An exponential distribution, or a p-box of them. Its parameter must be named, since conventions differ.

    Args:
        rate: Events in unit time, so that the CDF is 1 − exp(−rate · x).
        scale: 1 / rate.
        loc: Where the distribution starts, with `rate` or `scale`. By default 0.
        mean: Alone, the same as `scale`.
        sd: With `mean`, it gives the shifted exponential distribution, which starts at mean − sd.
        variance: In place of `sd`.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> exponential(rate=[1, 2]).quantile(0.5)
        [0.3465, 0.6932] (enclosure)
    """
    if sd is not None or variance is not None:
        if any(each is not None for each in (rate, scale, loc)):
            raise EvidenceError("give either rate or scale, with any loc, or mean with sd or variance")
        return parametric(
            partial(shifted, lambda u: _hazard(u) - ONE),
            read_moments(mean, sd, variance),
            support_only,
            tails=family_tails.shifted_exponential,
        )
    parameters = _only_one({"rate": rate, "scale": scale, "mean": mean})
    if loc is not None and mean is not None:
        raise EvidenceError("give loc with rate or scale; for a shifted distribution by its mean, add sd")
    return parametric(
        _exponential,
        parameters | read_all({} if loc is None else {"loc": loc}),
        support_only,
        tails=family_tails.exponential,
    )


def _positive_moments(mean: Any, sd: Any, variance: Any) -> dict[str, Input]:
    moments = read_moments(mean, sd, variance, above=0)
    centre, spread = (value.support.floats() for value in moments.values())
    ratio = (spread if variance is None else el.sqrt(spread)) / centre
    require_within("sd / mean", ratio, *_VARIATIONS)
    return moments


def _on_surface(surface: Surface, u: Interval, mean: Corners, sd: Corners) -> list[Interval]:
    """Both families scale with their mean and sd, so the search has a unit of its own, far from underflow."""
    unit = Interval.at(mean[-1].hi)
    means, sds = ([each / unit for each in corners] for corners in (mean, sd))
    return [each * unit for each in surface.candidates(u, means, sds)]


def _gamma(u: Interval, shape: Corners, scale: Corners) -> list[Interval]:
    standard = [gamma_quantile(u, each) for each in shape]
    return [size * each for each in standard for size in scale]


_GAMMA_BY_MOMENTS = Surface(
    shapes=lambda mean, sd: [el.whole_power(mean / sd, 2), mean / (sd * sd)],
    standard=lambda u, shape, rate: gamma_quantile(u, shape),
    scaled=lambda standard, mean, sd, shape, rate: standard / rate,
    bulge=lambda steps: gamma_bulge(steps.u, steps.u.rest, steps.quantile, steps.first, *steps.shapes),
)


@family("gamma")
def gamma(
    shape: Parameter | None = None,
    scale: Parameter | None = None,
    *,
    rate: Parameter | None = None,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """A gamma distribution, or a p-box of them.

    Args:
        shape: The density is in proportion to x ** (shape − 1) · exp(−x / scale).
        scale: The mean is shape · scale.
        rate: 1 / scale, in its place.
        mean: With `sd` or `variance`, in place of the above.
        sd: The standard deviation.
        variance: Its square.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> gamma(mean=10, sd=[2, 20]).quantile(0.75)
        [10.42, 13.87] (enclosure)
    """
    if by_moments({"shape": shape, "scale (or rate)": rate if scale is None else scale}, mean, sd, variance):
        return parametric(
            partial(_on_surface, _GAMMA_BY_MOMENTS),
            _positive_moments(mean, sd, variance),
            support_only,
            tails=family_tails.gamma_by_moments,
        )
    parameters = read_all({"shape": shape}, above=0) | _only_one({"scale": scale, "rate": rate})
    require_within("shape", parameters["shape"].support.floats(), *_GAMMA_SHAPES)
    return parametric(_gamma, parameters, support_only, tails=family_tails.gamma)


def _weibull(u: Interval, shape: Corners, scale: Corners) -> list[Interval]:
    hazard = _hazard(u)
    return [size * power for power in (el.power(hazard, ONE / k) for k in shape) for size in scale]


_WEIBULL_BY_MOMENTS = Surface(
    shapes=lambda mean, sd: [weibull_moments.exponent(sd / mean)],
    standard=lambda u, exponent: el.power(_hazard(u), exponent),
    scaled=lambda standard, mean, sd, exponent: mean / weibull_moments.mean(exponent) * standard,
    bulge=lambda steps: weibull_bulge(steps.shapes[0], sd_is_fixed=steps.first_moves),
)


@family("weibull")
def weibull(
    *,
    shape: Parameter | None = None,
    scale: Parameter | None = None,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    support_only: bool = False,
) -> Input:
    """A Weibull distribution, or a p-box of them.

    Args:
        shape: The CDF is 1 − exp(−(x / scale) ** shape).
        scale: The value that 63.2% of the mass lies under.
        mean: With `sd` or `variance`, in place of the above.
        sd: The standard deviation.
        variance: Its square.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> weibull(mean=[20, 22], sd=4).quantile(0.05)
        [12.94, 14.89] (enclosure)
    """
    own = {"shape": shape, "scale": scale}
    if by_moments(own, mean, sd, variance):
        moments = _positive_moments(mean, sd, variance)
        return parametric(
            partial(_on_surface, _WEIBULL_BY_MOMENTS), moments, support_only, tails=family_tails.weibull_by_moments
        )
    return parametric(_weibull, read_all(own, above=0), support_only, tails=family_tails.weibull)


def _reduced(smallest: bool, u: Interval) -> Interval:
    """The quantile of the Gumbel distribution with location 0 and scale 1."""
    if smallest:
        return el.log(_hazard(u))
    exceedances = -el.log(u)
    if isinstance(u, Level):
        exceedances = choose(u.lo > 0.5, -el.log1p(-u.rest), exceedances)
    return -el.log(exceedances)


def _standard_gumbel(smallest: bool, u: Interval) -> Interval:
    """The mean of the reduced quantile is Euler's constant, or its negative, and its sd is π / √6."""
    centred = _reduced(smallest, u) + (_EULER if smallest else -_EULER)
    return centred * (el.sqrt(Interval.of(Fraction(6))) / el.PI)


def _gumbel(smallest: bool, u: Interval, loc: Corners, scale: Corners) -> list[Interval]:
    return shifted(partial(_reduced, smallest), u, loc, scale)


@family("gumbel")
def gumbel(
    loc: Parameter | None = None,
    scale: Parameter | None = None,
    *,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    variance: Parameter | None = None,
    smallest: bool = False,
    support_only: bool = False,
) -> Input:
    """A Gumbel (type I extreme value) distribution of largest values, or a p-box of them.

    Args:
        loc: The mode. The CDF is exp(−exp(−(x − loc) / scale)).
        scale: The sd is 1.2825 times this.
        mean: With `sd` or `variance`, in place of the above.
        sd: The standard deviation.
        variance: Its square.
        smallest: Whether it is the mirror image, for smallest values, whose long tail is the lower one.
        support_only: Whether a fuzzy or focal parameter counts as its support.

    Example:
        >>> gumbel(mean=1500, sd=[300, 350]).quantile(0.99)
        [2441, 2598] (enclosure)
    """
    if not isinstance(smallest, bool):
        raise EvidenceError(f"smallest must be true or false, not {shown(smallest)}")
    if by_moments({"loc": loc, "scale": scale}, mean, sd, variance):
        standard = partial(_standard_gumbel, smallest)
        return parametric(
            partial(shifted, standard),
            read_moments(mean, sd, variance),
            support_only,
            tails=partial(family_tails.gumbel_by_moments, smallest),
        )
    parameters = read_all({"loc": loc}) | read_all({"scale": scale}, above=0)
    return parametric(
        partial(_gumbel, smallest), parameters, support_only, tails=partial(family_tails.gumbel, smallest)
    )
