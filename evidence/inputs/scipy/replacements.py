"""The functions of the families for which SciPy's own are too slow, or wrong far out."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from evidence.rigorous.exact import Array

LARGE_SHAPE = 2e5
"""Past this shape SciPy's series for the incomplete gamma function stops early, from 4.5 deviations below the mean."""
LEAST_SKEW = 1e-4
"""With a little less skew than this, SciPy takes Pearson's third type as normal."""
_THIN_SIDE = 3.0
"""So many of its own deviations out, the thin side of a skew normal falls nearly exponentially."""
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(32)


def own_support(name: str, shapes: Mapping[str, Any]) -> tuple[float, float] | None:
    """The ends of a family that has some, though SciPy says that it has none."""
    if name == "pearson3" and abs(skew := shapes["skew"]) >= LEAST_SKEW:
        return (-2 / skew, np.inf) if skew > 0 else (-np.inf, -2 / skew)
    return (-np.pi, np.pi) if name == "vonmises" else None


def own_functions(name: str, shapes: Mapping[str, Any]) -> tuple[Callable[[Array], Array], ...] | None:
    """The CDF, the survival function and the density, if this family of SciPy's needs others than its own."""
    family, least_shape = _REPLACED.get(name, (None, 0))
    values = [float(each) for each in shapes.values()] if family else []
    if family is None or not values[0] > least_shape:
        return None
    return tuple(partial(family, *values, part) for part in ("cdf", "sf", "density"))


def _zipf(exponent: float, part: str, x: Array) -> Array:
    from scipy.special import zeta

    terms = x**-exponent if part == "density" else zeta(exponent, np.maximum(x, 0) + 1)
    share: Array = terms / zeta(exponent, 1)
    return 1 - share if part == "cdf" else share


def _geometric(p: float, part: str, x: Array) -> Array:
    """SciPy's masses raise a rounded 1 − p to a power of about 1 / p, and so cannot vouch for its CDF."""
    from scipy.special import xlog1py

    if part == "density":
        return np.asarray(p * np.exp(xlog1py(x - 1, -p)))
    log_tail = xlog1py(np.maximum(x, 0), -p)
    return np.asarray(-np.expm1(log_tail) if part == "cdf" else np.exp(log_tail))


def _skew_normal(shape: float, part: str, x: Array) -> Array:
    """SciPy integrates each small tail by itself, in a millisecond. The Gauss–Laguerre rule does all at once."""
    from scipy.special import ndtr, owens_t

    if part == "density":
        return np.asarray(np.sqrt(2 / np.pi) * np.exp(-x * x / 2) * ndtr(shape * x))
    if part == "sf":
        return _skew_normal(-shape, "cdf", -x)
    below = np.asarray(ndtr(x) - 2 * owens_t(x, shape))
    cancels = (shape > 0) & (x * np.hypot(1, shape) < -_THIN_SIDE)
    rate = -(1 + shape * shape) * x[cancels]
    values = _skew_normal(shape, "density", x[cancels, None] - _NODES / rate[:, None])
    below[cancels] = values @ (_WEIGHTS * np.exp(_NODES)) / rate
    return below


def _skew_student(a: float, b: float, part: str, x: Array) -> Array:
    """SciPy forms (1 ± x / root) / 2, of which the smaller cancels to 0 while a heavy tail still has mass."""
    from scipy.special import betainc, betaincc, betaln

    if part == "sf":
        return _skew_student(b, a, "cdf", -x)
    root = np.hypot(np.sqrt(a + b), x)
    small = (a + b) / (2 * root) / (root + np.abs(x))
    near, far = np.where(x < 0, a, b), np.where(x < 0, b, a)
    if part == "cdf":
        return np.asarray(np.where(x < 0, betainc(near, far, small), betaincc(near, far, small)))
    return np.asarray(2 * np.exp(near * np.log(small) + far * np.log1p(-small) - betaln(a, b)) / root)


def _poisson(mean: float, part: str, x: Array) -> Array:
    """The count passes x if the next event comes before the mean."""
    events = np.maximum(x + 1, 1)
    return _gamma_density(events, mean) if part == "density" else incomplete_gamma(events, mean, part == "cdf")


def _gamma(shape: float, part: str, x: Array) -> Array:
    return _gamma_density(shape, x) if part == "density" else incomplete_gamma(shape, x, part == "sf")


def _chi_squared(df: float, part: str, x: Array) -> Array:
    return _gamma(df / 2, part, x / 2) / (2 if part == "density" else 1)


def _expansion_point(a: Any, x: Any) -> tuple[Array, Array]:
    """Temme's η, and the shape. Both are clipped where the smaller tail is below the least float anyway."""
    step = np.clip((x - a) / a, -0.1, 0.1)
    # η²/2 = step − log(1 + step), as a series since the difference cancels.
    eta = step * np.sqrt(np.polynomial.polynomial.polyval(-step, 2 / np.arange(2.0, 20)))
    return eta, np.maximum(a, LARGE_SHAPE * 0.8)


def _gamma_density(a: Any, x: Any) -> Array:
    """For a large `a`, by Stirling's series. SciPy's subtracts logarithms of the size of a·log(a)."""
    eta, size = _expansion_point(a, x)
    return np.asarray(np.sqrt(size / (2 * np.pi)) * np.exp(-size * eta**2 / 2 - 1 / (12 * size)) / np.maximum(x, 1))


def incomplete_gamma(a: Any, x: Any, upper: bool) -> Array:
    """The regularised function for a large `a`, by two terms of Temme's uniform expansion."""
    from scipy.special import erfc

    (eta, size), sign = _expansion_point(a, x), 1 if upper else -1
    first = np.polynomial.polynomial.polyval(
        eta, [-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515]
    )
    second = np.polynomial.polynomial.polyval(eta, [-1 / 540, -1 / 288, 1 / 378])
    correction = np.exp(-size * eta**2 / 2) / np.sqrt(2 * np.pi * size) * (first + second / size)
    return np.asarray(np.maximum(erfc(sign * eta * np.sqrt(size / 2)) / 2 + sign * correction, 0))


_REPLACED: Mapping[str, tuple[Callable[..., Array], float]] = {
    "chi2": (_chi_squared, 2 * LARGE_SHAPE),
    "erlang": (_gamma, LARGE_SHAPE),
    "gamma": (_gamma, LARGE_SHAPE),
    "geom": (_geometric, 0),
    "jf_skew_t": (_skew_student, 0),
    "poisson": (_poisson, LARGE_SHAPE),
    "skewnorm": (_skew_normal, -np.inf),
    "zipf": (_zipf, 0),
}
"""Each family's functions, and the first shape above which they are used."""
