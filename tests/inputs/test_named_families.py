"""The families of reliability work, against mpmath and against a dense search of their members."""

from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, special, stats

import evidence as ev
from evidence.inputs.levels import Level, complement
from evidence.rigorous.intervals import Interval

TAILS = [1e-190, 1e-40, 2.0**-52, 1e-9, 1e-3, 0.2, 0.5]
LEVELS = np.array([1e-12, 1e-6, 1e-3, *np.linspace(0.02, 0.98, 25), 0.99, 0.995, 0.999, 1 - 1e-6, 1 - 1e-12])


def gamma_tails(shape, scale):
    def tails(x):
        y = max(x, 0) / scale
        return mp.gammainc(shape, 0, y, regularized=True), mp.gammainc(shape, y, mp.inf, regularized=True)

    return tails


def beta_tails(a, b, low=0, high=1):
    def tails(x):
        y = min(max((x - low) / (high - low), 0), 1)
        return mp.betainc(a, b, 0, y, regularized=True), mp.betainc(b, a, 0, 1 - y, regularized=True)

    return tails


def hazard_tails(hazard):
    return lambda x: (-mp.expm1(-hazard(x)), mp.exp(-hazard(x)))


def weibull_tails(mean, sd):
    ratio = mp.log1p((mp.mpf(sd) / mean) ** 2)
    t = mp.findroot(lambda t: mp.loggamma(1 + 2 * t) - 2 * mp.loggamma(1 + t) - ratio, (1e-9, 50), solver="anderson")
    return hazard_tails(lambda x: (x * mp.gamma(1 + t) / mean) ** (1 / t))


def gumbel_tails(loc, scale):
    return lambda x: hazard_tails(lambda x: mp.exp((loc - x) / scale))(x)[::-1]


def unit():
    return mp.sqrt(6) / mp.pi


PRECISE = {
    "gumbel": (lambda: ev.gumbel(3, 2), lambda: gumbel_tails(3, 2)),
    "gumbel moments": (lambda: ev.gumbel(mean=15, sd=3), lambda: gumbel_tails(15 - 3 * unit() * mp.euler, 3 * unit())),
    "gumbel smallest": (
        lambda: ev.gumbel(mean=15, variance=9, smallest=True),
        lambda: hazard_tails(lambda x: mp.exp((x - 15) / (3 * unit()) - mp.euler)),
    ),
    "exponential rate": (lambda: ev.exponential(rate=4), lambda: hazard_tails(lambda x: 4 * x)),
    "exponential mean": (lambda: ev.exponential(mean=4), lambda: hazard_tails(lambda x: x / 4)),
    "exponential loc": (lambda: ev.exponential(scale=4, loc=1), lambda: hazard_tails(lambda x: (x - 1) / 4)),
    "exponential moments": (lambda: ev.exponential(mean=5, sd=4), lambda: hazard_tails(lambda x: (x - 1) / 4)),
    "gamma": (lambda: ev.gamma(2.5, 3), lambda: gamma_tails(2.5, 3)),
    "gamma rate": (lambda: ev.gamma(300, rate=0.25), lambda: gamma_tails(300, 4)),
    "gamma small": (lambda: ev.gamma(2.0**-7, 1), lambda: gamma_tails(2.0**-7, 1)),
    "gamma moments": (lambda: ev.gamma(mean=6, sd=3), lambda: gamma_tails(4, 1.5)),
    "weibull moments": (lambda: ev.weibull(mean=21, sd=4), lambda: weibull_tails(21, 4)),
    "weibull narrow": (lambda: ev.weibull(mean=1000, sd=1), lambda: weibull_tails(1000, 1)),
    "weibull wide": (lambda: ev.weibull(mean=1, sd=30), lambda: weibull_tails(1, 30)),
    "beta": (lambda: ev.beta(2, 3), lambda: beta_tails(2, 3)),
    "beta poles": (lambda: ev.beta(alpha=0.125, beta=0.0625), lambda: beta_tails(0.125, 0.0625)),
    "beta range": (lambda: ev.beta(30, 0.5, -2, 6), lambda: beta_tails(30, 0.5, -2, 6)),
    "beta moments": (lambda: ev.beta(mean=4, sd=2, high=10), lambda: beta_tails(2, 3, 0, 10)),
    "pert": (lambda: ev.pert(2, 4, 10), lambda: beta_tails(2, 4, 2, 10)),
    "pert on its end": (lambda: ev.pert(2, 2, 10), lambda: beta_tails(1, 5, 2, 10)),
    "pert moments": (lambda: ev.pert(mean=1, sd=2), lambda: beta_tails(3, 3, 1 - mp.sqrt(28), 1 + mp.sqrt(28))),
}


@pytest.mark.parametrize("name", PRECISE)
def test_quantiles_are_enclosed_closely_far_into_both_tails(name):
    make, reference = PRECISE[name]
    value, thin = make(), Interval(np.array(TAILS), np.array(TAILS))
    near_one = complement(thin)
    body = value.quantile(0.75).upper - value.quantile(0.25).lower
    with mp.workdps(40):
        tails = reference()
        for side, level in enumerate([thin, Level(near_one.lo, near_one.hi, thin)]):
            left, right = value.ends(level)
            for mass, lo, hi in zip(TAILS, left.lo, right.hi, strict=True):
                masses = [tails(mp.mpf(x))[side] for x in (lo, hi)]
                assert masses[side] <= mass <= masses[1 - side]
                assert hi - lo <= 1e-9 * (abs(hi) + body)


def weibull_member(mean, sd):
    def gap(t):
        return special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t) - np.log1p((sd / mean) ** 2)

    t = optimize.newton(gap, np.log1p(sd / mean), tol=1e-13, maxiter=200)
    return stats.weibull_min(1 / t, scale=mean / special.gamma(1 + t))


def beta_member(mean, sd):
    total = mean * (1 - mean) / sd**2 - 1
    return stats.beta(mean * total, (1 - mean) * total)


def pert_member(low, mode, high):
    ordered = (low <= mode) & (mode <= high) & (low < high)
    low, mode, high = low[ordered], mode[ordered], high[ordered]
    share = (mode - low) / (high - low)
    return stats.beta(1 + 4 * share, 5 - 4 * share, low, high - low)


def gamma_member(mean, sd):
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)


def gumbel_member(mean, sd):
    scale = sd * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


IMPRECISE = [
    (ev.gamma, gamma_member, {"mean": [10, 10], "sd": [2, 20]}),
    (ev.gamma, gamma_member, {"mean": [0.05, 3], "sd": [1, 1]}),
    (ev.gamma, gamma_member, {"mean": [1, 2], "sd": [1, 4]}),
    (ev.weibull, weibull_member, {"mean": [10, 10], "sd": [2, 40]}),
    (ev.weibull, weibull_member, {"mean": [0.1, 3], "sd": [1, 1]}),
    (ev.weibull, weibull_member, {"mean": [1, 2], "sd": [1, 4]}),
    (ev.beta, beta_member, {"mean": [0.1, 0.1], "sd": [0.02, 0.28]}),
    (ev.beta, beta_member, {"mean": [0.2, 0.9], "sd": [0.25, 0.25]}),
    (ev.beta, beta_member, {"mean": [0.3, 0.7], "sd": [0.1, 0.4]}),
    (ev.gumbel, gumbel_member, {"mean": [-1, 2], "sd": [1, 4]}),
    (ev.pert, pert_member, {"low": [0, 0], "mode": [1, 1], "high": [1.5, 20]}),
    (ev.pert, pert_member, {"low": [0, 2], "mode": [1, 3], "high": [2.5, 5]}),
    (ev.pert, pert_member, {"low": [0, 0], "mode": [1, 3], "high": [4, 4]}),
    (ev.gamma, lambda shape, rate: stats.gamma(shape, scale=1 / rate), {"shape": [0.5, 3], "rate": [1, 2]}),
    (ev.exponential, lambda mean, sd: stats.expon(mean - sd, sd), {"mean": [1, 2], "sd": [1, 3]}),
    (ev.beta, lambda a, b, high: stats.beta(a, b, 0, high), {"a": [1, 2], "b": [1, 3], "high": [1, 2]}),
]


@pytest.mark.parametrize(("family", "member", "ranges"), IMPRECISE)
def test_the_p_box_holds_every_member_and_little_else(family, member, ranges):
    varying = sum(lo < hi for lo, hi in ranges.values())
    points = {1: 1001, 2: 41, 3: 13}[varying]
    axes = [np.unique(np.linspace(*ends, points)) for ends in ranges.values()]
    members = member(*map(np.ravel, np.meshgrid(*axes))).ppf(LEVELS[:, None])
    least, most = members.min(axis=1), members.max(axis=1)
    left, right = family(**ranges).ends(Interval(LEVELS, LEVELS))
    rounding, coarseness = 1e-9 * np.abs(most), {1: 1e-3, 2: 5e-3, 3: 0.05}[varying] * (most - least)
    assert np.all(left.lo <= least + rounding) and np.all(right.hi >= most - rounding)
    assert np.all(left.lo >= least - coarseness - rounding) and np.all(right.hi <= most + coarseness + rounding)
    assert np.all(np.maximum(left.hi - left.lo, right.hi - right.lo) <= rounding + 1e-8)


def test_a_far_tail_of_a_pert_turns_close_to_one_end_of_a_long_edge():
    highs = np.geomspace(0.03, 2.4, 2000)
    members = pert_member(np.full(2000, -0.001), np.zeros(2000), highs).ppf(1e-8)
    assert members.argmin() > 0 and ev.pert(-0.001, 0, [0.03, 2.4]).quantile(1e-8).lower <= members.min()


def test_corners_would_miss_members():
    corners = gamma_member(10, np.array([2, 20])).ppf(0.75)
    assert ev.gamma(mean=10, sd=[2, 20]).quantile(0.75).upper > corners.max() + 2


@pytest.mark.parametrize("family", [ev.gumbel, ev.gamma, ev.weibull, ev.exponential, ev.beta, ev.pert])
def test_a_fuzzy_parameter_keeps_its_levels(family):
    fuzzy, u = family(mean=[0.3, 0.4, 0.6], sd=0.1), np.array([0.01, 0.5, 0.9])
    cuts = fuzzy.cut(u, np.array([0, 0.5, 1]))
    for j, mean in enumerate([[0.3, 0.6], [0.35, 0.5], 0.4]):
        assert [cuts.lo[j], cuts.hi[j]] == pytest.approx(list(family(mean=mean, sd=0.1).quantile(u[j])))
    support = family(mean=[0.3, 0.4, 0.6], sd=0.1, support_only=True)
    assert list(support.quantile(0.5)) == pytest.approx(list(family(mean=[0.3, 0.6], sd=0.1).quantile(0.5)))


@pytest.mark.parametrize(
    ("value", "ends"),
    [
        (ev.beta(2, 3, 0.1, 0.7), ("0.1", "0.7")),
        (ev.beta(mean=[0.2, 0.3], sd=0.1), ("0", "1")),
        (ev.pert([0.1, 0.2], 1, [2, 2.3]), ("0.1", "2.3")),
        (ev.pert(0.1, 0.1, 0.1), ("0.1", "0.1")),
        (ev.confidence_box(3, 9), ("0", "1")),
    ],
)
def test_bounded_families_end_exactly_where_stated(value, ends):
    assert (value.support.lo, value.support.hi) == tuple(map(Fraction, ends))


@pytest.mark.parametrize("family", [ev.gamma, ev.weibull])
def test_positive_families_run_from_zero_to_infinity(family):
    value = family(mean=[1, 2], sd=[1, 2])
    assert (value.support.lo, value.support.hi) == (0, np.inf)
    assert list(value.quantile(0)) == [0, 0]


@pytest.mark.parametrize("family", [ev.gumbel, ev.gamma, ev.weibull, ev.exponential, ev.beta, ev.pert])
def test_a_stated_mean_and_sd_come_back(family):
    value = family(mean=[0.3, 0.4], sd=[0.1, 0.2])
    assert list(value.mean()) == [0.3, 0.4] and list(value.variance()) == [0.01, 0.04]


def test_the_double_loop_keeps_the_kind_of_a_gumbel():
    found = ev.parametric(ev.Problem("x", {"x": ev.gumbel([0, 1], 1, smallest=True)}), seed=0).cdf(0.5)
    assert list(found) == pytest.approx(stats.gumbel_l.cdf(0.5, [1, 0]), abs=1e-3)


def test_no_event_in_ten_trials():
    bounds = ev.confidence_box(0, 10).quantile(0.975)
    assert bounds.lower == 0 and bounds.upper == pytest.approx(1 - 0.025**0.1, rel=1e-10)
    assert round(bounds.upper, 4) == 0.3085


@pytest.mark.parametrize(("k", "n"), [(0, 1), (3, 10), (10, 10), (1, 500), (499, 500)])
def test_a_confidence_box_gives_the_interval_of_clopper_and_pearson(k, n):
    box, wanted = ev.confidence_box(k, n), stats.binomtest(k, n).proportion_ci(0.9)
    assert [box.quantile(0.05).lower, box.quantile(0.95).upper] == pytest.approx(list(wanted), rel=1e-7)


@pytest.mark.parametrize(("k", "n"), [(2, 10**15), (2, 10**9), (999, 10**9)])
@pytest.mark.parametrize("p", [1e-40, 0.6])
def test_a_confidence_box_of_very_many_trials(k, n, p):
    def at_least(count, chance):
        chance = mp.mpf(chance)
        return 1 - mp.fsum(mp.binomial(n, j) * chance**j * (1 - chance) ** (n - j) for j in range(count))

    lower, upper = ev.confidence_box(k, n).quantile(p)
    with mp.workdps(70):
        assert at_least(k, lower) <= p <= at_least(k, lower * (1 + 1e-8))
        assert at_least(k + 1, upper * (1 - 1e-8)) <= p <= at_least(k + 1, upper)


def test_unclear_trials_widen_a_confidence_box():
    wanted = [ev.confidence_box(2, 10).quantile(0.3).lower, ev.confidence_box(4, 10).quantile(0.3).upper]
    assert list(ev.confidence_box([2, 4], 10).quantile(0.3)) == wanted
    assert list(ev.confidence_box(ev.interval(2, 4), 10).quantile(0.3)) == wanted
    assert list(ev.confidence_box(0, 0).quantile(0.3)) == [0, 1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ev.exponential(2), "exponential takes rate, scale"),
        (lambda: ev.exponential(rate=1, mean=2), "exactly one of rate, scale and mean"),
        (lambda: ev.exponential(rate=[0, 1]), "rate must be above 0"),
        (lambda: ev.exponential(mean=2, loc=1), "add sd"),
        (lambda: ev.exponential(rate=2, sd=1), "either rate or scale"),
        (lambda: ev.gamma(2), "give either shape and scale"),
        (lambda: ev.gamma(2, 3, rate=1), "exactly one of scale and rate"),
        (lambda: ev.gamma(1e-9, 1), "shape reaches 1e-09"),
        (lambda: ev.gamma(mean=[-1, 1], sd=1), "mean must be above 0"),
        (lambda: ev.weibull(mean=1, sd=1e6), "sd / mean reaches"),
        (lambda: ev.weibull(shape=2, mean=1), "give either shape and scale"),
        (lambda: ev.gumbel(0, 1, smallest="yes"), "true or false"),
        (lambda: ev.beta(mean=[0.1, 0.5], sd=0.3), "with mean 0.1 has an sd under 0.3"),
        (lambda: ev.beta(mean=3, sd=1), "mean must lie between low"),
        (lambda: ev.beta(mean=3, sd=1, high=[5, 6]), "must be numbers"),
        (lambda: ev.beta(1, 2, alpha=1), "one parameter"),
        (lambda: ev.pert(1, 5, 3), r"mode \(5\) must not be above high"),
        (lambda: ev.confidence_box(11, 10), "must not be above n"),
        (lambda: ev.confidence_box(0.5, 10), "whole number"),
        (lambda: ev.confidence_box([3, 2], 10), "the fewest and the most"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(ev.EvidenceError, match=message):
        make()
