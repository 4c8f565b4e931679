"""Means, variances and areas with unbounded tails and stated moments, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import evidence as ev

BOTH = (ev.independent, ev.dependence_free)
Z = ev.normal(0, 1)
SANDIA = {"a": ev.interval(0.1, 1), "b": ev.lognormal(mu=[0, 1], sigma=[0.1, 0.5])}
INF = math.inf


def holds(bounds, lower, upper=None, share=0.01, scale=0.0):
    """The true ends lie between the bounds and the attained values, and the bounds are near."""
    upper = lower if upper is None else upper
    play = 1e-12 * max(abs(lower), abs(upper))
    assert bounds.lower <= lower + play and upper - play <= bounds.upper
    assert lower - bounds.lower <= share * (abs(lower) + scale) and bounds.upper - upper <= share * (abs(upper) + scale)
    assert bounds.attained is None or (bounds.attained[0] >= lower - play and bounds.attained[1] <= upper + play)
    return True


@pytest.mark.parametrize("method", BOTH)
def test_two_normals(method):
    result = method(ev.Problem("x + y", {"x": Z, "y": Z}))
    assert result.mean() == (0, 0) and result.mean().guarantee == "exact"
    assert holds(result.variance(), *((2, 2) if method is ev.independent else (0, 4)), share=1e-9)
    # The envelopes under unknown dependence are 2·Φ⁻¹(u/2) and its mirror image.
    area = 0 if method is ev.independent else 8 * stats.norm.pdf(0)
    assert area <= result.area() <= area + 0.02


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize("dependence", [None, [{"gaussian": ["a", "b"], "correlation": 0.7}]], ids=["alone", "copula"])
def test_sandia(method, dependence):
    found = method(ev.Problem("(a + b)^a", SANDIA, dependence)).mean()
    assert 0.99 * 0.9917 <= found.lower <= 0.99171 and 4.3869 <= found.upper <= 1.01 * 4.387


@pytest.mark.parametrize(
    ("formula", "inputs", "mean", "variance"),
    [
        ("exp(x)", {"x": ev.normal(1, 0.5)}, math.exp(1.125), math.exp(2.25) * math.expm1(0.25)),
        ("exp(-x)", {"x": ev.normal(100, 1)}, math.exp(-99.5), math.exp(-199) * math.expm1(1)),
        ("exp(x^2 / 8)", {"x": Z}, 0.75**-0.5, 2**0.5 - 4 / 3),
        ("x / y", {"x": ev.normal(3, 1), "y": ev.gamma(5, 1)}, 3 / 4, 10 / 12 - 9 / 16),
        ("-log(1 - u)", {"u": ev.uniform(0, 1)}, 1, 1),
        ("x^2 + sqrt(y)", {"x": Z, "y": ev.weibull(shape=0.5, scale=1)}, 2, 3),
        ("max(x, y)", {"x": Z, "y": Z}, math.pi**-0.5, 1 - 1 / math.pi),
        ("x * y + 1e9", {"x": stats.t(5), "y": stats.poisson(2)}, 1e9, 10),
        ("log(x) - y", {"x": stats.pareto(1), "y": ev.gumbel(0, 1)}, 1 - np.euler_gamma, 1 + math.pi**2 / 6),
        ("x", {"x": ev.truncate(stats.expon(), 50)}, 51, 1),
        ("x^3", {"x": ev.combine([Z, ev.normal(1, 1)], "mixture")}, 2, 41.5),
    ],
)
def test_precise_inputs(formula, inputs, mean, variance):
    result = ev.independent(ev.Problem(formula, inputs))
    assert holds(result.mean(), mean) and holds(result.variance(), variance)


def test_a_long_product_of_lognormals():
    inputs = {f"x{i}": ev.lognormal(mu=0, sigma=0.25) for i in range(8)}
    problem = ev.Problem("x0 * x1 * x2 * x3 * x4 * x5 / (x6 * x7)", inputs)
    apart = ev.independent(problem)
    assert holds(apart.mean(), math.exp(0.25)) and holds(apart.variance(), math.exp(0.5) * math.expm1(0.5))
    assert holds(ev.dependence_free(problem).mean(), 1, math.exp(2))


def test_independent_heavy_tails_multiply_where_dependent_ones_need_not():
    problem = ev.Problem("x * y", dict.fromkeys("xy", stats.lomax(1.8)))
    assert holds(ev.independent(problem).mean(), 1 / 0.64)
    found = ev.dependence_free(problem, n=30).mean()
    assert found.lower >= 0 and found.upper == INF and "x, y together" in found.notes[0]


def test_a_copula(monkeypatch):
    monkeypatch.setattr("evidence.search.loop.DEFAULT_WORK", 2e5)
    linked = [{"gaussian": ["x", "y"], "correlation": 0.6}]
    assert holds(ev.independent(ev.Problem("exp(x / 2) * y", {"x": Z, "y": Z}, linked)).mean(), 0.3 * math.exp(1 / 8))
    assert holds(ev.independent(ev.Problem("x + y", {"x": Z, "y": Z}, linked)).variance(), 3.2)


class Custom(stats.rv_continuous):
    def _cdf(self, x):
        return -np.expm1(-x)

    def _ppf(self, u):
        return -np.log1p(-u)


@pytest.mark.parametrize(
    ("formula", "x", "finite", "words"),
    [
        ("x + y", stats.cauchy(), (False, False), "tail of x,"),
        ("x + y", stats.lomax(1), (True, False), "tail of x,"),
        ("y - exp(x)", ev.lognormal(mu=0, sigma=0.1), (False, True), "tail of x,"),
        ("y / x", ev.normal(5, 1), (False, False), "divide by zero or leave a function's domain at some values of x."),
        ("1 / x + y", ev.uniform(0, 1), (True, False), "tail of x,"),
        ("x + y", ev.interval(0, INF), (True, False), "far tail of x."),
        ("x + y", Custom(a=0, name="custom"), (True, False), "far tail of x."),
        ("x * w + y", stats.cauchy(), (False, False), "tail of x,"),
    ],
)
def test_an_infinite_end_names_its_cause(formula, x, finite, words):
    inputs = {"x": x, "y": ev.weibull(shape=2, scale=1)} | ({"w": ev.normal(0, [1, 2])} if "w" in formula else {})
    result = ev.independent(ev.Problem(formula, inputs))
    found = result.mean()
    assert tuple(map(math.isfinite, found)) == finite and found.guarantee == "enclosure"
    assert words in found.notes[0] and "truncate" in found.notes[0]
    assert result.variance().upper == INF and result.variance().notes


def test_a_finite_mean_with_no_variance():
    result = ev.independent(ev.Problem("x", {"x": stats.t(2)}))
    assert holds(result.mean(), 0, scale=1) and result.variance().upper == INF


def test_a_black_box_has_no_known_growth():
    box = ev.black_box(lambda x: 2 * x, monotone={"x": "increasing"})
    assert "black box" in ev.independent(ev.Problem(box, {"x": Z}), n=5).mean().notes[0]


@pytest.mark.parametrize("method", BOTH)
def test_a_stated_mean_is_used_where_the_formula_is_linear(method):
    x = ev.distribution_free(0, 10, mean=3)
    found = method(ev.Problem("2*x + y - 1", {"x": x, "y": ev.possibility(0, 1, 4)})).mean()
    assert found == (5.5, 7.5) and found.guarantee == "exact" and found.slack == 0
    assert method(ev.Problem("c * x", {"x": x, "c": ev.interval(1, 2)})).mean() == (3, 6)
    assert method(ev.Problem("x / 2", {"x": ev.distribution_free(0, mean=3)})).mean() == (1.5, 1.5)
    assert tuple(method(ev.Problem("2 * x", {"x": x})).variance()) == pytest.approx((0, 84))


def test_a_stated_mean_is_a_factor_only_under_independence():
    problem = ev.Problem("x * y", {"x": ev.distribution_free(0, 10, mean=3), "y": ev.uniform(0, 2)})
    assert holds(ev.independent(problem).mean(), 3)
    free = ev.dependence_free(problem).mean()
    assert free.lower <= 0.9 and free.upper >= 5.1  # x is 10 just where y is lowest, or highest


def test_a_value_within_an_interval_may_follow_an_input_with_a_stated_mean():
    problem = ev.Problem("x * s", {"x": ev.distribution_free(-1, 1, mean=0), "s": ev.interval(-1, 1)})
    assert holds(ev.independent(problem).mean(), -1, 1)  # x is ±1, and s is its sign


def test_stated_variances():
    inputs = {"x": ev.distribution_free(mean=1, sd=2), "y": ev.normal([0, 1], 1)}
    problem = ev.Problem("x + 3*y", inputs)
    assert holds(ev.independent(problem).variance(), 13) and ev.independent(problem).variance().guarantee == "exact"
    assert holds(ev.independent(ev.Problem("x^2", {"x": inputs["x"]})).mean(), 5)
    twins = dict.fromkeys("xy", inputs["x"])
    assert holds(ev.dependence_free(ev.Problem("x * y", twins), n=20).mean(), -3, 5)
    assert holds(ev.dependence_free(ev.Problem("x - y / 2", twins), n=20).variance(), 1, 9)


def test_the_area_is_that_of_the_cuts():
    result = ev.independent(ev.Problem("x", {"x": ev.normal(0, [1, 2])}))
    assert result.mean() == (0, 0) and result.area() == pytest.approx(2 * stats.norm.pdf(0), rel=2e-3)


def test_a_tolerance_is_met_or_reported():
    problem = ev.Problem("exp(x) * y", {"x": Z, "y": ev.weibull(shape=1, scale=1)})
    found = ev.independent(problem, rtol=1e-4).mean()
    assert holds(found, math.exp(0.5), share=1e-4) and not found.notes
    with pytest.warns(ev.EvidenceWarning, match="was missed"):
        assert holds(ev.independent(ev.Problem("x", {"x": stats.lomax(1.2)}), rtol=1e-6).mean(), 5, share=0.03)


@pytest.mark.parametrize("method", BOTH)
def test_no_time_still_gives_true_bounds(method):
    result = method(ev.Problem("exp(x) + x * y", {"x": Z, "y": Z}), time_limit=1e-4)
    assert result.mean().lower <= math.exp(0.5) <= result.mean().upper
    assert result.variance().lower <= math.e * math.expm1(1) + 1 <= result.variance().upper
    assert result.expected_shortfall(0.5).upper >= math.exp(0.5) and result.area() >= 0


def test_the_root_of_a_quadratic_has_a_finite_mean_under_any_dependence(monkeypatch):
    monkeypatch.setattr("evidence.search.loop.DEFAULT_WORK", 1e5)
    inputs = {name: ev.uniform(1, 2) for name in "abcdf"}
    found = ev.dependence_free(ev.Problem("A = a - 30*b*c; Y = 1 / (sqrt(A^2 + d*f) + A)", inputs)).mean()
    a, b, c, d, f = np.random.default_rng(0).uniform(1, 2, (5, 10_000))
    assert (
        0 < found.lower < np.mean(1 / (np.hypot(a - 30 * b * c, np.sqrt(d * f)) + a - 30 * b * c)) < found.upper < 240
    )


def test_the_variance_of_many_imprecise_inputs_with_tails():
    inputs = {f"x{i}": ev.gumbel([0, 0.1], 1) for i in range(6)}
    found, each = ev.independent(ev.Problem(" + ".join(inputs), inputs)).variance(), math.pi**2 / 6
    # The shift of 0.6 in all may go with the sum, or against it, which moves its sd by at most 0.3.
    sd = (6 * each) ** 0.5
    assert (sd - 0.32) ** 2 < found.lower < (sd - 0.2) ** 2 and (sd + 0.2) ** 2 < found.upper < (sd + 0.32) ** 2


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize(
    ("count", "lower", "upper"),
    [
        (ev.scipy_family("poisson", mu=[2, 2.002]), 2, 2.002),
        (ev.scipy_family("binom", n=3, p=[0.3, 0.301]), 0.9, 0.903),
        (ev.truncate(ev.scipy_family("bernoulli", p=[0.3, 0.303]), -1, 2), 0.3, 0.303),
        (ev.combine([stats.poisson(2), stats.poisson(2.002)], "envelope"), 2, 2.002),
    ],
)
def test_a_count_that_is_only_slightly_imprecise_keeps_both_ends_of_its_mean(method, count, lower, upper):
    assert holds(method(ev.Problem("n + z", {"n": count, "z": Z})).mean(), lower, upper)
