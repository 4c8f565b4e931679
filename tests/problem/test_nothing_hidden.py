"""What lies under a mask is never read, and what is known of a single number reaches the result."""

import numpy as np
import pytest
from helpers import alone, total, write

import evidence as ev

UNIFORMS = [ev.uniform(0, 1), ev.uniform(0, 1)]


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [
        ("gaussian", "correlation", np.ma.masked_equal([[1, 0.5], [0.5, 1]], 0.5)),
        ("rank_correlation", "value", [np.ma.masked_equal([1, 0.5], 0.5), [0.5, 1]]),
        ("rank_correlation", "value", np.ma.masked_equal([0.2, 0.5], 0.5)),
        ("clayton", "theta", np.ma.masked_equal(2, 2)),
    ],
)
def test_a_masked_dependence_is_refused(kind, key, value):
    with pytest.raises(ev.EvidenceError, match=f"dependence 1: .*the {key} is masked"):
        total(UNIFORMS, dependence=[{kind: ["x0", "x1"], key: value}])


@pytest.mark.parametrize("array", [np.array, np.ma.array])
def test_an_array_with_nothing_masked_is_read(array):
    problem = total(UNIFORMS, dependence=[{"rank_correlation": ["x0", "x1"], "value": array([0.2, 0.5])}])
    assert problem.dependence[0].spec["value"] == [0.2, 0.5]


@pytest.mark.parametrize("key", ["thresholds", "quantiles"])
def test_a_masked_question_is_refused(key):
    with pytest.raises(ev.EvidenceError, match=f"entry 2 of the {key} is masked"):
        ev.compare(total(UNIFORMS), **{key: np.ma.masked_equal([0.2, 0.5], 0.5)})


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_masked_output_is_a_failed_run(vectorised):
    def root(**options):
        model = ev.black_box(lambda x: np.ma.sqrt(x), monotone={"x": "increasing"}, vectorised=vectorised, **options)
        return ev.independent(alone(ev.data([-1, 4]), model))

    with pytest.raises(ev.EvidenceError, match=r"x=-1\.0 failed"):
        root().cdf(1)
    assert tuple(root(on_failure="unbounded").cdf(1)) == (0, 0.5)


def test_the_notes_of_a_single_number_are_kept():
    number = ev.read_table(write("t.csv", "value\n3\nNA\n"), missing=["NA"])
    result = ev.independent(total([ev.interval(0, 1), number]))
    ev.save(result, "result.json")
    assert "x1: Left out: row 3 (missing)." in set(result.notes) & set(ev.load("result.json").notes)


def test_a_single_number_that_was_estimated_makes_an_estimate():
    number = ev.interval(2, 2)
    number.proved = False
    assert ev.independent(total([ev.interval(0, 1), number])).cdf(3).guarantee == "estimate"
