import math

import pytest
import sympy
from helpers import BOTH, alone, encloses
from pytest import approx

import evidence as ev


def image(formula, **boxes):
    return ev.independent(ev.Problem(formula, {name: ev.interval(*ends) for name, ends in boxes.items()})).quantile(0.5)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2^x^2", 512),
        ("-x**2", -9),
        ("2**-x", 0.125),
        ("12 / x / 2", 2),
        ("1 - x - 1", -3),
        ("x − 1 × 2", 1),
        ("min(x, 5, 2) + max(x, 1)", 5),
        ("log10(x * 0 + 100) + abs(-x)", 5),
        ("cos(pi * x)", -1),
        ("1.5e1 + .5*x", 16.5),
        ("t = x + 1\nu = t * t  # a comment\n(u -\n t)", 12),
        ("t = x +\n 1; y = t / 2", 2),
    ],
)
def test_syntax(formula, value):
    assert tuple(image(formula, x=(3, 3.0000000000001))) == approx((value, value))


def test_names_that_mean_something_to_sympy_or_python():
    names = ["E", "I", "N", "S", "Q", "gamma", "lambda", "α", "pi", "exp"]
    problem = ev.Problem(" + ".join(names), dict.fromkeys(names, ev.interval(1, 2)))
    assert ev.independent(problem).quantile(0.5) == (10, 20)
    assert {symbol.name for symbol in problem.expression.free_symbols} == set(names)


def test_the_sympy_expression_has_the_same_value():
    expression = alone(ev.interval(1, 2), "sqrt(x) / (1 + x**2) - log10(x) * max(x, 1.5) + atan(x)").expression
    expected = 2**0.5 / 5 - 2 * math.log10(2) + math.atan(2)
    assert float(expression.subs(sympy.Symbol("x", real=True), 2)) == approx(expected)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("lenght + 1", "column 1: 'lenght' is not an input. Did you mean 'length'"),
        ("sqtr(length)", "Did you mean 'sqrt'"),
        ("2 length", r"write \* to multiply"),
        ("(length + 1", r"expected an operator or '\)'"),
        ("__import__('os').system('true')", "no meaning"),
        ("length.real", "no meaning"),
        ("sqrt(length, 2)", "one argument"),
        ("length = 2; length", "already defined"),
        ("t = length\n+ 1", "could continue"),
        ("", "empty"),
        ("length / 0", "division by zero"),
        ("sqrt(-length)", "undefined for every value"),
        ("9**9**9**9", "limit of 1,000,000; rescale"),
        ("length * exp(exp(100))", "limit of 1.8e308"),
        ("length * 1e999999999", "must be a number"),
        ("(" * 1000 + "length" + ")" * 1000, "limit of 100 levels; break it into named steps"),
        ("-" * 1000 + "length", "limit of 100 levels"),
        ("length+" * 10**5 + "1", "limit of 10,000 symbols"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_formulas_are_refused_with_the_cause(formula, words):
    with pytest.raises(ev.EvidenceError, match=words):
        ev.Problem(formula, {"length": ev.interval(1, 2)})


def test_an_unused_input_is_a_warning_at_the_users_line():
    with pytest.warns(ev.EvidenceWarning, match="does not use the input y") as caught:
        problem = ev.Problem("x", {"x": ev.interval(0, 1), "y": ev.normal(0, 1)})
    assert caught[0].filename == __file__ and ev.independent(problem).cdf(1).guarantee == "exact"


@pytest.mark.parametrize(
    ("formula", "boxes", "expected"),
    [
        ("x - x", {"x": (0, 5)}, (0, 0)),
        ("x**2 - 2*x", {"x": (-1, 4)}, (-1, 8)),
        ("x / (x + y)", {"x": (1, 100), "y": (1, 100)}, (1 / 101, 100 / 101)),
        ("t = x + y; t * (1 - t)", {"x": (0, 0.4), "y": (0, 0.7)}, (-0.11, 0.25)),
        ("sin(x) + cos(x)", {"x": (0, 7)}, (-(2**0.5), 2**0.5)),
        ("1 / (x*x - 2*x + 2)", {"x": (-3, 3)}, (1 / 17, 1)),
        ("x*y - x - y", {"x": (0, 3), "y": (0, 3)}, (-3, 3)),
        ("abs(x) - x", {"x": (-1, 2)}, (0, 2)),
        ("sqrt(1 - x**2)", {"x": (0, 1)}, (0, 1)),
        ("sqrt(x - 0.1)", {"x": (0.1, 1.1)}, (0, 1)),
        ("x ** n", {"x": (-2, 1), "n": (2, 2)}, (0, 4)),
        ("exp(-x)", {"x": (0, math.inf)}, (0, 1)),
    ],
)
def test_ranges_are_tight(formula, boxes, expected):
    assert encloses(image(formula, **boxes), *expected, 1e-7, noise=1e-15)


def test_an_inner_maximum_can_tie():
    result = ev.independent(alone(ev.interval(0, 0.7), "x * (1 - x)"))
    assert result.cdf(0.25) == (1, 1) and result.probability(ev.below(0.25)) == (0, 1)


@pytest.mark.parametrize(
    "formula", ["1 / x", "tanh(1 / x)", "x / x", "sqrt(x)**2", "0 * log(x)", "tan(x + 1)", "x**0.5"]
)
@pytest.mark.parametrize("method", BOTH)
def test_a_cell_that_may_be_undefined_is_unbounded(formula, method):
    result = method(alone(ev.focal([(-1, 1, 0.25), (2, 3, 0.75)]), formula))
    with pytest.warns(ev.EvidenceWarning, match="mass up to 0.25"):
        assert result.probability(ev.between(-1e6, 1e6)) == (0.75, 1)
    assert result.mean() == (-math.inf, math.inf) and result.cdf(0).guarantee == "enclosure"


@pytest.mark.parametrize("method", BOTH)
def test_an_infinite_mean_says_how_to_get_a_finite_one(method):
    assert "truncate" in method(ev.Problem("1 / x", {"x": ev.normal(1, 1)})).mean().notes[0]
    assert encloses(method(alone(ev.truncate(ev.normal(1, 1), -4, 6))).mean(), 1, 1, 0.002)


def test_steps_that_double_do_not_blow_up():
    steps = "t0 = x\n" + "\n".join(f"t{i + 1} = (t{i} + t{i}) / 2" for i in range(300))
    assert encloses(image(steps, x=(1, 2)), 1, 2, 1e-9)
    assert encloses(image("+".join(["x"] * 2000), x=(1, 2)), 2000, 4000, 1e-6)


@pytest.mark.parametrize("method", BOTH)
def test_a_table_that_no_shortcut_covers_is_refused(method):
    problem = ev.Problem("sin(a*b + c*d) + cos(e*a + b*c)", dict.fromkeys("abcde", ev.uniform(0, 3)))
    with pytest.raises(ev.EvidenceError, match=r"10\^15.0 cells, past the limit of .* lower n"):
        method(problem, n=1000)
