"""Arithmetic on inputs is the formula that it looks like."""

import math
import operator
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import evidence as ev
from evidence.formulas.functions import UFUNCS
from evidence.problem.problem import case_of

A, B, C = ev.normal([1, 2], 1), ev.uniform(0, 1), ev.interval(1, 4)
INPUTS = {"A": A, "B": B, "C": C}
Y, FORMULA = (A + B) / np.sqrt(C), ev.Problem("(A + B) / sqrt(C)", INPUTS)


def value_of(expression, inputs, point):
    return case_of(ev.Problem(expression, inputs)).model.program.points(point)


@pytest.mark.parametrize(
    "ask",
    [
        lambda y: ev.independent(y, n=20).cdf(2),
        lambda y: ev.dependence_free(y).cdf(2),
        lambda y: ev.monte_carlo(y, samples=500, seed=0).mean(),
        lambda y: ev.hybrid(y, samples=200, seed=0).average().cdf(2),
        lambda y: ev.rafu(y, "quantile", 0.9, confidence=0.9, seed=0).bounds,
        lambda y: ev.rare_event(y, ev.above(6), runs=1000, seed=0),
        lambda y: ev.epistemic_independence(y, n=20).cdf(2),
        lambda y: ev.compare(y, [2], methods=["monte_carlo"], samples=200).table(),
        lambda y: ev.decide(y, "P(Y > 6) <= 0.05", n=20).summary,
        lambda y: [each.width for each in ev.sensitivity(y, ev.above(2), n=10).pinches],
    ],
)
def test_every_method_answers_as_for_the_formula(ask):
    assert ask(Y) == ask(FORMULA)


def test_separate_a_report_and_a_lone_input():
    assert ev.separate(B + C, n=10).cdf(4.5) == ev.separate(ev.Problem("B + C", {"B": B, "C": C}), n=10).cdf(4.5)
    assert ev.independent(C).quantile(0.5) == ev.dependence_free(+C).quantile(0.5) == (1, 4)
    ev.write_report(2 * C, "report.html")
    assert "2 * x1" in Path("report.html").read_text(encoding="utf-8")


def test_one_object_is_one_quantity_and_two_are_two():
    x, twin = ev.interval(0, 1), ev.interval(0, 1)
    assert tuple(ev.dependence_free(x * (1 - x)).quantile(0.5)) == pytest.approx((0, 0.25), abs=1e-9)
    assert tuple(ev.dependence_free(x * (1 - twin)).quantile(0.5)) == pytest.approx((0, 1), abs=1e-9)


OPERATORS = (operator.add, operator.sub, operator.mul, operator.truediv, np.minimum, np.maximum, np.hypot)
NUMBERS = (2, -3, 0.1, -1e-7, Fraction(2, 3), Fraction(-1, 7), np.float64(1.5), np.int32(4), np.array(2.5))
UNARY = (operator.neg, operator.pos, abs, np.tanh, lambda a: a**2, lambda a: (1 + a * a) ** Fraction(-1, 3))
UNARY += (lambda a: 2 ** np.sin(a), lambda a: np.where((a > 1) | ~(a >= -1), a, 1 - a), lambda a: (a < 1) * 3)


@pytest.mark.parametrize("seed", range(60))
def test_the_text_groups_as_python_did(seed):
    rng, point = np.random.default_rng(seed), {"A": np.float64(0.7), "B": np.float64(0.31), "C": np.float64(2.9)}

    def pick(items):
        return items[rng.integers(len(items))]

    pairs = [(INPUTS[name], point[name]) for name in INPUTS]
    for _ in range(12):
        (a, x), (b, y), number = pairs[-1], pick(pairs[:-1]), pick(NUMBERS)
        unary, binary, near = pick(UNARY), pick(OPERATORS[:3]), float(number)
        with_number = pick(OPERATORS)
        choices = [
            (unary(a), np.float64(unary(x))),
            (binary(a, b), binary(x, y)),
            (binary(b, a), binary(y, x)),
            (with_number(a, number), with_number(x, near)),
            (binary(number, a), binary(near, x)),
            (b / (1 + abs(a)), y / (1 + abs(x))),
        ]
        pairs.append(pick(choices))
    assert value_of(pairs[-1][0], INPUTS, point) == pytest.approx(pairs[-1][1], rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("name", [*UFUNCS, "reciprocal", "float_power", "logical_xor", "equal", "not_equal"])
def test_each_function_of_numpy(name):
    function = getattr(np, name, None) or getattr(special, name)
    found = value_of(function(*(B, C)[: function.nin]), INPUTS, {"B": 0.3, "C": 2.0})
    assert found == pytest.approx(float(function(*(0.3, 2.0)[: function.nin])))


def test_clip_events_arrays_of_inputs_and_scipy():
    assert value_of(np.clip(A, 0, np.inf) + np.clip(C, None, 2), INPUTS, {"A": -1.0, "C": 3.0}) == 2
    assert value_of(np.array([2, 3]) @ np.array([B, C]) + np.sum([A, A]), INPUTS, {"A": 1, "B": 1, "C": 2}) == 10
    pump, spare, power = ev.bernoulli([0.1, 0.2]), ev.bernoulli(0.1), ev.bernoulli(0.01)
    assert tuple(ev.independent(pump & spare | power).probability(ev.at_least(1))) == pytest.approx((0.0199, 0.0298))
    assert tuple(ev.independent(B + stats.uniform(0, 1)).cdf(1)) == pytest.approx((0.5, 0.5), abs=0.01)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: math.sqrt(A), "np.sqrt"),
        (lambda: float(Y), "not one number"),
        (lambda: 1 if A > 1 else 0, "np.where"),
        (lambda: 0 < A < 1, "np.where"),
        (lambda: max(A, B), "np.maximum"),
        (lambda: A + np.array([1, 2]), "one by one"),
        (lambda: np.array([1, 2]) * C, "one by one"),
        (lambda: A + [1, 2], "ev.interval"),  # noqa: RUF005
        (lambda: A + "1", "cannot be part"),
        (lambda: A * math.nan, "must be a number"),
        (lambda: A + math.inf, "must be finite"),
        (lambda: A ^ 2, r"\*\* for a power"),
        (lambda: A & C, "take conditions"),
        (lambda: A % 2, "np.floor"),
        (lambda: np.cbrt(A), "no function cbrt"),
        (lambda: np.mean(Y), "no function mean"),
        (lambda: np.where(A == B, A, C), "np.equal"),
        (lambda: A + ev.independent(B), "to_input"),
        (lambda: Y.cdf(2), r"ev.dependence_free\(y\).cdf"),
        (lambda: ev.truncate(Y, 0, 1), "a model, not an input"),
        (lambda: ev.Problem(Y, {"A": A, "B": B}), r"uses interval\(1, 4\), which is not among"),
        (lambda: ev.Problem(Y, INPUTS | {"C": ev.interval(1, 4)}), "another quantity"),
        (lambda: ev.Problem(Y, INPUTS | {"D": C}), "C, D are the same object"),
        (lambda: ev.Problem("A + B"), "inputs must be a dict"),
    ],
)
def test_mistakes_say_what_to_write(mistake, words):
    with pytest.raises(ev.EvidenceError, match=words):
        mistake()


def test_inputs_are_hashed_and_compared_as_objects():
    assert (A == A, A != A, A == B, A != B, Y == Y) == (True, False, False, True, True)
    assert {A: 1, C: 2, Y: 3}[C] == 2 and C in [A, Y, C] and A and np.ndim(C) == 0 and not hasattr(Y, "cdf")
    with pytest.warns(ev.EvidenceWarning, match="np.equal"):
        assert (C == 1) is False
    assert value_of(np.floor(C) == 2, INPUTS, {"C": 2.5}) == 1


def test_names_dependence_and_several_outputs():
    other = ev.uniform(0, 1)
    inputs = {"max": B, "t1": other}
    total = B + other
    problem = ev.Problem({"square": total * total, "top": np.maximum(B, other)}, inputs, [{"opposite": list(inputs)}])
    assert tuple(ev.dependence_free(problem["square"]).quantile(0.5)) == pytest.approx((1, 1), abs=0.02)
    assert ev.independent(problem["top"]).cdf(0.49).upper < 1e-9
    assert ev.Problem(Y, INPUTS, outputs=["stress"]).outputs == ("stress",)
    assert repr(B * (1 - C)) == "x1 * (1 - x2), with x1 = uniform(low=0, high=1), x2 = interval(1, 4)"


def test_results_are_saved_and_certified():
    result = ev.dependence_free(Y * Y - Fraction(1, 3), n=12)
    ev.save(result, "result.json")
    assert ev.load("result.json").cdf(2) == result.cdf(2)
    result.cdf(2).certificate.save("certificate.json")
    assert ev.Certificate.load("certificate.json").verify()


def test_long_and_much_shared_expressions():
    total = sum(k * ev.interval(0, 1) for k in range(1, 1001))
    assert tuple(ev.monte_carlo(total, samples=2).quantile(0.5)) == pytest.approx((0, 500_500), abs=1e-3)
    assert len(repr(total)) < 1000
    squared = doubled = halved = B
    for _ in range(80):
        squared, doubled = squared * squared, doubled + doubled
    for _ in range(3000):
        halved = halved / 2 + 1
    assert ev.independent(squared).cdf(0.5).lower > 0.99
    assert value_of(doubled, {"B": B}, {"B": 1.0}) == 2.0**80
    assert value_of(halved, {"B": B}, {"B": 1.0}) == 2
