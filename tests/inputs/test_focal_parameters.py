"""A parameter given as focal elements gives the weighted average of the elements' p-boxes."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import evidence as ev

MEANS = [(1, 2, 0.3), (1.5, 4, 0.7)]


def average(x, end):
    return sum(mass * stats.norm.cdf(x, ends[end]) for *ends, mass in MEANS)


@pytest.mark.parametrize("mean", [MEANS, np.array(MEANS), ev.focal(MEANS)])
def test_the_cdf_and_the_quantiles_are_those_of_the_average(mean):
    value = ev.normal(mean, 1)
    assert list(value.cdf(2.5)) == approx([average(2.5, 1), average(2.5, 0)], rel=1e-9)
    lower, upper = (optimize.brentq(lambda x, end=end: average(x, end) - 0.99, 0, 9) for end in (0, 1))
    found = value.quantile(0.99)
    assert lower - 1e-5 <= found.lower <= lower and upper <= found.upper <= upper + 1e-5


@pytest.mark.parametrize(
    ("family", "name", "others"),
    [
        (ev.lognormal, "sigma", {"mu": 0}),
        (ev.uniform, "high", {"low": 0}),
        (ev.triangular, "mode", {"low": 0, "high": 5}),
        (ev.weibull, "mean", {"sd": 1}),
        (ev.gumbel, "loc", {"scale": [1, 2]}),
        (ev.gamma, "shape", {"rate": 2}),
        (ev.exponential, "rate", {}),
        (ev.beta, "a", {"b": 2, "high": 3}),
        (ev.pert, "mode", {"low": 0, "high": 5}),
        (ev.scipy_family, "mu", {"family": "poisson"}),
    ],
)
def test_every_family_takes_one(family, name, others):
    wanted = sum(mass * np.array(list(family(**others, **{name: ends}).cdf(1.2))) for *ends, mass in MEANS)
    assert list(family(**others, **{name: MEANS}).cdf(1.2)) == approx(wanted, rel=1e-9)
    support = family(**others, **{name: MEANS}, support_only=True)
    assert list(support.cdf(1.2)) == approx(list(family(**others, **{name: [1, 4]}).cdf(1.2)))


@pytest.mark.parametrize("rows", [MEANS, np.array(MEANS), ev.focal(MEANS), [((1, 2), 0.3), ((1.5, 4), 0.7)]])
def test_a_problem_describes_one_however_it_was_given(rows):
    assert "1 to 2 with probability 0.3" in " ".join(repr(ev.Problem("x", {"x": ev.normal(rows, 1)})).split())


@pytest.mark.parametrize("family", [ev.normal, ev.weibull, ev.gumbel])
def test_a_mean_given_as_focal_elements_comes_back_as_their_average(family):
    value = family(mean=MEANS, sd=[1, 2])
    assert list(value.mean()) == [1.35, 3.4]
    assert list(ev.independent(ev.Problem("2*x", {"x": value})).mean()) == approx([2.7, 6.8])


def test_the_moments_of_a_mixture_of_precise_members():
    value = ev.exponential(scale=[(1, 1, 0.5), (3, 3, 0.5)])
    for found, wanted in ((value.mean(), 2), (value.variance(), 6)):
        assert wanted * 0.997 <= found.lower <= wanted <= found.upper <= wanted * 1.003


def test_the_masses_of_two_parameters_multiply():
    sds = [(1, 1, 0.5), (2, 2, 0.5)]
    upper = sum(m * n * stats.norm.cdf(3, mean, sd) for mean, _, m in MEANS for sd, _, n in sds)
    assert ev.normal(MEANS, sds).cdf(3).upper == approx(upper, rel=1e-9)


def test_many_elements_stay_true_and_close():
    rates = ev.to_focal(ev.uniform(1, 2), 100)
    lower, upper = (
        optimize.brentq(lambda x, end=end: sum(e[2] * np.exp(-e[end] * x) for e in rates) - 0.1, 0, 9) for end in (1, 0)
    )
    found = ev.exponential(rate=rates).quantile(0.9)
    assert lower - 0.002 <= found.lower <= lower and upper <= found.upper <= upper + 0.002


def test_the_probability_of_an_event_may_be_focal_elements():
    assert list(ev.bernoulli([(0, 0.2, 0.5), (0.1, 0.6, 0.5)]).cdf(0)) == [0.6, 0.95]
    assert ev.bernoulli(ev.to_focal(ev.confidence_box(0, 10))).cdf(0).guarantee == "enclosure"


@pytest.mark.parametrize("method", [ev.independent, ev.dependence_free])
def test_methods_see_the_average(method):
    found = method(ev.Problem("x + 1", {"x": ev.normal(MEANS, 1)})).cdf(3.5)
    assert 0 <= average(2.5, 1) - found.lower < 0.003 and 0 <= found.upper - average(2.5, 0) < 0.003


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ev.normal(0, [(1, 2, 0.5), (0, 1, 0.5)]), r"sd in \[0, 1\].*must be above 0"),
        (lambda: ev.normal([(0, 1, 0.5), (1, 2, 0.4)], 1), "mean.*masses sum to 0.9"),
        (lambda: ev.normal(MEANS, [1, 2, 3]), "no other parameter can be fuzzy"),
        (lambda: ev.normal(ev.normal(0, 1), 1), "ev.to_focal"),
        (lambda: ev.normal(ev.to_focal(ev.uniform(0, 1), 2000), 1), "past the limit of 1,000"),
    ],
)
def test_what_cannot_be_mixed_is_named(make, words):
    with pytest.raises(ev.EvidenceError, match=words):
        make()


FILE = """
model = "a + b + c + d + f + g + h + i + j + k"
[inputs]
a = { gumbel = { mean = [1, 2], sd = 1, smallest = true } }
b = { gamma = [2, [1, 1.5]] }
c = { beta = { alpha = 2, beta = [3, 4], high = 2 } }
d = { exponential = { rate = { focal = [[1, 2, 0.3], [1.5, 4, 0.7]] } } }
f = { pert = [0, [1, 2], 4] }
g = { confidence_box = [0, 10] }
h = { weibull = { mean = [2, 3], std = 1 } }
i = { scipy = { family = "gennorm", beta = 2 } }
j = { scipy = "gennorm", beta = 2 }
k = { beta = [2, 3] }
"""


def test_files_state_and_keep_the_families(tmp_path):
    (tmp_path / "problem.toml").write_text(FILE)
    problem = ev.read_problem(tmp_path / "problem.toml")
    wanted = [
        ev.gumbel(mean=[1, 2], sd=1, smallest=True),
        ev.gamma(2, [1, 1.5]),
        ev.beta(2, [3, 4], 0, 2),
        ev.exponential(rate=MEANS),
        ev.pert(0, [1, 2], 4),
        ev.confidence_box(0, 10),
        ev.weibull(mean=[2, 3], sd=1),
        *[ev.scipy_family("gennorm", beta=2)] * 2,
        ev.beta(2, 3),
    ]
    stated = ev.Problem("a + b + c + d + f + g + h + i + j + k", dict(zip("abcdfghijk", wanted, strict=True)))
    ev.save(ev.monte_carlo(stated, samples=100, seed=0), tmp_path / "saved.json")
    for inputs in (problem.inputs, ev.load(tmp_path / "saved.json").case.inputs):
        assert [list(x.cdf(0.3)) for x in inputs.values()] == [list(x.cdf(0.3)) for x in wanted]
