"""Masked numbers are never read, statistics must be feasible, and a changed input forgets its stated moments."""

import itertools
import math
import os
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import evidence as ev
from evidence.inputs.spec import from_spec

TIMES = int(os.environ.get("FUZZ", 1))


def hiding(values, *places):
    array = np.ma.array(values)
    for place in places:
        array[place] = np.ma.masked
    return array


class Variable:
    """As a file of measurements gives them."""

    def __array__(self, dtype=None, copy=None):
        return hiding([1.0, 2.0, 999.0], 2)


@pytest.mark.parametrize(
    ("make", "given"),
    [
        (ev.data, hiding([1, 2, 999], 2)),
        (ev.data, hiding([[1.0], [2.0], [999.0]], 2)),
        (ev.data, hiding([[1.0, 1.0], [2.0, 2.0], [9.0, 999.0]], 2)),
        (ev.data, list(hiding([1, 2, 999], 2))),
        (ev.data, Variable()),
        (ev.focal, hiding([[1, 1, 0.5], [2, 2, 0.5], [9, 999, 0.5]], 2)),
        (ev.focal, list(hiding([[1, 1, 0.5], [2, 2, 0.5], [9, 999, 0.5]], 2))),
        (ev.nested_intervals, hiding([[1.5, 1.5, 0.5], [1.5, 1.5, 1], [9, 999, 0.5]], 2)),
        (lambda rows: ev.percentiles(rows, low=1.5), hiding([[1.5, 1], [2, 1], [999, 0.5]], 2)),
    ],
)
def test_masked_entries_are_left_out_with_a_note(make, given):
    value = make(given)
    assert value.mean() == (1.5, 1.5) and from_spec(value.spec).mean() == (1.5, 1.5)
    assert value.notes == ("Masked entries were left out, 1 of 3: number 3.",)


def test_a_result_says_that_entries_were_masked():
    result = ev.independent(ev.Problem("x", {"x": ev.data(hiding([7, 1, 2, 999], 0, 3))}))
    assert result.notes == ("x: Masked entries were left out, 2 of 4: number 1, 4.",)


@pytest.mark.parametrize(
    ("make", "place"),
    [
        (lambda: ev.data(hiding([1, 2], 0, 1)), "every entry"),
        (lambda: ev.data(hiding([[1.0, 2], [3, 4]], (1, 1))), "entry 2 of entry 2 of values"),
        (lambda: ev.data([hiding([1.0, 2], 0)]), "entry 1 of entry 1 of values"),
        (lambda: ev.focal(hiding([[0, 1, 0.5], [1, 2, 0.5]], (0, 2))), "entry 3 of entry 1 of elements"),
        (lambda: ev.histogram([0, 1, 2], hiding([5, 7], 1)), "entry 2 of counts"),
        (lambda: ev.histogram(hiding([0, 1, 2], 1), [5, 7]), "entry 2 of edges"),
        (lambda: ev.combine([1, 2], "mixture", weights=hiding([1, 3], 0)), "entry 1 of weights"),
        (lambda: ev.discount(1, reliability=0.5, frame=hiding([0, 3], 1)), "entry 2 of frame"),
        (lambda: ev.normal(hiding([0, 1], 1), 1), "entry 2 of mean"),
        (lambda: ev.normal(hiding([[0, 1, 0.5], [1, 2, 0.5]], (1, 1)), 1), "entry 2 of entry 2 of mean"),
        (lambda: ev.scipy_family("gamma", a=hiding([1, 2], 0)), "entry 1 of a"),
        (lambda: ev.bernoulli(hiding([[0.1, 0.2, 0.5], [0.3, 0.4, 0.5]], (1, 0))), "entry 1 of entry 2 of p"),
        (lambda: ev.confidence_box(hiding([1, 2], 1), 5), "entry 2 of k"),
        (lambda: ev.interval(0, np.ma.masked), "hi"),
    ],
)
def test_any_other_masked_number_is_an_error(make, place):
    with pytest.raises(ev.EvidenceError, match=f"{place} is masked"):
        make()


def test_an_array_that_masks_nothing_is_an_array():
    value = ev.data(hiding([1, 2, 6]))
    assert value.mean() == (3, 3) and not value.notes
    assert ev.normal(hiding([0, 1]), 1).mean() == (0, 1)


@pytest.mark.parametrize(
    ("statements", "named"),
    [
        ({"low": 0, "mean": 0, "sd": 1}, "mean sd range"),
        ({"high": 0, "mean": [0, 5], "sd": [1e-300, 1]}, "mean sd range"),
        ({"low": 2, "high": 2, "sd": 1}, "sd range"),
        ({"low": 0, "mean": 1, "median": 2.0000001, "sd": 5}, "mean median range"),
        ({"low": 0, "mean": 1, "median": 2, "sd": 1.01}, "mean sd median range"),
        ({"mean": 0, "median": 1.0000001, "sd": 1}, "mean sd median"),
        ({"mean": 0, "mode": 1.7320509, "sd": 1}, "mean sd mode"),
        ({"low": 0, "high": 1, "mode": 0.5, "sd": 0.29}, "sd mode range"),
        ({"low": 0, "mode": 1, "median": 0.4999999}, "median mode range"),
        ({"mode": 1, "median": 2, "sd": 0}, "sd median mode"),
    ],
)
def test_statistics_that_nothing_has_are_refused(statements, named):
    with pytest.raises(ev.EvidenceError, match="conflict") as caught:
        ev.distribution_free(**statements)
    assert [name for name in ("mean", "sd", "median", "mode", "range") if name in str(caught.value)] == named.split()


@pytest.mark.parametrize(
    "statements",
    [
        {"low": 0, "mean": 0, "sd": [0, 1]},
        {"low": 0, "mean": 1e-300, "sd": 1e300},
        {"low": 0, "mean": [-1, 1e-300], "median": 0, "mode": 0, "sd": 1e300},
        {"low": 0, "mean": 1, "median": 2, "sd": 1},
        {"low": 0, "high": 1, "median": 0, "sd": 0.5},
        {"low": 0, "high": 1, "mode": 0, "sd": "1/3"},
        {"mean": 0, "mode": 1.7320508, "sd": 1},
        {"low": 2, "high": 2, "mean": 2, "median": 2, "mode": 2, "sd": 0},
    ],
)
def test_statistics_on_the_edge_of_the_feasible_are_taken(statements):
    value = ev.distribution_free(**statements)
    assert all(found.lower <= found.upper for found in (value.mean(), value.variance(), value.quantile(0.3)))


def variances(kind, mean, centre):
    """The least and the greatest on [0, 8], by a linear programme over atoms or over uniform pieces from the mode."""
    x = np.arange(0, 8.25, 0.25)
    first, second = (x, x**2) if kind == "median" else ((x + centre) / 2, (x**2 + x * centre + centre**2) / 3)
    halves = {"A_ub": 1.0 * np.array([x < centre, x > centre]), "b_ub": [0.5, 0.5]} if kind == "median" else {}
    found = [optimize.linprog(sign * second, A_eq=[x**0, first], b_eq=[1, mean], **halves) for sign in (1, -1)]
    return (found[0].fun - mean**2, -found[1].fun - mean**2) if found[0].success else (math.inf, -math.inf)


def is_taken(**statements):
    try:
        ev.distribution_free(0, 8, **statements)
    except ev.EvidenceError:
        return False
    return True


@pytest.mark.parametrize("kind", ["median", "mode"])
def test_feasibility_is_that_of_a_linear_programme(kind):
    table = {pair: variances(kind, *pair) for pair in itertools.product(range(0, 9, 2), repeat=2)}
    for (mean, centre), (least, most) in table.items():
        given = {"mean": mean, kind: centre}
        assert is_taken(**given) == (least < math.inf)
        for variance in (least - 1e-5, least + 1e-5, most - 1e-5, most + 1e-5):
            if 0 <= variance < math.inf:
                assert is_taken(**given, sd=math.sqrt(variance)) == (least <= variance <= most)
    rng = np.random.default_rng(0)
    for _ in range(150 * TIMES):
        means, centres = np.sort(2 * rng.integers(0, 5, (2, 2))).tolist()
        sd = rng.uniform(0, 4)
        pairs = itertools.product(range(means[0], means[1] + 1, 2), range(centres[0], centres[1] + 1, 2))
        if any(table[pair][0] <= sd**2 <= table[pair][1] for pair in pairs):
            assert is_taken(mean=means, sd=sd, **{kind: centres})


def test_all_four_statistics_of_a_unimodal_distribution_are_taken():
    rng = np.random.default_rng(1)
    for _ in range(100 * TIMES):
        mode, ends, shares = rng.uniform(0, 8), rng.choice([0, 8, *rng.uniform(0, 8, 2)], 3), rng.dirichlet([0.3] * 3)
        lo, hi = np.minimum(ends, mode), np.maximum(ends, mode)
        x = np.unique([*lo, *hi])
        median = np.interp(0.5, np.clip((x[:, None] - lo) / (hi - lo), 0, 1) @ shares, x)
        mean = shares @ (lo + hi) / 2
        sd = math.sqrt(shares @ ((hi - lo) ** 2 / 12 + ((lo + hi) / 2 - mean) ** 2))
        near = {
            name: [x * (1 - 1e-9), x * (1 + 1e-9)] for name, x in {"mean": mean, "sd": sd, "median": median}.items()
        }
        assert is_taken(mode=mode, **near)


@pytest.mark.parametrize(
    "change",
    [
        ev.to_pbox,
        lambda x: from_spec(ev.to_pbox(x).spec),
        lambda x: ev.to_focal(x, 5000),
        lambda x: ev.truncate(x, -1, 11),
        lambda x: ev.discount(x, reliability=1),
        lambda x: ev.combine([x], "mixture"),
        lambda x: ev.combine([x, x], "envelope"),
        lambda x: ev.combine([x, x], "intersection"),
    ],
)
def test_a_changed_input_has_the_mean_of_its_cuts(change):
    source = ev.distribution_free(0, 10, mean=3)
    found = change(source).mean()
    least, most = 3 + 7 * math.log(0.7), 3 - 3 * math.log(0.3)
    assert found.lower <= least and most <= found.upper and found == approx((least, most), abs=0.01)
    assert source.mean() == (3, 3)


def test_a_p_box_forgets_its_family_unless_that_is_all_it_holds():
    box = ev.to_pbox(ev.normal([-1, 1], 1))
    assert box.variance().lower < 0.16 and box.variance().upper > 3.5
    assert ev.parametric(ev.Problem("x**2", {"x": box}), seed=0, samples=4096).cdf(1).upper == approx(0.9545, abs=0.02)
    assert ev.to_pbox(ev.normal(Fraction(1, 2), 2)).variance() == (4, 4)


@pytest.mark.parametrize(
    "make", [lambda x: ev.normal(x, 1), lambda x: ev.uniform(x, 9), lambda x: ev.distribution_free(mean=x)]
)
def test_a_parameter_that_is_an_estimate_makes_an_estimate(make):
    guess = ev.interval(0, 1)
    guess.proved, guess.notes = False, ("Found by a search.",)
    assert make(guess).mean().guarantee == "estimate" and make(guess).notes == guess.notes
