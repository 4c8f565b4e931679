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


HUGE, SMALL, UNIT = ev.uniform(1e200, 2e200), ev.uniform(1e-200, 2e-200), ev.uniform(0, 1)
PRODUCT = 2 * np.log(2) - 1  # P(x·y ≤ 2) for uniforms on [1, 2]
TENTH = ev.focal([("0.1", 2, 0.5), (1, 2, 0.5)])
WIDENED = {
    "overflow": ("x*y*1e-300", {"x": HUGE, "y": HUGE}, ev.at_most(2e100), PRODUCT, PRODUCT),
    "underflow": ("x*y*1e300", {"x": SMALL, "y": SMALL}, ev.at_most(2e-100), PRODUCT, PRODUCT),
    "overflow of both terms": ("(x*y - z*w)*1e-300", dict.fromkeys("xyzw", HUGE), ev.at_most(0), 0.5, 0.5),
    "overflow after a search": (
        "z*(1 - z) + x*y*1e-300",
        {"x": HUGE, "y": HUGE, "z": ev.interval(0, 1)},
        ev.at_most(2e100),
        PRODUCT,
        PRODUCT,
    ),
    "overflow of one end": ("x*y*1e-300", {"x": HUGE, "y": ev.interval(1, 1e200)}, ev.at_most(1.5e100), 0.5, 1),
    "cancellation": ("exp(log(x + 1e17)) - 1e17", {"x": UNIT}, ev.at_most(0.3), 0.3, 0.3),
    "a tie that the search misses": (
        "4 + c*(c - 4e95)*1e-190",
        {"c": ev.focal([("1e95", "3.7e95", 0.5), ("2.9e95", "3.7e95", 0.5)])},
        ev.below(0),
        0,
        0,
    ),
    "a gap in a jump": ("abs(floor(x) - 2.5) + y", {"x": ev.interval(0, 5), "y": UNIT}, ev.at_most(0.75), 0, 0.25),
    "more ties at a saturation": ("tanh(x + y)", {"x": ev.interval(0, 50), "y": UNIT}, ev.at_least(1), 0, 0),
    "more ties than are decided": ("max(x, y)", {"x": TENTH, "y": ev.uniform(-1, 0)}, ev.below(0.1), 0, 0),
}


@pytest.mark.parametrize("name", WIDENED)
def test_intervals_allow_for_what_rounding_leaves_open(name):
    model, inputs, event, belief, plausibility = WIDENED[name]
    samples = 12_000 if "more ties" in name else 300
    found = ev.monte_carlo(ev.Problem(model, inputs), samples=samples, seed=0, confidence=0.999).probability(event)
    assert found.lower_ci[0] <= belief <= found.lower_ci[1] and found.upper_ci[0] <= plausibility <= found.upper_ci[1]
    assert found.upper_ci[1] - found.upper_ci[0] < 0.2 or "rounding left it open" in found.notes[-1]


def test_so_do_those_of_quantiles_means_curves_and_the_double_loop():
    problem = ev.Problem("x*y*1e-300", {"x": HUGE, "y": HUGE})
    result = ev.monte_carlo(problem, samples=300, seed=0)
    repeated = ev.parametric(ev.Problem("x*y*1e-300 + x*1e-300", problem.inputs), samples=256, seed=0)
    for found, truth in [(result.quantile(PRODUCT), 2e100), (result.mean(), 2.25e100), (repeated.mean(), 2.25e100)]:
        assert all(low <= truth <= high for low, high in (found.lower_ci, found.upper_ci))
    curve = result.cdf(np.linspace(1.5e100, 2e100, 9))
    assert all(low[-1] <= PRODUCT <= high[-1] for low, high in (curve.lower_ci, curve.upper_ci))


@pytest.mark.parametrize("model", ["max(x + z, 0)", "max(x, y - 1)", "x + z > 0"])
def test_many_ties_that_floats_prove_widen_nothing(model):
    inputs = {"x": ev.normal(0, 1), "y": ev.interval(1, 2), "z": ev.interval(0, 1)}
    problem = ev.Problem(model, {name: inputs[name] for name in "xyz" if name in model})
    found = ev.monte_carlo(problem, samples=20_000, seed=0, confidence=0.999).cdf(0)
    assert 0.48 < found.upper_ci[0] < 0.5 < found.upper_ci[1] < 0.52


@pytest.mark.parametrize("model", ["abs(x - y)", "abs(x - y) > 1e-6"])
def test_nor_does_an_exact_end_that_no_witness_hits(model):
    problem = ev.Problem(model, {"x": ev.interval(0, 1), "y": ev.uniform(0, 2)})
    found = ev.monte_carlo(problem, samples=20_000, seed=0, confidence=0.999).cdf(0)
    assert 0.48 < found.upper_ci[0] < 0.5 < found.upper_ci[1] < 0.52
