"""One wrong engine gives an error and never a number, and nothing that a question starts escapes the meter."""

import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import BOTH, inside

import evidence as ev
from evidence.core import work
from evidence.core.randomset import Tail
from evidence.engines.engine import Engine, Finding, Step
from evidence.engines.envelopes import EnvelopeFinding, EnvelopeStep
from evidence.results.result import Result
from evidence.search import search
from evidence.search.engines import ENGINES

UNIFORM = ev.uniform(0, 1)
SUM = ev.Problem("x + y", {"x": UNIFORM, "y": UNIFORM})


def with_engine(monkeypatch, **methods):
    """The engines, and ahead of them one with these methods."""
    added = type("Added", (Engine,), {"applies": lambda self: True} | methods)
    monkeypatch.setattr(search, "ENGINES", (added, *ENGINES))


def finding(**found):
    return lambda self, *goal: iter([Step(1, lambda: Finding(**found), 0.0)])


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize(
    ("goal", "found", "ask"),
    [
        ("plausibility", {"outer": Fraction(1, 100)}, lambda result: result.cdf(1)),
        ("plausibility", {"outer": math.nan}, lambda result: result.cdf(1)),
        ("plausibility", {"inner": lambda: math.nan}, lambda result: result.cdf(0.5).slack),
        ("plausibility", {"inner": lambda: Fraction(1)}, lambda result: result.cdf(0.5).slack),
        ("quantile", {"outer": Fraction(5)}, lambda result: result.quantile(0.5)),
        ("shortfall", {"outer": Fraction(5)}, lambda result: result.expected_shortfall(0.5)),
    ],
)
def test_a_wrong_engine_is_reported(method, goal, found, ask, monkeypatch):
    with_engine(monkeypatch, **{goal: finding(**found)})
    with pytest.raises(ev.EvidenceError, match=r"bug in evidence.*please report"):
        ask(method(SUM, rtol=1e-3))


def test_a_wrong_envelope_is_reported(monkeypatch):
    nothing_below_half = EnvelopeFinding(Tail(np.array([0.5]), np.ones(1)))
    with_engine(
        monkeypatch,
        envelopes=lambda self, sign, limits: iter([EnvelopeStep(1, lambda: nothing_below_half, 0.0)] * (sign > 0)),
    )
    with pytest.raises(ev.EvidenceError, match="please report"):
        ev.independent(SUM).cdf(np.linspace(0, 2, 30))


@pytest.mark.parametrize("ends", [(0.73, 1.5e-5), (math.nan, 1.0), (np.zeros(2), np.array([1, math.nan]))])
def test_no_result_lets_impossible_bounds_out(ends):
    members = dict.fromkeys(Result.__abstractmethods__, lambda self, *asked: ev.Bounds(*ends, "estimate"))
    result = type("Wrong", (Result,), members)(None, "wrong", "wrong", {})
    with pytest.raises(ev.EvidenceError, match="please report"):
        result.mean()


def test_attained_values_lie_inside_the_bounds():
    with pytest.raises(ev.EvidenceError, match="please report"):
        _ = ev.Bounds(0.2, 0.6, "enclosure", _attain=lambda: (0.3, 0.7)).slack


@pytest.mark.parametrize("method", BOTH)
def test_an_engine_that_never_ends_is_given_up_and_others_answer(method, monkeypatch):
    def endless():
        while True:
            work.charge(1e5)

    with_engine(monkeypatch, plausibility=lambda self, event: iter([Step(1, endless, 0.0)]))
    with work.metered() as meter:
        bounds = method(SUM).cdf(0.5)
    assert inside(0.125, bounds) and bounds.upper < 0.51
    assert meter.spent < search.WORK_LIMIT + 3 * search.SIDE_WORK


def test_an_engine_that_was_given_up_gets_its_work_with_a_tolerance(monkeypatch):
    def slow_but_sharp(event):
        work.charge(2 * search.WORK_LIMIT)
        value = Fraction(1, 8) if event == ev.at_most(0.5) else Fraction(7, 8)
        return Finding(value, lambda: value)

    with_engine(monkeypatch, plausibility=lambda self, event: iter([Step(1, lambda: slow_but_sharp(event), 0.0)]))
    assert ev.independent(SUM).cdf(0.5).width > 0 and ev.independent(SUM, tol=1e-15).cdf(0.5).width == 0


def answers_of_many_kinds():
    inputs = {"x": ev.triangular(0, 1, 3), "y": ev.normal([0, 1], 1)}
    problem = ev.Problem("x*y + x", inputs)
    free = ev.dependence_free(problem, n=30).cdf(1)
    found = [free, free.attained, ev.independent(problem).cdf(1), ev.independent(problem, n=30).mean()]
    found += [ev.monte_carlo(problem, samples=200, seed=0).quantile(0.9), ev.hybrid(problem, samples=50, seed=0).cdf(1)]
    found += [
        inputs["y"].cdf(-45),
        ev.truncate(ev.gamma(2, 1), 0, 3).mean(),
        ev.weibull(mean=1, sd=[1, 2]).quantile(0.9),
    ]
    return [tuple(each) for each in found], free.certificate.verify()


def test_the_users_numpy_settings_change_no_answer_and_are_kept():
    usual = answers_of_many_kinds()
    with np.errstate(all="raise"):
        assert answers_of_many_kinds() == usual
        assert set(np.geterr().values()) == {"raise"}


def test_a_quantile_just_past_a_jump_is_not_called_exact_at_the_jump():
    nearly_half = ev.focal([(0, 0, "4999999999999999/10000000000000000"), (1, 1, "5000000000000001/10000000000000000")])
    inputs = {"x": nearly_half, "y": ev.focal([(0, 0, "1/3"), (0.25, 0.25, "2/3")])}
    for method in BOTH:
        bounds = method(ev.Problem("x + y", inputs)).quantile(0.5)
        assert bounds.attained[0] >= 1 - 0.75 * (method is ev.dependence_free) and bounds.upper >= 1


def test_a_mean_too_small_for_a_float_is_enclosed_but_not_exact():
    events = {f"e{i}": ev.bernoulli(1e-100) for i in range(12)}
    bounds = ev.independent(ev.Problem(" and ".join(events), events)).mean()
    assert bounds.lower == 0 < bounds.upper < 1e-300 and bounds.guarantee == "enclosure"


def test_a_masked_threshold_or_level_is_an_error():
    result, masked = ev.independent(SUM), np.ma.array([0.5, 0.9], mask=[0, 1])
    for ask in (result.cdf, result.quantile, result.expected_shortfall, result.weighted_cdf):
        with pytest.raises(ev.EvidenceError, match=r"entry 2 of .* is masked"):
            ask(masked)


def test_constants_that_multiply_past_the_largest_float_in_a_variance_are_no_error():
    inputs = {"x": ev.uniform(0, 1e-200), "y": ev.uniform(0, 1)}
    assert inside(7 / 144, ev.independent(ev.Problem("1e200*x*y", inputs)).variance())
