"""Prices and simple couplings, against closed forms, sampled dependences and the textbook LP."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from helpers import (
    brute_force,
    couplings,
    outputs,
    random_elements,
    random_formula,
    random_input,
    random_problem,
    total,
)
from pricing import bracket, findings
from scipy import stats

import evidence as ev
from evidence.core import deadline
from evidence.engines.engine import End
from evidence.engines.free.couplings import Couplings
from evidence.engines.free.priced.engine import Priced
from evidence.engines.free.priced.steps import PriceSearch
from evidence.engines.scope import Scope
from evidence.problem.problem import case_of
from evidence.proofs.checks.joint import check_joint
from evidence.proofs.checks.prices import check_prices

NORMAL, UNIFORM, LOGNORMAL = ev.normal(0, 1), ev.uniform(0, 1), ev.lognormal(mu=0, sigma=1)
TWO_MODES = ev.Problem("min(3 - x, 2.5 + y, 9 - z)", dict.fromkeys("xyz", NORMAL))

PLAUSIBILITIES = {
    # Uniform tails can be mixed to a constant sum, so the top share p of n of them reaches n(1 − p/2).
    "uniforms": (total([UNIFORM] * 5), ev.above(4.5), 0.2),
    "Makarov": (total([NORMAL] * 2), ev.above(8), 2 * stats.norm.sf(4)),
    "product": (total([LOGNORMAL] * 2, "*"), ev.at_least(np.exp(4)), 2 * stats.norm.sf(2)),
    "p-boxes": (total([ev.normal([-0.5, 0.5], 1)] * 2), ev.below(-5), 2 * stats.norm.sf(2)),
    "possibilities": (total([ev.possibility(-1, 0, 1)] * 4), ev.above(3.8), 0.1),
    "union": (TWO_MODES, ev.below(0), stats.norm.sf(3) + stats.norm.sf(2.5) + stats.norm.sf(9)),
    "both tails": (ev.Problem("x^2 + y^2", dict.fromkeys("xy", NORMAL)), ev.above(18), 4 * stats.norm.sf(3)),
    "a plateau": (ev.Problem("max(0, x + y - 1.9)", dict.fromkeys("xy", UNIFORM)), ev.above(0), 0.1),
    "a verdict": (ev.Problem("not (x + y <= 1.9 and z < 0.95)", dict.fromkeys("xyz", UNIFORM)), ev.at_least(1), 0.15),
    "a Bernoulli": (
        ev.Problem("where(e, x, 0) + y", {"e": ev.bernoulli(0.02), "x": 5, "y": UNIFORM}),
        ev.above(5.5),
        0.02,
    ),
    "an interval": (total([UNIFORM, UNIFORM, ev.interval(0, 1), 2]), ev.above(4.8), 0.2),
}


@pytest.mark.parametrize("name", PLAUSIBILITIES)
def test_plausibilities_with_closed_forms(name):
    problem, event, truth = PLAUSIBILITIES[name]
    inner, outer = bracket(problem, event, 2)
    assert 0.9 * truth < inner <= truth <= outer < 1.05 * truth


@pytest.mark.parametrize(
    ("problem", "end", "truth"),
    [
        (total([UNIFORM] * 4), End(-1, Fraction(9, 10)), -4 * 0.95),
        (total([UNIFORM] * 4), End(1, Fraction(9, 10)), 4 * 0.45),
        (total([LOGNORMAL] * 2, "*"), End(-1, Fraction(99, 100)), -np.exp(2 * stats.norm.isf(0.005))),
    ],
)
def test_quantiles_with_closed_forms(problem, end, truth):
    outer, inner = bracket(problem, end, 2)
    assert outer <= truth <= inner and inner - outer < 0.04 * abs(truth)


def with_a_condition(seed, count):
    """A random problem whose formula takes another branch where one expression is below another."""
    rng, names = np.random.default_rng(seed), list("abcdef"[:count])
    while True:
        (p, fp), (q, fq), (a, fa), (b, fb) = (random_formula(rng, names, 2) for _ in range(4))
        drawn = {name: random_input(rng) for name in names}
        with suppress(ev.EvidenceError):  # undefined everywhere
            problem = ev.Problem(f"where({p} < {q}, {a}, {b})", {name: each[0] for name, each in drawn.items()})
            if len(case_of(problem).model.names) > 1:
                break

    def function(v):
        return np.where(np.isnan(fp(v) + fq(v)), np.nan, np.where(fp(v) < fq(v), fa(v), fb(v)))

    return problem, function, {name: each[1] for name, each in drawn.items()}


def check_against_samples(seed, count):
    problem, function, quantiles = with_a_condition(seed, count) if seed % 2 else random_problem(seed, count, depth=3)
    rng, size = np.random.default_rng(seed), 4000
    samples = [outputs(function, quantiles, levels) for levels in couplings(rng, len(quantiles), size)]
    defined = samples[0][np.isfinite(samples[0])]
    limit = float(np.quantile(defined, 0.03)) if len(defined) else 0.0
    (found,), (simple,) = (findings(problem, ev.below(limit), 1, engine) for engine in (Priced, Couplings))
    if found.outer is not None:
        # Evenly spread levels miss each marginal by a level or so.
        assert max(np.mean(~(each >= limit)) for each in samples) <= found.outer + 4 * count / size
        assert max(found.inner(), simple.inner()) <= found.outer
        proof = found.proof()
        assert check_prices(case_of(problem), proof.duals[0][0], set()) == found.outer
        assert proof.attained == found.inner()
        check_joint(case_of(problem), proof.joint, proof.event)
    (found,) = findings(problem, End(-1, Fraction(9, 10)))
    if found.outer is not None:
        assert found.outer <= found.inner()
        assert max(np.mean(~(-each >= float(found.outer) - 1e-12)) for each in samples) <= 0.1 + 4 * count / size


@pytest.mark.parametrize("seed", range(2, 6))
def test_no_sampled_dependence_passes_the_bound(seed):
    check_against_samples(seed, 3 + seed % 3)


@pytest.mark.parametrize("seed", range(4))
def test_the_textbook_lp_lies_between_attained_and_bound(seed):
    rng = np.random.default_rng(seed)
    bodies = [random_elements(rng, 4) for _ in range(3)]
    problem = ev.Problem("x*y + z", dict(zip("xyz", map(ev.focal, bodies), strict=True)))
    limit = Fraction(81, 10)
    _, truth = brute_force(bodies, lambda x, y, z: max(a * b for a in x for b in y) + z[1] > limit)
    inner, outer = bracket(problem, ev.above(limit), 1)
    assert inner - 1e-9 <= truth <= outer + 1e-9 and outer - inner < 0.05


def test_undefined_points_count_as_in_the_event():
    inner, outer = bracket(ev.Problem("sqrt(x + y + 5)", dict.fromkeys("xy", NORMAL)), ev.above(99), 1)
    assert 0 < inner <= 2 * stats.norm.sf(2.5) <= outer < 0.015


def test_a_worst_case_on_the_edge_of_a_jump():
    inputs = {"x": ev.normal(10, 0.5), "y": NORMAL, "z": ev.normal(4, 1)}
    inner, outer = bracket(ev.Problem("where(z <= 5, x - y - z, z - y)", inputs), ev.below(0), 2)
    # With z just under 5, which is plentiful, it is Makarov's bound for x − y < 5.
    cuts = np.linspace(3, 3.5, 5001)
    truth = np.min(stats.norm.sf(cuts) + stats.norm.cdf(cuts + 5, 10, 0.5))
    assert 0.9 * truth < inner <= truth <= outer < 1.1 * truth


def test_a_worst_case_in_a_corner_of_two_conditions():
    problem = ev.Problem("max(x^2 - 8*y + 16, -16*x + y + 32)", dict.fromkeys("xy", NORMAL))
    # The event begins at the corner, and widens fast enough for x to serve every higher y.
    x = 64 - np.sqrt(64**2 - 272)
    inner, outer = bracket(problem, ev.below(0), 2)
    assert 0.93 * outer < inner <= stats.norm.sf(16 * x - 32) <= outer


def test_a_proof_that_bounds_nothing_aims_lower(monkeypatch):
    def with_no_work_for_the_whole_aim(search, plan):
        search._reprice(plan)
        search.see_through()

    problem = ev.Problem("x*y + z", dict.fromkeys("xyz", NORMAL))
    monkeypatch.setattr(PriceSearch, "_improve", with_no_work_for_the_whole_aim)
    monkeypatch.setattr(PriceSearch, "see_through", lambda _: None)
    (found,) = findings(problem, ev.above(2))
    all_equal = stats.norm.sf(1) + stats.norm.cdf(-2)
    assert max(all_equal, found.inner()) < found.outer < 1
    assert check_prices(case_of(problem), found.proof().duals[0][0], set()) == found.outer


def test_simple_couplings_close_the_easy_end():
    problem = ev.Problem(
        "r*a - s*b", {name: ev.normal(mean, 0.1) for name, mean in zip("rasb", (1.3, 1, 1, 1), strict=True)}
    )
    (found,) = findings(problem, ev.at_least(0), 5, Couplings)
    assert found.outer is None and 1 - 1e-9 < found.inner() <= 1
    (found,) = findings(total([UNIFORM] * 4), End(1, Fraction(1, 2)), 5, Couplings)
    assert 1 <= found.inner() < 2.02


def test_steps_give_the_same_digits_whatever_is_asked_between_them():
    problem, end = total([NORMAL] * 3), End(-1, Fraction(9, 10))
    steps = Priced(Scope.dependence_free(case_of(problem))).quantile(end)
    next(steps).run().proof()
    second, plain = next(steps).run(), findings(problem, end, 2)[1]
    assert (second.outer, second.inner(), second.work) == (plain.outer, plain.inner(), plain.work)


@pytest.mark.parametrize("checks", [150, 230, 400])
def test_a_step_that_runs_out_of_time_gives_a_true_bound(checks, monkeypatch):
    calls = iter(range(10**9))

    def check():
        if next(calls) == checks:
            raise deadline.OutOfTimeError

    monkeypatch.setattr(deadline, "check", check)
    problem, event, truth = PLAUSIBILITIES["uniforms"]
    cut_short, resumed = findings(problem, event, 2)
    assert cut_short.inner() <= truth <= cut_short.outer < 1 and resumed.outer < 1.05 * truth


def test_the_search_answers_seven_inputs_with_a_certificate():
    inputs = {name: ev.lognormal(mu=0, sigma=0.2) for name in "abcdefg"}
    bounds = ev.dependence_free(ev.Problem("(a*b + c*d)*e/(f + g*a)", inputs)).probability(ev.above(4))
    assert bounds.lower == 0 and bounds.attained[0] < 1e-4 and bounds.upper < 1.1 * bounds.attained[1]
    assert bounds.certificate.verify()


def test_stated_dependence_and_chosen_slices_are_left_to_others():
    stated = case_of(total([NORMAL] * 3, dependence=[{"perfect": ["x0", "x1"]}]))
    assert not Priced(Scope.dependence_free(stated)).applies()
    assert not Couplings(Scope.dependence_free(case_of(total([NORMAL] * 3)), n=10)).applies()
    assert not Priced(Scope.independent(case_of(total([NORMAL] * 3)))).applies()
