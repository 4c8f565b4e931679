"""The expected shortfall of every kind of result, and as a question in a problem file."""

import math
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from helpers import as_json, command
from scipy import stats

import evidence as ev

Z = ev.normal(0, 1)
NORMALS = ev.Problem("x + y", {"x": Z, "y": Z})


def of_normal(p):
    return stats.norm.pdf(stats.norm.ppf(p)) / (1 - p)


def test_two_independent_normals():
    result, truth = ev.independent(NORMALS), 2**0.5 * of_normal(0.975)
    assert round(truth, 4) == 3.3062
    upper, lower = result.expected_shortfall(0.975), result.expected_shortfall(0.025, tail="lower")
    assert truth - 0.005 < upper.lower <= truth <= upper.upper < truth + 0.005
    assert -truth - 0.005 < lower.lower <= -truth <= lower.upper < -truth + 0.005


def test_two_normals_of_unknown_dependence():
    found, worst = ev.dependence_free(NORMALS).expected_shortfall(0.975), 2 * of_normal(0.975)
    assert round(worst, 4) == 4.6756
    assert -1e-9 <= found.lower <= 0 and worst <= found.upper < worst + 0.005 and found.slack < 0.01


def test_eight_heavy_losses():
    problem = ev.Problem(" + ".join("abcdfghk"), dict.fromkeys("abcdfghk", stats.lomax(2)))
    found = ev.dependence_free(problem).expected_shortfall(0.99)
    assert 152 <= found.upper < 152.3 and 151.7 < found.attained[1] <= 152
    # At best one loss is in its top 1/800 while the others are all but 0. The mean would give only 8.
    assert 55.4 < found.lower <= 2 * 800**0.5 - 1 + 7 * 0.01


def test_the_best_end_with_unequal_spreads():
    found = ev.dependence_free(ev.Problem("3*x + y", {"x": Z, "y": Z})).expected_shortfall(0.9)
    assert tuple(found) == pytest.approx((2 * of_normal(0.9), 4 * of_normal(0.9)), rel=2e-3)


def test_a_product_of_lognormals_of_unknown_dependence():
    inputs = {
        name: ev.lognormal(mu=0, sigma=sigma) for name, sigma in zip("abcdf", (0.9, 0.1, 0.1, 0.2, 0.2), strict=True)
    }
    found = ev.dependence_free(ev.Problem("a * b * c / (d * f)", inputs)).expected_shortfall(0.95)
    best, worst = (math.exp(s * s / 2) * stats.norm.sf(stats.norm.ppf(0.95) - s) / 0.05 for s in (0.3, 1.5))
    assert 0.98 * best < found.lower <= best and worst <= found.upper < 1.01 * worst


def test_arrays_and_a_tolerance():
    found = ev.independent(NORMALS, rtol=5e-4).expected_shortfall([[0.5, 0.999]])
    truth = 2**0.5 * of_normal(np.array([[0.5, 0.999]]))
    assert np.all((found.lower <= truth) & (truth <= found.upper) & (found.slack <= 5e-4 * truth))
    assert (
        ev.independent(NORMALS).expected_shortfall(0)
        == ev.independent(NORMALS).expected_shortfall(1, "lower")
        == (0, 0)
    )


def test_only_the_tail_that_is_asked_for_matters():
    result = ev.independent(ev.Problem("x", {"x": stats.lomax(1)}))
    found = result.expected_shortfall(0.5, "lower")
    assert found.lower <= 2 * math.log(2) - 1 <= found.upper < found.lower + 0.002
    assert result.expected_shortfall(0.5).upper == math.inf and "tail of x" in result.expected_shortfall(0.5).notes[0]


def test_stated_moments_give_cantelli_s_and_markov_s_bounds():
    found = ev.independent(ev.Problem("x", {"x": ev.distribution_free(mean=1, sd=2)})).expected_shortfall(0.9)
    assert tuple(found) == pytest.approx((1, 7))
    found = ev.independent(ev.Problem("x", {"x": ev.distribution_free(0, mean=1)})).expected_shortfall(0.9)
    assert tuple(found) == pytest.approx((1, 10))


@pytest.mark.parametrize("seed", range(3))
def test_focal_elements_against_every_permutation(seed):
    x, y = np.random.default_rng(seed).integers(-9, 10, (2, 5))
    problem = ev.Problem("x * y + abs(x - y)", {"x": ev.data(x), "y": ev.data(y)})
    outputs = np.sort([x * y[list(order)] + abs(x - y[list(order)]) for order in permutations(range(5))])
    found, tops = ev.dependence_free(problem).expected_shortfall(0.6), outputs[:, -2:].mean(axis=1)
    # The shortfall is concave in the coupling, so the least is at a permutation. So is the greatest, at whole steps.
    assert found.guarantee == "exact" and tuple(found) == pytest.approx((tops.min(), tops.max()))
    cells = np.sort((x[:, None] * y + abs(x[:, None] - y)).ravel())
    truth = Fraction(int(2 * cells[:2].sum() + cells[2]), 5)
    assert ev.independent(problem, exact=True).expected_shortfall(0.1, "lower") == (truth, truth)


def test_many_focal_inputs_are_exact():
    problem = ev.Problem(" + ".join(f"x{i}" for i in range(30)), {f"x{i}": ev.bernoulli(0.1) for i in range(30)})
    k = np.arange(31)
    t = stats.binom.ppf(0.95, 30, 0.1)
    found = ev.independent(problem).expected_shortfall(0.95)
    assert found.guarantee == "exact"
    assert found.upper == pytest.approx(t + np.maximum(k - t, 0) @ stats.binom.pmf(k, 30, 0.1) / 0.05)
    assert tuple(ev.dependence_free(problem).expected_shortfall(0.95)) == pytest.approx((3, 30))


def test_sampled_intervals_cover():
    truth, misses = 2**0.5 * of_normal(0.9), 0
    for seed in range(60):
        found = ev.monte_carlo(NORMALS, samples=4000, seed=seed).expected_shortfall(0.9)
        misses += not found.upper_ci[0] <= truth <= found.upper_ci[1]
        assert found.guarantee == "estimate" and found.upper_ci[1] - found.upper_ci[0] < 0.6
    assert misses <= 7
    assert "unreliable" in ev.monte_carlo(NORMALS, samples=200, seed=0).expected_shortfall(0.99).notes[0]


def test_the_other_results_agree():
    problem = ev.Problem("x + y", {"x": Z, "y": ev.interval(0, 1)})
    truth = pytest.approx((of_normal(0.9), 1 + of_normal(0.9)), abs=0.08)
    hybrid = ev.hybrid(problem, samples=4000, levels=3, seed=0)
    for result in (ev.separate(problem), hybrid, hybrid.cut(0.5), ev.parametric(problem, samples=4000, seed=0)):
        assert tuple(result.expected_shortfall(0.9)) == truth
    ev.save(ev.independent(problem), "result.json")
    assert tuple(ev.load("result.json").expected_shortfall(0.9)) == truth
    fuzzy = ev.hybrid(ev.Problem("x", {"x": ev.possibility(0, 1, 3)}))
    assert tuple(fuzzy.expected_shortfall(0.9999)) == pytest.approx((0.99995, 2.9999))
    assert tuple(fuzzy.mean_fuzzy().expected_shortfall(0.2, "lower")) == pytest.approx((0.1, 1.2))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((1,), "nothing lies above"), ((0, "lower"), "nothing lies below"), ((97.5,), "97.5"), ((0.5, "left"), "tail")],
)
def test_bad_levels(arguments, words):
    with pytest.raises(ev.EvidenceError, match=words):
        ev.independent(NORMALS).expected_shortfall(*arguments)


FILE = """
model = "loss = 2 * mean"
units = { loss = "kg" }
thresholds = [1]
methods = ["independent", "monte_carlo"]
samples = 500
mean = true
variance = true
expected_shortfall = [0.8, { p = 0.5, tail = "lower" }]
[inputs]
mean = { focal = [[0, 1, 0.9], [10, 20, 0.1]] }
"""


def test_a_problem_file_asks_for_them():
    Path("p.toml").write_text(FILE, encoding="utf-8")
    answers = as_json("run", "p.toml")["methods"]
    proved = answers["independent"]
    assert (proved["mean"]["lower"], proved["mean"]["upper"]) == (2, 5.8) and "upper_ci" in answers["monte_carlo"][
        "variance"
    ]
    assert [
        [each[key] for key in ("probability", "tail", "lower", "upper")] for each in proved["expected_shortfalls"]
    ] == [
        [0.8, "upper", 10, 21],
        [0.5, "lower", 0, 2],
    ]
    command("run", "p.toml", "--save", "saved.json", "--report", "report.html")
    shown, page = command("show", "saved.json").stdout, Path("report.html").read_text(encoding="utf-8")
    assert "0.8 expected shortfall" in shown and "[10, 21]" in shown and "0.5 lower expected shortfall" in shown
    assert "mean of loss in its highest 20% of cases" in page and "kg²" in page


@pytest.mark.parametrize(
    ("options", "words"),
    [({"mean": 3}, "true or false"), ({"expected_shortfall": {"level": 0.9}}, "expected_shortfall: expected a level")],
)
def test_a_bad_question_is_refused(options, words):
    with pytest.raises(ev.EvidenceError, match=words):
        ev.compare(NORMALS, **options)
