"""Truncation, distribution-free boxes and mixtures: tight bounds, and inner values that are really attained."""

import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
from helpers import BOTH, alone, encloses, inside
from pytest import approx
from scipy import stats

import evidence as ev
from evidence.core.grid import Grid
from evidence.rigorous.intervals import Interval

ENDING_AT_SEVEN_TENTHS = [ev.truncate(ev.possibility(0, 0.5, 1), 0, 0.7), ev.distribution_free(0, 0.7, mean=0.3)]


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize("source", ENDING_AT_SEVEN_TENTHS, ids=["truncated", "distribution-free"])
def test_nothing_lies_past_a_stated_limit(source, method):
    bounds = method(alone(source)).probability(ev.above(0.7))
    assert bounds.attained[1] == 0
    assert bounds == (0, 0) and source.cdf(0.7) == (1, 1)


@pytest.mark.parametrize("seed", range(6))
def test_distribution_free_ends_enclose_markovs_quantiles(seed):
    low, mean, high = (Fraction(int(k), 10) for k in np.sort(np.random.default_rng(seed).choice(99, 3, replace=False)))
    grid = Grid.equal(7)
    left, right = ev.distribution_free(low, high, mean=mean).ends(grid.levels)
    for j in range(1, 7):
        u = grid.level(j)
        assert float(left.lo[j]) <= max(low, high - (high - mean) / u) <= float(left.hi[j])
        assert float(right.lo[j]) <= min(high, low + (mean - low) / (1 - u)) <= float(right.hi[j])


@pytest.mark.parametrize(
    ("source", "low", "high", "median"),
    [
        (ev.normal(0, 1), 8, 39, stats.truncnorm(8, 39).median()),
        (ev.normal(0, 1), -39, -30, stats.truncnorm(-39, -30).median()),
        (ev.lognormal(mu=0, sigma=1), math.exp(20), math.inf, math.exp(stats.truncnorm(20, 99).median())),
        (ev.weibull(shape=1, scale=1), 100, math.inf, 100 + math.log(2)),
        (stats.expon(), 100, math.inf, 100 + math.log(2)),
        (stats.moyal(), 100, math.inf, 100 + 2 * math.log(2)),
        (stats.geom(0.25), 200, math.inf, 202),
        (ev.truncate(ev.normal(0, 1), 0), 10, math.inf, stats.truncnorm(10, 99).median()),
    ],
    ids=range(8),
)
def test_truncation_to_a_far_tail(source, low, high, median):
    truncated = ev.truncate(source, low, high)
    assert encloses(truncated.quantile(0.5), median, median, 1e-8 * abs(median), noise=1e-13 * abs(median))
    assert encloses(ev.independent(alone(truncated)).quantile(0.5), median, median, 0.02 * abs(median))


def test_a_range_between_two_atoms_has_no_mass():
    with pytest.raises(ev.EvidenceError, match="no mass"):
        ev.truncate(stats.poisson(2), 1.2, 1.8)


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize(
    ("source", "lower", "upper"),
    [
        (ev.discount(ev.uniform(0, 1), reliability=0.9), 0.2997, 0.3997),
        (ev.discount(ev.discount(ev.uniform(0, 1), reliability=0.9), reliability=0.5), 0.14985, 0.69985),
        (ev.combine([ev.uniform(0, 1), ev.possibility(0, 1, 2)], "mixture"), 0.1665, 0.333),
        (ev.combine([ev.uniform(0, 1), ev.focal([(0, 0.333, 1)])], "mixture", weights=[1, 3]), 0.83325, 0.83325),
        (ev.combine([ev.uniform(0, 1), ev.uniform(0, 3)], "mixture"), 0.222, 0.222),
    ],
    ids=range(5),
)
def test_discounts_and_mixtures_lose_nothing_to_slicing(source, lower, upper, method):
    assert encloses(source.cdf(0.333), lower, upper, 1e-12, noise=1e-15)
    assert encloses(method(alone(source), tol=1e-6).cdf(0.333), lower, upper, 1e-6, noise=1e-15)
    rough = method(alone(source), n=7).cdf(0.333)
    assert encloses(rough, lower, upper, rough.slack + 1e-12, noise=1e-15)


@pytest.mark.parametrize("method", BOTH)
def test_fractions_for_a_mixture_come_from_its_own_slices_with_their_slack(method):
    bounds = method(alone(ev.discount(ev.uniform(0, 1), reliability=0.9)), exact=True).cdf(0.333)
    assert isinstance(bounds.lower, Fraction) and 0 < bounds.slack < 0.02
    assert encloses(bounds, Fraction("0.2997"), Fraction("0.3997"), bounds.slack)


def test_a_mixture_is_a_random_set_and_not_only_its_box():
    source = ev.discount(ev.possibility(0, 1, 2), reliability=0.8, frame=(-1, 3))
    assert encloses(ev.independent(alone(source)).probability(ev.between(0.5, 1.5)), 0.4, 1, 1e-3)
    assert tuple(ev.monte_carlo(alone(source), seed=0).mean()) == approx((0.2, 1.8), abs=0.01)
    assert encloses(source.quantile(0.6), 0.5, 1.75, 1e-9) and encloses(
        ev.to_possibility(source).cdf(0.25), 0, 0.8, 1e-9
    )
    assert sum(mass for _, _, mass in source) == approx(1) and len(ev.to_focal(source, 500)) == len(source)


def test_the_quantiles_of_mixed_distributions():
    parts = [stats.norm(0, 1), stats.norm(40, 0.1), stats.poisson(3), stats.expon(2)]
    mixed, levels = ev.combine(parts, "mixture"), np.linspace(0.003, 0.997, 300)
    quantiles = mixed.ends(Interval(levels, levels))[0]
    assert np.all(np.mean([each.cdf(np.nextafter(quantiles.lo, -99)) for each in parts], axis=0) <= levels)
    assert np.all(np.mean([each.cdf(quantiles.hi) for each in parts], axis=0) >= levels)
    assert np.median(quantiles.hi - quantiles.lo) < 1e-7 and inside(0.75, mixed.cdf(39), 1e-15)


def test_sources_on_different_frames_are_warned_of():
    slip, other = ev.MassFunction({"ab": 0.7, "a": 0.3}), ev.MassFunction({("a", "b"): 0.5, "b": 0.5})
    with pytest.warns(ev.EvidenceWarning, match="frames differ: source 1 does not know 'b'"):
        ev.combine([slip, other], "dempster")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ev.combine([slip, other], "dempster", frame=["a", "b", "ab"])
        ev.combine([other, other], "dempster")
