import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from helpers import BOTH, alone, encloses, write

import evidence as ev
from evidence.formulas.node import variable
from evidence.formulas.parser import parse
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span


def formula(text, names="xyz"):
    return Formula(parse(text, {name: variable(name) for name in names}).result)


@pytest.mark.parametrize(
    "text",
    [
        "x < y",
        "x >= y",
        "x != y",
        "x + 1 == y",
        "x < y <= z",
        "x > y > z",
        "not x < y",
        "not not x",
        "x < y or y < z and not z == 1",
        "(x < y) + (y < z) >= 2",
        "x < -y",
        "(x<-y)",
    ],
)
def test_conditions_mean_what_they_do_in_python(text):
    program = formula(text).program
    for point in itertools.product([-1.0, 0.0, 1.0, 2.0], repeat=3):
        values = dict(zip("xyz", point, strict=True))
        found = program.intervals({name: Interval.at(value) for name, value in values.items()})
        assert found.lo == found.hi == program.points(values) == eval(text, values.copy())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("z <- x*y", "write = to name a step"),
        ("t = x\nw<-x*y", "write = to name a step"),
        ("x < y > z", "one direction"),
        ("x == y == z", "one direction"),
        ("where(x, y)", "a condition and two values"),
    ],
)
def test_doubtful_conditions_are_refused(text, words):
    with pytest.raises(ev.EvidenceError, match=words):
        formula(text)


def test_inputs_may_have_the_names_of_keywords():
    inputs = dict.fromkeys(["where", "not", "and", "or"], ev.interval(1, 2))
    problem = ev.Problem("not + and * or - where + where(and and or, 0, 9)", inputs)
    assert ev.independent(problem).quantile(0.5) == (0, 5)


@pytest.mark.parametrize("method", BOTH)
def test_a_branch_that_is_not_taken_may_be_undefined(method):
    x = ev.focal([(-2, -1, 0.25), (0, 0, 0.25), (1, 4, 0.5)])
    result = method(alone(x, "where(x > 0, sqrt(x) + 1/x - 1/x, 7)"))
    assert result.cdf(3) == (0.5, 0.5) and result.undefined_mass == 0
    assert method(ev.Problem("where(n > 0, x / n, x)", {"x": x, "n": 0})).cdf(0) == (0.5, 0.5)
    with pytest.warns(ev.EvidenceWarning, match="mass up to 0.25"):
        assert method(alone(x, "where(x < 0, sqrt(x), 7)")).cdf(8) == (0.75, 1)


@pytest.mark.parametrize(
    ("text", "defined"),
    [
        ("where(x > 0, sqrt(x), 0)", True),
        ("where(x <= 0, 0, log(x / y) + x^-0.5)", True),
        ("where(x != 0, sin(x) / (x * y), 1)", True),
        ("where(x > y, sqrt(2 * 9.81 * (x - y)), 0)", True),
        ("where(x > 0.1 and x < 0.7, log10(0.7 - x) / sqrt(10*x - 1), 0)", True),
        ("where(abs(x) <= 1, asin(x), 0)", True),
        ("where(abs(x) > 0.1, 1 / x^2, 0)", True),
        ("d = x^2 - y; where(d < 0, 0, sqrt(d) - x)", True),
        ("where(x >= 0, log(x), 0)", False),
        ("where(x != 0, log(x), 0)", False),
        ("where(x > 0 or y > 1.5, sqrt(x), 0)", False),
        ("where(x > 0, 1 / (x * (y - 1.5)), 0)", False),
        ("where(x > 0, sqrt(x), 0) + sqrt(x)", False),
    ],
)
def test_a_condition_shows_its_branch_defined_on_a_cell_that_it_cuts(text, defined):
    support = {"x": Span(Fraction(-2), Fraction(3)), "y": Span(Fraction(1), Fraction(2))}
    assert Formula.on(formula(text).root, support).defined == defined
    assert bool(formula(text).undefined({name: span.floats() for name, span in support.items()})) != defined


@pytest.mark.parametrize("method", BOTH)
def test_a_tie_inside_a_condition_is_decided_exactly(method):
    problem = ev.Problem("x + y <= 0.3", {"x": ev.interval(0, 0.1), "y": ev.focal([(0, 0.2, 0.5), (1, 2, 0.5)])})
    bounds = method(problem).probability(ev.above(0.5))
    assert bounds == (0.5, 0.5) and bounds.guarantee == "exact"


def test_a_jump_over_an_event_does_not_meet_it():
    model, box = formula("x > 1"), {"x": Span(Fraction(0), Fraction(2))}
    assert model.decide(box, ev.between(0.2, 0.8)) is not True and model.decide(box, ev.between(0.2, 1)) is True
    assert formula("abs(where(x > 1, 1, -1))").decide(box, ev.at_most(0.5)) is not True


def test_a_fault_tree():
    events = {"a": ev.bernoulli(0.1), "b": ev.bernoulli([0.2, 0.3]), "c": ev.bernoulli(ev.interval(0.4, 0.5))}
    for text in ("a and b or a and c or b and c", "a + b + c >= 2"):
        bounds = ev.independent(ev.Problem(text, events)).probability(ev.at_least(1))
        assert bounds == (0.124, 0.2) and bounds.guarantee == "exact"
        assert encloses(ev.dependence_free(ev.Problem(text, events)).probability(ev.at_least(1)), 0, 0.4, 1e-9)


def test_bernoulli_in_files_and_its_errors():
    text = 'model = "a or b"\n[inputs]\na = { bernoulli = 0.5 }\nb = { bernoulli = { p = [0, 0.5] } }'
    result = ev.independent(ev.read_problem(write("p.toml", text)))
    ev.save(result, "r.json")
    assert result.cdf(0) == ev.load("r.json").cdf(0) == (0.25, 0.5)
    for p, words in ((1.5, "between 0 and 1"), ([0.3, 0.2], "reversed"), ([0.1] * 3, "a number or an interval")):
        with pytest.raises(ev.EvidenceError, match=words):
            ev.bernoulli(p)


def test_a_step_is_proved_monotone():
    hull = {"x": Interval(0.0, 3.0), "y": Interval(1.0, 2.0)}
    assert formula("where(x > y, x + 5, x)").directions(hull) == {"x": 1, "y": -1}
    assert formula("where(x > y, x - 5, x)").directions(hull)["x"] is None


def test_the_sympy_expression_has_the_conditions():
    expression = alone(ev.interval(0, 3), "where(x > 1 and x != 2, x, -1) + where(x < 1, 5, 0) + (x <= 1)").expression
    assert [expression.subs(sympy.Symbol("x", real=True), v).doit() for v in range(4)] == [5, 0, -1, 3]


@pytest.mark.parametrize(
    ("function", "traced"),
    [
        (lambda x, y: np.where(x > y, np.sqrt(x), y), True),
        (lambda x, y: np.where(~(x > 1) | (y <= 1) & (x != y), x, 2), True),
        (lambda x, y: (x > 1) + (y > 1), True),
        (lambda x, y: x * (np.exp(y) > 2), True),
        (lambda x, y: (np.exp(x) > 7.38) + (np.exp(y) > 7.38), False),  # NumPy's + is `or` here
        (lambda x, y: x if x > y else y, False),
        (lambda x, y: x * (0 < y < 1), False),
        (lambda x, y: x + 1 if (y > 1.999) is True else x, False),
    ],
)
def test_comparisons_are_traced_but_control_flow_is_not(function, traced):
    assert (ev.Problem(function, dict.fromkeys("xy", ev.uniform(0, 2))).expression is not None) == traced


def random_text(rng, depth):
    if depth == 0:
        return rng.choice(["x", "y", "x", "y", "1", "-1", "0.5", "0"])
    a, b, c = (random_text(rng, rng.randrange(depth)) for _ in range(3))
    test = f"({a} {rng.choice(['<', '<=', '>', '==', '!=', 'and', 'or'])} {b})"
    plain = [f"({a} {symbol} {b})" for symbol in "+-*/"] + [f"abs({a})", f"sqrt({a})", f"max({a}, {b})"]
    plain += [f"floor({a})", f"sign({a})", f"atan2({a}, {b})"]
    plain += [
        f"where({a} {rng.choice(['>', '>=', '!='])} {b}, {rng.choice(['log', 'sqrt', '1/'])}(({a} - {b}) * {c}), {c})"
    ]
    return rng.choice(
        [*plain, test, test, f"where({test}, {c}, {b})", f"where({a}, {b}, {c})", f"where({test}, 1, -1)"]
    )


@pytest.mark.parametrize("seed", range(2))
def test_ranges_directions_and_verdicts_hold_at_every_point_of_a_grid(seed):
    rng = random.Random(seed)
    for _ in range(40):
        text = random_text(rng, 4)
        ends = {name: sorted(rng.sample(range(-4, 5), 2)) for name in "xy"}
        spans = {name: Span(Fraction(lo, 2), Fraction(hi, 2)) for name, (lo, hi) in ends.items()}
        try:
            model = Formula.on(formula(text).root, spans)
        except ev.EvidenceError:
            continue
        box = {name: span.floats() for name, span in spans.items()}
        grid = np.meshgrid(*(np.arange(4 * lo, 4 * hi + 1) / 8 for lo, hi in ends.values()), indexing="ij")
        values = np.broadcast_to(formula(text).program.points(dict(zip("xy", grid, strict=True))), grid[0].shape)
        found, exact = model.enclose(box), model.span(spans)
        if not np.isfinite(values).all():
            assert (found.lo, found.hi, exact.lo, exact.hi) == (-math.inf, math.inf) * 2, text
            continue
        assert max(found.lo, exact.lo) <= values.min() + 1e-9 and values.max() - 1e-9 <= min(found.hi, exact.hi), text
        for name, direction in model.directions(box).items():
            assert not direction or (direction * np.diff(values, axis="xy".index(name)) >= -1e-9).all(), text
        assert model.decide(spans, ev.at_most(values.min() + 1e-9)) is not False, text
