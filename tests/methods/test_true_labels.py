"""Summaries of a result keep its light cells and its rounding, and say no more than is known."""

import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import BOTH, alone, inside, write
from pytest import approx

import evidence as ev

DIGITS = ev.histogram(range(11), [1] * 10)
CLOSE = [{"gaussian": ["x", "y"], "correlation": 0.99}]


@pytest.mark.parametrize("method", BOTH)
def test_the_lightest_cells_of_a_copula_still_count(method):
    result = method(ev.Problem("x - y", {"x": DIGITS, "y": DIGITS}, CLOSE))
    assert result.to_input().quantile(1).upper == approx(10)
    for top in (result.to_input().quantile(1), result.quantile(1)):
        assert top.lower <= 8 and top.upper >= 10 and top.guarantee == "enclosure"
    assert result.to_input().quantile(0).lower <= -10 and result.variance().upper < 3


def test_an_impossible_event_under_a_copula_keeps_a_valid_certificate():
    problem = ev.Problem("x - y + z", dict.fromkeys("xyz", DIGITS), CLOSE)
    assert ev.dependence_free(problem).cdf(-11).certificate.verify()


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize("others", ["", " + z + w"])
def test_a_mean_allows_for_a_light_cell_with_a_huge_value(method, others):
    # The one cell that counts has a mass of about 1e-76, which is not listed.
    inputs = dict.fromkeys("xyzw", DIGITS)
    mean = method(ev.Problem(f"1e100 * max(x - y - 9, 0){others}", inputs, CLOSE)).mean()
    assert mean.upper > 1e20 and mean.guarantee == "enclosure"


@pytest.mark.parametrize("formula", ["1 + x", "1 + x + y", "1 + x * (1 + y)"])
def test_a_result_is_rounded_outward_when_it_is_passed_on(formula):
    inputs = {"x": ev.interval(1e-20, 2e-20), "y": ev.focal([(0, 0, 0.5), (1e-20, 1e-19, 0.5)])}
    result = ev.dependence_free(ev.Problem(formula, inputs))
    assert inside(0, result.to_input().cdf(1)) and inside(0.25e-40, result.variance())


def test_weighting_the_ends_as_hyrisk_does():
    result = ev.independent(alone(ev.uniform([0, 2], [1, 3])))
    assert result.weighted_cdf(1.1) == approx(0.5)
    assert result.weighted_cdf([1.1, 1.6], weighting="ends") == approx([0.1, 0.6], abs=1e-3)
    assert result.weighted_cdf(1.7, 0.8, weighting="ends") == approx(0.1, abs=1e-3)
    body = ev.independent(alone(ev.focal([(0.1, 0.3, 0.6), (-math.inf, math.inf, 0.4)])))
    assert body.weighted_cdf([0.19, 0.2], weighting="ends") == approx([0.2, 0.8])
    assert body.weighted_cdf(0.3, 1, weighting="ends") == approx(0.6)


def test_sensitivity_bounds_each_width_and_says_when_they_overlap():
    inputs = {"a": ev.lognormal(mu=[0, 0.3], sigma=0.5), "b": ev.uniform([1, 2], [3, 4])}
    inputs |= {
        name: ev.histogram(np.linspace(low, low + 3, 51).round(2), [1] * 50) for name, low in (("c", 5), ("d", 1))
    }
    found = ev.sensitivity(ev.Problem("a*b + c*d", inputs), ev.above(34))
    (pair,) = (each for each in found.pinches if each.inputs == ("c", "d"))
    assert pair.width >= 0.0266 and all(each.bounds[0] <= each.width <= each.bounds[1] for each in found.pinches)
    assert found.settled == ("not settled" not in str(found))


def test_a_ranking_of_exact_widths_is_settled_and_one_of_coarse_slices_is_not():
    exact = ev.sensitivity(ev.Problem("x + y", {"x": ev.interval(0, 1), "y": ev.interval(0, 3)}), 0.5)
    assert exact.settled and exact.bounds == approx((4, 4)) and exact.pinches[0].bounds == approx((1, 1))
    boxes = dict.fromkeys("xy", ev.uniform([0, 0.1], [1, 1.2]))
    coarse = ev.sensitivity(ev.Problem("x + y", boxes), ev.above(1), method="independent", n=3)
    assert not coarse.settled and "not settled" in str(coarse)


def test_too_many_inputs_are_refused_before_any_is_read():
    names = [f"x{i}" for i in range(2000)]
    with pytest.raises(ev.EvidenceError, match="2,000 inputs are past the limit of 1,000"):
        ev.Problem("+".join(names), dict.fromkeys(names, "unread"))
    path = write("large.toml", 'model = "x0"\n[inputs]\n' + "".join(f"{name} = {{ unread = 1 }}\n" for name in names))
    with pytest.raises(ev.EvidenceError, match="past the limit of 1,000"):
        ev.read_problem(path)


@pytest.mark.parametrize("scale", [1e-170, 1e-155])
def test_a_variance_too_small_for_a_float_is_not_zero(scale):
    inputs = dict.fromkeys("xy", ev.uniform(0, scale))
    lower, upper = ev.independent(ev.Problem("x + y", inputs), n=50).variance()
    assert Fraction(lower) <= Fraction(repr(scale)) ** 2 / 6 <= Fraction(upper)
