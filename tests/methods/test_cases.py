"""The reference cases: figures from the literature, from closed forms and from brute force."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from helpers import (
    BOTH,
    EXAMPLES,
    TEXTBOOK_CDF,
    TEXTBOOK_INPUTS,
    alone,
    encloses,
    fuzzy_sum,
    inside,
    main_example,
    small_table,
    total,
)
from pytest import approx
from scipy import stats

import evidence as ev


@pytest.mark.parametrize("options", [{}, {"solver": "linprog"}])
def test_small_table_turns_on_ties(options):
    problem = small_table((0.2, 0.5, 0.3), (0.8, 0.2))
    apart, free = ev.independent(problem), ev.dependence_free(problem, **options)
    assert (apart.cdf(2).upper, apart.cdf(4).lower) == (0.76, 0.56)
    assert (free.cdf(2).upper, free.cdf(4).lower) == (0.9, 0.5)
    assert apart.cdf(2).guarantee == free.cdf(4).guarantee == "exact"


def test_small_table_in_fractions():
    apart, free = (method(small_table(), exact=True) for method in BOTH)
    found = [apart.cdf(2).upper, apart.cdf(4).lower, free.cdf(2).upper, free.cdf(4).lower]
    assert found == [Fraction(19, 25), Fraction(14, 25), Fraction(9, 10), Fraction(1, 2)]
    assert all(type(each) is Fraction for each in found)


def test_small_table_in_symbols():
    m1, m2, m3, q1, q2 = sympy.symbols("m1 m2 m3 q1 q2")
    result = ev.independent(small_table((m1, m2, m3), (q1, q2)), exact=True)
    assert result.cdf(2).upper == 1 - m3 * q1
    assert result.cdf(4).lower == q1 * (m1 + m2)
    with pytest.raises(ev.EvidenceError, match="symbolic"):
        ev.dependence_free(result.problem)


def test_small_table_by_sampling_keeps_its_ties():
    result = ev.monte_carlo(small_table(), seed=0)
    assert (result.cdf(2).upper, result.cdf(4).lower) == approx((0.76, 0.56), abs=0.005)


@pytest.mark.parametrize("method", [*BOTH, ev.monte_carlo, ev.hybrid])
def test_a_float_is_the_decimal_that_it_prints_as(method):
    result = method(total([ev.interval(0, 0.1), ev.interval(0, 0.2)]))
    assert result.cdf(0.3).lower == 1
    assert result.probability(ev.below(0.3)).lower == 0


@pytest.mark.parametrize(
    ("method", "n", "expected"),
    [
        (ev.independent, 20, [(0, 0.118625), (0, 1), (0.935875, 1)]),
        (ev.independent, 40, [(0, 0.07103125), (0.000578125, 0.99984375), (0.952953125, 1)]),
        (ev.dependence_free, 20, [(0, 0.375), (0, 1), (0.8, 1)]),
        (ev.dependence_free, 40, [(0, 0.33125), (0, 1), (0.825, 1)]),
    ],
)
def test_main_example_on_equal_slices(method, n, expected):
    result = method(main_example(), n=n)
    with pytest.warns(ev.EvidenceWarning, match="undefined"):
        assert np.transpose(list(result.cdf([0.5, 1, 2]))) == approx(np.array(expected), abs=1e-9)
    assert result.undefined_mass == 1 / n


@pytest.mark.parametrize(
    ("options", "tolerance"), [({}, 0.01), pytest.param({"tol": 0.002}, 0.002, marks=pytest.mark.slow)]
)
def test_main_example_undiscretised(options, tolerance):
    apart, free = (method(main_example(), **options) for method in BOTH)
    for x, (lower, upper) in {0.5: (0, 0.0259), 1: (0.0029, 0.9897), 2: (0.968, 1)}.items():
        assert encloses(apart.cdf(x), lower, upper, tolerance, noise=0.0002)
    assert encloses(free.cdf(0.5), 0, 0.2889, tolerance + 0.0011, noise=0.0011)
    # At 1 the output is surely higher when C < 4, so the upper bound is a little under 1.
    assert encloses(free.cdf(1), 0, stats.norm.sf(4, 7.5), tolerance, noise=1e-7)
    assert encloses(free.cdf(2), stats.norm.cdf(1), stats.norm.sf(2, 7.5), tolerance)
    assert max(result.cdf([0.5, 1, 2]).slack.max() for result in (apart, free)) <= tolerance


def test_main_example_by_the_hybrid_method():
    fuzzy = ev.hybrid(main_example(), samples=40_000, levels=41, seed=0, design="latin")
    expected = [(0, 0.0494), (0.0073, 0.9854), (0.9585, 1)]
    assert np.transpose(list(fuzzy.average().cdf([0.5, 1, 2]))) == approx(np.array(expected), abs=0.0005)
    guyonnet = fuzzy.guyonnet(0.95)
    assert (*guyonnet.support, *guyonnet.core) == approx((0.437, 2.220, 0.656, 1.537), abs=0.002)
    assert guyonnet.cdf(2).lower == approx(0.678, abs=0.003)


def test_fuzzy_arithmetic_is_not_conservative():
    assert ev.hybrid(fuzzy_sum()).cdf(14).lower == approx(1 / 3)
    assert inside(2 / 9, ev.independent(total([ev.uniform(6, 9)] * 2)).cdf(14))
    free = ev.dependence_free(fuzzy_sum())
    for x in (14, 15, 16, 17.5):
        assert encloses(free.cdf(x), max(0, (x - 15) / 3), 1, 0.001)


def test_figure_3_possibility_encloses_probability():
    random = ev.Problem("(A + B) / C", {"A": ev.uniform(1, 5), "B": ev.uniform(3, 8), "C": ev.normal(7.5, 1)})
    fuzzy = ev.Problem("(A + B) / C", {**main_example().inputs, "C": ev.possibility(4, 7, 8, 11)})
    x = [0.6, 1, 1.5, 2.5]
    assert inside(ev.monte_carlo(random, seed=0).cdf(x).lower, ev.dependence_free(fuzzy, n=60).cdf(x))
    assert tuple(ev.hybrid(fuzzy).guyonnet().support) == approx((4 / 11, 13 / 4))


@pytest.mark.parametrize(("formula", "support"), [("A + B", (3, 11)), ("A * B", (2, 28)), ("A / B", (0.25, 3.5))])
def test_supports_from_the_slides(formula, support):
    problem = ev.Problem(formula, {"A": ev.possibility(1, 2, 4, 7), "B": ev.possibility(2, 3, 4)})
    assert ev.hybrid(problem).guyonnet().support == support


@pytest.mark.parametrize(("terms", "threshold"), [(3, 0.75), (10, 1), (50, 10)])
def test_sums_of_uniforms_are_sharp(terms, threshold):
    bounds = ev.dependence_free(total([ev.uniform(0, 1)] * terms)).cdf(threshold)
    assert encloses(bounds, 0, 2 * threshold / terms, 0.001)
    assert bounds.attained[1] <= 2 * threshold / terms and bounds.slack < 0.005


@pytest.mark.parametrize(("terms", "p"), [(8, 0.99), (8, 0.999), (56, 0.99)])
def test_worst_value_at_risk(terms, p):
    sharp = 2 * np.sqrt(terms * (terms - 1) / (1 - p)) - terms
    bounds = ev.dependence_free(total([stats.lomax(2)] * terms)).quantile(p)
    assert 0.99 * sharp <= bounds.attained[1] <= sharp <= bounds.upper <= 1.01 * sharp


@pytest.mark.parametrize("method", BOTH)
def test_a_repeated_variable_costs_nothing(method):
    assert method(alone(ev.uniform(0, 1), "x * (1 - x)")).cdf(0.26) == (1, 1)


@pytest.mark.parametrize("method", BOTH)
def test_soundness_traps(method):
    tail = method(alone(stats.norm())).cdf(-4)
    assert inside(stats.norm.cdf(-4), tail) and tail.width < 1e-6
    square = method(alone(ev.normal([-1, 1], 1), "x**2"))
    assert encloses(square.cdf(1), 0, 2 * stats.norm.cdf(2) - 1, 0.001)
    assert square.probability(ev.below(0)).upper == 0
    uniform = method(alone(ev.uniform([2, 3], [5, 7])))
    assert (uniform.quantile(0).lower, uniform.quantile(1).upper) == approx((2, 7), abs=1e-9)
    assert encloses(method(alone(ev.lognormal(mean=10, sd=[2, 20]))).quantile(0.75), 10.5228, 12.5542, 0.02, 5e-5)
    sandia = method(ev.Problem("(a + b)**a", {"a": ev.interval(0.1, 1), "b": ev.interval(0, 1)}))
    assert encloses(sandia.quantile(0.5), np.exp(-1 / np.e), 2, 1e-8)


def test_dakota_example():
    result = ev.independent(ev.Problem("x1**2 - x2/2", TEXTBOOK_INPUTS))
    assert {x: tuple(result.cdf(x)) for x in TEXTBOOK_CDF} == TEXTBOOK_CDF


def test_dyke():
    problem = ev.read_problem(EXAMPLES / "dyke.toml")
    apart, free = (method(problem) for method in BOTH)
    assert encloses(apart.cdf(0), 0.00001, 0.072, 0.002, noise=0.0005) and 5e-6 < apart.cdf(0).lower < 1.5e-5
    assert encloses(apart.quantile(0.75), 0.3315, 0.788, 0.002, noise=0.0005)
    assert stats.norm.cdf(-5) <= apart.undefined_mass < 1e-6
    assert inside(0.072, free.cdf(0)) and free.cdf(0).slack < 0.01


def test_dose_through_milk():
    fuzzy = ev.read_problem(EXAMPLES / "milk.toml")
    shapes = {
        "Q": stats.trapezoid(6 / 31, 10 / 31, 4, 31),
        "F": ev.triangular(0.001, 0.003, 0.005),
        "M": ev.triangular(70, 140, 280),
    }
    random = ev.Problem("A*Q*F*M", {**fuzzy.inputs, **shapes})
    hybrid = ev.hybrid(fuzzy, samples=20_000, levels=41, seed=0, design="latin")
    for result, expected in [
        (ev.independent(random), (0.0833, 0.0833)),
        (ev.epistemic_independence(random), (0.25, 0.25)),
        (ev.independent(fuzzy), (0.0139, 0.186)),
        (ev.separate(fuzzy), (0.0139, 0.186)),
        (hybrid.average(), (0.0188, 0.232)),
        (hybrid.cut(0), (0.00229, 0.401)),
        (hybrid.cut(1), (0.0344, 0.0481)),
        (ev.epistemic_independence(fuzzy), (0.0314, 0.372)),
    ]:
        assert tuple(result.quantile(0.95)) == approx(expected, rel=0.006), result


def test_wilks_table():
    found = [[ev.wilks(q, c) for c in (0.9, 0.95, 0.99)] for q in (0.9, 0.95, 0.99)]
    assert found == [[22, 29, 44], [45, 59, 90], [230, 299, 459]]
    assert ev.wilks(0.95, 0.95, order=2) == 93


def test_rafu_counts_its_evaluations():
    assert ev.hybrid(main_example(), samples=100, levels=21).evaluations == 2100
    for alpha, budget in ((np.linspace(0, 1, 21), 2100), ("shared", 100), ([0, 1], 200)):
        found = ev.rafu(main_example(), "cdf", alpha=alpha, budget=budget, seed=0)
        assert (found.samples, found.evaluations) == (100, budget)


def test_expert_statements():
    box = ev.percentiles([(600, 0.1, 0.2), (800, 0.4, 0.6), (900, 0.7, 1)], low=500, high=1000)
    assert box.cdf(700) == ev.independent(alone(box)).cdf(700) == (0.1, 0.6)
    nested = ev.nested_intervals([(750, 850, 0.1), (650, 900, 0.5), (600, 950, 0.9), (500, 1000, 1)])
    assert list(nested) == [(500, 1000, 0.1), (600, 950, 0.4), (650, 900, 0.4), (750, 850, 0.1)]
