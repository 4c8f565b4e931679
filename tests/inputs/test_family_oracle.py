"""Every named family, in each of its forms and over its whole range, holds the members that Arb computes.

FUZZ=20 draws twenty times as many.
"""

import math
import os
import zlib
from fractions import Fraction
from functools import partial

import family_oracle as oracle
import numpy as np
import pytest
from family_oracle import number
from flint import arb, ctx

import evidence as ev
from evidence.inputs import base
from evidence.inputs.levels import Level, complement
from evidence.rigorous.growth import DEPTHS
from evidence.rigorous.intervals import Interval

TIMES = int(os.environ.get("FUZZ", 1))
SLACK = 1e-24
"""The oracle's own relative error."""


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(oracle.BITS):
        yield


class Draws:
    """Parameters as [lowest, highest]. Each is at an end of its range about one time in five."""

    def __init__(self, rng, imprecise):
        self.rng, self.imprecise = rng, imprecise
        self.unit = 1.0 if rng.random() < 0.3 else 10.0 ** self.exponent(-300, 300)

    def exponent(self, least, most):
        return float(np.clip(self.rng.uniform(least - (most - least) / 8, most + (most - least) / 8), least, most))

    def size(self, least, most):
        """Between two powers of ten. Half are of an everyday size."""
        if self.rng.random() < 0.5:
            least, most = max(least, min(-1.5, most)), min(most, max(1.5, least))
        start = self.exponent(least, most)
        reach = 10 ** self.rng.uniform(-3, 1) if self.imprecise and self.rng.random() < 0.8 else 0
        return 10.0 ** np.array([max(start - reach, least), min(start + reach, most)])

    def scale(self):
        return self.unit * self.size(-3, 3)

    def place(self):
        return np.sort(self.unit * self.size(-6, 6) * self.rng.choice([-1, 0, 1]))

    def in_order(self, names):
        """Ranges that may touch or overlap."""
        start = self.place()[0]
        steps = [self.size(-4, 2) * (self.rng.random() < 0.85) for _ in names[2:]] + [self.size(-4, 2)]
        lows = start + self.unit * np.cumsum([0, *self.rng.permutation([step[0] for step in steps])])
        widths = [self.unit * np.ptp(self.size(-4, 2)) for _ in names]
        return {name: [low, low + width] for name, low, width in zip(names, lows, widths, strict=True)}

    def located(self):
        return {"mean": self.place(), "sd": self.scale()}

    def positive(self, least, most):
        """A mean and an sd whose ratio lies between two powers of ten."""
        ratio, share = self.size(least, most), self.rng.choice([0, 1, self.rng.random()])
        mean = self.unit * np.array([1, (ratio[1] / ratio[0]) ** share])
        return {"mean": mean, "sd": np.sort(ratio * mean[::-1])}

    def beta_moments(self):
        odds = self.size(-7, 7)
        share = odds / (1 + odds)
        least_n = 1.1e-6 / min(share[0], 1 - share[1])
        sd = np.sqrt(min(share * (1 - share)) / (1 + self.size(math.log10(least_n), 14)[::-1]))
        sd = np.maximum(sd, min(math.sqrt(max(share * (1 - share)) / 1e14), sd[1]))
        low = self.unit * self.rng.choice([0, -1, 0.25])
        return {"mean": low + self.unit * share, "sd": self.unit * sd, "low": [low] * 2, "high": [low + self.unit] * 2}


def standard(member, *parameters):
    return lambda mean, sd: member(*map(arb, parameters)).with_moments(mean, sd)


smallest = partial(ev.gumbel, smallest=True)
FAMILIES = {
    "normal": (ev.normal, oracle.normal, Draws.located),
    "lognormal": (
        ev.lognormal,
        oracle.lognormal,
        lambda d: {"mu": math.log(d.unit) + np.log(d.size(-3, 3)), "sigma": d.size(-12, 2)},
    ),
    "lognormal moments": (ev.lognormal, oracle.lognormal_by_moments, lambda d: d.positive(-12, 5)),
    "uniform": (ev.uniform, oracle.uniform, lambda d: d.in_order(["low", "high"])),
    "uniform moments": (ev.uniform, standard(oracle.uniform, 0, 1), Draws.located),
    "triangular": (ev.triangular, oracle.triangular, lambda d: d.in_order(["low", "mode", "high"])),
    "triangular moments": (ev.triangular, standard(oracle.triangular, 0, 1, 2), Draws.located),
    "pert": (ev.pert, oracle.pert, lambda d: d.in_order(["low", "mode", "high"])),
    "pert moments": (ev.pert, standard(oracle.pert, 0, 1, 2), Draws.located),
    "weibull": (ev.weibull, oracle.weibull, lambda d: {"shape": d.size(-3, 9), "scale": d.scale()}),
    "weibull moments": (ev.weibull, oracle.weibull_by_moments, lambda d: d.positive(-8, 3)),
    "gumbel": (ev.gumbel, oracle.gumbel, lambda d: {"loc": d.place(), "scale": d.scale()}),
    "gumbel moments": (ev.gumbel, standard(oracle.gumbel, 0, 1), Draws.located),
    "gumbel smallest": (smallest, partial(oracle.gumbel, sign=-1), lambda d: {"loc": d.place(), "scale": d.scale()}),
    "gumbel smallest moments": (smallest, standard(oracle.gumbel, 0, 1, -1), Draws.located),
    "exponential": (ev.exponential, oracle.exponential, lambda d: {"scale": d.scale(), "loc": d.place()}),
    "exponential rate": (ev.exponential, lambda rate: oracle.exponential(1 / rate), lambda d: {"rate": d.scale()}),
    "exponential mean": (ev.exponential, lambda mean: oracle.exponential(mean), lambda d: {"mean": d.scale()}),
    "exponential moments": (ev.exponential, standard(oracle.exponential, 1), Draws.located),
    "gamma": (ev.gamma, oracle.gamma, lambda d: {"shape": d.size(-6, 16), "scale": d.scale()}),
    "gamma rate": (
        ev.gamma,
        lambda shape, rate: oracle.gamma(shape, 1 / rate),
        lambda d: {"shape": d.size(-6, 16), "rate": d.scale()},
    ),
    "gamma moments": (
        ev.gamma,
        lambda mean, sd: oracle.gamma((mean / sd) ** 2, sd**2 / mean),
        lambda d: d.positive(-8, 3),
    ),
    "beta": (ev.beta, oracle.beta, lambda d: {"a": d.size(-6, 15), "b": d.size(-6, 15)}),
    "beta range": (
        ev.beta,
        oracle.beta,
        lambda d: {"a": d.size(-6, 15), "b": d.size(-6, 15), **d.in_order(["low", "high"])},
    ),
    "beta moments": (ev.beta, oracle.beta_by_moments, Draws.beta_moments),
}


def draw_members(rng, member, ranges, count):
    """Parameters at their ends, so on corners and edges, and inside their ranges."""
    found = []
    for _ in range(count):
        shares = {name: rng.choice([0, 1, rng.random(), rng.random() ** 6]) for name in ranges}
        values = {name: lo + Fraction(shares[name]) * (hi - lo) for name, (lo, hi) in ranges.items()}
        ends = [values[name] for name in ("low", "mode", "high") if name in values]
        if not ends or (ends == sorted(ends) and ends[0] < ends[-1]):
            if "variance" in values:
                found.append(member(sd=number(values.pop("variance")).sqrt(), **numbers(values)))
            else:
                found.append(member(**numbers(values)))
    return found


def numbers(values):
    return {name: number(value) for name, value in values.items()}


def at_most(small, large):
    """NaN, and a ball too wide to tell, fail."""
    return small <= large or small <= large + SLACK * abs(large)


def tails_at(member, x):
    return member.tails(arb(x)) if math.isfinite(x) else (arb(int(x > 0)), arb(int(x < 0)))


def check_cuts(rng, value, members):
    masses = np.array([*10 ** -rng.uniform([1, 3, 16, 150], [3, 16, 150, 307]), rng.uniform(0.05, 0.5)])
    thin = Interval(masses, masses)
    near_one = complement(thin)
    for side, level in enumerate([thin, Level(near_one.lo, near_one.hi, thin)]):
        left, right = value.pbox_ends(level)
        assert np.all((left.lo <= left.hi) & (right.lo <= right.hi))
        for member in members:
            for mass, lo, hi in zip(masses, left.lo, right.hi, strict=True):
                found = [tails_at(member, x)[side] for x in (lo, hi)]
                assert at_most(found[side], arb(mass)) and at_most(arb(mass), found[1 - side]), (side, mass, lo, hi)


def check_samples(rng, value, members):
    levels = rng.integers(1, 2**20, 2) / 2**20
    cuts = value.cut(levels)
    for level, lo, hi in zip(levels, cuts.lo, cuts.hi, strict=True):
        for member in members:
            assert at_most(tails_at(member, lo)[0], arb(level)) and at_most(arb(level), tails_at(member, hi)[0])


def check_cdf(rng, value, members):
    x = value.quantile(float(rng.choice([1e-40, 1e-6, 0.3, 0.8, 1 - 1e-9])))[rng.integers(2)]
    if math.isfinite(x):
        found, beyond = value.cdf(x), value.tails_at(Fraction(repr(x)), 1)[1]
        for below, above in (member.tails(number(x)) for member in members):
            assert at_most(arb(found.lower), below) and at_most(below, arb(found.upper)), x
            assert at_most(above, arb(beyond.hi)), x


def check_tails(rng, value, members):
    """Each side goes past what its closed form says of a depth with a probability of at most exp(−depth)."""
    for side, reach in enumerate(value.tails):
        for rung in (0, rng.integers(len(DEPTHS))):
            places = []
            if math.isfinite(size := reach.beyond.log_size[rung]):
                places.append(arb(reach.anchor) + arb(size).exp())
            if math.isfinite(size := reach.closeness.log_size[rung]) and reach.limit < math.inf:
                limit, gap = number(reach.limit), arb(-size).exp()
                places += [limit - gap] * (gap > 1e-60 * abs(limit))  # no closer than the oracle can tell
            for member in members:
                for x in places:
                    assert at_most(member.tails(x if side else -x)[side], arb(-DEPTHS[rung]).exp()), (side, rung)


def check_moments(value, members):
    for name, found in (("mean", value.mean()), ("variance", value.variance())):
        assert found.lower <= found.upper and found.guarantee != "estimate"
        for member in members:
            true, error = getattr(member, name), 1e-70 * member.variance.sqrt() * (name == "mean")
            assert found.lower == -math.inf or at_most(number(found.lower), true + error), name
            assert found.upper == math.inf or at_most(true - error, number(found.upper)), name


def check_close(value):
    """A true bound must not be had by giving up, at any scale."""
    levels = np.array([0.01, 0.3, 0.7, 0.99])
    for end in value.ends(Interval(levels, levels)):
        if (size := np.abs([end.lo, value.quantile(0.99).upper + 0 * levels]).max()) < 1e307:
            assert np.all(end.hi - end.lo <= 1e-4 * size + 1e-280 * max(1.0, value.quantile(1 - 1e-12).upper))


@pytest.fixture
def few_slices(monkeypatch):
    """Moments must be true on any grid, and the shipped one takes seconds."""
    monkeypatch.setattr(base, "SLICES", 400)


def generator(name, seed):
    return np.random.default_rng([zlib.crc32(name.encode()), seed])


@pytest.mark.parametrize("seed", range(2 * TIMES))
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_holds_its_members(name, seed, few_slices):
    (make, member, draw), rng = FAMILIES[name], generator(name, seed)
    given = {key: [float(end) for end in ends] for key, ends in draw(Draws(rng, imprecise=seed % 2)).items()}
    if "sd" in given and rng.random() < 0.3 and 1e-150 < given["sd"][0] <= given["sd"][1] < 1e150:
        given["variance"] = [end**2 for end in given.pop("sd")]
    print(name, given)  # noqa: T201 (shown if the test fails)
    value = make(**given)
    ranges = {key: [Fraction(repr(end)) for end in ends] for key, ends in given.items()}
    members = draw_members(rng, member, ranges, 4 if seed % 2 else 1)
    for check in (check_cuts, check_samples, check_cdf, check_tails):
        check(rng, value, members)
    check_moments(value, members)
    check_close(value)


@pytest.mark.parametrize("seed", range(2 * TIMES))
def test_a_confidence_box_holds_its_two_beta_distributions(seed, few_slices):
    rng = generator("confidence_box", seed)
    n = max(2, int(10 ** Draws(rng, False).exponent(0, 15)))
    k = int(np.clip(int(n ** rng.random()), 1, n - 1))
    k = k if seed % 2 else n - k
    value, members = ev.confidence_box(k, n), [oracle.beta(arb(j), arb(n + 1 - j)) for j in (k, k + 1)]
    for check in (check_cuts, check_samples, check_cdf, check_tails):
        check(rng, value, members)
    check_moments(value, members)


@pytest.mark.parametrize("seed", range(4 * TIMES))
def test_a_possibility_distribution_holds_what_its_cuts_allow(seed, few_slices):
    rng = generator("possibility", seed)
    draws = Draws(rng, False)
    points = [float(x) for x in draws.place()[0] + draws.unit * np.cumsum(10 ** rng.uniform(-4, 2, 4))]
    value, (a, b, c, d) = ev.possibility(*points), map(number, points)
    members = [oracle.uniform(a, b), oracle.uniform(c, d), oracle.triangular(a, b, d)]
    for check in (check_cuts, check_cdf, check_tails):
        check(rng, value, members)
    check_moments(value, members)


def around(value, rng):
    """Floats on both sides of an Arb number."""
    reach = abs(value) * max(1e-15, 10 ** rng.uniform(-25, 0))
    return [float(value - reach), float(value + reach)]


@pytest.mark.parametrize("seed", range(8 * TIMES))
def test_statistics_hold_the_distribution_that_they_came_from(seed, few_slices):
    """Few atoms come close to the bounds of Markov and Cantelli, and a uniform distribution to Khinchine's."""
    rng = generator("distribution_free", seed)
    draws = Draws(rng, False)
    points = [float(x) for x in draws.place()[0] + draws.unit * np.cumsum(10 ** rng.uniform(-2, 2, 3))]
    ends, masses = [number(x) for x in points], [arb(x) for x in rng.dirichlet([0.5] * 3)]
    masses = [mass / sum(masses) for mass in masses]
    if seed % 4:
        member = oracle.atoms(ends, masses)
        given = {"median": next(x for x in points if member.tails(number(x))[0] >= 0.5)}
    else:
        member = oracle.uniform(ends[0], ends[2])
        given = {"median": around(member.mean, rng), "mode": points[rng.integers(3)]}
    given |= {"low": points[0], "high": points[2], "mean": around(member.mean, rng)}
    given |= {"sd": around(member.variance.sqrt(), rng)}
    given = {name: value for name, value in given.items() if rng.random() < 0.7}
    print(given)  # noqa: T201
    value = ev.distribution_free(**given)
    for level in (1e-300, 1e-9, *rng.random(6), 1 - 1e-9):
        lo, hi = value.quantile(level)
        assert lo == -math.inf or at_most(member.tails(arb(lo) - abs(arb(lo)) * SLACK)[0], number(float(level)))
        assert hi == math.inf or at_most(number(float(level)), member.tails(arb(hi))[0])
    check_cdf(rng, value, [member])
    check_tails(rng, value, [member])
    check_moments(value, [member])


@pytest.mark.parametrize(
    ("a", "b", "x"), [(1e-6, 3.5, 1e-200), (0.25, 0.5, 0.875), (300, 1e15, 2e-13), (1e8, 3e8, 0.25)]
)
def test_the_oracle_agrees_with_arb(a, b, x):
    a, b, x = arb(a), arb(b), arb(x)
    assert abs(oracle.beta(a, b).tails(x)[0] / x.beta_lower(a, b, regularized=1) - 1) < SLACK
    assert abs(oracle.gamma(a, arb(1)).tails(x * (a + b))[1] / (x * (a + b)).gamma_upper(a, regularized=1) - 1) < SLACK
