"""The CDF and the upper tail of the families for which SciPy's own are too slow, or wrong far out."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from evidence.rigorous.exact import Array

LARGE_SHAPE = 2e5
"""Past this shape SciPy's series for the incomplete gamma function stops early, from 4.5 deviations below the mean."""


def own_tails(
    name: str, shapes: Mapping[str, Any], loc: float, scale: float
) -> tuple[Callable[[Array], Array], ...] | None:
    """The CDF and the survival function, if this family needs others than SciPy's."""
    if name == "zipf" and "a" in shapes:
        return tuple(partial(_zipf, shapes["a"], upper) for upper in (False, True))
    if name == "poisson" and shapes.get("mu", 0) > LARGE_SHAPE:
        return tuple(partial(_poisson, shapes["mu"], upper) for upper in (False, True))
    if name in ("chi2", "chisquared") and "df" in shapes:
        name, shapes, scale = "gamma", {"a": shapes["df"] / 2}, 2 * scale
    if name in ("gamma", "erlang") and shapes.get("a", 0) > LARGE_SHAPE:
        return tuple(partial(_gamma, shapes["a"], loc, scale, upper) for upper in (False, True))
    return None


def _zipf(exponent: float, upper: bool, k: Array) -> Array:
    from scipy.special import zeta

    beyond: Array = zeta(exponent, np.maximum(k, 0) + 1) / zeta(exponent, 1)
    return beyond if upper else 1 - beyond


def _poisson(mean: float, upper: bool, k: Array) -> Array:
    return incomplete_gamma(np.maximum(k + 1, 1), mean, not upper)


def _gamma(shape: float, loc: float, scale: float, upper: bool, x: Array) -> Array:
    return incomplete_gamma(shape, np.maximum((x - loc) / scale, 0), upper)


def incomplete_gamma(a: Any, x: Any, upper: bool) -> Array:
    """The regularised function for a large `a`, by two terms of Temme's uniform expansion."""
    from scipy.special import erfc

    # Further from a than this, the smaller tail is below the least float.
    step = np.clip((x - a) / a, -0.1, 0.1)
    # η²/2 = step − log(1 + step), as a series since the difference cancels.
    eta = step * np.sqrt(np.polynomial.polynomial.polyval(-step, 2 / np.arange(2.0, 20)))
    first = np.polynomial.polynomial.polyval(
        eta, [-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515]
    )
    second = np.polynomial.polynomial.polyval(eta, [-1 / 540, -1 / 288, 1 / 378])
    size, sign = np.maximum(a, LARGE_SHAPE * 0.8), 1 if upper else -1
    correction = np.exp(-size * eta**2 / 2) / np.sqrt(2 * np.pi * size) * (first + second / size)
    return np.asarray(np.maximum(erfc(sign * eta * np.sqrt(size / 2)) / 2 + sign * correction, 0))
