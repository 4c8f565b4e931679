"""Seeded properties of the bounds on random formulas and inputs. Above all: the truth lies inside."""

import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import (
    BOTH,
    brute_force,
    couplings,
    encloses,
    inside,
    main_example,
    outputs,
    random_elements,
    random_input,
    random_problem,
    total,
    within,
)
from pytest import approx
from scipy.stats import norm

import evidence as ev
from evidence.rigorous.intervals import Interval

DRAWS = 20_000


def typical_events(function, quantiles):
    values = outputs(function, quantiles, np.random.default_rng(0).random((len(quantiles), 200)))
    low, high = (
        np.quantile(values[np.isfinite(values)], [0.3, 0.8]).round(3) + 1e-4 if np.isfinite(values).any() else (0, 1)
    )
    return [(ev.at_most(high), lambda y: y <= high), (ev.between(low, high), lambda y: (low <= y) & (y <= high))]


@pytest.mark.parametrize("seed", range(120))
def test_sampled_values_lie_inside_cell_ranges(seed):
    problem, function, quantiles = random_problem(seed, depth=4)
    rng = np.random.default_rng(seed)
    box = {}
    for name, quantile in quantiles.items():
        box[name] = Interval(*np.sort(quantile(rng.random((2, 12))), axis=0))
    image = problem._case.model.enclose(
        {name: x.clip(problem.inputs[name].support.floats()) for name, x in box.items()}
    )
    shares = rng.beta(0.3, 0.3, (len(box), 300, 1))
    with np.errstate(all="ignore"):
        values = function(
            {n: np.clip(x.lo + t * (x.hi - x.lo), x.lo, x.hi) for (n, x), t in zip(box.items(), shares, strict=True)}
        )
        error = 1e-9 * (1 + np.abs(values))
        assert not np.any((values + error < image.lo) | (values - error > image.hi))
    assert not np.isnan([image.lo, image.hi]).any()


@pytest.mark.parametrize("seed", range(40))
def test_bounds_nest_and_column_generation_equals_the_textbook(seed):
    problem, function, quantiles = random_problem(seed)
    apart, free, textbook = (
        ev.independent(problem, n=6),
        ev.dependence_free(problem, n=6),
        ev.dependence_free(problem, n=6, solver="linprog"),
    )
    for event, _ in typical_events(function, quantiles):
        assert tuple(free.probability(event)) == approx(tuple(textbook.probability(event)), abs=1e-7)
        assert within(apart.probability(event), free.probability(event), 1e-12)
        assert free.probability(event).certificate.verify()


@pytest.mark.parametrize("seed", range(40, 65))
def test_doubling_n_never_widens(seed):
    problem, function, quantiles = random_problem(seed)
    for method in BOTH:
        results = [method(problem, n=n) for n in (4, 8, 16)]
        for event, _ in typical_events(function, quantiles):
            coarse, middle, fine = (result.probability(event) for result in results)
            assert within(fine, middle, 1e-9) and within(middle, coarse, 1e-9)
            # What one grid shows to be attained, no other may exclude.
            assert fine.lower - 1e-9 <= coarse.attained[0] and coarse.attained[1] <= fine.upper + 1e-9


QUICK_PROBLEMS = [*((seed, None) for seed in range(100, 112) if seed != 103), (2, 6)]
SLOW_PROBLEMS = [pytest.param(*each, marks=pytest.mark.slow) for each in [(103, None), (1, 5), (3, 9), (4, 12)]]


@pytest.mark.parametrize(("seed", "count"), QUICK_PROBLEMS + SLOW_PROBLEMS)
def test_every_allowed_distribution_lies_inside_the_default_bounds(seed, count):
    problem, function, quantiles = random_problem(seed, count, depth=4 if count else 2)
    rng = np.random.default_rng(seed)
    (event, holds), _ = typical_events(function, quantiles)
    apart, free = (method(problem).probability(event) for method in BOTH)
    for k, levels in enumerate(couplings(rng, len(quantiles), DRAWS)):
        share = np.mean(holds(outputs(function, quantiles, levels)))
        assert inside(share, free, 0.001) and (k or inside(share, apart, 0.015))
    assert free.lower - 1e-9 <= apart.attained[0] and apart.attained[1] <= free.upper + 1e-9


MODELS = {
    "a + b - c": lambda a, b, c: (a[0] + b[0] - c[1], a[1] + b[1] - c[0]),
    "a * b + c": lambda a, b, c: (min(x * y for x in a for y in b) + c[0], max(x * y for x in a for y in b) + c[1]),
    "max(a, b) / (c + 3)": lambda a, b, c: tuple(
        f(max(a[e], b[e]) / (z + 3) for z in c) for e, f in enumerate((min, max))
    ),
}


@pytest.mark.parametrize("formula", MODELS)
@pytest.mark.parametrize(("seed", "size"), [(0, 3), (1, 4), (2, 5), (3, 16)])
def test_finite_problems_equal_brute_force_ties_included(formula, seed, size):
    rng = np.random.default_rng(seed)
    bodies = [random_elements(rng, size) for _ in range(3)]
    problem = ev.Problem(formula, dict(zip("abc", map(ev.focal, bodies), strict=True)))
    for limit in (Fraction(0), Fraction(1, 2), Fraction(2)):
        upper = brute_force(bodies, lambda *box, limit=limit: MODELS[formula](*box)[0] <= limit)
        against = brute_force(bodies, lambda *box, limit=limit: MODELS[formula](*box)[1] > limit)
        for k, method in enumerate(BOTH):
            expected = (float(1 - against[k]), float(upper[k]))
            assert tuple(method(problem).cdf(limit)) == approx(expected, abs=1e-9)
            if size < 10:
                exact = method(problem, exact=True).cdf(limit)
                assert exact.guarantee == "exact" and tuple(map(float, exact)) == approx(expected, abs=1e-9)
                assert exact.certificate.verify() if k else exact == (1 - against[0], upper[0])


@pytest.mark.parametrize("seed", [0, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 3, 4, 5))])
def test_frontier_equals_table(seed):
    rng = np.random.default_rng(seed)
    inputs = {"a": ev.uniform(1, 2), "b": ev.possibility(1, 2, 4), "c": ev.normal(3, 1), "d": ev.interval(1, 1.5)}
    problem = ev.Problem(["a + b - c*d", "a * b / c + d", "a / (a + b) + exp(c) - (d - 1.2)**2"][seed % 3], inputs)
    limit, far = round(rng.uniform(0.5, 3), 1), ev.between(-2e300, -1e300)
    for method in BOTH:
        result = method(problem, n=20)
        assert result.scope.layouts.for_half_lines(result.scope.resolution).rays_only
        # Taking a far interval out of the half-line changes nothing, but sends it through the table.
        assert result.cdf(limit).upper == approx(result.probability(ev.at_most(limit) & ~far).upper, abs=1e-9)


@pytest.mark.parametrize("limit", [0.75, 1.5, 2.0031])
def test_three_inputs_on_many_slices_equal_a_direct_count(limit):
    n = 200
    sums = np.add.outer(np.add.outer(np.arange(n), np.arange(n)), np.arange(n))
    expected = (np.mean(sums + 3 <= limit * n), np.mean(sums <= limit * n))
    assert tuple(ev.independent(total([ev.uniform(0, 1)] * 3), n=n).cdf(limit)) == approx(expected, abs=1e-12)


@pytest.mark.parametrize("limit", [0.5, 0.613, 0.8, 1.1, 2])
def test_the_main_example_on_many_slices_equals_its_corners(limit):
    u, z = np.arange(180) / 180, norm.ppf(np.arange(1, 181) / 180, 7.5)
    low, high = np.add.outer(1 + u, 3 + u)[..., None] / z[1:], np.add.outer(5 - 2 * u, 8 - 2 * u)[..., None] / z[:-1]
    # The lowest slice of C holds 0, so it is plausible and never certain.
    expected = np.sum(high <= limit + 1e-12) / 180**3, np.sum(low <= limit + 1e-12) / 180**3 + 1 / 180
    assert tuple(ev.independent(main_example(), n=180).cdf(limit)) == approx(expected, abs=1e-12)


def test_a_bound_just_under_one_is_not_carried_to_higher_thresholds():
    x, bounds = ev.dependence_free(main_example()).envelope(15)
    far = ev.dependence_free(main_example(), n={"A": 20, "B": 20}).cdf(np.arange(1.5, 8)).upper
    # Every cut of A + B holds 6, so the output can be at most x whenever C is at least 6 / x.
    assert np.all(bounds.upper >= norm.sf(6 / x, 7.5)) and np.all(far >= norm.sf(6 / np.arange(1.5, 8), 7.5))


@pytest.mark.parametrize("seed", range(12))
def test_quantiles_invert_the_envelope(seed):
    problem = random_problem(seed, depth=2)[0]
    for method in BOTH:
        result = method(problem, n=5)
        for p in (0.2, 0.5, 0.93):
            lower, upper = result.quantile(p)
            step = 1e-7 * (1 + min(abs(lower), abs(upper), 1e300))
            assert result.probability(ev.below(lower)).upper < p <= result.cdf(upper).lower + 1e-12
            assert np.isinf(lower) or result.cdf(lower + step).upper >= p
            assert np.isinf(upper) or result.cdf(upper - 1e-7 * (1 + abs(upper))).lower < p
        assert method is ev.independent or result.quantile(0.5).certificate.verify()


@pytest.mark.parametrize("seed", range(8))
def test_means_and_variances_hold_every_coupling(seed):
    rng = np.random.default_rng(seed)
    drawn = {name: random_input(rng) for name in "ab"}
    problem = ev.Problem("sin(a) * atan(b) + cos(b)", {name: each[0] for name, each in drawn.items()})
    quantiles = {name: each[1] for name, each in drawn.items()}
    apart, free = (method(problem, n=12) for method in BOTH)
    assert within(apart.mean(), free.mean(), 1e-9)
    for k, levels in enumerate(couplings(rng, 2, DRAWS)):
        y = outputs(lambda v: np.sin(v["a"]) * np.arctan(v["b"]) + np.cos(v["b"]), quantiles, levels)
        for result in (free, apart)[: 2 - bool(k)]:
            assert inside(y.mean(), result.mean(), 0.01) and inside(y.var(), result.variance(), 0.01)


@pytest.mark.parametrize("operator", "+*")
@pytest.mark.parametrize("seed", range(2))
def test_many_unequal_inputs(seed, operator):
    rng = np.random.default_rng(seed)
    sigmas, count = rng.uniform(0.1, 0.6, 12).round(2), 12
    problem = total([ev.lognormal(mu=0, sigma=s) for s in sigmas], operator)
    apart, free = (method(problem).quantile(0.9) for method in BOTH)
    for k, levels in enumerate(couplings(rng, count, DRAWS)):
        terms = np.exp(sigmas[:, None] * norm.ppf(levels))
        value = np.quantile(terms.sum(axis=0) if operator == "+" else terms.prod(axis=0), 0.9)
        assert inside(value, free) and (k or inside(value, apart, 0.03 * value))
    if operator == "*":
        assert inside(np.exp(norm.ppf(0.9) * np.linalg.norm(sigmas)), apart) and apart.width < 0.02 * apart.upper
    assert 0 <= free.upper - free.attained[1] < 0.02 * free.upper


def test_a_far_quantile_of_one_sliced_input():
    bounds = ev.dependence_free(total([ev.normal(0, 1), ev.interval(0, 1)])).quantile(1 - 1e-8)
    assert encloses(bounds, norm.isf(1e-8), norm.isf(1e-8) + 1, 0.03) and bounds.certificate.verify()


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize(
    "odd", [ev.interval(0, 1), ev.possibility(0, 0, 1), ev.interval(0, np.inf), ev.uniform(-1, 3)], ids=repr
)
@pytest.mark.parametrize("count", [2, 9])
def test_a_factor_that_reaches_zero_or_infinity(method, odd, count):
    bounds = method(total([ev.uniform(1, 2)] * count + [odd], "*")).cdf(0)
    lower, upper = odd.cdf(0)  # the other factors cannot change the sign
    assert bounds.lower <= lower + 1e-12 and lower - 1e-12 <= bounds.attained[0]
    assert bounds.attained[1] <= upper + 1e-12 and upper - 1e-12 <= bounds.upper


def test_a_tiny_probability_is_exact_only_if_its_digits_are():
    result = ev.independent(total([ev.focal([(0, 0, 0.9), (1, 1, 0.1)])] * 30))
    bounds = result.probability(ev.at_least(20))
    truth = Fraction(sum(math.comb(30, k) * 9 ** (30 - k) for k in range(20, 31)), 10**30)
    assert Fraction(str(bounds.lower)) <= truth <= Fraction(str(bounds.upper))
    assert bounds.guarantee != "exact" or bounds.upper - bounds.lower <= 2e-9 * truth


@pytest.mark.parametrize("method", BOTH)
def test_a_small_lower_end_is_exact_only_if_its_digits_are(method):
    rare = Fraction(3, 10**9)
    x = ev.focal([(0, 0, rare), (0, 9, Fraction(1, 3)), (9, 9, Fraction(2, 3) - rare)])
    bounds = method(total([x, ev.focal([(0, 1, 0.3), (1, 2, 0.7)]), ev.focal([(0, 1, 0.6), (1, 2, 0.4)])])).cdf(5)
    assert bounds.lower <= rare and (bounds.guarantee != "exact" or rare - bounds.lower <= 1e-9 * rare)
