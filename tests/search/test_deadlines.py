"""Deadlines, on a clock that runs as the library looks at it. Real times are in the benchmarks."""

import itertools
import types

import numpy as np
import pytest
from helpers import BOTH, inside, main_example, small_table, total, within

import evidence as ev
from evidence.core import deadline

UNIFORM = ev.uniform(0, 1)
KNOT = ev.Problem("a*b + b*c + c*d + d*a", dict.fromkeys("abcd", UNIFORM))


@pytest.fixture
def looks(monkeypatch):
    """Each look at the clock takes a hundredth of a second, so that time can run out at any check."""
    counter = itertools.count()
    monkeypatch.setattr(deadline, "time", types.SimpleNamespace(monotonic=lambda: next(counter) / 100))
    return lambda: next(counter)


@pytest.mark.parametrize("limit", [0.01, 0.1, 0.4, 1, 2.5])
@pytest.mark.parametrize("method", BOTH)
def test_wherever_time_runs_out_the_answer_is_true(method, limit, looks):
    result = method(KNOT, rtol=1e-9, time_limit=limit)
    start = looks()
    bounds = result.cdf(1)
    # (a + c)(b + d) ≤ 1 has probability 0.55685 under independence, by quadrature.
    assert inside(0.55685, bounds, 1e-4) and bounds.slack >= 0 and "missed" in bounds.notes[0]
    assert looks() - start < 100 * limit + 200
    assert inside(1, result.mean()) and inside(1, result.quantile(0.55685), 1e-3)
    assert method is ev.independent or bounds.certificate.verify()


@pytest.mark.parametrize("method", BOTH)
def test_exact_answers_and_settled_slices_fall_back_on_true_ones(method, looks):
    hurried = method(small_table(), exact=True, time_limit=0.02).cdf(4)
    assert within(method(small_table(), exact=True).cdf(4), hurried) and hurried.guarantee == "enclosure"
    assert "time_limit" in str(hurried)
    assert inside(0.9681, method(main_example(), n=200, time_limit=0.5).cdf(2))


def test_a_coarse_answer_stands_in_when_the_first_fine_one_is_too_slow(monkeypatch):
    def too_slow(question, *promise):
        if question.scope.unrestricted:
            raise deadline.OutOfTimeError
        opened(question)

    from evidence.search import search

    opened = search.open_first
    monkeypatch.setattr(search, "open_first", too_slow)
    bounds = ev.independent(total([UNIFORM] * 2), time_limit=600).cdf(np.array([0.5, 1]))
    assert inside(np.array([0.125, 0.5]), bounds) and bounds.width.max() < 0.05


def test_a_simulator_is_not_run_past_the_deadline(looks):
    runs = []
    model = ev.black_box(lambda x, y: runs.append(x) or x + y, monotone={"x": "increasing", "y": "increasing"})
    bounds = ev.independent(ev.Problem(model, {"x": UNIFORM, "y": UNIFORM}), time_limit=3).cdf(1)
    assert inside(0.5, bounds) and 0 < len(runs) < 300


def test_long_work_reports_progress():
    seen = []
    ev.independent(KNOT, rtol=0.002, progress=lambda *report: seen.append(report)).cdf(0.1)
    assert seen and all(0 <= done <= total for _, done, total in seen)
