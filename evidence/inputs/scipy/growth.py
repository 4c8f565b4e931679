"""The tails of SciPy's families in closed form, at location 0 and scale 1.

Each entry gives a growth for the lower side and one for the upper. On an unbounded side it is at least the distance
of the quantile from 0. On a side that ends, it is at least the reciprocal of the quantile's distance from that end.
"""

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType

import numpy as np

from evidence.inputs.families.tails import exp_of, gamma_closeness, gamma_ratio, gamma_size
from evidence.inputs.scipy.identity import StandardForm
from evidence.inputs.scipy.replacements import LEAST_SKEW
from evidence.inputs.tails import Reach, Tails, endless, within
from evidence.rigorous.allowances.families import LOG_2
from evidence.rigorous.allowances.scipy_functions import BESSEL_RATIO
from evidence.rigorous.exact import float_above, float_below
from evidence.rigorous.growth import DEPTH, RARITY, SCORE, UNBOUNDED, Growth
from evidence.rigorous.rational import Span

Sides = tuple[Growth, Growth]
_FOLDED_SCORE = SCORE.deeper(LOG_2)
"""At least the quantile of |Z|."""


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


def _pearson(skew: float) -> Sides:
    """A standardised gamma variable of shape 4 / skew², which ends on the side away from its skew."""
    size = SCORE + abs(skew) / 2 * DEPTH
    return UNBOUNDED if skew >= LEAST_SKEW else size, UNBOUNDED if skew <= -LEAST_SKEW else size


def _power_normal(c: float) -> Sides:
    return SCORE.deeper(math.log(max(c, 1))), SCORE / math.sqrt(c)


def _exponentials(sides: Sides, factor: float) -> Sides:
    """The sides of exp(factor·X) for an X that is unbounded on both."""
    return (factor * sides[0]).exp(), (factor * sides[1]).exp()


def _beyond_cut(near: float, far: float) -> Growth:
    """A standard normal that is kept between two limits, on the side of the far one."""
    return near + _FOLDED_SCORE if far == math.inf else UNBOUNDED


def _by_bessel(order: float, before: float, after: float, t: float) -> Growth:
    """Chernoff's bound, where E exp(t·X) is (before / after)^order · K(after) / K(before), with K of that order."""
    from scipy.special import kve

    ratio = BESSEL_RATIO * float(kve(order, after)) / float(kve(order, before))
    return (DEPTH + (order * math.log(before / after) + math.log(ratio) + (before - after))) / t


def _hyperbolic(p: float, a: float, b: float) -> Sides:
    """Each side takes half of the greatest t that has a finite E exp(t·X)."""
    before = math.sqrt((a - b) * (a + b))
    lower, upper = (_by_bessel(p, before, math.sqrt(t * (2 * a - t)), t) for t in ((a + b) / 2, (a - b) / 2))
    return lower, upper


def _rising_hazard(a: float, b: float, c: float) -> Growth:
    """The cumulative hazard is at least a·x, and at least (a + b)·x − b / c. The first is better if c is small."""
    return DEPTH / a if c < a else (DEPTH + b / c) / (a + b)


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
        "kappa3": lambda a: (RARITY * exp_of(-math.log(a) / a), RARITY ** (1 / a)),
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
        "pearson3": _pearson,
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
        # These are bounded through a geometric tail or Chernoff's inequality, on their unbounded sides only.
        "dlaplace": lambda a: _both(1 + DEPTH / a),
        "exponpow": lambda b: (UNBOUNDED, (1 + DEPTH).log() ** (1 / b)),
        "genexpon": lambda a, b, c: (UNBOUNDED, _rising_hazard(a, b, c)),
        "genhyperbolic": _hyperbolic,
        "geninvgauss": lambda p, b: (UNBOUNDED, _by_bessel(p, b, b / math.sqrt(2), b / 4)),
        "kstwobign": lambda: (UNBOUNDED, ((DEPTH + LOG_2) / 2) ** 0.5),
        "logser": lambda p: (UNBOUNDED, 1 + DEPTH / (1 - p)),
        "moyal": lambda: ((_FOLDED_SCORE**2).log(), 2 * DEPTH),
        "ncx2": lambda df, nc: (UNBOUNDED, df + nc + math.sqrt(2 * df + 4 * nc) * SCORE + 2 * DEPTH),
        "norminvgauss": lambda a, b: _hyperbolic(-0.5, a, b),
        "planck": lambda rate: (UNBOUNDED, 1 + DEPTH / rate),
        "skellam": lambda above, below: (1 + gamma_size(below), 1 + gamma_size(above)),
    }
)
"""The shapes are in SciPy's order."""


def tails_of(form: StandardForm, limits: Span) -> Tails:
    """The tails of a SciPy distribution with this support. Those of a family that is not listed are unknown."""
    entry = FAMILIES.get(form.name)
    if entry is None:
        return within(limits)
    try:
        with np.errstate(over="ignore", under="ignore", invalid="raise"):
            sides = entry(*map(float, form.shapes.values()))
    except (ArithmeticError, ValueError):  # a shape so extreme that a constant is no float
        return within(limits)
    lower, upper = (
        endless(float_above(sign * form.loc), float_above(form.scale) * growth)
        if limit == math.inf
        else Reach.up_to(limit, growth / float_below(form.scale))
        for sign, limit, growth in zip((-1, 1), (-limits.lo, limits.hi), sides, strict=True)
    )
    return lower, upper
