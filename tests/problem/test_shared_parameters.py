"""One uncertain object that is used as a parameter more than once is warned of, and noted."""

import warnings

import pytest
from helpers import total

import evidence as ev

RATE = ev.focal([(0.001, 0.001, 0.9), (0.1, 0.1, 0.1)])
MEAN, NORMAL, FIXED = ev.interval(1, 2), ev.normal(0, 1), ev.interval(1, 1)


def test_two_events_with_one_probability():
    both = ev.bernoulli(RATE) & ev.bernoulli(RATE)
    with pytest.warns(ev.EvidenceWarning, match="is a parameter of x1, x2. Each use is taken as a separate"):
        result = ev.independent(both)
    ev.save(result, "both.json")
    assert len(result.notes) == 1 and ev.load("both.json").notes == result.notes
    assert result.notes[0] in ev.compare(both, [0], methods=["independent"]).remarks()


def test_the_advice_gives_the_shared_answer():
    inputs = {"p": RATE, "u": ev.uniform(0, 1), "v": ev.uniform(0, 1)}
    bounds = ev.independent(ev.Problem("u < p and v < p", inputs)).probability(ev.above(0))
    assert bounds.lower <= 0.9 * 0.001**2 + 0.1 * 0.1**2 <= bounds.upper and bounds.width < 1e-4


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ([ev.normal(MEAN, 1), ev.scipy_family("logistic", loc=MEAN)], "a parameter of x0, x1"),
        ([ev.gamma(MEAN, MEAN)], "a parameter of x0 more than once"),
        ([MEAN, ev.normal(MEAN, 1)], "a parameter of x1 and also gives x0"),
        ([ev.truncate(ev.normal(MEAN, 1), 0), ev.uniform(0, MEAN)], "a parameter of x0, x1"),
        ([ev.bernoulli(ev.to_pbox(RATE)), ev.bernoulli(RATE)], "a parameter of x0, x1"),
        ([ev.bernoulli(RATE)] * 2, "a parameter of x0, x1"),
    ],
)
def test_every_way_to_share(inputs, words):
    with pytest.warns(ev.EvidenceWarning, match=words):
        problem = total(inputs)
    assert any(words in note for note in ev.monte_carlo(problem, samples=10, seed=0).notes)


@pytest.mark.parametrize(
    "inputs",
    [
        [ev.normal([1, 2], 1)] * 2,
        [ev.normal(MEAN, 1), ev.normal(ev.interval(1, 2), 1)],
        [ev.normal(FIXED, FIXED), ev.normal(FIXED, 2)],
        [NORMAL, ev.truncate(NORMAL, 0), ev.combine([NORMAL, NORMAL], "mixture")],
    ],
)
def test_what_shares_no_quantity_is_not_warned_of(inputs):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not ev.monte_carlo(total(inputs), samples=10, seed=0).case.notes


def test_outputs_that_share_nothing_within_themselves():
    inputs = {"a": ev.bernoulli(RATE), "b": ev.bernoulli(RATE)}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not ev.independent(ev.Problem({"first": "a", "second": "b"}, inputs)["first"]).notes
