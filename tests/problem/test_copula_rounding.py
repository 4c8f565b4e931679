"""The allowance for a copula's distribution function, against mpmath."""

import mpmath
import numpy as np
import pytest

from evidence.problem.copulas import Clayton, Frank, Gaussian, Gumbel

TEXTBOOK = {
    Clayton: lambda t, u: (sum(x**-t for x in u) - len(u) + 1) ** (-1 / t),
    Gumbel: lambda t, u: mpmath.exp(-(sum((-mpmath.log(x)) ** t for x in u) ** (1 / t))),
    Frank: lambda t, u: (
        -mpmath.log1p(mpmath.fprod(mpmath.expm1(-t * x) for x in u) / mpmath.expm1(-t) ** (len(u) - 1)) / t
    ),
}


@pytest.mark.parametrize("count", [2, 20, 100])
@pytest.mark.parametrize("theta", ["0.001", "1", "5", "200"])
@pytest.mark.parametrize("family", TEXTBOOK)
def test_archimedean_copulas(family, theta, count):
    theta = "1.001" if family is Gumbel and theta == "0.001" else theta
    rng, copula = np.random.default_rng(count), family(float(theta))
    levels = 1 - rng.random((count, 6)) * np.array([1, 0.3, 0.03, 1e-3, 1e-9, 0])
    with mpmath.workdps(120):
        for u, found in zip(levels.T, copula.cdf(list(levels)), strict=True):
            assert abs(TEXTBOOK[family](mpmath.mpf(theta), list(map(mpmath.mpf, u))) - found) <= copula.cdf_error / 10


@pytest.mark.parametrize("rho", ["-0.9999999999", "-0.7", "0.5", "0.9999", "0.9999999", "0.9999999999"])
@pytest.mark.parametrize("levels", [(0.5, 0.5), (0.3, 0.3), (0.75, 0.25), (1e-6, 0.9)])
def test_a_gaussian_pair_at_any_correlation(rho, levels):
    copula = Gaussian(np.array([[1, rho], [rho, 1]], float))
    with mpmath.workdps(40):
        h, k = (mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(u) - 1) for u in levels)

        def density(angle):
            return mpmath.exp((2 * h * k * mpmath.sin(angle) - h * h - k * k) / (2 * mpmath.cos(angle) ** 2))

        added = mpmath.quad(density, [0, mpmath.asin(mpmath.mpf(rho))]) / (2 * mpmath.pi)  # Sheppard's formula
        assert abs(mpmath.fprod(levels) + added - float(copula.cdf(list(map(np.array, levels))))) <= copula.cdf_error
