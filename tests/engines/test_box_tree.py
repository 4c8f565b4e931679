"""The tree of boxes, alone and through `ev.independent`."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from helpers import encloses, inside, outputs, random_problem
from scipy import integrate, stats

import evidence as ev
from evidence.core import batches
from evidence.engines.engine import End
from evidence.engines.independent.box_tree import engine as box_tree
from evidence.engines.independent.box_tree.engine import BoxTree

NORMAL, UNIFORM = ev.normal(0, 1), ev.uniform(0, 1)
DRAWS = 100_000


def findings(steps, count=1):
    return [step.run() for step in islice(steps, count)]


def by_tree(problem, limit, steps=1, **options):
    """The tree's own attained value and bound for the plausibility of Y ≤ limit."""
    engine = BoxTree(ev.independent(problem, **options).scope)
    found = findings(engine.plausibility(ev.at_most(limit)), steps)[-1]
    return float(found.inner()), float(found.outer)


@pytest.mark.parametrize("seed", range(200, 224))
def test_random_problems_agree_with_samples_and_with_the_table(seed):
    problem, function, quantiles = random_problem(seed, 2 + seed % 3, depth=3)
    values = outputs(function, quantiles, np.random.default_rng(seed).random((len(quantiles), DRAWS)))
    finite = values[np.isfinite(values)]
    limit = round(float(np.quantile(finite, 0.2)), 3) + 1e-4 if len(finite) else 0.0
    attained, upper = by_tree(problem, limit)
    table = ev.independent(problem, n=12).cdf(limit)
    assert np.mean(values <= limit) - 0.006 <= upper
    assert attained <= table.upper + 1e-9 and table.attained[1] <= upper + 1e-9


def test_a_least_value_inside_a_cut_is_found():
    # The cut of x reaches within 0.5 of y unless y is more than 1.5 - α from zero.
    problem = ev.Problem("(x - y)^2 + 0*x*y", {"x": ev.possibility(-1, 0, 1), "y": NORMAL})
    truth = integrate.quad(lambda alpha: 2 * stats.norm.cdf(1.5 - alpha) - 1, 0, 1)[0]
    attained, upper = by_tree(problem, 0.25, 3)
    assert attained <= truth <= upper < attained + 0.01


def test_a_least_value_at_either_end_of_a_cut_is_found():
    problem = ev.Problem("3 - x*(x + 2*y) - y^2", {"x": ev.interval(-1, 1), "y": NORMAL})
    attained, upper = by_tree(problem, -6, 2)
    assert attained <= 2 * stats.norm.sf(2) <= upper < 1.02 * attained


def test_an_image_that_meets_two_intervals_counts_once():
    problem = ev.Problem(
        "x + a*b - b*a*c/c + a", {"x": ev.interval(0, 2), "a": NORMAL, "b": NORMAL, "c": ev.uniform(1, 2)}
    )
    bounds = ev.independent(problem).probability(ev.between(-1, -0.5) | ev.between(0.5, 1))
    truth = stats.norm.cdf(1) - stats.norm.cdf(-3)
    assert bounds.attained[1] <= truth <= bounds.upper < truth + 0.01


CLOSED_FORMS = {
    "a ratio that repeats": ("a / (a + b)", dict.fromkeys("ab", stats.expon()), None, 0.003, 0.003),
    "a chi-square": ("-(a*a + b*b + c*c + d*d)", dict.fromkeys("abcd", NORMAL), None, -20, stats.chi2.sf(20, 4)),
    "a far tail": (
        "a*b/c - a*b*c/c^2/2",
        dict.fromkeys("abc", ev.lognormal(mu=0, sigma=1)),
        None,
        np.exp(-5.5 * 3**0.5) / 2,
        stats.norm.cdf(-5.5),
    ),
    "a Gaussian pair among four": (
        "a + b + c + d",
        dict.fromkeys("abcd", NORMAL),
        [{"gaussian": ["a", "c"], "correlation": 0.5}],
        -3 * 5**0.5,
        stats.norm.cdf(-3),
    ),
    "a Gaussian copula on four": (
        "a + b + c + d",
        dict.fromkeys("abcd", NORMAL),
        [{"gaussian": list("abcd"), "correlation": 0.5}],
        -2 * 10**0.5,
        stats.norm.cdf(-2),
    ),
    "an imprecise input in a block": (
        "a - b + c",
        {"a": NORMAL, "b": ev.normal([0, 1], 1), "c": NORMAL},
        [{"gaussian": ["a", "b"], "correlation": -0.5}],
        -5,
        stats.norm.cdf(-2),
    ),
    "Clayton": (
        "max(a, b, c)",
        dict.fromkeys("abc", UNIFORM),
        [{"clayton": ["a", "b"], "theta": 2}],
        0.1,
        0.1 * 199**-0.5,
    ),
    "a reversed Frank": (
        "max(a, b, c)",
        dict.fromkeys("abc", UNIFORM),
        [{"frank": ["a", "b"], "theta": -4}],
        0.4,
        0.1 * np.log1p(np.expm1(1.6) ** 2 / np.expm1(4)),
    ),
    "opposite levels": (
        "3*a + b + c*(1 + 0*a)",
        dict.fromkeys("abc", NORMAL),
        [{"opposite": ["a", "b"]}],
        -2 * 5**0.5,
        stats.norm.cdf(-2),
    ),
    "a condition": (
        "where(a > 0, sqrt(a) + 9, b + c)",
        dict.fromkeys("abc", NORMAL),
        None,
        -4,
        stats.norm.cdf(-4 / 2**0.5) / 2,
    ),
    "an uncertain exponent that hardly varies": (
        "a^m * b^m + 0*c*d*a",
        dict.fromkeys("abcd", ev.lognormal(mu=0, sigma=1)) | {"m": ev.uniform(1, 1 + 1e-9)},
        None,
        np.exp(-3 * 2**0.5),
        stats.norm.cdf(-3),
    ),
    "an imprecise input beside a pole": (
        "x + 0/(a - b) + a - b",
        {"x": ev.normal([0, 1], 1), "a": NORMAL, "b": ev.normal(7, 1)},
        None,
        -7 - 3**0.5,
        stats.norm.cdf(-1),
    ),
    "atoms": (
        "k*a + k*b",
        {"k": stats.binom(2, 0.5), "a": NORMAL, "b": NORMAL},
        None,
        -4,
        stats.norm.cdf(np.array([-4, -2]) / 2**0.5) @ [0.5, 0.25],
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms_to_two_percent(name):
    formula, inputs, dependence, limit, truth = CLOSED_FORMS[name]
    bounds = ev.independent(ev.Problem(formula, inputs, dependence)).cdf(limit)
    assert bounds.attained[1] <= truth <= bounds.upper <= 1.02 * bounds.attained[1]


KNOT = ev.Problem("a*b + b*c + c*a", dict.fromkeys("abc", UNIFORM))


def knot_cdf(t):
    return integrate.dblquad(lambda a, b: np.clip((t - a * b) / (a + b), 0, 1), 0, 1, 0, 1, epsabs=1e-5)[0]


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_quantiles_means_intervals_and_envelopes():
    result = ev.independent(KNOT)
    lower, upper = result.quantile(0.9)
    assert knot_cdf(lower) - 1e-4 <= 0.9 <= knot_cdf(upper) + 1e-4 and upper < 1.01 * lower
    assert encloses(result.mean(), 0.75, 0.75, 0.005)
    between = knot_cdf(1.5) - knot_cdf(0.5)
    assert encloses(result.probability(ev.between(0.5, 1.5)), between, between, 0.003, noise=1e-4)
    x, bounds = result.envelope(7)
    assert inside(np.array([knot_cdf(t) for t in x]), bounds, 1e-4) and bounds.width.max() < 0.005


def test_the_way_a_formula_is_typed_does_not_matter():
    inputs = dict.fromkeys("abcdef", ev.lognormal(mean=1, sd=0.5))
    typed = ["a*(b + c*d + e)/f", "a*b/f + a*c*d/f + e*a/f", "(a*b + a*e)/f + a^2*c*d/(a*f)"]
    found = [ev.independent(ev.Problem(each, inputs)).quantile(0.99) for each in typed]
    assert max(each.lower for each in found) <= min(each.upper for each in found)
    assert all(each.upper < 1.005 * each.lower for each in found)


TANGLE = ev.Problem("a*b + b*c + c*d + sin(d*a)", dict.fromkeys("abcd", ev.uniform(0, 2)))


def test_the_digits_do_not_depend_on_the_workers(monkeypatch):
    monkeypatch.setattr("evidence.engines.independent.box_tree.tree._BATCH", 500)
    for name, value in {"_FIRST_SLICES": 2**13, "_TRIAL_WORK": 1e4, "_FIRST_WORK": 2e4}.items():
        monkeypatch.setattr(box_tree, name, value)
    monkeypatch.setattr(batches, "_BATCHES_A_PARCEL", 1)
    found = {by_tree(TANGLE, 2, 2)}
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2)):
        with pool:
            found.add(by_tree(TANGLE, 2, 2, executor=pool))
    monkeypatch.setattr(batches, "_cores", lambda: 1)
    assert found == {by_tree(TANGLE, 2, 2)}


def test_deep_passes_go_on_where_the_leaves_would_not_fit(monkeypatch):
    kept = by_tree(TANGLE, 2)
    monkeypatch.setattr(box_tree, "_MOST_BYTES", 0)
    attained, upper = by_tree(TANGLE, 2, 2)
    assert kept[0] < attained < upper < kept[1]
    engine = BoxTree(ev.independent(TANGLE).scope)
    first, second = findings(engine.quantile(End(1, Fraction(attained / 2 + upper / 2))), 2)
    assert first.outer < second.outer < 2 + 0.005 and 2 - 0.005 < second.inner() < first.inner()
