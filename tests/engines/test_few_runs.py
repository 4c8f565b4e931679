"""A budget of runs: the bounds hold, the budget does too, and runs are shared."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest
from scipy.stats import norm

import evidence as ev
from evidence.problem.problem import case_of
from evidence.rigorous.intervals import Interval
from evidence.simulators.inferred import Inferred
from tests.helpers import random_input

METHODS = [ev.independent, ev.dependence_free]
SQUARE = {"x": ev.uniform(0, 1), "y": ev.uniform(0, 1)}


def counted(function, inputs, falling="", dependence=None, outputs=(), **options):
    """A monotone black box, and the list of its calls."""
    calls = []

    def simulator(**values):
        calls.append(values)
        return function(**values)

    options.setdefault("monotone", {name: "decreasing" if name in falling else "increasing" for name in inputs})
    return ev.Problem(ev.black_box(simulator, **options), inputs, dependence, outputs=outputs), calls


def total(**values):
    return sum(values.values())


def test_inferred_ranges_are_those_of_comparing_every_run():
    rng = np.random.default_rng(0)
    problem, _ = counted(total, dict.fromkeys("abc", ev.uniform(0, 5)), "b")
    signs, points = np.array([1, -1, 1]), rng.integers(6, size=(25, 3)) * 1.0
    values, edges = points @ signs, np.array([0, 1, 2.5, 4, 5])
    box = {n: Interval(edges[i], edges[i + 1]) for n, i in zip("abc", np.ix_(*[range(4)] * 3), strict=True)}
    model = Inferred(case_of(problem).model, points, values)
    outer, inner = model.enclose(box), model.attain(box)
    for cell in product(range(4), repeat=3):
        low, high = np.sort(signs * edges[[cell, np.add(cell, 1)]], axis=0)
        assert outer.lo[cell] == values[(points * signs <= low).all(axis=1)].max(initial=-np.inf)
        assert outer.hi[cell] == values[(points * signs >= high).all(axis=1)].min(initial=np.inf)
        assert inner.lo[cell] == values[(points * signs >= low).all(axis=1)].min(initial=np.inf)
        assert inner.hi[cell] == values[(points * signs <= high).all(axis=1)].max(initial=-np.inf)


def test_a_small_probability_is_bracketed_closely_and_the_same_runs_bound_any_dependence():
    problem, calls = counted(total, dict.fromkeys("abc", ev.normal(0, 1)))
    limit = -3 * math.sqrt(3)
    bounds = ev.independent(problem, runs=300).cdf(limit)
    assert bounds.lower <= norm.cdf(-3) <= bounds.upper <= 6 * bounds.lower
    assert bounds.guarantee == "enclosure" and bounds.slack >= bounds.upper - norm.cdf(-3)
    free = ev.dependence_free(problem, runs=300).cdf(limit)
    # Equal inputs reach the first value. No dependence passes 0.105, where the mean of a normal's tail is limit / 3.
    assert norm.cdf(limit / 3) <= free.upper < 0.2 and 0 < free.attained[1] <= 0.105
    assert len(calls) == 300


@pytest.mark.parametrize("seed", range(12))
def test_bounds_and_attained_values_lie_on_either_side_of_the_formula(seed):
    rng = np.random.default_rng(seed)
    inputs = {name: random_input(rng)[0] for name in "abc"[: 2 + seed % 2]}
    dependence = [None, [{"perfect": ["a", "b"]}], None, [{"opposite": ["a", "b"]}], None][seed % 5]
    text = "a - 2*b" + " + max(c, 1)" * ("c" in inputs)
    problem, calls = counted(lambda a, b, c=None: a - 2 * b + (0 if c is None else max(c, 1)), inputs, "b", dependence)
    method, runs = METHODS[seed // 2 % 2], int(rng.integers(5, 50))
    result, formula = method(problem, runs=runs), method(ev.Problem(text, inputs, dependence), n=16)
    limit = round(float(rng.normal(-1, 2)), 2)
    for ask in (lambda r: r.cdf(limit), lambda r: r.quantile(0.8), lambda r: r.probability(ev.between(limit, 4))):
        ours, theirs = ask(result), ask(formula)
        assert ours.lower <= theirs.attained[0] + 1e-9 and theirs.attained[1] <= ours.upper + 1e-9
        assert theirs.lower <= ours.attained[0] + 1e-9 and ours.attained[1] <= theirs.upper + 1e-9
    assert len(calls) <= runs


@pytest.mark.parametrize("method", METHODS)
def test_focal_elements_are_settled_exactly_with_runs_to_spare(method):
    inputs = {"x": ev.focal([(0, 1, 0.2), (1, 2, 0.5), (2, 3, 0.3)]), "y": ev.focal([(1, 2, 0.8), (0, 6, 0.2)])}
    problem, calls = counted(total, inputs)
    bounds = method(problem, runs=100).cdf(4)
    assert list(bounds) == pytest.approx(list(method(ev.Problem("x + y", inputs)).cdf(4)))
    assert bounds.guarantee == "exact" and len(calls) <= 16


@pytest.mark.parametrize("runs", [1, 17, 60])
def test_no_question_goes_past_the_budget(runs):
    problem, calls = counted(total, SQUARE)
    for method in METHODS:
        result = method(problem, runs=runs)
        for truth, bounds in [(1, result.mean()), (0.5, result.cdf(1)), (1, result.quantile(0.5))]:
            assert bounds.lower <= truth <= bounds.upper
        assert result.cdf(0.7).attained and result.variance().upper >= 1 / 6
    assert f"{runs} of the budget of {runs} model runs" in str(result)
    assert len(calls) == runs


def test_a_journal_and_workers_leave_the_runs_as_they_are():
    def study(runs, executor=None, journal="runs.db"):
        problem, calls = counted(total, SQUARE, journal=journal, version="1")
        return list(ev.independent(problem, runs=runs, executor=executor).cdf(0.4)), len(calls)

    assert study(40)[1] == 40
    with ThreadPoolExecutor(3) as workers:
        bounds, made = study(70, workers)
    assert made == 30 and study(70) == (bounds, 0) and study(70, journal=None) == (bounds, 70)


def test_runs_from_beyond_the_present_inputs_are_not_used():
    def bounds(y, monotone):
        problem, _ = counted(
            lambda x, y: x - y, {"x": SQUARE["x"], "y": y}, monotone=monotone, journal="j", version="1"
        )
        return ev.independent(problem, runs=20).cdf(-0.75)

    bounds(0, {"x": "increasing"})
    found = bounds(1, {"x": "increasing"})
    assert found.lower <= 0.25 <= found.upper < 0.3


def test_a_tolerance_saves_runs_or_says_that_they_were_too_few():
    problem, calls = counted(total, SQUARE)
    assert ev.independent(problem, runs=1000, tol=0.02).cdf(0.5).slack <= 0.02 and len(calls) < 100
    with pytest.warns(ev.EvidenceWarning, match="all 20 runs are spent"):
        ev.independent(counted(total, SQUARE)[0], runs=20, tol=1e-4).cdf(0.5)


def test_failed_runs_stop_the_study_or_count_as_unbounded():
    def fragile(x, y):
        return math.nan if 0.4 < x < 0.6 else x + y

    with pytest.raises(ev.EvidenceError, match="failed: it returned NaN"):
        ev.independent(counted(fragile, SQUARE)[0], runs=60).cdf(1)
    problem, calls = counted(fragile, SQUARE, on_failure="unbounded")
    result = ev.independent(problem, runs=60)
    assert result.cdf(1).lower <= 0.5 <= result.cdf(1).upper < 0.75 and len(calls) == 60
    assert result.cdf(3).lower < 1 and "failed run(s) count as [-inf, inf]" in " ".join(result.notes)


def test_a_wrong_direction_is_named_after_the_first_batch():
    problem, calls = counted(total, SQUARE, "y")
    result = ev.independent(problem, runs=500)
    for limit in (1, 1, 0.5):
        with pytest.raises(ev.EvidenceError, match="contradict the declared monotonicity in y:"):
            result.cdf(limit)
    assert len(calls) <= 16


def test_what_a_budget_cannot_take_is_refused_before_any_run():
    problem, calls = counted(total, SQUARE, monotone={"x": "increasing"})
    with pytest.raises(ev.EvidenceError, match="declared monotone in every input, and y is not"):
        ev.independent(problem, runs=100)
    with pytest.raises(ev.EvidenceError, match="at most 12 inputs"):
        ev.independent(counted(total, {f"x{i}": SQUARE["x"] for i in range(13)})[0], runs=100)
    for bad in (0, 2.5, "many"):
        with pytest.raises(ev.EvidenceError, match="runs"):
            ev.dependence_free(problem, runs=bad)
    assert not calls


def test_many_inputs_are_taken_if_few_matter():
    inputs = SQUARE | {f"i{k}": ev.interval(0, 0.0001) for k in range(70)}
    bounds = ev.independent(counted(total, inputs)[0], runs=200).cdf(0.5)  # 75 test the directions
    assert 0.1 < bounds.lower <= 0.493**2 / 2 and 0.125 <= bounds.upper < 0.15
    normals = {"x": ev.normal(0, 1)} | {f"z{k}": ev.normal(0, 0.01) for k in range(7)}
    bounds = ev.independent(counted(total, normals)[0], runs=60).cdf(-1)
    assert 0.1 < bounds.lower <= norm.cdf(-1 / math.sqrt(1.0007)) <= bounds.upper < 0.3


def test_a_formula_makes_no_runs():
    problem = ev.Problem("x + y", SQUARE)
    assert list(ev.independent(problem, runs=3).cdf(0.5)) == list(ev.independent(problem).cdf(0.5))


@pytest.mark.parametrize(
    ("method", "statement"),
    [
        (ev.independent, {"gaussian": ["x", "y"], "correlation": 0.6}),
        (ev.dependence_free, {"positive_quadrant": ["x", "y"]}),
    ],
)
def test_stated_dependence_is_honoured(method, statement):
    problem, _ = counted(total, dict.fromkeys("xy", ev.normal(0, 1)), dependence=[statement])
    bounds = method(problem, runs=30).cdf(-2)
    assert 0 < bounds.lower <= norm.cdf(-2 / math.sqrt(3.2)) <= bounds.upper < 0.4
