"""What evaluating and rewriting pay, and formulas that are long, deep or full of long constants."""

from fractions import Fraction

import numpy as np
import pytest

import evidence as ev
from evidence.core import deadline, work
from evidence.formulas.node import add, constant, multiply, variable
from evidence.formulas.parser import parse
from evidence.formulas.program import Program
from evidence.formulas.rewriting.algebra import sum_node
from evidence.formulas.terms import summands, weighted_terms
from evidence.ranges.linear import LinearForm
from evidence.ranges.rewriting import Rewriter
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span

X = variable("x")
CORE = dict.fromkeys("xyz", Interval(0.3, 0.5))
RUNS = {
    "floats": lambda root, x: Program(root).points({"x": x}),
    "intervals": lambda root, x: Program(root).intervals({"x": Interval(x, x)}),
    "lines": lambda root, x: LinearForm(root, ["x"]).enclose({"x": Interval(x, x)}),
    "fractions": lambda root, x: Program(root).spans({"x": Span(Fraction(1), Fraction(1))}),
}


def recurrence(step, steps, last="{x}"):
    lines = [f"x{i + 1} = {step.format(x=f'x{i}')}" for i in range(steps)]
    return "\n".join(["x0 = x", *lines, last.format(x=f"x{steps}")])


def read(text):
    return parse(text, {name: variable(name) for name in "xyz"}).result


def horner(steps):
    root = X
    for _ in range(steps):
        root = add(multiply(root, X), constant(1))
    return root


def spent(run, *arguments):
    with work.metered() as meter:
        run(*arguments)
    return meter.spent


@pytest.mark.parametrize("name", RUNS)
def test_a_run_pays_by_its_length_and_its_boxes(name):
    run, one, many = RUNS[name], np.full(1, 0.5), np.full(30_000, 0.5)
    assert 6 < spent(run, horner(100), one) / spent(run, horner(10), one) < 11
    assert name == "fractions" or spent(run, horner(10), many) > 2 * spent(run, horner(10), one)


def test_a_long_run_is_stopped_part_of_the_way():
    with work.metered(50_000) as meter:
        RUNS["lines"](horner(2000), np.full(30_000, 0.5))
    assert meter.exhausted and meter.spent < 300_000


def test_rewriting_a_long_recurrence_ends_within_its_work():
    rewriter = Rewriter(read(recurrence("{x} + y*{x}*(1 - {x}/(2*z)) - y*z*{x}", 30)), CORE)
    assert 0 < spent(rewriter.forms, Fraction(1, 3)) < 2e6


def test_rewriting_that_is_interrupted_can_be_taken_up_again():
    rewriter = Rewriter(read("x*y + x*z"), CORE)
    with pytest.raises(deadline.OutOfTimeError), deadline.limited(-1):
        rewriter.forms()
    with work.metered(100) as meter:
        rewriter.forms()
    assert meter.exhausted and rewriter.factored.uses.total() == 3


@pytest.mark.parametrize(
    "text",
    [
        recurrence("{x}*0.9987654321012345", 365, "sqrt({x} + y)*z + y"),
        "((((1.0000001*x)**64)**64)**64)**64*y + y*z + x",
        "((1e200*x)**60)**60*y + y*z",
    ],
    ids=["decay", "powers", "overflow"],
)
def test_a_rewriting_that_fails_is_skipped(text):
    root = read(text)
    assert [form.root for form in Rewriter(root, CORE).forms(Fraction(1))] == [root]


def test_a_loan_of_many_months_is_answered():
    text = recurrence("{x}*1.0041666666666667 - y", 180)
    growth = 1.0041666666666667**180
    break_even = 1e5 * growth * 0.0041666666666667 / (growth - 1)
    bounds = ev.independent(ev.Problem(text, {"x": ev.uniform(1e5 - 1, 1e5 + 1), "y": ev.uniform(700, 900)})).cdf(0)
    assert bounds.lower <= (900 - break_even) / 200 <= bounds.upper < bounds.lower + 0.02


def test_a_long_product_of_constants_is_read():
    root = read(recurrence("{x}*1.0041666666666667", 360, "{x} * y").replace("x0 = x", "x0 = 1"))
    found = Program(root).spans({"y": Span(Fraction(1), Fraction(1))})
    assert found.lo <= Fraction("1.0041666666666667") ** 360 <= found.hi < found.lo * (1 + 1e-12)


def test_a_weight_of_any_length_can_be_written():
    weight = -(Fraction(1001, 997) ** 2000)
    found = Program(sum_node([(X, weight)])).spans({"x": Span(Fraction(1), Fraction(1))})
    assert found.lo <= weight <= found.hi < weight * (1 - 1e-12)


def test_a_sum_is_read_once_however_often_its_parts_are_shared():
    assert weighted_terms(read(recurrence("{x} + {x} - y", 100))) == {X: 2**100, variable("y"): 1 - 2**100}
    assert summands(read("x + 3*x")) == [read("2*x")] * 2
    assert weighted_terms(read("y - 1/x + 1/x")) == {variable("y"): 1, read("1/x"): 0}


def test_formulas_whose_rewriting_fails_are_answered():
    inputs = dict.fromkeys("xyz", ev.uniform(0, 1))
    x, y = np.meshgrid(*[np.linspace(0, 1, 1001)[1::2]] * 2)
    cases = {
        recurrence("{x}*0.9987654321012345", 365, "sqrt({x} + y)*z + y"): np.mean(
            np.minimum(1, (1 - y) / np.sqrt(0.9987654321012345**365 * x + y))
        ),
        "((((1.0000001*x)**64)**64)**64)**64*y + y*z + x": 0.75,  # the power matters with a probability of 1e-6
    }
    for text, truth in cases.items():
        bounds = ev.independent(ev.Problem(text, inputs)).cdf(1)
        assert bounds.lower <= truth <= bounds.upper < bounds.lower + 0.01


QUESTIONS = {
    "search": lambda problem: ev.independent(problem, tol=0.3).cdf(2),
    "any dependence": lambda problem: ev.dependence_free(problem, n=3).cdf(2),
    "mean": lambda problem: ev.independent(problem, n=4).mean(),
    "samples": lambda problem: ev.monte_carlo(problem, samples=50, seed=0).cdf(2),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_costs_the_same_whatever_was_kept_from_earlier_ones(name):
    x, y = ev.uniform(1, 2), ev.focal([(1, 2, 0.5), (1.5, 3, 0.5)])
    for problem in (ev.Problem("x*y/(x + y) + sqrt(y*y - x + 2)", {"x": x, "y": y}), x * y * (3 - y)):
        assert spent(QUESTIONS[name], problem) == spent(QUESTIONS[name], problem) > 0
