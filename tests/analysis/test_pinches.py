"""What a pinch assumes, and how a ranking is shown."""

import pytest
from pytest import approx

import evidence as ev
from evidence.analysis.ranking import Pinch, Sensitivity


def test_a_pinch_to_a_number_answers_the_problem_stated_with_that_number():
    inputs = {"x": ev.interval(1, 3), "y": ev.focal([(0, 1, 0.5), (1, 4, 0.5)])}
    problem = ev.Problem("z = y * (x - y) + x", inputs, [{"independent": ["x", "y"]}], units={"x": "m"})
    (pinch,) = (each for each in ev.sensitivity(problem, 0.9).pinches if each.inputs == ("x",))
    assert pinch.learnt == "x is 2 m, the middle of its range" and pinch.answer == approx((2, 3))


def test_the_only_input_can_be_pinched():
    (pinch,) = ev.sensitivity(ev.Problem("x * x", {"x": ev.interval(1, 3)}), 0.5).pinches
    assert pinch.answer == approx((4, 4))


def test_a_pinched_event_stays_an_event():
    problem = ev.Problem("top = a * b", {"a": ev.bernoulli([0.1, 0.3]), "b": ev.bernoulli(0.5)})
    pinches = {each.inputs: each for each in ev.sensitivity(problem, ev.above(0.25), method="independent").pinches}
    assert pinches["a",].learnt == "a has probability 0.2, the middle of its range"
    assert pinches["a",].answer == approx((0.1, 0.1)) and pinches["b",].learnt == "b never happens"


def test_a_width_that_is_hardly_known_is_not_shown_as_a_narrowing():
    vague, sure = Pinch(("a", "b"), "vague", 0.5, 0.5, (0, 1)), Pinch(("c",), "sure", 0.7, 0.3, (0.69, 0.71))
    partly = Pinch(("d",), "partly", 0.3, 0.7, (0, 0.6))
    rows = Sensitivity("P(z > 1)", 1.0, (partly, vague, sure), (1, 1), settled=False).table()[1]
    assert [(row[0], row[2]) for row in rows] == [
        ("partly", "about 40% or more"),
        ("sure", "about 30%"),
        ("vague", "not known"),
    ]


def test_a_pinch_at_which_the_model_is_undefined_is_left_out():
    problem = ev.Problem("y + 1 / x", {"x": ev.interval(-1, 1), "y": ev.interval(0, 1)})
    with pytest.warns(ev.EvidenceWarning, match="undefined"):
        assert [each.inputs for each in ev.sensitivity(problem, 0.5).pinches] == [("y",)]


@pytest.mark.parametrize(
    ("value", "learnt"),
    [
        (ev.scipy_family("pareto", b=1.2, loc=[0, 5]), "midway between its bounds, with median 4.28"),
        (ev.normal([1e12, 1e12 + 5], 1), "midway between its bounds"),
        (ev.scipy_family("pareto", b=1.2), "x is 1.78"),
    ],
)
def test_only_an_input_that_was_made_precise_is_pinched_to_its_median(value, learnt):
    (pinch,) = ev.sensitivity(ev.Problem("x", {"x": value}), 0.5, method="independent").pinches
    assert learnt in pinch.learnt
