"""Inputs and dependence in words."""

import json
import re

import numpy as np
import pytest
from helpers import EXAMPLES, command
from scipy import stats

import evidence as ev
from evidence.core.storage import to_json
from evidence.inputs.spec import CONSTRUCTORS
from evidence.inputs.words import KINDS, input_words, spec_words
from evidence.problem.dependence import PARAMETERS
from evidence.problem.words import dependence_words

SAID = [
    (ev.interval(18, 22), "anywhere from 18 to 22"),
    (ev.interval("1/3", np.inf), "at least 1/3"),
    (ev.possibility(10, 25, 35, 55), "surely 10 to 55, most likely 25 to 35"),
    (ev.possibility(1, 2, 4), "surely 1 to 4, most likely 2"),
    (ev.focal([(0, 1, 1), (2, 2, 3)], normalise=True), "0 to 1 with probability 0.25; 2 with probability 0.75"),
    (ev.focal([(k, k + 2, "1/9") for k in range(9)]), "9 ranges, each with a probability, which together span 0 to 10"),
    (ev.bernoulli(ev.interval(0.1, 0.2)), "0 if not) with probability between 0.1 and 0.2"),
    (ev.bernoulli(1e-5), "with probability 1e-05"),
    (
        ev.lognormal(mean=[90, 95], sd=9),
        "a lognormal distribution with mean between 90 and 95 and standard deviation 9",
    ),
    (ev.normal((1, 2, 3), variance=4), "mean (surely 1 to 3, most likely 2) and variance 4"),
    (ev.normal(ev.focal([(0, 1, 0.5), (1, 2, 0.5)]), 1), "mean (0 to 1 with probability 0.5; 1 to 2 with"),
    (ev.gumbel(1, 2, smallest=True), "a Gumbel distribution of smallest values with location 1 and scale 2"),
    (ev.pert(1, 2, 5), "least value 1, most likely value 2 and greatest value 5"),
    (ev.scipy_family(stats.gamma, a=[2, 3]), "calls gamma, with a between 2 and 3"),
    (ev.percentiles([(600, 0.1, 0.2)], low=500), "at most 600 with probability 0.1 to 0.2; surely at least 500"),
    (ev.percentiles([((1, 2), 0.5)]), "not exceeded with probability 0.5 is 1 to 2"),
    (ev.percentiles({3: 0.5}), "at most 3 with probability 0.5"),
    (ev.nested_intervals([(2, 3, 0.5), (1, 4, 1)]), "2 to 3 with probability at least 0.5; 1 to 4"),
    (ev.distribution_free(0, 10, mean=3), "any distribution with mean 3; surely 0 to 10"),
    (ev.data([4.1, (4, 5)], confidence=0.95), "2 observations spanning 4 to 5, widened to hold the true distribution"),
    (ev.data(np.arange(5000.0)), "5,000 observations spanning 0 to 4999"),
    (ev.histogram([0, 1, 3], [5, 15]), "5 in 0 to 1; 15 in 1 to 3"),
    (ev.confidence_box(0, 10), "happened in 0 of 10 trials"),
    (ev.combine([ev.interval(0, 2), 1], "mixture", weights=[1, 3]), "1 and 3: (1) anywhere from 0 to 2; (2) exactly 1"),
    (
        ev.discount(ev.interval(1, 2), reliability=0.9, frame=(0, 5)),
        "is right (anywhere from 1 to 2); otherwise 0 to 5",
    ),
    (ev.truncate(stats.norm(1, 2), 0), "location 1 and scale 2; given that it is at least 0"),
    (ev.to_pbox(ev.possibility(1, 2, 3)), "most likely 2; only the bounds"),
    (ev.to_possibility(ev.uniform(0, 1)), "widened to nested ranges"),
    (ev.to_focal(ev.triangular(0, 1, 2), 7), "widened to at most 7 ranges"),
]


@pytest.mark.parametrize(("value", "expected"), SAID, ids=[words[:30] for _, words in SAID])
def test_an_input_is_said_in_words_before_and_after_saving(value, expected):
    words = input_words(value)
    assert expected in words and not re.search(r"[\[\]{}=_]", words)
    assert spec_words(json.loads(to_json(value.spec))) == words


def test_every_constructor_has_words_and_others_have_a_fallback():
    assert KINDS.keys() == CONSTRUCTORS.keys()
    assert spec_words({"new_kind": [1]}) == "an input of the kind “new kind”"
    unwritten = ev.Problem("x", {"x": stats.rv_histogram(([1], [0, 10]))()}).inputs["x"]
    assert re.fullmatch(r"a distribution given in code; 0\.(5|4999) to 9\.50?1? with .*", input_words(unwritten))


@pytest.mark.parametrize("kind", sorted(PARAMETERS.keys() - {"rank_range"}))
def test_every_statement_of_dependence_has_words(kind):
    value = {PARAMETERS[kind]: 2 if PARAMETERS[kind] == "theta" else 0.5} if PARAMETERS[kind] else {}
    words = dependence_words({kind: ["x", "y"], **value})
    assert words.startswith("x and y ") and "of the kind" not in words and all(str(v) in words for v in value.values())


def test_correlations_are_said_pair_by_pair():
    matrix = [[1, 0.5, 0], [0.5, 1, -0.2], [0, -0.2, 1]]
    words = dependence_words({"gaussian": ["a", "b", "c"], "correlation": matrix})
    assert "0.5 for a with b, -0.2 for b with c and 0 for the other pairs" in words
    assert "between 0.1 and 0.4" in dependence_words({"rank_correlation": ["a", "b"], "value": [0.1, 0.4]})
    assert "in each pair" in dependence_words({"positive_quadrant": ["a", "b", "c"]})


def test_check_says_the_inputs_in_words():
    assert "surely 10 to 55, most likely 25 to 35" in command("check", EXAMPLES / "starter.toml").stdout
