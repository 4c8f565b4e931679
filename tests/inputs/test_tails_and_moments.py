"""The closed forms of tails against SciPy's own distributions, and the mean and variance of one input."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import evidence as ev
from evidence.inputs.coerce import as_input
from evidence.inputs.scipy.growth import FAMILIES
from evidence.rigorous.growth import DEPTH, DEPTHS, RARITY, SCORE

SLOW = {"dlaplace", "exponpow", "genexpon", "genhyperbolic", "geninvgauss", "kstwobign", "logser", "moyal", "ncx2"}
SLOW |= {"norminvgauss", "planck", "skellam"}
"""SciPy's own quantiles of these are slow or fail far out, so fewer are tried."""
SHAPES = {
    "erlang": [(1,), (7,)],
    "genextreme": [(-0.6,), (-0.05,), (0,), (0.3,), (2,)],
    "gengamma": [(2, 1.5), (0.5, -2)],
    "genhyperbolic": [(0.5, 1.5, -0.5)],
    "genpareto": [(0,), (0.05,), (0.7,), (-0.5,)],
    "geom": [(0.02,), (0.7,)],
    "johnsonsu": [(-2, 0.7), (3, 4)],
    "kappa4": [(h, k) for h in (-0.5, 0, 3) for k in (-0.3, 0, 0.4)],
    "logser": [(0.9,)],
    "nbinom": [(0.4, 0.05), (30, 0.8)],
    "nct": [(3, -2), (20, 4)],
    "norminvgauss": [(1.2, 0.5)],
    "pearson3": [(-1.5,), (0.2,), (4,)],
    "truncnorm": [(3, math.inf), (-math.inf, 1), (-2, math.inf)],
    "zipf": [(4,)],  # SciPy adds up its tail term by term
}


def violation(value, member, rungs=(0, 14, 40)):
    """The most by which a tail's probability passes what the closed forms allow, as a ratio."""
    worst = 0.0
    for sign, side in zip((-1, 1), value.tails, strict=True):
        for rung in rungs:
            for further in (0, 1.5, 9):

                def at(growth, rung=rung, further=further):
                    rate = sum(each[rung] for each in growth.rates.values())
                    rise = float(growth.power) * math.log1p(further / DEPTHS[rung]) + rate * further
                    return math.exp(min(growth.log_size[rung] + rise, 700))

                x = side.anchor + at(side.beyond) - (side.limit < math.inf) / at(side.closeness)
                x += 1e-13 * abs(side.anchor) + 1e-9 * hasattr(member, "pmf")
                with warnings.catch_warnings(), np.errstate(all="ignore"):
                    warnings.simplefilter("ignore")
                    mass = 0 if x > 1e100 else member.sf(x) if sign > 0 else member.cdf(-x)
                worst = max(worst, (mass - 1e-14) * math.exp(DEPTHS[rung] + further))
    return worst


@pytest.mark.parametrize("name", FAMILIES)
def test_no_scipy_tail_is_heavier_than_its_closed_form(name):
    family = getattr(stats, name)
    usual = {(each,) * family.numargs for each in (0.4, 1, 7)} | {
        (0.5, 6, 2)[: family.numargs],
        (6, 0.5, 2)[: family.numargs],
    }
    for shapes in SHAPES.get(name, sorted(usual)[: 2 if name in SLOW else None]):
        member = family(*shapes, loc=3, **({} if hasattr(family, "pmf") else {"scale": 0.5}))
        value = as_input(member)
        assert not any(side.beyond.is_unbounded for side in value.tails), shapes
        assert violation(value, member, (0, 14) if name in SLOW else (0, 14, 40)) <= 1 + 1e-6, shapes


GUMBEL = math.sqrt(6) / math.pi


@pytest.mark.parametrize(
    ("value", "members"),
    [
        (ev.normal([0, 1], variance=[1, 4]), [stats.norm(0, 2), stats.norm(1, 2)]),
        (ev.normal([0, 1, 2], 1), [stats.norm(0), stats.norm(2)]),
        (ev.lognormal(mu=[-1, 1], sigma=[0.5, 2]), [stats.lognorm(2, scale=math.exp(mu)) for mu in (-1, 1)]),
        (ev.lognormal(mean=[1, 2], sd=1), [stats.lognorm(math.log(2) ** 0.5, scale=0.5**0.5)]),
        (ev.weibull(shape=[0.5, 3], scale=[1, 2]), [stats.weibull_min(0.5, scale=each) for each in (1, 2)]),
        (ev.weibull(mean=2, sd=20**0.5), [stats.weibull_min(0.5)]),
        (ev.gamma([0.5, 9], rate=[1, 2]), [stats.gamma(0.5, scale=0.5), stats.gamma(9)]),
        (ev.gamma(mean=[1, 4], sd=2), [stats.gamma(0.25, scale=4), stats.gamma(4)]),
        (ev.exponential(rate=[1, 2], loc=[1, 2]), [stats.expon(1, 0.5), stats.expon(2, 1)]),
        (ev.exponential(mean=3, sd=2), [stats.expon(1, 2)]),
        (ev.gumbel([0, 1], 2, smallest=True), [stats.gumbel_l(0, 2), stats.gumbel_l(1, 2)]),
        (ev.gumbel(mean=0, sd=1), [stats.gumbel_r(-np.euler_gamma * GUMBEL, GUMBEL)]),
        (ev.beta([0.5, 2], [0.7, 3], 1, 3), [stats.beta(0.5, 3, 1, 2), stats.beta(2, 0.7, 1, 2)]),
        (ev.beta(mean=0.5, variance=0.125), [stats.beta(0.5, 0.5)]),
        (ev.pert(0, [0, 1], 2), [stats.beta(1, 5, 0, 2), stats.beta(3, 3, 0, 2)]),
        (ev.triangular(0, [0, 1], 2), [stats.triang(0, 0, 2), stats.triang(0.5, 0, 2)]),
        (ev.uniform(0, [1, 2]), [stats.uniform(0, 1), stats.uniform(0, 2)]),
        (ev.truncate(ev.normal(0, 1), 6), [stats.truncnorm(6, math.inf)]),
        (ev.truncate(stats.lomax(2), 99), [stats.lomax(2, 99, 100)]),
        (ev.truncate(ev.exponential(rate=1), high=0.01), [stats.truncexpon(0.01)]),
        (ev.combine([ev.normal(0, 1), stats.t(3)], "envelope"), [stats.norm(), stats.t(3)]),
        (ev.distribution_free(mean=0, sd=3**0.5), [stats.t(3)]),
        (ev.distribution_free(0, mean=10), [stats.lomax(1.1)]),
    ],
    ids=lambda each: repr(each)[:40] if not isinstance(each, list) else "",
)
def test_no_member_of_a_family_passes_its_tails(value, members):
    assert not any(side.beyond.is_unbounded for side in value.tails)
    assert max(violation(value, member) for member in members) <= 1 + 1e-6


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="SciPy before 1.15 has no new-style families")
def test_a_new_style_distribution_has_its_family_s_tails():
    _ = 2 * stats.make_distribution(stats.gamma)(a=3)  # SciPy now gives every scaled distribution a broken `a`
    value = as_input(2 * stats.make_distribution(stats.lomax)(c=3) + 1)
    assert violation(value, stats.lomax(3, 1, 2)) <= 1
    assert value.mean().lower <= 2 <= value.mean().upper < 2.01


@pytest.mark.parametrize(
    ("growth", "truth"),
    [
        (DEPTH, lambda v: v * (1 - math.log(v))),
        (RARITY**0.5, lambda v: 2 * v**0.5),
        ((0.5 * DEPTH).exp() * RARITY**0.25, lambda v: 4 * v**0.25),
        (SCORE.exp(), lambda v: math.exp(0.5) * stats.norm.sf(stats.norm.isf(v) - 1)),
    ],
)
def test_a_growth_bounds_its_tail_integral_closely(growth, truth):
    for mass in (1e-3, 1e-12, 1e-100):
        assert truth(mass) <= growth.on_event(mass, {0: 1}) <= 4 * truth(mass)
    assert RARITY.on_event(1e-12, {0: 1}) == math.inf


@pytest.mark.parametrize(
    ("value", "mean", "variance"),
    [
        (ev.distribution_free(0, 10, mean=3), (3, 3), (0, 21)),
        (ev.distribution_free(0, 10, mean=[3, 12]), (3, 10), (0, 25)),
        (ev.distribution_free(mean=[1, 2], sd=[1, 3]), (1, 2), (1, 9)),
        (ev.distribution_free(0, mean=3), (3, 3), (0, math.inf)),
        (ev.normal([0, 1], 1), (0, 1), (1, 1)),
        (ev.gumbel(mean=5, variance=[1, 2]), (5, 5), (1, 2)),
        (ev.uniform(0, 6), (3, 3), (3, 3)),
        (ev.data([1, 2, 6]), (3, 3), (14 / 3, 14 / 3)),
    ],
)
def test_what_was_stated_is_kept(value, mean, variance):
    assert tuple(value.mean()) == mean and value.mean().guarantee == "exact"
    assert tuple(value.variance()) == pytest.approx(variance, rel=1e-15) and value.variance().guarantee == "exact"


def test_a_stated_range_that_other_statements_cut_short_is_not_exact():
    found = ev.distribution_free(0, 10, mean=[1, 9], sd=4).mean()  # only means from 2 to 8 leave room for that sd
    assert found.guarantee == "enclosure" and 1 <= found.lower <= 2 and 8 <= found.upper <= 9


@pytest.mark.parametrize(
    "member", [stats.t(5), stats.lomax(4), stats.poisson(7), stats.genextreme(-0.1), stats.moyal()]
)
def test_the_moments_of_a_precise_input(member):
    value = as_input(member)
    for found, truth in ((value.mean(), member.mean()), (value.variance(), member.var())):
        assert found.lower <= truth <= found.upper and found.width < 2e-3 * member.var()


def test_the_moments_of_imprecise_inputs_are_those_of_their_cuts():
    assert tuple(ev.possibility(0, 1, 4).mean()) == (0.5, 2.5)
    assert tuple(ev.focal([(0, 1, 0.5), (2, 5, 0.5)]).variance()) == pytest.approx((0.25, 6.25))
    assert tuple(ev.normal([0, 1, 2], 1).mean()) == pytest.approx((0.5, 1.5), abs=0.02)
    assert tuple(as_input(stats.cauchy()).mean()) == (-math.inf, math.inf)
    assert 5 < (found := as_input(stats.lomax(1)).mean()).lower < found.upper == math.inf
