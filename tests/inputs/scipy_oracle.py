"""Every SciPy family written afresh in mpmath, from its CDF or its density, with shapes at which to try it."""

import functools

import mpmath as mp
import numpy as np
from mpmath import atan, binomial, erf, exp, factorial, gamma, inf, log, mpf, pi, sin, sqrt
from scipy import special, stats


def normal(x):
    return mp.ncdf(x) if abs(x) < 1e6 else mpf(x > 0)


def decay(x):
    """exp(−x), without the work of a huge exponent."""
    return exp(-x) if x < 1e9 else mpf(0)


def gamma_cdf(x, a):
    if x > 100 * a + 1e4:
        return mpf(1)
    return exp(a * log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x, maxterms=10**6)


def beta_cdf(x, a, b):
    if x > (a + 1) / (a + b + 2):
        return 1 - beta_cdf(1 - x, b, a)
    return x**a * (1 - x) ** b / (a * mp.beta(a, b)) * mp.hyp2f1(a + b, 1, a + 1, x, maxterms=10**6)


def symmetric(x, of_size):
    """From the CDF of |X|."""
    return (1 + mp.sign(x) * of_size(abs(x))) / 2 if x else mpf(0.5)


def student(x, df):
    return symmetric(x, lambda t: 1 - beta_cdf(df / (df + t * t), df / 2, mpf(0.5)))


def inverse_gaussian(x, mu):
    return normal((x / mu - 1) / sqrt(x)) + exp(2 / mu) * normal(-(x / mu + 1) / sqrt(x))


def box_cox(x, c):
    """(1 − c·x)^(1/c), and its limit at c = 0."""
    return max(1 - c * x, 0) ** (1 / c) if c else decay(x)


def between(cdf, x, a, b):
    return (cdf(x) - cdf(a)) / (cdf(b) - cdf(a))


def trapezoid(x, c, d):
    area = x * x / (2 * c) if x < c else x - c / 2 - (max(x - d, 0) ** 2 / (2 - 2 * d) if d < 1 else 0)
    return 2 * area / (1 + d - c)


def smirnov(x, n):
    terms = range(int(n * (1 - x)) + 1)
    return 1 - x * sum(binomial(n, j) * (1 - x - j / n) ** (n - j) * (x + j / n) ** (j - 1) for j in terms)


def kolmogorov(x, n):
    """Durbin's matrix."""
    k = int(n * x) + 1
    size, h = 2 * k - 1, k - n * x
    matrix = mp.matrix(size)
    for i in range(size):
        for j in range(min(i + 2, size)):
            entry = 1 - (j == 0) * h ** (i + 1) - (i == size - 1) * h ** (size - j)
            matrix[i, j] = (entry + (j == 0 and i == size - 1) * max(2 * h - 1, 0) ** size) / factorial(i - j + 1)
    return (matrix ** int(n))[k - 1, k - 1] * factorial(n) / n**n


def kolmogorov_limit(x):
    if x < 1:
        return sqrt(2 * pi) / x * sum(decay((k * pi / x) ** 2 / 8) for k in range(1, 60, 2))
    return 1 + 2 * sum((-1) ** k * decay(2 * (k * x) ** 2) for k in range(1, 30))


def crystal_ball(x, beta, m):
    def area(t):
        power = (m / beta) ** m * exp(-(beta**2) / 2) * (m / beta - beta - min(t, -beta)) ** (1 - m) / (m - 1)
        return power + sqrt(2 * pi) * (normal(max(t, -beta)) - normal(-beta))

    return area(x) / area(inf)


def tukey(x, lam):
    """By bisection on the log odds, since only the quantile function has a closed form."""
    lo, hi = mpf(-2000), mpf(2000)
    for _ in range(75):
        middle = (lo + hi) / 2
        p, q = 1 / (1 + exp(-middle)), 1 / (1 + exp(middle))
        lo, hi = (middle, hi) if (p**lam - q**lam) / lam < x else (lo, middle)
    return 1 / (1 + exp(-lo))


def pareto_lognormal(x, u, s, a, b):
    z = (log(x) - u) / s
    above = exp((a * s) ** 2 / 2 - a * s * z) * normal(z - a * s)
    below = exp((b * s) ** 2 / 2 + b * s * z) * normal(-z - b * s)
    return normal(z) - (b * above - a * below) / (a + b)


def pearson(x, skew):
    shape = 4 / skew**2
    variable = shape + 2 * x / skew
    below = gamma_cdf(variable, shape) if variable > 0 else mpf(0)
    return below if skew > 0 else 1 - below


def stable(x, alpha, beta):
    """The members that have closed forms."""
    if alpha == 2:
        return normal(x / sqrt(2))
    return 0.5 + atan(x) / pi if alpha == 1 else mp.erfc(1 / sqrt(2 * x)) if x > 0 else mpf(0)


def skew_cauchy(x, a):
    side = 1 + a * mp.sign(x)
    return (1 - a) / 2 + side / pi * atan(x / side)


NONE, ONE, TWO = [()], [(0.3,), (2.5,), (40,)], [(2, 0.2), (0.4, 3), (12, 30)]
CDFS = {
    "alpha": (lambda x, a: normal(a - 1 / x) / normal(a), [(3.5,), (0.3,)]),
    "anglit": (lambda x: sin(x + pi / 4) ** 2 if abs(x) < pi / 4 else mpf(x > 0), NONE),
    "arcsine": (lambda x: 2 / pi * mp.asin(sqrt(x)), NONE),
    "argus": (lambda x, c: 1 - gamma_cdf(c * c * (1 - x * x) / 2, 1.5) / gamma_cdf(c * c / 2, 1.5), [(1,), (6,)]),
    "beta": (beta_cdf, [*TWO, (0.01, 0.02), (3000, 2)]),
    "betaprime": (lambda x, a, b: beta_cdf(x / (1 + x), a, b), TWO),
    "bradford": (lambda x, c: log(1 + c * x) / log(1 + c), ONE),
    "burr": (lambda x, c, d: (1 + x**-c) ** -d, TWO),
    "burr12": (lambda x, c, d: 1 - (1 + x**c) ** -d, TWO),
    "cauchy": (lambda x: 0.5 + atan(x) / pi, NONE),
    "chi": (lambda x, df: gamma_cdf(x * x / 2, df / 2), ONE),
    "chi2": (lambda x, df: gamma_cdf(x / 2, df / 2), [*ONE, (5e5,)]),
    "cosine": (lambda x: (pi + x + sin(x)) / (2 * pi), NONE),
    "crystalball": (crystal_ball, [(2, 3), (0.5, 1.3)]),
    "dgamma": (lambda x, a: symmetric(x, lambda t: gamma_cdf(t, a)), ONE),
    "dpareto_lognorm": (pareto_lognormal, [(3, 1.2, 1.5, 2), (0, 0.2, 8, 0.5)]),
    "dweibull": (lambda x, c: symmetric(x, lambda t: 1 - decay(t**c)), ONE),
    "erlang": (gamma_cdf, [(3,), (200,)]),
    "expon": (lambda x: 1 - decay(x), NONE),
    "exponnorm": (lambda x, k: normal(x) - exp(1 / (2 * k * k) - x / k) * normal(x - 1 / k), [*ONE, (0.01,)]),
    "exponpow": (lambda x, b: 1 - decay(mp.expm1(min(x**b, 100))), ONE),
    "exponweib": (lambda x, a, c: (-mp.expm1(-min(x**c, 1e9))) ** a, TWO),
    "f": (lambda x, n, d: beta_cdf(n * x / (n * x + d), n / 2, d / 2), TWO),
    "fatiguelife": (lambda x, c: normal((sqrt(x) - 1 / sqrt(x)) / c), ONE),
    "fisk": (lambda x, c: 1 / (1 + x**-c), ONE),
    "foldcauchy": (lambda x, c: (atan(x - c) + atan(x + c)) / pi, ONE),
    "foldnorm": (lambda x, c: normal(x - c) - normal(-x - c), ONE),
    "gamma": (gamma_cdf, [*ONE, (0.001,), (1e5,), (3e5,)]),
    "genexpon": (lambda x, a, b, c: 1 - decay((a + b) * x + b / c * mp.expm1(-c * x)), [(9, 16, 3), (0.1, 2, 5)]),
    "genextreme": (lambda x, c: decay(box_cox(x, c)), [(-0.4,), (0,), (0.3,), (2,), (-3,)]),
    "gengamma": (lambda x, a, c: abs((c < 0) - gamma_cdf(x**c, a)), [*TWO, (4, -3)]),
    "genhalflogistic": (lambda x, c: 2 / (1 + box_cox(x, c)) - 1, [(0.75,), (0.125,), (4,)]),
    "genlogistic": (lambda x, c: (1 + decay(x)) ** -c, ONE),
    "gennorm": (lambda x, b: symmetric(x, lambda t: gamma_cdf(t**b, 1 / b)), ONE),
    "genpareto": (lambda x, c: 1 - box_cox(x, -c), [(0.1,), (0,), (-0.5,), (4,)]),
    "gibrat": (lambda x: normal(log(x)), NONE),
    "gompertz": (lambda x, c: 1 - decay(c * mp.expm1(min(x, 100))), ONE),
    "gumbel_l": (lambda x: 1 - decay(exp(min(x, 100))), NONE),
    "gumbel_r": (lambda x: decay(exp(min(-x, 100))), NONE),
    "halfcauchy": (lambda x: 2 / pi * atan(x), NONE),
    "halfgennorm": (lambda x, b: gamma_cdf(x**b, 1 / b), ONE),
    "halflogistic": (lambda x: mp.tanh(x / 2), NONE),
    "halfnorm": (lambda x: erf(x / sqrt(2)), NONE),
    "hypsecant": (lambda x: 2 / pi * atan(exp(x)), NONE),
    "invgamma": (lambda x, a: 1 - gamma_cdf(1 / x, a), ONE),
    "invgauss": (inverse_gaussian, [*ONE, (0.002,)]),
    "invweibull": (lambda x, c: decay(x**-c), ONE),
    "irwinhall": (
        lambda x, n: sum((-1) ** k * binomial(n, k) * (x - k) ** n for k in range(int(x) + 1)) / factorial(n),
        [(10,), (2,)],
    ),
    "jf_skew_t": (lambda x, a, b: beta_cdf((1 + x / sqrt(a + b + x * x)) / 2, a, b), [*TWO, (0.1, 0.1)]),
    "johnsonsb": (lambda x, a, b: normal(a + b * log(x / (1 - x))), TWO),
    "johnsonsu": (lambda x, a, b: normal(a + b * mp.asinh(x)), TWO),
    "kappa3": (lambda x, a: x * (a + x**a) ** (-1 / a), [*ONE, (0.005,)]),
    "kappa4": (
        lambda x, h, k: box_cox(box_cox(x, k), h),
        [(0.5, 0.25), (0, 0), (-0.5, 0.25), (-0.125, -0.25), (2, -0.25), (0.25, 0), (0, 0.5)],
    ),
    "ksone": (smirnov, [(10,), (200,)]),
    "kstwo": (kolmogorov, [(6,)]),
    "kstwobign": (kolmogorov_limit, NONE),
    "laplace": (lambda x: symmetric(x, lambda t: 1 - decay(t)), NONE),
    "laplace_asymmetric": (
        lambda x, k: 1 - decay(x * k) / (1 + k * k) if x > 0 else decay(-x / k) * k * k / (1 + k * k),
        ONE,
    ),
    "levy": (lambda x: 2 * normal(-1 / sqrt(x)), NONE),
    "levy_l": (lambda x: 2 * normal(1 / sqrt(-x)) - 1, NONE),
    "levy_stable": (stable, [(1, 0), (2, 0), (0.5, 1)]),
    "loggamma": (lambda x, c: gamma_cdf(exp(min(x, 100)), c), ONE),
    "logistic": (lambda x: 1 / (1 + decay(x)), NONE),
    "loglaplace": (lambda x, c: x**c / 2 if x < 1 else 1 - x**-c / 2, ONE),
    "lognorm": (lambda x, s: normal(log(x) / s), [*ONE, (1e-4,)]),
    "loguniform": (lambda x, a, b: between(log, x, a, b), [(0.125, 3)]),
    "lomax": (lambda x, c: 1 - (1 + x) ** -c, ONE),
    "maxwell": (lambda x: gamma_cdf(x * x / 2, 1.5), NONE),
    "mielke": (lambda x, k, s: x**k / (1 + x**s) ** (k / s), TWO),
    "moyal": (lambda x: 2 * normal(-exp(-x / 2)), NONE),
    "nakagami": (lambda x, nu: gamma_cdf(nu * x * x, nu), ONE),
    "norm": (normal, NONE),
    "pareto": (lambda x, b: 1 - x**-b, [*ONE, (0.01,)]),
    "pearson3": (pearson, [(-2,), (0.25,), (4,)]),
    "powerlaw": (lambda x, a: x**a, ONE),
    "powerlognorm": (lambda x, c, s: 1 - normal(-log(x) / s) ** c, TWO),
    "powernorm": (lambda x, c: 1 - normal(-x) ** c, ONE),
    "rayleigh": (lambda x: 1 - decay(x * x / 2), NONE),
    "rdist": (lambda x, c: beta_cdf((x + 1) / 2, c / 2, c / 2), ONE),
    "recipinvgauss": (lambda x, mu: 1 - inverse_gaussian(1 / x, mu), ONE),
    "reciprocal": (lambda x, a, b: between(log, x, a, b), [(1, 1e9)]),
    "semicircular": (lambda x: 0.5 + (x * sqrt(1 - x * x) + mp.asin(x)) / pi, NONE),
    "skewcauchy": (skew_cauchy, [(0.5,), (-0.9,)]),
    "studentized_range": (lambda x, k, df: 2 * student(x / sqrt(2), df) - 1, [(2, 10)]),
    "t": (student, [*ONE, (1,), (1e4,)]),
    "trapezoid": (trapezoid, [(0.25, 0.75), (0, 1)]),
    "triang": (lambda x, c: trapezoid(x, c, c), [(0.25,), (0,), (1,)]),
    "truncexpon": (lambda x, b: (1 - exp(-x)) / (1 - exp(-b)), ONE),
    "truncnorm": (lambda x, a, b: between(normal, x, a, b), [(-1, 2), (5, np.inf), (-np.inf, -3)]),
    "truncpareto": (lambda x, b, c: (1 - x**-b) / (1 - c**-b), [(2, 5), (0.3, 1e6)]),
    "truncweibull_min": (lambda x, c, a, b: between(lambda t: -exp(-(t**c)), x, a, b), [(2.5, 0.25, 1.75)]),
    "tukeylambda": (tukey, [(-0.5,), (0.25,), (4,)]),
    "uniform": (lambda x: x, NONE),
    "wald": (lambda x: inverse_gaussian(x, mpf(1)), NONE),
    "weibull_max": (lambda x, c: decay((-x) ** c), ONE),
    "weibull_min": (lambda x, c: 1 - decay(x**c), ONE),
    "wrapcauchy": (lambda x, c: atan((1 + c) / (1 - c) * mp.tan(x / 2)) / pi + (x > pi), [(0.25,), (0.9,)]),
    # Discrete, at whole numbers.
    "bernoulli": (lambda k, p: 1 - p, [(0.3,), (1e-20,)]),
    "boltzmann": (lambda k, rate, n: (1 - exp(-rate * (k + 1))) / (1 - exp(-rate * n)), [(1.4, 19), (0.5, 400)]),
    "dlaplace": (
        lambda k, a: 1 - exp(-a * k) / (exp(a) + 1) if k >= 0 else exp(a * (k + 1)) / (exp(a) + 1),
        [(0.8,), (1e-4,)],
    ),
    "geom": (lambda k, p: 1 - (1 - p) ** k, [(0.5,), (1e-9,)]),
    "planck": (lambda k, rate: 1 - exp(-rate * (k + 1)), [(0.5,), (1e-6,)]),
    "randint": (lambda k, low, high: (k + 1 - low) / (high - low), [(7, 31), (0, 10**12)]),
    "yulesimon": (lambda k, alpha: 1 - k * mp.beta(k, alpha + 1), [(11,), (0.7,)]),
    "zipf": (lambda k, a: 1 - mp.zeta(a, k + 1) / mp.zeta(a), [(6.6,), (1.5,)]),
}


def hyperbolic(x, p, a, b):
    root = sqrt(1 + x * x)
    scale = (a * a - b * b) ** (p / 2) / (sqrt(2 * pi) * a ** (p - 0.5) * bessel_k(p, sqrt(a * a - b * b)))
    return scale * exp(b * x) * bessel_k(p - 0.5, a * root) * root ** (p - 0.5)


def bessel_k(order, z):
    """mpmath's is very slow at whole orders. The scaled function varies slowly, so a float's digits serve."""
    return special.kve(float(order), float(z)) * exp(-z) if z < 1e8 else mpf(0)


def noncentral_t(x, df, nc):
    with mp.extradps(30):  # the two terms cancel on the side away from nc
        s = df + x * x
        z = (nc * x) ** 2 / (2 * s)
        odd = sqrt(2 / s) * nc * x * gamma(df / 2 + 1) * mp.hyp1f1(df / 2 + 1, 1.5, z)
        even = gamma((df + 1) / 2) * mp.hyp1f1((df + 1) / 2, 0.5, z)
        return exp(-nc * nc / 2) * df ** (df / 2) / (sqrt(pi) * gamma(df / 2) * s ** ((df + 1) / 2)) * (odd + even)


def noncentral_f(x, n, d, nc):
    y = n * x / (n * x + d)
    central = y ** (n / 2) * (d / (n * x + d)) ** (d / 2) / (x * mp.beta(n / 2, d / 2))
    return central * exp(-nc / 2) * mp.hyp1f1((n + d) / 2, n / 2, nc * y / 2)


def breit_wigner(x, rho):
    root = sqrt(rho * rho + 1)
    return 2 * sqrt(2) * rho * rho * root / (pi * sqrt(rho * rho + rho * root)) / ((x * x - rho * rho) ** 2 + rho * rho)


def von_mises(x, kappa):
    return exp(kappa * (mp.cos(x) - 1)) / (2 * pi * special.i0e(float(kappa)))


def landau_tail(x, side):
    """Zolotarev's integral of the stable law with α = β = 1."""

    def exponent(t):
        return exp(min(log(2 / pi * (pi / 2 + t) / mp.cos(t)) + (pi / 2 + t) * mp.tan(t) - pi * x / 2, 20))

    if x < -6:  # under 1e-1000
        return mpf(side > 0)
    if x < 5 and side > 0:
        return 1 - landau_tail(x, -1)
    if side < 0:
        least = exponent(-pi / 2 + mpf(10) ** -9)
        return (
            exp(-least)
            * mp.quad(lambda t: decay(exponent(t) - least), [-pi / 2 + 1e-25, -1.4, -1, 0, 1, 1.3, 1.57])
            / pi
        )
    with mp.extradps(2 * int(mp.log10(abs(x) + 1))):  # the integrand steps from 0 to 1 at about 2 / x from the end
        turn = mpf(1)
        for _ in range(40):
            turn = mp.acot((pi * x / 2 - log(2 / pi * (pi - turn) / sin(turn))) / (pi - turn))
        steps = [turn + turn**2 * k for k in (-2, -0.5, 0, 1, 3, 8, 20, 60)]
        edges = sorted({0, turn / 2, *(each for each in steps if 0 < each < pi), min(2 * turn, 3), pi})
        return mp.quad(lambda s: -mp.expm1(-exponent(pi / 2 - s)), edges, method="gauss-legendre") / pi


@functools.cache
def trials(chances):
    """The masses of the number of successes."""
    masses = [mpf(1)]
    for p in chances:
        masses = [a * (1 - p) + b * p for a, b in zip([*masses, 0], [0, *masses], strict=True)]
    return masses


@functools.cache
def urn(total, good, draws, odds, biased_draws):
    """The masses of Wallenius's distribution, draw by draw, or else of Fisher's."""
    if not biased_draws:
        masses = [binomial(good, k) * binomial(total - good, draws - k) * odds**k for k in range(int(draws) + 1)]
        return [each / sum(masses) for each in masses]
    masses = [mpf(1)]
    for drawn in range(int(draws)):
        chances = [(good - k) * odds / ((good - k) * odds + total - good - drawn + k) for k in range(drawn + 1)]
        hits = [mass * p for mass, p in zip(masses, chances, strict=True)]
        masses = [a - b + c for a, b, c in zip([*masses, 0], [*hits, 0], [0, *hits], strict=True)]
    return masses


DENSITIES = {
    "gausshyper": (
        lambda x, a, b, c, z: (
            x ** (a - 1) * (1 - x) ** (b - 1) / (1 + z * x) ** c / (mp.beta(a, b) * mp.hyp2f1(c, a, a + b, -z))
        ),
        [(4, 3, 2.5, 0.5)],
    ),
    "genhyperbolic": (hyperbolic, [(1, 1.5, -0.5)]),
    "geninvgauss": (lambda x, p, b: x ** (p - 1) * decay(b * (x + 1 / x) / 2) / (2 * bessel_k(p, b)), [(2.3, 1.5)]),
    "ncf": (noncentral_f, [(27, 27, 0.4), (3, 5, 20)]),
    "nct": (noncentral_t, [(14, 0.25), (3, 4)]),
    "ncx2": (
        lambda x, df, nc: exp(-(x + nc) / 2) * (x / nc) ** (df / 4 - 0.5) * mp.besseli(df / 2 - 1, sqrt(nc * x)) / 2,
        [(21, 1), (3, 200)],
    ),
    "norminvgauss": (lambda x, a, b: hyperbolic(x, mpf(-0.5), a, b), [(1.25, 0.5)]),
    "rel_breitwigner": (breit_wigner, [(36.5,), (0.5,)]),
    "rice": (lambda x, b: x * exp(-(x * x + b * b) / 2) * mp.besseli(0, x * b), [(0.75,), (12,)]),
    "skewnorm": (lambda x, a: 2 * mp.npdf(x) * normal(a * x), [(4,), (-0.5,)]),
    "vonmises": (von_mises, [(4,), (80,)]),
    "vonmises_line": (von_mises, [(4,), (30,), (80,)]),
    # Discrete.
    "betabinom": (lambda k, n, a, b: binomial(n, k) * mp.beta(k + a, n - k + b) / mp.beta(a, b), [(300, 2.3, 40)]),
    "betanbinom": (lambda k, n, a, b: binomial(n + k - 1, k) * mp.beta(a + n, b + k) / mp.beta(a, b), [(5, 60, 1)]),
    "binom": (lambda k, n, p: binomial(n, k) * p**k * (1 - p) ** (n - k), [(5, 0.4), (10**9, 1e-8), (2000, 0.3)]),
    "hypergeom": (
        lambda k, m, n, draws: binomial(n, k) * binomial(m - n, draws - k) / binomial(m, draws),
        [(30, 12, 6), (10**6, 3000, 2000)],
    ),
    "logser": (lambda k, p: -(p**k) / (k * log(1 - p)), [(0.6,), (0.95,)]),
    "nbinom": (lambda k, n, p: binomial(k + n - 1, k) * p**n * (1 - p) ** k, [(0.4, 0.4), (10**8, 1 - 2**-24)]),
    "nchypergeom_fisher": (lambda k, *shapes: urn(*shapes, False)[int(k)], [(140, 80, 60, 0.5)]),
    "nchypergeom_wallenius": (lambda k, *shapes: urn(*shapes, True)[int(k)], [(140, 80, 60, 0.5)]),
    "nhypergeom": (
        lambda k, m, n, r: binomial(k + r - 1, k) * binomial(m - r - k, n - k) / binomial(m, n),
        [(20, 7, 1), (500, 200, 40)],
    ),
    "poisson": (lambda k, mu: exp(-mu) * mu**k / factorial(k), [(0.6,), (700,), (1e-12,)]),
    "poisson_binom": (lambda k, p: trials(p)[int(k)], [((0.125, 0.5, 0.75, *[2.0**-10] * 9),)]),
    "skellam": (
        lambda k, a, b: exp(-a - b) * (a / b) ** (k / 2) * mp.besseli(abs(k), 2 * sqrt(a * b)),
        [(15, 8), (0.01, 3)],
    ),
    "zipfian": (lambda k, a, n: k**-a / (mp.zeta(a) - mp.zeta(a, n + 1)), [(1.25, 10), (9, 200)]),
}
SHAPES = {name: shapes for name, (_, shapes) in (CDFS | DENSITIES).items()} | {"landau": NONE}
SHAPES = {name: shapes for name, shapes in SHAPES.items() if hasattr(stats, name)}
GAUSS = list(zip(*(each.tolist() for each in np.polynomial.legendre.leggauss(14)), strict=True))


def integral(density, x, end):
    """From `x` to the end of the support, on panels across which the density changes little."""
    side, total, step = mp.sign(end - x), mpf(0), mpf(0.25) + abs(x) / 4
    while True:
        step, here = min(step, abs(end - x) / 2), density(x)
        while here and not 1 / 30 < density(x + side * step) / here < 2:
            step /= 2
        part = step / 2 * sum(weight * density(x + side * step * (1 + node) / 2) for node, weight in GAUSS)
        total, x, step = total + part, x + side * step, min(2 * step, 0.5 + abs(x) / 2)
        if part <= 1e-16 * total:
            return total


def series(mass, k, end, side):
    total = mpf(0)
    while side * k <= side * end:
        term = mass(k)
        total, k = total + term, k + side
        if term < 1e-18 * total:
            break
    return total


def tail(name, shapes, x, side, size=1e-20):
    """The mass up to `x` (side −1) or above it (1). It keeps 14 digits if it is no smaller than `size`."""
    family = getattr(stats, name)
    lo, hi = (-pi, pi) if name in ("vonmises", "vonmises_line", "cosine") else family.support(*shapes)
    if name == "wrapcauchy":
        hi = 2 * pi
    discrete = hasattr(family, "pmf")
    digits = 30 - int(mp.log10(size)) + 2 * int(abs(mp.log10(abs(x)))) if name in CDFS and 0 < abs(x) < inf else 40
    with mp.workdps(digits):
        x = mp.floor(x) if discrete else mpf(x)
        if x >= hi or x < lo or (x == lo and not discrete) or x == -inf:
            return mpf((x >= hi) == (side < 0))
        exact = [tuple(map(mpf, each)) if np.ndim(each) else mpf(each) for each in shapes]
        if name in CDFS:
            below = CDFS[name][0](x, *exact)
            return below if side < 0 else 1 - below
        if name == "landau":
            return landau_tail(x, side)
        function, end = (lambda t: DENSITIES[name][0](t, *exact)), lo if side < 0 else hi
        return series(function, x + (side > 0), end, side) if discrete else integral(function, x, end)
