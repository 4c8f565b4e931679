"""The tails of SciPy's families in closed form, at location 0 and scale 1.

Each entry gives a growth for the lower side and one for the upper. On an unbounded side it is at least the distance
of the quantile from 0. On a side that ends, it is at least the reciprocal of the quantile's distance from that end.
"""

import math
import re
import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from evidence.inputs.families.tails import LOG_2, exp_of, gamma_closeness, gamma_ratio, gamma_size
from evidence.inputs.recording import scipy_attribute, scipy_names, scipy_parameters
from evidence.inputs.tails import Reach, Tails, endless, within
from evidence.rigorous.growth import DEPTH, RARITY, SCORE, UNBOUNDED, Growth
from evidence.rigorous.rational import Span

Sides = tuple[Growth, Growth]
_FOLDED_SCORE = SCORE.deeper(LOG_2)
"""At least the quantile of |Z|."""
_LIGHT = frozenset(
    "dlaplace exponpow genexpon genhyperbolic geninvgauss kstwobign logser moyal ncx2 norminvgauss "  # noqa: SIM905
    "planck skellam".split()
)
"""All moments of these are finite, so Markov's inequality on SciPy's fourth one bounds their tails."""
_MOMENT_ALLOWANCE = 2.0
_NEW_NAMES = {
    "chisquared": "chi2",
    "exponential": "expon",
    "generalizedextremevalue": "genextreme",
    "generalizedpareto": "genpareto",
    "gumbel": "gumbel_r",
    "inversegamma": "invgamma",
    "lognormal": "lognorm",
    "normal": "norm",
    "standardnormal": "norm",
    "studentt": "t",
    "weibull": "weibull_min",
}


def _both(growth: Growth) -> Sides:
    return growth, growth


def _raised(sides: Sides, exponent: float, factor: float = 1.0) -> Sides:
    """The sides of (factor·X)^exponent for a positive X."""
    closeness, size = (sides[0] / factor) ** abs(exponent), (sides[1] * factor) ** abs(exponent)
    return (closeness, size) if exponent > 0 else (size, closeness)


def _gamma(a: float) -> Sides:
    return gamma_closeness(a), gamma_size(a)


def _chi(df: float) -> Sides:
    return _raised(_gamma(df / 2), 0.5, 2)


def _student(df: float) -> Sides:
    """The density is at most 0.4·(x² / df)^(−(df + 1)/2)."""
    return _both(math.sqrt(df) * (0.4 / math.sqrt(df) * RARITY) ** (1 / df))


def _pareto_excess(index: float) -> Growth:
    """At least (exp(index·depth) − 1) / index."""
    return RARITY**index / index if index > 0.1 else DEPTH * RARITY ** max(index, 0)


def _burr(c: float, d: float) -> Sides:
    return RARITY ** (1 / (c * d)), (d * RARITY) ** (1 / c)


def _inverse_gaussian(mu: float) -> Sides:
    """(X − μ)² / (μ²·X) is the square of a standard normal."""
    return 2 / mu + _FOLDED_SCORE**2, 2 * mu + (mu * _FOLDED_SCORE) ** 2


def _skew_student(a: float, b: float) -> Sides:
    half = math.sqrt(a + b) / 2
    return half * gamma_ratio(b, a) ** 0.5, half * gamma_ratio(a, b) ** 0.5


def _noncentral_ratio(above: float, below: float, shift: float) -> Sides:
    """A noncentral χ² is at most twice the sum of a central one and its shift."""
    numerator = 2 * (2 * gamma_size(max(above, 1) / 2) + shift)
    return UNBOUNDED, (numerator * gamma_closeness(below / 2)).deeper(LOG_2) * (below / above / 2)


def _kappa(h: float, k: float) -> Sides:
    """The quantile is (1 − wᵏ) / k, with w = (1 − Fʰ) / h."""
    hazard = _pareto_excess(-h)
    lower = UNBOUNDED if h > 0 or k < 0 else hazard**k / k if k else hazard.log()
    return lower, UNBOUNDED if k > 0 else _pareto_excess(-k).deeper(math.log(max(h, 1)))


def _power_normal(c: float) -> Sides:
    return SCORE.deeper(math.log(max(c, 1))), SCORE / math.sqrt(c)


def _exponentials(sides: Sides, factor: float) -> Sides:
    """The sides of exp(factor·X) for an X that is unbounded on both."""
    return (factor * sides[0]).exp(), (factor * sides[1]).exp()


def _beyond_cut(near: float, far: float) -> Growth:
    """A standard normal that is kept between two limits, on the side of the far one."""
    return near + _FOLDED_SCORE if far == math.inf else UNBOUNDED


_EXPONENTIAL = RARITY, DEPTH
_GUMBEL = DEPTH.log(), DEPTH
FAMILIES: Mapping[str, Callable[..., Sides]] = MappingProxyType(
    {
        "beta": lambda a, b: (1 + gamma_ratio(b, a), 1 + gamma_ratio(a, b)),
        "betaprime": lambda a, b: (gamma_ratio(b, a), gamma_ratio(a, b)),
        "burr": _burr,
        "burr12": lambda c, d: _burr(c, d)[::-1],
        "cauchy": lambda: _both(RARITY),
        "chi": _chi,
        "chi2": lambda df: _raised(_gamma(df / 2), 1, 2),
        "dgamma": lambda a: _both(gamma_size(a)),
        "dweibull": lambda c: _both(DEPTH ** (1 / c)),
        "erlang": _gamma,
        "expon": lambda: _EXPONENTIAL,
        "exponnorm": lambda k: (SCORE, (SCORE + k * DEPTH).deeper(LOG_2)),
        "exponweib": lambda a, c: (RARITY ** (1 / (a * c)), (DEPTH + math.log(a)) ** (1 / c)),
        "f": lambda n, d: _raised((gamma_ratio(d / 2, n / 2), gamma_ratio(n / 2, d / 2)), 1, d / n),
        "fatiguelife": lambda c: _both(2 + (c * SCORE) ** 2),
        "fisk": lambda c: _both(RARITY ** (1 / c)),
        "foldnorm": lambda c: (RARITY, c + _FOLDED_SCORE),
        "gamma": _gamma,
        "genextreme": lambda c: (
            DEPTH ** (c + 1) if c >= 0 else UNBOUNDED,
            _pareto_excess(-c) if c <= 0 else UNBOUNDED,
        ),
        "gengamma": lambda a, c: _raised(_gamma(a), 1 / c),
        "genlogistic": lambda c: (DEPTH / c, DEPTH + math.log(c)),
        "gennorm": lambda beta: _both(gamma_size(1 / beta) ** (1 / beta)),
        "genpareto": lambda c: (RARITY, _pareto_excess(c)) if c >= 0 else _both(UNBOUNDED),
        "geom": lambda p: (UNBOUNDED, 1 + DEPTH / p),
        "gibrat": lambda: _both(SCORE.exp()),
        "gompertz": lambda c: (UNBOUNDED, (1 + DEPTH / c).log()),
        "gumbel_l": lambda: _GUMBEL[::-1],
        "gumbel_r": lambda: _GUMBEL,
        "halfcauchy": lambda: _both(RARITY),
        "halfgennorm": lambda beta: _raised(_gamma(1 / beta), 1 / beta),
        "halflogistic": lambda: (RARITY, DEPTH + LOG_2),
        "halfnorm": lambda: (RARITY, _FOLDED_SCORE),
        "hypsecant": lambda: _both(DEPTH),
        "invgamma": lambda a: _gamma(a)[::-1],
        "invgauss": _inverse_gaussian,
        "invweibull": lambda c: _raised(_EXPONENTIAL, -1 / c),
        "jf_skew_t": _skew_student,
        "johnsonsu": lambda a, b: _both(exp_of(abs(a) / b) * (SCORE / b).exp()),
        "kappa3": lambda a: (RARITY * a ** (-1 / a), RARITY ** (1 / a)),
        "kappa4": _kappa,
        "laplace": lambda: _both(DEPTH),
        "laplace_asymmetric": lambda kappa: (DEPTH * kappa, DEPTH / kappa),
        "levy": lambda: (_FOLDED_SCORE**2, RARITY**2),
        "loggamma": lambda c: (gamma_closeness(c).log(), gamma_size(c).log()),
        "logistic": lambda: _both(DEPTH),
        "loglaplace": lambda c: _both(RARITY ** (1 / c)),
        "lognorm": lambda s: _both((s * SCORE).exp()),
        "lomax": lambda c: (c * RARITY, _pareto_excess(1 / c) / c),
        "maxwell": lambda: _chi(3),
        "mielke": lambda k, s: _burr(s, k / s),
        "nakagami": lambda nu: _raised(_gamma(nu), 0.5, 1 / nu),
        "nbinom": lambda n, p: (UNBOUNDED, 2 * (DEPTH + n * LOG_2) / p),
        "ncf": _noncentral_ratio,
        "nct": lambda df, nc: _both(((abs(nc) + SCORE) * math.sqrt(df) * _chi(df)[0]).deeper(LOG_2)),
        "norm": lambda: _both(SCORE),
        "pareto": lambda b: (b * RARITY, RARITY ** (1 / b)),
        "pearson3": lambda skew: _both(SCORE + abs(skew) / 2 * DEPTH),
        "poisson": lambda mu: (UNBOUNDED, 1 + gamma_size(mu)),
        "powerlaw": lambda a: (RARITY ** (1 / a), max(a, 1) * RARITY),
        "powerlognorm": lambda c, s: _exponentials(_power_normal(c), s),
        "powernorm": _power_normal,
        "recipinvgauss": lambda mu: _inverse_gaussian(mu)[::-1],
        "rayleigh": lambda: (RARITY**0.5, SCORE),
        "rice": lambda b: (RARITY**0.5, b + SCORE),
        "skewnorm": lambda a: _both(_FOLDED_SCORE),
        "t": _student,
        "truncnorm": lambda a, b: (_beyond_cut(-b, -a), _beyond_cut(a, b)),
        "wald": lambda: _inverse_gaussian(1),
        "weibull_max": lambda c: _raised(_EXPONENTIAL, 1 / c)[::-1],
        "weibull_min": lambda c: _raised(_EXPONENTIAL, 1 / c),
        "yulesimon": lambda alpha: (UNBOUNDED, 1 + (1 + alpha) * RARITY ** (1 / alpha)),
        "zipf": lambda a: (UNBOUNDED, 1 + (RARITY / (a - 1)) ** (1 / (a - 1))),
    }
)
"""The shapes are in SciPy's order."""


def tails_of(source: Any, limits: Span) -> Tails:
    """The tails of a SciPy distribution with this support. Those of a family that is not listed are unknown."""
    found = _new_style(source) if hasattr(source, "icdf") else _frozen(source)
    if found is None:
        return within(limits)
    name, shapes, loc, scale = found
    sides = FAMILIES[name](*shapes) if name in FAMILIES else _by_moments(name, shapes)
    lower, upper = (
        endless(sign * loc, scale * growth) if limit == math.inf else Reach.up_to(limit, growth / scale)
        for sign, limit, growth in zip((-1, 1), (-limits.lo, limits.hi), sides, strict=True)
    )
    # A side that ends has no closed form unless the family's own entry is about that end.
    ends_here = name in FAMILIES and name != "pearson3"
    return (lower, upper) if ends_here else (_without_closeness(lower), _without_closeness(upper))


def _without_closeness(side: Reach) -> Reach:
    return Reach.up_to(side.limit) if isinstance(side.limit, Fraction) else side


Member = tuple[str, list[float], float, float]
"""The name of a family, and the shapes, location and scale of one of its members."""


def _frozen(source: Any) -> Member | None:
    from scipy import stats

    family = getattr(source, "dist", source)
    name = str(getattr(family, "name", ""))
    if type(getattr(stats, name, None)) is not type(family) or not (name in FAMILIES or name in _LIGHT):
        return None
    given = scipy_parameters(source) if family is not source else {}
    shapes = [float(given[each]) for each in scipy_names(family) if each not in ("loc", "scale")]
    return name, shapes, float(given.get("loc", 0)), float(given.get("scale", 1))


def _new_style(source: Any) -> Member | None:
    """These tell their family only by how they print, as in 2.0*Gamma(a=3.0) + 1.0."""
    from scipy import stats

    found = re.fullmatch(r"(?:[\d.e+-]+\*)?(\w+)\([^()]*\)(?: [+-] [\d.e+-]+)?", str(source))
    name = _NEW_NAMES.get(found[1].lower(), found[1].lower()) if found else ""
    if name not in FAMILIES or not type(source).__module__.startswith("scipy."):
        return None
    shapes = [
        scipy_attribute(source, each) for each in scipy_names(getattr(stats, name)) if each not in ("loc", "scale")
    ]
    loc, scale = float(scipy_attribute(source, "loc", 0)), float(scipy_attribute(source, "scale", 1))
    if name == "norm":
        mu, sigma = float(scipy_attribute(source, "mu", 0)), float(scipy_attribute(source, "sigma", 1))
        loc, scale = loc + scale * mu, scale * sigma
    return None if None in shapes or scale <= 0 else (name, list(map(float, shapes)), loc, scale)


def _by_moments(name: str, shapes: list[float]) -> Sides:
    from scipy import stats

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mean, variance, kurtosis = map(float, getattr(stats, name).stats(*shapes, moments="mvk"))
    if not (variance > 0 and kurtosis >= -2):
        return _both(UNBOUNDED)
    return _both(_MOMENT_ALLOWANCE * (abs(mean) + math.sqrt(variance) * ((kurtosis + 3) * RARITY) ** 0.25))
