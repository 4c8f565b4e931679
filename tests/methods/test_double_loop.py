"""The double loop against closed forms."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import as_json, command, write
from scipy import stats

import evidence as ev

PHI = stats.norm.cdf
SQUARE = ev.Problem("x**2", {"x": ev.normal([-1, 1], 1)})


def ends(bounds):
    return np.array(list(bounds), float)


def loop(problem, samples=2**14):
    return ev.parametric(problem, samples=samples, seed=0)


def test_the_square_of_a_normal_by_default():
    result = ev.parametric(SQUARE, seed=0)
    found = result.cdf(1)
    assert ends(found) == pytest.approx([0.4772, 0.6827], abs=2e-4) and found.guarantee == "estimate"
    assert ends(ev.independent(SQUARE).cdf(1)) == pytest.approx([0, 0.9545], abs=1e-3)
    assert abs(found.lower_parameters["x.mean"]) == 1 and abs(found.upper_parameters["x.mean"]) < 0.02
    assert "lower end is at x.mean = " in repr(found)
    assert ends(result.mean()) == pytest.approx([1, 2], abs=1e-3)
    assert ends(result.variance()) == pytest.approx([2, 6], abs=0.01)
    assert ends(result.quantile(0.95)) == pytest.approx([stats.chi2.ppf(0.95, 1), stats.ncx2.ppf(0.95, 1, 1)], 1e-3)


def test_arrays_the_envelope_and_the_plot():
    result = loop(SQUARE)
    assert result.cdf([[1, 2]]).upper_parameters["x.mean"].shape == (1, 2)
    x, found = result.envelope(31)
    assert ends(found) == pytest.approx(np.array([stats.ncx2.cdf(x, 1, 1), stats.chi2.cdf(x, 1)]), abs=2e-3)
    assert ends(result.to_input().cdf(1)) == pytest.approx([0.4772, 0.6827], abs=0.01)
    assert result.plot().lines and "x.mean" in str(result)


@pytest.mark.parametrize(("p", "tail", "sign"), [(0.975, "upper", 1), (0.025, "lower", -1)])
def test_expected_shortfall_in_either_tail(p, tail, sign):
    """The sd of the sum is least, 1, at a = 0.3 and greatest at a = 1."""
    found = loop((ev.interval(0, 1) - 0.3) * ev.normal(0, 1) + ev.normal(0, 1)).expected_shortfall(p, tail)
    standard = sign * stats.norm.pdf(stats.norm.ppf(p)) / 0.025
    assert ends(found) == pytest.approx(sorted([standard, standard * 1.49**0.5]), 0.01)
    assert (found.upper_parameters if sign > 0 else found.lower_parameters) == {"x1": 1}


def test_sandia():
    a, b = ev.interval(0.1, 1), ev.lognormal(mu=[0, 1], sigma=[0.1, 0.5])
    found = loop(ev.Problem("(a + b)^a", {"a": a, "b": b})).mean()
    least = stats.lognorm(0.1).expect(lambda x: (0.1 + x) ** 0.1)
    assert ends(found) == pytest.approx([least, 1 + math.exp(1.125)], 1e-3)
    assert found.upper_parameters == {"a": 1, "b.mu": 1, "b.sigma": 0.5}


def test_an_interval_is_a_constant_and_its_optimum_may_lie_inside():
    found = loop(ev.interval(-3, 2) + ev.normal(0.37, 1)).probability(ev.between(-1, 1))
    assert ends(found) == pytest.approx([PHI(-1.63) - PHI(-3.63), 2 * PHI(1) - 1], abs=1e-3)
    assert found.upper_parameters["x1"] == pytest.approx(-0.37, abs=0.05)


def test_a_ridge_and_the_higher_of_two_hills():
    a, b = ev.interval(0, 1), ev.interval(0, 1)
    assert loop(20 * abs(a - 0.8 * b) + (a - 0.3) ** 2, 64).mean().lower < 0.01
    hills = np.exp(-200 * (a - 0.83) ** 2 - 20 * (b - 0.2) ** 2) + 0.8 * np.exp(-5 * (a - 0.1) ** 2 - 5 * (b - 1) ** 2)
    assert loop(hills, 64).quantile(0.5).upper > 1


def test_two_dozen_parameters():
    total = sum(ev.normal([-0.1, 0.1], [0.9, 1.1]) for _ in range(12))
    expected = PHI(np.array([2.8 / 1.1, 5.2 / 0.9]) / 12**0.5)
    assert ends(loop(total, 2**16).cdf(4)) == pytest.approx(expected, abs=4e-3)


def test_the_search_does_not_widen_the_answer_by_chance():
    """No angle changes the distribution, but each changes the sample."""
    widths = []
    for seed in range(8):
        angle = ev.interval(0, 6)
        turned = np.cos(angle) * ev.normal(0, 1) + np.sin(angle) * ev.normal(0, 1)
        found = ev.parametric(turned, samples=256, seed=seed).cdf(0.5)
        widths.append(found.width)
        assert found.lower <= found.upper
    assert np.mean(widths) < 0.02  # the extremes over all angles of one sample lie about 0.06 apart


def test_small_probabilities():
    found = loop(SQUARE).probability(ev.above(36))
    assert ends(found) == pytest.approx([2 * PHI(-6), PHI(-5) + PHI(-7)], 0.03) and "too near 0" in repr(found)
    assert 1 - loop(SQUARE).cdf(36).lower == pytest.approx(PHI(-5), 0.03)
    many = loop(sum(ev.normal([0, 0.1], 1) for _ in range(9))).probability(ev.above(14))
    assert many.upper_ci[0] < PHI(-13.1 / 3) < many.upper_ci[1] < 3e-5 and "subset simulation" in repr(many)
    assert loop(SQUARE).cdf(-1) == (0, 0)


def test_a_stated_copula():
    inputs = {"x": ev.normal([0, 1], 1), "y": ev.normal(0, [0.5, 2])}
    problem = ev.Problem("x + y", inputs, [{"gaussian": ["x", "y"], "correlation": -0.8}])
    found = loop(problem).variance()
    assert ends(found) == pytest.approx([0.36, 1.8], 0.01)
    assert found.lower_parameters["y.sd"] == pytest.approx(0.8, abs=0.03)
    with pytest.raises(ev.EvidenceError, match="only dependence_free"):
        ev.parametric(ev.Problem("x + y", inputs, [{"positive_quadrant": ["x", "y"]}]))


@pytest.mark.parametrize(
    ("stated", "mean", "variance"),
    [
        (lambda: ev.gumbel(mean=[9, 11], sd=[1, 2]), (9, 11), (1, 4)),
        (lambda: ev.gamma(mean=[2, 3], sd=1), (2, 3), (1, 1)),
        (lambda: ev.beta([1, 3], 1), (1 / 2, 3 / 4), (3 / 80, 1 / 12)),
        (lambda: ev.exponential(rate=ev.interval(1, 2)), (0.5, 1), (0.25, 1)),
        (lambda: ev.pert(0, [1, 3], 4), (4 / 3, 8 / 3), (32 / 63, 4 / 7)),
        (lambda: ev.weibull(mean=[2, 3], sd=0.5), (2, 3), (0.25, 0.25)),
        (lambda: ev.uniform([0, 2], [1, 3]), (0.5, 2.5), (0, 0.75)),
        (lambda: ev.normal((0, 1, 2), 1, support_only=True), (0, 2), (1, 1)),
        (lambda: ev.normal([(0, 2, 1)], 1), (0, 2), (1, 1)),
        (lambda: ev.truncate(ev.normal(0, [1, 2]), 0), (0.7979, 1.5958), (0.3634, 1.4535)),
        (lambda: ev.scipy_family("poisson", mu=[1, 3]), (1, 3), (1, 3)),
        (lambda: ev.bernoulli([0.2, 0.7]), (0.2, 0.7), (0.16, 0.25)),
    ],
)
def test_the_parameters_are_those_that_were_stated(stated, mean, variance):
    result = loop(stated())
    assert ends(result.mean()) == pytest.approx(mean, 0.01, 0.01)
    assert ends(result.variance()) == pytest.approx(variance, 0.02, 1e-3)


def test_a_parameter_that_counts_stays_whole():
    found = loop(ev.scipy_family("binom", n=[3, 14], p=0.45), 2**12).probability(ev.between(3, 3))
    assert found.upper_parameters == {"x1.n": 6} and found.upper == pytest.approx(stats.binom.pmf(3, 6, 0.45), abs=2e-3)


@pytest.mark.parametrize(
    "stated",
    [
        lambda: ev.possibility(0, 1, 2),
        lambda: ev.focal([(0, 1, 0.5), (1, 3, 0.5)]),
        lambda: ev.normal((0, 1, 2), [1, 2]),
        lambda: ev.normal([(0, 1, 0.5), (1, 3, 0.5)], 1),
        lambda: ev.distribution_free(0, 4, mean=1),
        lambda: ev.confidence_box(2, 10),
        lambda: ev.interval(0, math.inf),
    ],
)
def test_other_imprecision_is_kept_inside_with_a_note(stated):
    x = stated()
    result = loop(x + ev.interval(0, 0.1), 2**12)
    assert ends(result.cdf(0.35)) == pytest.approx([x.cdf(0.25).lower, x.cdf(0.35).upper], abs=0.01)
    assert any("imprecision of x1" in note for note in result.notes)


def test_a_tie_counts_and_refusals_are_clear():
    total = ev.interval(0, 0.1) + ev.interval(0, 0.2)
    assert loop(total, 64).cdf(0.3) == (1, 1) and loop(total, 64).probability(ev.below(0.3)) == (0, 1)
    assert "nothing to search" in loop(ev.normal(0, 1)).notes[-1]
    with pytest.raises(ev.EvidenceError, match="past the limit of 200"):
        ev.parametric(sum(ev.interval(0, 1) for _ in range(201)))


def test_saved_results_give_the_same_answers_in_any_order():
    result = ev.parametric(SQUARE, samples=2**10)
    ev.save(result, "result.json")
    loaded = ev.load("result.json")
    assert (loaded.mean(), loaded.cdf(2)) == (result.cdf(2), result.mean())[::-1] and loaded.method == "parametric"
    assert "x.mean" in json.loads(Path("result.json").read_text(encoding="utf-8"))["quantiles"][0]["upper_parameters"]


def test_the_audit_accuses_it_only_where_it_is_narrower():
    assert ev.audit(loop(SQUARE), ev.independent(SQUARE)).verdict == "not conservative"
    shifted = ev.normal([0, 1], 1) + ev.interval(0, 1)
    assert ev.audit(loop(shifted), ev.independent(shifted)).verdict == "undecided"


FILE = """
methods = ["independent", "parametric"]
thresholds = [1]
requirement = "P(Y > 4) <= 0.1"
samples = 256
{model}
[inputs]
x = {{ normal = {{ mean = [-1, 1], sd = 1 }} }}
"""


def test_problem_files():
    write("p.toml", FILE.format(model='model = "x**2"'))
    document = as_json("run", "p.toml", "--save", "saved.json")
    own = document["methods"]["parametric"]
    assert own["audit"]["independent"]["verdict"] == "not conservative"
    assert abs(own["cdf"][0]["lower_parameters"]["x.mean"]) == 1
    assert any(note.startswith("For P(Y > 4)") for note in document["notes"])
    assert ev.load("saved.json").results["parametric"].cdf(1).upper == own["cdf"][0]["upper"]
    assert "not conservative" in command("audit", "p.toml", "parametric", "--against", "independent").stdout


def test_a_simulator_is_counted_and_cannot_be_planned():
    write("model.py", "def f(x):\n    return float(x) ** 2\n")
    write("p.toml", FILE.format(model='[model]\npython = "model.py:f"\nsearch = "corners"'))
    assert "at most 7,680 runs" in command("check", "p.toml").stdout
    assert "parametric chooses" in command("plan", "p.toml", "--out", "runs.csv", status=2).output


def test_a_simulator_keeps_to_its_budget_and_resumes_from_its_journal():
    runs = []

    def shifted_square(x):
        runs.append(x)
        return math.pow(x - 0.3, 2)

    def study(executor=None):
        problem = ev.Problem(ev.black_box(shifted_square, journal="runs.db"), SQUARE.inputs)
        result = ev.parametric(problem, samples=256, seed=0, executor=executor)
        assert "Few samples" in repr(result.cdf(50)) and result.envelope(11) and result.variance()
        return result.cdf(1)

    with ThreadPoolExecutor(2) as executor:
        found = study(executor)
    made = len(runs)
    assert made <= 30 * 256 and study() == found and len(runs) == made
    assert found.upper_ci[0] < 2 * PHI(1) - 1 < found.upper_ci[1]
    assert found.lower_ci[0] < PHI(2.3) - PHI(0.3) < found.lower_ci[1]


def test_a_monotone_simulator_needs_two_sets_of_values():
    runs = []
    model = ev.black_box(lambda x, a: runs.append(x) or x - a, monotone={"x": "increasing", "a": "decreasing"})
    result = loop(ev.Problem(model, {"x": ev.normal([0, 1], 1), "a": ev.interval(0, 1)}), 512)
    assert ends(result.cdf(0)) == pytest.approx([PHI(-1), PHI(1)], abs=0.01) and result.envelope(11)
    assert len(runs) == 2 * 512
