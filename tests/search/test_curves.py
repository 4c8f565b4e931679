"""Envelopes and many thresholds: envelopes hold at every threshold at once, so each is checked at many."""

import numpy as np
import pytest
from scipy import stats

import evidence as ev
from evidence.engines.free.nested.engine import NestedBoxes
from evidence.engines.free.nested.lattice import Lattice
from evidence.engines.free.rearranging import Rearranging
from evidence.search import loop

UNIT, STANDARD = ev.uniform(0, 1), ev.normal(0, 1)


def holds(bounds, lower, upper, within):
    """The true ends lie between the bounds and the attained values, and near the bounds."""
    low, high = bounds.attained
    assert np.all(bounds.lower <= lower + 1e-12) and np.all(lower <= low + 1e-12)
    assert np.all(high <= upper + 1e-12) and np.all(upper <= bounds.upper + 1e-12)
    assert max(np.max(lower - bounds.lower), np.max(bounds.upper - upper)) <= within
    assert np.all(np.diff(bounds.lower) >= 0) and np.all(np.diff(bounds.upper) >= 0)


@pytest.mark.parametrize(
    ("model", "inputs", "truth", "span"),
    [
        ("x^2", "x", stats.chi2(1), (-1, 20)),
        ("x^2 + y^2", "xy", stats.chi2(2), (-1, 25)),
        ("x + y - z", "xyz", stats.norm(0, 3**0.5), (-8, 8)),
        ("(x + y)^2/2 + (x - y)^2/2 + z^2", "xyz", stats.chi2(3), (0, 20)),
        ("exp(x)*exp(y)/exp(z)*exp(x)", "xyz", stats.lognorm(6**0.5), (0.01, 50)),
    ],
)
def test_many_thresholds_under_independence(model, inputs, truth, span):
    x = np.linspace(*span, 400)
    found = ev.independent(ev.Problem(model, dict.fromkeys(inputs, STANDARD))).cdf(x)
    holds(found, truth.cdf(x), truth.cdf(x), 0.004)


@pytest.mark.parametrize("count", [2, 3, 10])
def test_many_thresholds_under_unknown_dependence(count):
    problem = ev.Problem("+".join(f"x{i}" for i in range(count)), {f"x{i}": UNIT for i in range(count)})
    x = np.linspace(-0.1, 1.1, 300) * count
    holds(ev.dependence_free(problem).cdf(x), np.clip(2 * x / count - 1, 0, 1), np.clip(2 * x / count, 0, 1), 0.012)


def envelopes(engine, problem, sign):
    return next(engine(ev.dependence_free(problem).scope).envelopes(sign, None)).run()


@pytest.mark.parametrize("sign", [1, -1])
def test_nested_boxes_and_rearranging_bracket_the_sharp_bound(sign):
    problem = ev.Problem("x + y + z + w", dict.fromkeys("xyzw", UNIT))
    t = np.linspace(0, 4, 401) - 4 * (sign < 0)
    sharp = np.minimum(np.linspace(0, 2, 401), 1)
    outer = envelopes(NestedBoxes, problem, sign).outer.at(t)
    inner = envelopes(Rearranging, problem, sign).inner().at(t)
    assert np.all(inner <= sharp + 1e-12) and np.all(sharp <= outer + 1e-12)
    assert np.max(outer - sharp) < 0.08 and np.max(sharp - inner) < 0.05  # Boole's inequality would be 0.5 off


@pytest.mark.parametrize("graded", [[True] * 3, [True, False, True, True, True]])
def test_a_lattice_has_every_way_to_share_its_steps(graded):
    lattice = Lattice.of(graded, 300)
    steps, rows = max(lattice.steps), lattice.shares[np.array(graded)]
    every = {each for each in np.ndindex(*[steps] * sum(graded)) if sum(each) == steps - 1}
    assert steps > 5 and set(map(tuple, rows.T.tolist())) == every


FORMULAS = {
    "a*b - c/(1 + a^2)": lambda a, b, c: a * b - c / (1 + a**2),
    "max(a, b) - abs(c - b)": lambda a, b, c: np.maximum(a, b) - np.abs(c - b),
    "where(a > 1, b, -c) + sin(a*c)": lambda a, b, c: np.where(a > 1, b, -c) + np.sin(a * c),
    "(a + b)/c": lambda a, b, c: (a + b) / c,
}


@pytest.mark.parametrize(("seed", "model"), list(enumerate(FORMULAS)))
def test_any_dependence_lies_inside_the_envelope(seed, model):
    rng, size = np.random.default_rng(seed), 20_000
    inputs = {"a": ev.possibility(0, 1, 3), "b": ev.normal([0.5, 1], 0.5), "c": ev.normal(1.2, 0.4)}
    x, bounds = ev.dependence_free(ev.Problem(model, inputs)).envelope(60)
    even = (np.arange(size) + 0.5) / size
    for _ in range(40):  # shuffles of pieces of one level, each run forwards or backwards
        levels = []
        for _ in inputs:
            pieces = np.split(even, np.sort(rng.integers(size, size=2)))
            levels.append(np.concatenate([pieces[k][:: rng.choice([1, -1])] for k in rng.permutation(3)]))
        a = [levels[0], 3 - 2 * levels[0]][rng.integers(2)]
        b, c = stats.norm.ppf(levels[1], rng.choice([0.5, 1]), 0.5), stats.norm.ppf(levels[2], 1.2, 0.4)
        found = np.searchsorted(np.sort(FORMULAS[model](a, b, c)), x, "right") / size
        assert np.all(bounds.lower <= found + 2e-4) and np.all(found <= bounds.upper + 2e-4)


def test_many_thresholds_are_few_questions(monkeypatch):
    posed, advance = [], loop.advance_by_default
    monkeypatch.setattr(
        loop, "advance_by_default", lambda question, share: posed.append(question) or advance(question, share)
    )
    inputs = {"A": ev.possibility(1, 2, 3, 5), "B": ev.possibility(3, 4, 6, 8), "C": ev.normal(7.5, 1)}
    x = np.random.default_rng(0).permutation(np.append(np.linspace(0.3, 2.7, 997), [2, np.inf, -np.inf]))
    found = ev.dependence_free(ev.Problem("(A + B)/C", inputs)).cdf(x.reshape(10, 100))
    assert len(posed) <= 20 and found.lower.shape == (10, 100)
    assert stats.norm.cdf(1) - 0.01 < found.lower.ravel()[x == 2][0] <= stats.norm.cdf(1)
    assert found.lower.ravel()[x == np.inf] == 1 and found.upper.ravel()[x == -np.inf] == 0


def test_a_tolerance_holds_at_each_of_many_thresholds():
    x = np.linspace(-3, 3, 30)
    found = ev.independent(ev.Problem("x + y", {"x": STANDARD, "y": STANDARD}), tol=1e-4).cdf(x)
    holds(found, stats.norm.cdf(x / 2**0.5), stats.norm.cdf(x / 2**0.5), 1e-4)
    assert found.slack.max() <= 1e-4


@pytest.mark.parametrize("method", [ev.independent, ev.dependence_free])
def test_many_thresholds_of_focal_elements_stay_exact(method):
    a, b = ev.focal([(0, 1, 0.3), (0.5, 2, 0.7)]), ev.focal([(0.1, 0.2, 0.5), (0.2, 1, 0.5)])
    result, x = method(ev.Problem("a + b", {"a": a, "b": b})), np.round(np.arange(-5, 35) / 10, 1)
    found = result.cdf(x)
    assert found.guarantee == "exact"
    assert [list(result.cdf(each)) for each in x] == np.transpose(list(found)).tolist()


@pytest.mark.parametrize("design", ["plain", "sobol"])
@pytest.mark.parametrize("model", ["a + b", "where(a + b > 0.3, a, 2*b)", "a*(1 - a) + b*x"])
def test_samples_are_counted_alike_at_one_threshold_and_at_many(model, design):
    inputs = {"a": ev.focal([(0.1, 0.1, 0.5), (0.2, 0.7, 0.5)]), "b": ev.focal([(0.2, 0.2, 0.5), (0.4, 0.5, 0.5)])}
    problem = ev.Problem(model, inputs | ({"x": UNIT} if "x" in model else {}))
    together, apart = (ev.monte_carlo(problem, samples=512, seed=1, design=design) for _ in range(2))
    x = np.round(np.arange(14) / 10, 1)
    found, singles = together.cdf(x), [apart.cdf(each) for each in x]
    assert np.transpose(list(found)).tolist() == list(map(list, singles))
    assert np.transpose(found.upper_ci).tolist() == [list(each.upper_ci) for each in singles]


def test_fuzzy_arithmetic_at_many_thresholds():
    problem = ev.Problem("a*b", {"a": ev.possibility(1, 2, 3), "b": ev.possibility(1, 2, 3)})
    x = np.linspace(0, 10, 501)
    found = ev.hybrid(problem).cdf(x)
    assert found.upper == pytest.approx(np.clip(np.sqrt(x) - 1, 0, 1), abs=1e-6)
    assert found.lower == pytest.approx(np.clip(np.sqrt(x) - 2, 0, 1), abs=1e-6)


def test_a_comparison_has_smooth_true_envelopes_that_agree_with_its_table():
    problem = ev.Problem("x + y + z", dict.fromkeys("xyz", STANDARD))
    found = ev.compare(problem, [1.5], requirement="P(Y > 8) <= 1e-5", methods=["independent", "dependence_free"])
    alone, free = (found.to_dict()["methods"][name] for name in ("independent", "dependence_free"))
    x, lower, upper = (np.array(alone["envelope"][key]) for key in ("thresholds", "lower", "upper"))
    truth = stats.norm.sf(x / 3**0.5)
    assert np.all(1 - upper <= truth + 1e-15) and np.all(truth <= 1 - lower + 1e-15)
    assert x[-1] > 8 and np.diff(x).max() < (x[-1] - x[0]) / 500
    assert np.all((1 - lower < 1.2 * truth)[truth > 1e-6])
    assert np.all(free["envelope"]["lower"] <= lower) and np.all(free["envelope"]["upper"] >= upper)
    for method in (alone, free):
        place = method["envelope"]["thresholds"].index(1.5)
        assert method["envelope"]["lower"][place] >= method["cdf"][0]["lower"]


def test_the_envelope_of_a_quadrant_dependent_sum_is_that_of_williamson_and_downs():
    x, bounds = ev.arithmetic(UNIT, "+", ev.uniform(0, 1), dependence="positive").envelope(12)
    inside = np.clip(x, 0, 2)
    lower, upper = (inside / 2) ** 2, 1 - (1 - inside / 2) ** 2
    assert np.all(bounds.lower <= lower + 1e-12) and np.all(upper <= bounds.upper + 1e-12)
    assert max(np.max(lower - bounds.lower), np.max(bounds.upper - upper)) < 0.005


def test_nested_boxes_cut_both_tails_where_both_matter():
    problem = ev.Problem("min(3 - x - y, 3 + x + y)", {"x": STANDARD, "y": STANDARD})
    t = np.linspace(-4, 1.5, 50)
    sharp = np.minimum(4 * stats.norm.sf((3 - t) / 2), 1)
    outer = envelopes(NestedBoxes, problem, 1).outer.at(t)
    assert np.all(sharp <= outer) and np.all(outer <= 1.15 * sharp)


def test_boxes_are_split_where_plain_intervals_cancel():
    # The output is x + y, but only a range search can tell that the root is defined and which way it moves.
    model = "sqrt((x + y)^2 + (sin(3*x)*y)^2 - sin(3*x)^2*y^2)"
    problem = ev.Problem(model, {"x": ev.uniform(1, 2), "y": ev.uniform(1, 2)})
    t = np.linspace(2.05, 2.95, 30)
    outer = envelopes(NestedBoxes, problem, 1).outer.at(t)
    assert np.all(t - 2 <= outer) and np.all(outer <= t - 2 + 0.05)


def test_a_tie_in_a_condition_is_decided_at_many_thresholds_of_a_continuous_output():
    inputs = {"k": ev.focal([(0.1, 0.1, 0.5), (0.4, 0.4, 0.5)]), "j": ev.focal([(0.2, 0.2, 1)]), "x": UNIT}
    result = ev.monte_carlo(ev.Problem("where(k + j > 0.3, x + 2, x)", inputs), samples=200, seed=0)
    assert np.all(result.cdf(np.linspace(1.1, 1.9, 30)).width == 0)
