"""Known and partly known dependence."""

import itertools

import numpy as np
import pytest
from helpers import BOTH, encloses, inside, random_problem, total, within
from pytest import approx
from scipy import optimize, stats

import evidence as ev

PAIR, TRIPLE = ["x0", "x1"], ["x0", "x1", "x2"]
UNIFORM, NORMAL = ev.uniform(0, 1), ev.normal(0, 1)


def greatest(count, dependence):
    names = [f"x{i}" for i in range(count)]
    return ev.Problem(f"max({', '.join(names)})", dict.fromkeys(names, UNIFORM), [dependence])


def frank(theta, count, u=0.4):
    return -np.log1p(np.expm1(-theta * u) ** count / np.expm1(-theta) ** (count - 1)) / theta


@pytest.mark.parametrize(
    ("dependence", "diagonal"),
    [
        ({"perfect": TRIPLE}, 0.4),
        ({"opposite": PAIR}, 0),
        ({"independent": TRIPLE}, 0.4**3),
        ({"clayton": PAIR, "theta": 2}, (2 * 0.4**-2 - 1) ** -0.5),
        ({"clayton": TRIPLE, "theta": 40}, (3 * 0.4**-40 - 2) ** (-1 / 40)),
        ({"gumbel": TRIPLE, "theta": 1.7}, 0.4 ** (3 ** (1 / 1.7))),
        ({"frank": TRIPLE, "theta": 5}, frank(5, 3)),
        ({"frank": PAIR, "theta": -4}, frank(-4, 2)),
        (
            {"gaussian": PAIR, "correlation": -0.6},
            stats.multivariate_normal.cdf([stats.norm.ppf(0.4)] * 2, cov=[[1, -0.6], [-0.6, 1]]),
        ),
    ],
    ids=str,
)
def test_copulas_have_their_diagonals(dependence, diagonal):
    problem = greatest(len(next(iter(dependence.values()))), dependence)
    for method in BOTH:
        assert method(problem, n=10).cdf(0.4).lower == approx(diagonal, abs=1e-7)
    assert ev.monte_carlo(problem, seed=0).cdf(0.4).lower == approx(diagonal, abs=0.005)


def test_a_gaussian_copula_on_three_inputs_has_its_orthant_probability():
    matrix = [[1, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 1]]
    expected = 1 / 8 + np.arcsin([0.5, -0.3, 0.2]).sum() / (4 * np.pi)
    assert ev.independent(greatest(3, {"gaussian": TRIPLE, "correlation": matrix}), n=6).cdf(0.5).lower == approx(
        expected, abs=1e-9
    )


def test_blocks_are_independent_of_or_free_from_the_rest():
    problem = total([NORMAL] * 3, dependence=[{"gaussian": PAIR, "correlation": 0.5}])
    assert encloses(ev.independent(problem).cdf(2), *[stats.norm.cdf(1)] * 2, 0.01)
    merged = ev.dependence_free(total([ev.normal(0, 3**0.5), NORMAL])).cdf(4)
    assert encloses(ev.dependence_free(problem).cdf(4), *merged, 0.03, noise=0.001)


@pytest.mark.parametrize("knowledge", [{"positive_quadrant": PAIR}, {"rank_correlation": PAIR, "value": [0.5, 0.8]}])
@pytest.mark.parametrize("operator", "+-")
def test_partial_knowledge_equals_the_full_lp(knowledge, operator):
    n, limit = 8, {"+": 0.55, "-": -0.3}[operator]
    i, j = np.indices((n, n))
    gain = ((i + j if operator == "+" else i - j - 1) / n <= limit).ravel()
    marginals = np.array([(axis == k).ravel() for axis in (i, j) for k in range(n)], float)
    if "positive_quadrant" in knowledge:
        corners = list(itertools.product(range(1, n), repeat=2))
        rows, bounds = [-1.0 * ((i < a) & (j < b)).ravel() for a, b in corners], [-a * b / n**2 for a, b in corners]
    else:
        rho = 12 * (((i + 0.5) / n - 0.5) * ((j + 0.5) / n - 0.5)).ravel()
        rows, bounds = [-rho, rho], [-0.5 + 2 / n, 0.8 + 2 / n]
    expected = -optimize.linprog(-1.0 * gain, rows, bounds, marginals, np.full(2 * n, 1 / n)).fun
    found = ev.dependence_free(total([UNIFORM] * 2, operator, [knowledge]), n=n).cdf(limit)
    assert found.upper == approx(expected, abs=1e-7) and found.certificate.verify()


def test_positive_quadrant_dependence_has_its_closed_form():
    bounds = ev.dependence_free(total([UNIFORM] * 2, dependence=[{"positive_quadrant": PAIR}])).cdf(1)
    assert encloses(bounds, 0.25, 0.75, 0.03) and bounds.slack < 0.06


@pytest.mark.parametrize("seed", range(6))
def test_more_knowledge_never_widens(seed):
    free = random_problem(seed, 3, depth=2)[0]
    ladders = [
        [{"positive_quadrant": ["a", "b"]}, {"independent": ["a", "b"]}],
        [{"positive_quadrant": ["a", "b"]}, {"perfect": ["a", "b"]}],
        [
            {"rank_correlation": ["b", "c"], "value": [-0.9, 0]},
            {"rank_correlation": ["b", "c"], "value": -0.48},
            {"gaussian": ["b", "c"], "correlation": -0.5},
        ],
    ]
    limit = ev.monte_carlo(free, samples=500, seed=0).quantile(0.6).lower
    for ladder in ladders:
        found = [
            ev.dependence_free(ev.Problem(repr(free._case.model), free.inputs, known), n=6).cdf(
                round(max(limit, -9), 3)
            )
            for known in [[], *([each] for each in ladder)]
        ]
        assert all(within(narrow, wide, 1e-7) for wide, narrow in itertools.pairwise(found))
        assert all(bounds.certificate.verify() for bounds in found)


def test_knowledge_never_widens_the_default_bounds_either():
    free = ev.dependence_free(total([NORMAL] * 3)).cdf(5)
    for known in ({"positive_quadrant": PAIR}, {"independent": PAIR}):
        assert within(ev.dependence_free(total([NORMAL] * 3, dependence=[known])).cdf(5), free)


def test_a_rank_correlation_is_no_copula_under_unknown_dependence():
    problem = total([UNIFORM] * 2, dependence=[{"rank_correlation": PAIR, "value": 0.5}])
    free, assumed = ev.dependence_free(problem).cdf(0.6), ev.independent(problem)
    assert within(assumed.cdf(0.6), free) and free.width > 0.3 and "Gaussian copula is assumed" in assumed.notes[0]


@pytest.mark.parametrize(
    ("design", "reorder"), [("plain", False), ("plain", True), ("latin", None), ("latin", True), ("sobol", None)]
)
def test_samples_have_the_stated_rank_correlations(design, reorder):
    from evidence.sampling.designs import Design
    from evidence.sampling.draws import Draws

    matrix = np.array([[1, 0.7, -0.4], [0.7, 1, 0], [-0.4, 0, 1]])
    problem = total([NORMAL, ev.normal([0, 1], 1), UNIFORM], dependence=[{"rank_correlation": TRIPLE, "value": matrix}])
    _, levels = next(Draws(problem._case, Design.of(problem._case, design, reorder), 0, (32_000,)).chunks(32_000))
    assert stats.spearmanr(levels.T).statistic == approx(matrix, abs=0.012)
    if design == "latin" and reorder:
        assert np.array_equal(np.sort((levels[0] * 32_000).astype(int)), np.arange(32_000))


def test_a_correlation_on_a_possibility_distribution_says_what_it_couples():
    fuzzy, known = ev.possibility(0, 1, 2), [{"rank_correlation": PAIR, "value": 0.9}]
    with pytest.warns(ev.EvidenceWarning, match=r"couples precision .* ev.to_pbox\(x0\)"):
        problem = total([fuzzy, NORMAL], dependence=known)
    assert "precision" in ev.monte_carlo(problem, samples=100).notes[0]
    assert inside(1, ev.hybrid(total([ev.to_pbox(fuzzy), NORMAL], dependence=known), seed=0).quantile(0.5))


@pytest.mark.parametrize(
    ("dependence", "method", "words"),
    [
        ([{"positive_quadrant": PAIR}], ev.independent, "only dependence_free can honour"),
        ([{"rank_correlation": PAIR, "value": [0, 1]}], ev.monte_carlo, "only dependence_free can honour"),
        ([{"clayton": ["x0", "x2"], "theta": 1}], ev.hybrid, "one α"),
        ([{"perfect": PAIR}, {"opposite": PAIR}], ev.independent, "contradict"),
        ([{"perfect": PAIR}, {"independent": PAIR}], ev.independent, "conflicts"),
        ([{"independent": PAIR}, {"gumbel": PAIR, "theta": 2}], ev.independent, "both state"),
        ([{"independent": PAIR}, {"independent": ["x1", "x2"]}], ev.dependence_free, "two statements"),
        ([{"rank_correlation": TRIPLE, "value": -0.9}], ev.independent, "not positive semi-definite"),
        ([{"gaussian": PAIR, "correlation": [[1, 0.2], [0.3, 1]]}], ev.independent, "not symmetric"),
        ([{"gaussian": PAIR, "correlation": [[2, 0], [0, 1]]}], ev.independent, "diagonal|between -1 and 1"),
        ([{"gumbel": PAIR, "theta": 0.5}], ev.independent, "at least 1"),
        ([{"prefect": PAIR}], ev.independent, "Did you mean 'perfect'"),
        (
            [{"positive_quadrant": PAIR}, {"rank_correlation": PAIR, "value": -0.9}],
            lambda p: ev.dependence_free(p, n=10).cdf(1),
            "contradict",
        ),
    ],
)
def test_what_cannot_be_honoured_is_an_error(dependence, method, words):
    with pytest.raises(ev.EvidenceError, match=words):
        method(total([UNIFORM, UNIFORM, ev.possibility(0, 1, 2)], dependence=dependence))


def test_a_copula_keeps_the_whole_support():
    result = ev.independent(total([UNIFORM] * 2, "-", [{"gaussian": PAIR, "correlation": 0.99}]), n=30)
    assert result.quantile(0).lower <= -1 and result.quantile(1).upper >= 1


def test_partial_knowledge_of_plain_intervals():
    problem = total([ev.interval(0, 1)] * 2, dependence=[{"positive_quadrant": PAIR}])
    assert ev.dependence_free(problem).cdf(1).certificate.verify()


@pytest.mark.parametrize(
    ("kind", "theta", "past"),
    [("clayton", 0.001, 0.000999), ("frank", 0.001, 0.000999), ("frank", -0.001, -0.000999), ("gumbel", 1, 0.999)],
)
def test_the_weakest_copula_that_the_limits_allow_is_nearly_independence(kind, theta, past):
    assert inside(0.16, ev.independent(greatest(2, {kind: PAIR, "theta": theta}), n=10).cdf(0.41), 1e-3)
    with pytest.raises(ev.EvidenceError, match="theta must be"):
        greatest(2, {kind: PAIR, "theta": past})
