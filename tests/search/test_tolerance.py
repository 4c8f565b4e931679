"""Tolerances, slack, and problems too large for a table."""

import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from helpers import BOTH, alone, encloses, inside, main_example, total
from scipy import stats

import evidence as ev

NORMALS = total([ev.normal(0, 1)] * 2)


def test_a_small_tail_probability():
    sharp = 2 * stats.norm.sf(4)
    bounds = ev.dependence_free(NORMALS, tol=1e-6).probability(ev.above(8))
    assert encloses(bounds, 0, sharp, 1e-6) and bounds.upper - sharp <= bounds.slack <= 1e-6
    tiny = ev.dependence_free(total([ev.normal(0, 1)] * 3), n={"x0": 20}).probability(ev.above(19))
    assert tiny.upper >= 3 * stats.norm.sf(19 / 3)


def test_a_relative_tolerance_for_quantiles():
    for method, expected in [
        (ev.independent, 20 + 2**0.5 * stats.norm.ppf(0.999)),
        (ev.dependence_free, 20 + 2 * stats.norm.ppf(0.9995)),
    ]:
        bounds = method(total([ev.normal(10, 1)] * 2), tol=1e-4).quantile(0.999)
        assert bounds.attained[1] <= expected <= bounds.upper <= expected * (1 + 1e-4) and not bounds.notes


@pytest.mark.parametrize("method", BOTH)
def test_a_tolerance_for_any_event_and_model(method):
    bounds = method(alone(ev.normal(0, 1), "x**2"), tol=1e-5).probability(ev.between(1, 4))
    assert encloses(bounds, *[2 * (stats.norm.cdf(2) - stats.norm.cdf(1))] * 2, 1e-5)
    assert encloses(method(alone(ev.uniform(0, 1), "x**2"), tol=1e-4).mean(), 1 / 3, 1 / 3, 4e-5)


def test_out_of_time_the_bounds_are_true_and_say_so():
    with pytest.warns(ev.EvidenceWarning, match="tolerance 1e-07 was missed"):
        bounds = ev.dependence_free(main_example(), tol=1e-7, time_limit=0.2).cdf(0.5)
    assert bounds.attained[1] <= 0.29 and bounds.upper >= 0.2878 and bounds.slack > 1e-7 and "missed" in bounds.notes[0]


def test_dozens_of_independent_terms():
    bounds = ev.independent(total([ev.normal(1, 1)] * 36)).cdf([30, 36, 54])
    assert inside(stats.norm.cdf([30, 36, 54], 36, 6), bounds) and bounds.width.max() < 0.005
    coins = ev.independent(total([ev.data([0, 1])] * 40)).cdf(20)
    assert encloses(coins, *[stats.binom.cdf(20, 40, 0.5)] * 2, 1e-8)
    assert encloses(ev.dependence_free(total([ev.uniform(0, 1)] * 30)).mean(), 15, 15, 0.01)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: " + ".join(f"{a} * {b}" for a, b in pairwise(x)),
        lambda x: f"({' + '.join(x[:10])}) / ({' + '.join(x[10:])})",
        lambda x: " + ".join(f"sin({a} - {b})" for a, b in zip(x[::2], x[1::2], strict=True)),
    ],
)
@pytest.mark.slow
def test_any_other_model_gets_a_true_bound_with_its_slack(formula):
    names = [f"x{i}" for i in range(20)]
    problem = ev.Problem(formula(names), dict.fromkeys(names, ev.triangular(1, 2, 4)))
    sampled = ev.monte_carlo(problem, samples=20_000, seed=0)
    apart = ev.independent(problem).quantile(0.9)
    free = ev.dependence_free(problem).quantile(0.9)
    for bounds in (apart, free):
        assert (
            inside(sampled.quantile(0.9).lower, bounds, 0.02)
            and np.isfinite(bounds.slack)
            and bounds.guarantee == "enclosure"
        )
    assert apart.width < 0.5 * free.width and free.attained[1] > sampled.quantile(0.9).upper


def test_memory_does_not_grow_with_the_table():
    problem = ev.Problem("sin(a) * b + cos(c)", dict.fromkeys("abc", ev.uniform(-3, 3)))
    peaks = []
    for n in (170, 270):
        tracemalloc.start()
        assert inside(0.5, ev.independent(problem, n=n).cdf(0), 0.03)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0] < 60e6
