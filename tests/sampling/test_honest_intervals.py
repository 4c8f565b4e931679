"""Confidence intervals cover or say that they may not, and large samples are drawn in chunks."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import alone, main_example, total
from pytest import approx
from scipy import stats

import evidence as ev
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import Interval
from evidence.sampling import draws

RARE = total([ev.uniform(0, 1), ev.focal([(0, 0, 0.998), (100, 100, 0.002)])])


def misses(bounds, truth):
    return not bounds.upper_ci[0] <= truth <= bounds.upper_ci[1]


def unreliable(bounds):
    return any("unreliable" in note for note in bounds.notes)


@pytest.mark.parametrize(
    "options", [{"design": "latin"}, {"design": "latin", "iman_conover": True}, {"iman_conover": True}], ids=str
)
def test_strong_rank_correlations_keep_the_coverage(options):
    problem = total([ev.normal(0, 1)] * 2, dependence=[{"rank_correlation": ["x0", "x1"], "value": -0.9}])
    truth = stats.norm(0, np.sqrt(2 - 4 * np.sin(0.9 * np.pi / 6)))
    results = [ev.monte_carlo(problem, samples=1000, seed=seed, **options) for seed in range(40)]
    assert sum(misses(result.cdf(truth.ppf(0.9)), 0.9) for result in results) <= 6
    assert sum(misses(result.variance(), truth.var()) for result in results) <= 6


def test_re_ordering_keeps_the_strata_and_meets_the_ranks():
    seen = []
    simulator = ev.black_box(
        lambda x, y: seen.append((x, y)) or x + y, monotone=dict.fromkeys("xy", "increasing"), vectorised=True
    )
    inputs, ranks = dict.fromkeys("xy", ev.uniform(0, 1)), [{"rank_correlation": ["x", "y"], "value": 0.7}]
    ev.monte_carlo(ev.Problem(simulator, inputs, ranks), samples=800, seed=0, design="latin", iman_conover=True).mean()
    x, y = np.unique(np.concatenate(seen, axis=1), axis=1)
    assert np.array_equal(np.floor(x * 800), np.arange(800)) and stats.spearmanr(x, y)[0] == approx(0.7, abs=0.02)


@pytest.mark.parametrize("design", ["plain", "latin"])
@pytest.mark.parametrize(
    ("problem", "mean"), [(RARE, 0.7), (alone(ev.lognormal(mu=0, sigma=2)), np.exp(2))], ids=["atom", "skewed"]
)
def test_a_mean_from_too_few_samples_covers_or_says_so(problem, mean, design):
    found = [ev.monte_carlo(problem, samples=100, seed=seed, design=design).mean() for seed in range(25)]
    assert sum(misses(bounds, mean) and not unreliable(bounds) for bounds in found) <= 2


def test_an_ordinary_mean_is_not_marked_and_a_simulators_rare_input_is():
    assert not ev.monte_carlo(main_example(), samples=500, seed=0).mean().notes
    assert not ev.monte_carlo(alone(ev.normal(6, 1), "1 / x"), samples=2000, seed=0).mean().notes
    assert ev.monte_carlo(alone(ev.interval(0.1, 0.1)), samples=100, seed=0).variance().upper_ci[0] == 0
    assert not ev.monte_carlo(RARE, samples=100_000, seed=0).mean().notes
    simulator = ev.black_box(lambda x0, x1: x0 + x1, monotone=dict.fromkeys(RARE.inputs, "increasing"))
    assert unreliable(ev.monte_carlo(ev.Problem(simulator, RARE.inputs), samples=40, seed=0).mean())


def test_rafu_does_not_stop_before_it_has_met_a_rare_atom():
    found = ev.rafu(RARE, "mean", width=0.25, seed=1)
    assert found.met and found.samples > 5000 and not misses(found.bounds, 0.7)


def test_an_unfinished_range_shows_in_the_intervals(monkeypatch):
    problem = ev.Problem("x * (1 - x) + y", {"x": ev.interval(0, 1), "y": ev.uniform(0, 1)})
    assert not ev.monte_carlo(problem, samples=500, seed=0).cdf(0.5).notes
    finished = Formula.sample_ranges

    def cut_short(self, box):
        found = finished(self, box)
        return replace(found, outer=found.outer + Interval(-0.3, 0.0))

    monkeypatch.setattr(Formula, "sample_ranges", cut_short)
    result = ev.monte_carlo(problem, samples=500, seed=0)
    probability, mean, median = result.cdf(0.5), result.mean(), result.quantile(0.5)
    assert probability.upper > 0.7 and not misses(probability, 0.5)
    for bounds in (mean, median):
        assert bounds.lower_ci[0] <= 0.5 <= bounds.lower_ci[1]
    assert all("unfinished" in bounds.notes[0] for bounds in (probability, mean, median))


def test_estimates_far_from_zero_keep_their_digits():
    result = ev.monte_carlo(alone(ev.normal(1e9, 0.001)), samples=10_000, seed=0)
    assert result.quantile(0.7).upper - 1e9 == approx(0.001 * stats.norm.ppf(0.7), abs=5e-5)
    assert result.mean().lower - 1e9 == approx(0, abs=2.5e-5)


def test_a_plain_sample_is_the_seeds_numbers_row_by_row():
    expected = np.random.default_rng(7).random((2, 1000)).sum(axis=0)
    result = ev.monte_carlo(total([ev.uniform(0, 1)] * 2), samples=1000, seed=7)
    assert result.random_set().lower == approx(expected, abs=1e-14)


@pytest.mark.parametrize("options", [{}, {"design": "latin"}, {"design": "sobol"}, {"iman_conover": True}], ids=str)
def test_chunks_change_no_answer(options, monkeypatch):
    inputs = [ev.data([0.1, 0.2]), ev.data([0.1, 0.2]), ev.data([0, 0.3]), ev.possibility(0, 0, 1)]
    problem = total(inputs, dependence=[{"rank_correlation": ["x0", "x1"], "value": 0.5}])

    def answers():
        sampled = ev.monte_carlo(problem, samples=500, seed=3, **options)
        grown = ev.rafu(problem, "probability", 0.6, width=0.15, seed=3)
        return [*sampled.probability(ev.below(0.3)), *sampled.cdf(0.3), *sampled.mean(), *grown.bounds]

    whole = answers()
    monkeypatch.setattr(draws, "_KEPT", 0)
    monkeypatch.setattr(draws, "_CHUNK", 140)
    assert answers() == whole


def test_a_large_sample_does_not_hold_all_its_levels(monkeypatch):
    monkeypatch.setattr(draws, "_KEPT", 2**18)
    monkeypatch.setattr(draws, "_CHUNK", 2**17)
    problem, size = total([ev.uniform(0, 1)] * 50), 100_000
    ev.monte_carlo(problem, samples=10).cdf(25)
    tracemalloc.start()
    bounds = ev.monte_carlo(problem, samples=size, seed=0).cdf(25)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not misses(bounds, 0.5) and peak < 50 * size * 8 / 2
    with pytest.raises(ev.EvidenceError, match=r"past the limit.*plain"):
        ev.monte_carlo(problem, samples=50_000_000, design="latin")


def test_a_lone_list_is_the_list_of_events():
    for events in ([0.3, 0.4], np.array([0.3, 0.4]), iter([0.3, 0.4]), (0.4, 0.3), [(0.3, 0.3), 0.4]):
        assert ev.any_of(events) == (0.4, 0.7)
    assert ev.all_of([0.3, 0.4]) == (0, 0.3) and ev.all_of([0.9, 0.8, 0.7]) == (0.4, 0.7)
    assert ev.any_of(ev.all_of(0.7, 0.6)) == ev.any_of([(0.3, 0.6)]) == (0.3, 0.6)
    with pytest.warns(ev.EvidenceWarning, match="bounds of one event"):
        assert ev.any_of((0.3, 0.4)) == (0.3, 0.4)


@pytest.mark.parametrize("scale", [1e-170, 1e-290])
def test_the_interval_of_a_mean_scales_with_the_output(scale):
    def intervals(top):
        mean = ev.monte_carlo(ev.Problem("x", {"x": ev.uniform(0, top)}), samples=500, seed=0).mean()
        return np.array([*mean.lower_ci, *mean.upper_ci]) / top

    assert intervals(scale) == pytest.approx(intervals(1), rel=1e-6)
