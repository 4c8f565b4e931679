"""Asking for more never gives less, knowing more never widens, and a wide answer says why."""

import numpy as np
import pytest
from helpers import BOTH, as_json, inside, main_example, random_problem, total, within, write
from scipy import stats

import evidence as ev
from evidence.search import loop, stopping

NORMAL, UNIFORM = ev.normal(0, 1), ev.uniform(0, 1)


@pytest.fixture
def little_work(monkeypatch):
    """The laws hold for any amount of work, and are at most risk when the search is cut off early."""
    monkeypatch.setattr(loop, "DEFAULT_WORK", 2e5)
    monkeypatch.setattr(stopping, "MOST_WORK", 6e5)


def a_question(problem, seed):
    if seed % 3 == 2:
        return lambda result: result.quantile(0.9)
    limit = ev.monte_carlo(problem, samples=300, seed=0).quantile(0.7).lower
    limit = round(limit, 3) + 1e-4 if np.isfinite(limit) else 1.0
    return lambda result: result.probability(ev.between(limit - 1, limit) if seed % 3 else ev.at_most(limit))


@pytest.mark.parametrize("seed", range(300, 306))
@pytest.mark.parametrize("method", BOTH)
def test_a_tolerance_never_widens(method, seed, little_work):
    problem = random_problem(seed, 2 + seed % 2, depth=2)[0]
    ask = a_question(problem, seed)
    options = [{"tol": 0.1}, {"rtol": 1e-4}][seed // 3 % 2]
    assert within(ask(method(problem, **options)), ask(method(problem)))


@pytest.mark.parametrize("method", BOTH)
def test_more_time_never_widens_and_a_mean_is_searched_too(method):
    problem = ev.Problem("x * (y - x)", {"x": UNIFORM, "y": ev.possibility(0, 1, 2)})
    assert within(method(problem, time_limit=600).cdf(0.1), method(problem).cdf(0.1))
    assert within(method(problem, tol=0.05).mean(), method(problem).mean())


@pytest.mark.parametrize(("seed", "count"), [(310, 3), (311, 3), (312, 4), (313, 6), (314, 9)])
def test_independent_bounds_lie_inside_the_dependence_free_ones(seed, count, little_work):
    problem = random_problem(seed, count, depth=3)[0]
    ask = a_question(problem, 3 * seed)
    assert within(ask(ev.independent(problem)), ask(ev.dependence_free(problem)), 0.002)


def test_a_dependence_free_bound_is_borrowed_where_it_is_the_better(monkeypatch):
    from evidence.engines.independent.box_tree.engine import BoxTree

    monkeypatch.setattr(BoxTree, "applies", lambda self: False)
    problem = ev.Problem("max(a + b*c, b + c*d, c + d*e, d + e*a, e + a*b)", dict.fromkeys("abcde", UNIFORM))
    apart, free = (method(problem).probability(ev.above(1.99)) for method in BOTH)
    assert apart.upper <= free.upper < 0.05


@pytest.mark.parametrize(
    "statements",
    [
        [{"independent": ["x0", "x1"]}, {"rank_correlation": ["x2", "x3"], "value": [-1, 0.99]}],
        [{"perfect": ["x0", "x1"]}, {"clayton": ["x2", "x3"], "theta": 1}],
    ],
)
def test_each_further_statement_never_widens(statements, little_work):
    known = [[], statements[:1], statements[1:], statements]
    found = [ev.dependence_free(total([NORMAL] * 4, dependence=each)).probability(ev.above(7)) for each in known]
    assert all(within(found[more], found[fewer]) for fewer, more in [(0, 1), (0, 2), (1, 3), (2, 3)])


def test_a_proof_that_ignores_some_statements_verifies():
    known = [{"opposite": ["x0", "x1"]}, {"rank_correlation": ["x2", "x3"], "value": [-1, 0.99]}]
    bounds = ev.dependence_free(total([UNIFORM] * 4, dependence=known)).probability(ev.above(2.9))
    bounds.certificate.save("proof.json")
    loaded = ev.Certificate.load("proof.json")
    assert 0.1 <= bounds.upper < 0.11 and loaded.upper.kept == (0,) and loaded.verify()


@pytest.mark.parametrize("method", BOTH)
def test_with_n_the_answer_stays_that_of_the_slices(method):
    assert method(main_example(), n=20, time_limit=600).cdf(2) == method(main_example(), n=20).cdf(2)


def test_a_relative_tolerance_for_a_small_probability():
    truth = stats.norm.cdf(-4)
    bounds = ev.independent(total([NORMAL] * 4), rtol=0.003).cdf(-8)
    assert inside(truth, bounds) and bounds.upper <= 1.003 * bounds.lower and not bounds.notes
    free = ev.dependence_free(total([NORMAL] * 2), rtol=1e-4).cdf(-8)
    assert 2 * truth <= free.upper <= 2 * truth * (1 + 1e-4)
    write(
        "p.toml",
        'model = "x"\nrtol = 1e-5\nthresholds = [-4]\nmethods = ["independent"]\n[inputs]\nx = { normal = [0, 1] }',
    )
    assert as_json("run", "p.toml")["methods"]["independent"]["cdf"][0]["slack"] <= 1e-5 * truth
    with pytest.raises(ev.EvidenceError, match="rtol must be above 0"):
        ev.independent(main_example(), rtol=0)


def test_a_wide_answer_blames_the_computation_only_when_that_is_the_cause():
    pair = total([UNIFORM] * 2)
    assert "from the computation" in str(ev.independent(pair, n=4).cdf(1)) and "Raise n" in str(
        ev.compare(pair, [1], n=4)
    )
    assert "computation" not in str(ev.independent(pair).cdf(1)) + str(ev.dependence_free(main_example()).cdf(1))
    coarse, vague = (
        ev.decide(pair, "P(Y > 1) <= 0.45", n=4),
        ev.decide(total([ev.interval(0, 1)] * 2), "P(Y > 1) <= 0.45"),
    )
    assert coarse.verdict == vague.verdict == "undecided"
    assert "computation, not the evidence" in coarse.summary and "on this evidence" in vague.summary


def test_a_missed_tolerance_gives_the_real_reason(little_work):
    bounds = ev.independent(main_example(), tol=1e-9).cdf(2)
    assert "was missed (give a time_limit to work for longer)" in bounds.notes[0]


def test_refusals_name_the_limit_that_was_passed():
    with pytest.raises(
        ev.EvidenceError, match="quadrant-dependent pair would have 16,900 cells, past the limit of 15,000"
    ):
        ev.dependence_free(total([UNIFORM] * 2, dependence=[{"positive_quadrant": ["x0", "x1"]}]), n=130)


def test_a_formula_that_is_defined_everywhere_is_not_said_to_be_undefined():
    inputs = {"a": ev.uniform(-5, 5), "b": ev.uniform(1, 2), "c": ev.uniform(1, 2), "d": ev.uniform(1, 2)}
    problem = ev.Problem("t = a*c - d; 1 / (sqrt(t^2 + b*c*d) - t)", inputs)
    assert all(method(problem).undefined_mass == 0 and not method(problem).notes for method in BOTH)


KNOT_OF_THREE = "x*y + x*z + y*z"


@pytest.mark.parametrize("count", [21, pytest.param(200, marks=pytest.mark.slow)])
def test_the_laws_hold_for_many_thresholds(count, little_work):
    x, inputs = np.linspace(0, 3, count), dict.fromkeys("xyz", UNIFORM)
    problem = ev.Problem(KNOT_OF_THREE, inputs)
    apart, free = (method(problem).cdf(x) for method in BOTH)
    assert within(apart, free, 0.002)
    for method, default in zip(BOTH, (apart, free), strict=True):
        assert within(method(problem, tol=0.2).cdf(x), default)
    assert within(
        ev.dependence_free(ev.Problem(KNOT_OF_THREE, inputs, [{"negative_quadrant": ["x", "y"]}])).cdf(x), free
    )
