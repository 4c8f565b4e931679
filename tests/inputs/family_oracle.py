"""The named families in Arb's arithmetic, written from their definitions. Parameters are Arb numbers.

Arb's own incomplete gamma and beta functions lose all accuracy for some large shapes. So those tails are integrated
here, by Gauss–Legendre panels to some thirty digits, and a test compares the two where Arb's are accurate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from flint import arb

BITS = 320


def number(value):
    """A float as the decimal that it prints as."""
    exact = Fraction(repr(value)) if isinstance(value, float) else Fraction(value)
    return arb(exact.numerator) / exact.denominator


@dataclass
class Member:
    tails: Callable
    """The mass up to x, and the mass above it."""
    mean: arb
    variance: arb

    def moved(self, loc, scale):
        order = 1 if scale > 0 else -1
        return Member(
            lambda x: self.tails((x - loc) / scale)[::order], loc + scale * self.mean, scale**2 * self.variance
        )

    def with_moments(self, mean, sd):
        scale = sd / self.variance.sqrt()
        return self.moved(mean - scale * self.mean, scale)


def on(low, high, tails):
    """Tails that are asked only inside the support. A point within rounding of an end counts as that end."""
    return lambda x: (arb(0), arb(1)) if not x > low else (arb(1), arb(0)) if not x < high else tails(x)


def by_hazard(hazard):
    return (arb(1), arb(0)) if hazard > 10**6 else (-(-hazard).expm1(), (-hazard).exp())


@cache
def nodes():
    return [arb.legendre_p_root(24, k, weight=True) for k in range(24)]


def log_concave_tails(y, log_density, slopes, plain_from):
    """`slopes` gives the first two derivatives of the log density, which is all but linear past ±`plain_from`."""
    outward, top, total = (1 if slopes(y)[0] < 0 else -1), log_density(y), arb(0)
    if top < -5000:
        return (arb(1), arb(0))[::outward]
    while log_density(y) > top - 80:
        first, second = (abs(float(each)) + 1e-300 for each in slopes(y))
        half = outward * min(6 / first, 1.5 / second**0.5, max(1, (abs(float(y)) - plain_from) / 4))
        total += abs(half) * sum(weight * log_density(y + half * (1 + node)).exp() for node, weight in nodes())
        y = y + 2 * half
    return (1 - total, total)[::outward]


def normal(mean, sd):
    def tails(x):
        return (-x / arb(2).sqrt()).erfc() / 2, (x / arb(2).sqrt()).erfc() / 2

    return Member(on(-1000, 1000, tails), arb(0), arb(1)).moved(mean, sd)


def lognormal(mu, sigma):
    mean = (mu + sigma**2 / 2).exp()
    tails = on(0, arb("inf"), lambda x: normal(mu, sigma).tails(x.log()))
    return Member(tails, mean, mean**2 * (sigma**2).expm1())


def lognormal_by_moments(mean, sd):
    square = ((sd / mean) ** 2).log1p()
    return lognormal(mean.log() - square / 2, square.sqrt())


def uniform(low, high):
    return Member(on(0, 1, lambda x: (x, 1 - x)), arb(0.5), arb(1) / 12).moved(low, high - low)


def triangular(low, mode, high):
    peak = (mode - low) / (high - low)

    def tails(x):
        if x < peak:
            return x**2 / peak, 1 - x**2 / peak
        return 1 - (1 - x) ** 2 / (1 - peak), (1 - x) ** 2 / (1 - peak)

    return Member(on(0, 1, tails), (1 + peak) / 3, (1 - peak + peak * peak) / 18).moved(low, high - low)


def weibull(shape, scale):
    mean = (1 + 1 / shape).gamma()
    tails = on(0, arb("inf"), lambda x: by_hazard(x**shape))
    return Member(tails, mean, (1 + 2 / shape).gamma() - mean**2).moved(0, scale)


def weibull_by_moments(mean, sd):
    wanted = ((sd / mean) ** 2).log1p()
    t = wanted.sqrt() + wanted  # above the root of a convex function, from where Newton's method cannot fail
    for _ in range(12):
        gap = (1 + 2 * t).lgamma() - 2 * (1 + t).lgamma() - wanted
        t = (t - gap / (2 * (1 + 2 * t).digamma() - 2 * (1 + t).digamma())).mid()
    assert abs(gap) < wanted * 1e-40
    return weibull(1 / t, mean / (1 + t).gamma())


def exponential(scale, loc=0):
    return weibull(arb(1), scale).moved(loc, arb(1))


def gumbel(loc, scale, sign=1):
    tails = on(-100, 5000, lambda x: by_hazard((-x).exp())[::-1])
    return Member(tails, arb.const_euler(), arb.pi() ** 2 / 6).moved(loc, sign * scale)


def gamma(shape, scale):
    constant = shape.lgamma()

    def tails(x):
        return log_concave_tails(
            x.log(), lambda y: shape * y - y.exp() - constant, lambda y: (shape - y.exp(), y.exp()), 40
        )

    return Member(on(0, 1e20, tails), shape, shape).moved(0, scale)


def beta(a, b, low=0, high=1):
    n = a + b
    constant = a.lgamma() + b.lgamma() - n.lgamma()

    def slopes(y):
        x = 1 / (1 + (-y).exp())
        return a - n * x, n * x / (1 + y.exp())

    def tails(x):
        return log_concave_tails((x / (1 - x)).log(), lambda y: a * y - n * y.exp().log1p() - constant, slopes, 40)

    return Member(on(0, 1, tails), a / n, a * b / (n**2 * (n + 1))).moved(low, arb(high - low))


def beta_by_moments(mean, sd, low, high):
    share = (mean - low) / (high - low)
    n = (mean - low) * (high - mean) / sd**2 - 1
    return beta(share * n, (1 - share) * n, low, high)


def pert(low, mode, high):
    share = (mode - low) / (high - low)
    return beta(1 + 4 * share, 5 - 4 * share, low, high)


def atoms(values, masses):
    def tails(x):
        return tuple(sum((m for v, m in zip(values, masses, strict=True) if (v > x) == up), arb(0)) for up in (0, 1))

    mean = sum(v * m for v, m in zip(values, masses, strict=True))
    return Member(tails, mean, sum((v - mean) * (v - mean) * m for v, m in zip(values, masses, strict=True)))
