"""Copulas: their distribution functions, for exact methods, and how to draw from them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from evidence.core import deadline
from evidence.core.errors import UnsuitedError
from evidence.rigorous.allowances.copulas import CDF_ERROR, gaussian_cdf_error
from evidence.rigorous.exact import Array

_FURTHEST_SCORE = 9
"""The normal's mass beyond this is 1e-19, which is far within the allowance."""
_LEAST_EIGENVALUE = 0.02
"""Nearer to a singular matrix, the integrand for three inputs is too sharp for its quadrature."""


class Copula(ABC):
    """A joint distribution of levels."""

    @property
    def cdf_error(self) -> float:
        """The most by which a value of `cdf` is off."""
        return CDF_ERROR

    @abstractmethod
    def cdf(self, u: Sequence[Array]) -> Array:
        """The distribution function at levels in (0, 1], which broadcast against each other."""

    @abstractmethod
    def draw(self, u: Array, extra: Array) -> Array:
        """Dependent levels, a row each, from independent ones and two `extra` rows."""


@dataclass(frozen=True, eq=False)
class Gaussian(Copula):
    correlation: Array

    @property
    def cdf_error(self) -> float:
        return max(map(gaussian_cdf_error, self.correlation.flat))

    @property
    def root(self) -> Array:
        """A square root that exists for a singular matrix too."""
        values, vectors = np.linalg.eigh(self.correlation)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        result: Array = root / np.linalg.norm(root, axis=1, keepdims=True)
        return result

    def draw(self, u: Array, extra: Array) -> Array:
        from scipy.special import ndtr, ndtri

        return np.asarray(ndtr(self.root @ ndtri(u)))

    def cdf(self, u: Sequence[Array]) -> Array:
        from scipy.special import ndtri

        z = [np.clip(ndtri(each), -_FURTHEST_SCORE, _FURTHEST_SCORE) for each in u]
        if len(z) == 2:
            return _bivariate(z[0], z[1], self.correlation[0, 1])
        if len(z) == 3 and np.linalg.eigvalsh(self.correlation)[0] > _LEAST_EIGENVALUE:
            return _trivariate(z, self.correlation)
        raise UnsuitedError(
            "exact methods take a Gaussian copula on two inputs, or on three with a matrix that is not nearly "
            "singular, since its cell masses must be known to rounding; use monte_carlo"
        )


def _bivariate(h: Array, k: Array, rho: float) -> Array:
    """Owen's formula."""
    from scipy.special import ndtr, owens_t

    if abs(rho) == 1:
        return np.asarray(ndtr(np.minimum(h, k)) if rho > 0 else np.maximum(ndtr(h) - ndtr(-k), 0))
    h, k = (np.where(x == 0, 1e-150, x) for x in (h, k))
    root = np.sqrt((1 - rho) * (1 + rho))
    tails = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return np.asarray((ndtr(h) + ndtr(k)) / 2 - tails - ((h < 0) != (k < 0)) / 2)


def _trivariate(z: list[Array], r: Array) -> Array:
    """Plackett's identity, integrated from the matrix in which the first level is independent of the others."""
    from scipy.special import ndtr

    total = ndtr(z[0]) * _bivariate(z[1], z[2], r[1, 2])
    nodes, weights = np.polynomial.legendre.leggauss(96)
    for t, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        deadline.check()
        for j, other in ((1, 2), (2, 1)):
            a, b, c = t * r[0, j], t * r[0, other], r[1, 2]
            rest = 1 - a * a
            density = np.exp(-(z[0] ** 2 - 2 * a * z[0] * z[j] + z[j] ** 2) / (2 * rest)) / (2 * np.pi * np.sqrt(rest))
            mean = ((b - a * c) * z[0] + (c - a * b) * z[j]) / rest
            sd = np.sqrt((rest - b * b - c * c + 2 * a * b * c) / rest)
            total = total + weight * r[0, j] * density * ndtr((z[other] - mean) / sd)
    return np.asarray(total)


@dataclass(frozen=True)
class Clayton(Copula):
    theta: float

    def cdf(self, u: Sequence[Array]) -> Array:
        # Factor out the least level, so that no power overflows.
        least = reduce(np.minimum, u)
        base = np.expm1(self.theta * np.log(least))
        excess = sum(np.expm1(self.theta * np.log(least / each)) - base for each in u) + base
        return np.asarray(least * np.exp(-np.log1p(excess) / self.theta))

    def draw(self, u: Array, extra: Array) -> Array:
        from scipy.special import gammaincinv

        # A gamma frailty, in logarithms because a small shape underflows.
        frailty = np.log(gammaincinv(1 + 1 / self.theta, extra[0])) + self.theta * np.log(extra[1])
        return np.asarray(np.exp(-np.logaddexp(0, np.log(-np.log(u)) - frailty) / self.theta))


@dataclass(frozen=True)
class Gumbel(Copula):
    theta: float

    def cdf(self, u: Sequence[Array]) -> Array:
        logs = [-np.log(each) for each in u]
        most = np.maximum(reduce(np.maximum, logs), 1e-300)
        return np.asarray(np.exp(-most * sum((each / most) ** self.theta for each in logs) ** (1 / self.theta)))

    def draw(self, u: Array, extra: Array) -> Array:
        if self.theta == 1:
            return u
        # A positive stable frailty by Kanter's representation, raised to the power alpha.
        alpha, angle = 1 / self.theta, np.pi * extra[0]
        frailty = np.sin(alpha * angle) ** alpha / np.sin(angle)
        frailty *= (np.sin((1 - alpha) * angle) / -np.log(extra[1])) ** (1 - alpha)
        return np.asarray(np.exp(-((-np.log(u)) ** alpha) / frailty))


def _log1mexp(x: Array) -> Array:
    """log(1 − exp(−x)) for x ≥ 0, accurately at both extremes."""
    with np.errstate(divide="ignore"):
        return np.where(x < 0.7, np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


@dataclass(frozen=True)
class Frank(Copula):
    """With theta above 0. A negative theta is this copula with one level reversed."""

    theta: float

    def cdf(self, u: Sequence[Array]) -> Array:
        total = reduce(np.add, map(self._generator, u))
        return -_log1mexp(total - _log1mexp(np.array(self.theta))) / self.theta

    def _generator(self, u: Array) -> Array:
        """−log((1 − exp(−θu)) / (1 − exp(−θ))). A difference of two logarithms would cancel as u nears 1."""
        whole = np.expm1(-self.theta)
        ratio, rest = (
            np.expm1(-self.theta * u) / whole,
            np.exp(-self.theta * u) * np.expm1(-self.theta * (1 - u)) / whole,
        )
        with np.errstate(divide="ignore", invalid="ignore"):  # in the branch that is not taken
            return np.asarray(np.where(ratio < 0.5, -np.log(ratio), -np.log1p(-rest)))

    def draw(self, u: Array, extra: Array) -> Array:
        # A logarithmic-series frailty by Kemp's method.
        frailty = np.floor(1 + np.log(extra[0]) / _log1mexp(self.theta * extra[1]))
        return -_log1mexp(-np.log(u) / frailty - _log1mexp(np.array(self.theta))) / self.theta
