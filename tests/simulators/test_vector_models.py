"""Models that take their inputs as one vector."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from helpers import as_json, encloses, write

import evidence as ev

INPUTS = {"load": ev.interval(4, 9), "area": ev.interval(1, 2)}  # not in alphabetical order
DIRECTIONS = {"load": 1, "area": -1}


def stress(x):
    load, area = x
    return load / area


def spread(model, inputs=INPUTS, **options):
    return ev.independent(ev.Problem(model, inputs), **options).quantile(0.5)


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (stress, 2, 9),
        (lambda x, scale=2: scale * x[0] - x[-1], 6, 17),
        (lambda x: np.sum(x**2), 17, 85),
        (lambda v: np.array([1, -3]) @ v, -2, 6),
        (lambda x: np.sqrt(x)[0] + len(x) * np.prod(x[1:]), 4, 7),
    ],
)
def test_a_function_of_a_vector_is_traced(function, low, high):
    bounds = spread(function)
    assert encloses(bounds, low, high, 1e-9) and bounds.guarantee != "estimate"


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] if x[1] > 1.999 else -x[0],
        lambda x: math.exp(x[0]),
        lambda x: x.max(),
        lambda x: 0.0 if x.dtype == float and x[1] > 1.999 else x[0],
        lambda x: 1.0 * ((x[0] > 8.999) + (x[1] > 1.999)),  # NumPy's booleans add as `or`
    ],
)
def test_what_cannot_be_traced_is_an_estimate(function):
    assert spread(function).guarantee == "estimate"


def test_an_array_of_outputs():
    problem = ev.Problem(lambda x: np.array([x[0] + x[1], x[0] - x[1]]), INPUTS, outputs=["sum", "gap"])
    assert problem["gap"].expression is not None and ev.independent(problem["gap"]).quantile(0.5) == (2, 8)


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_black_box_gets_the_inputs_in_their_order(vectorised):
    with ProcessPoolExecutor(1) as pool:
        for executor in (None, pool):
            assert spread(ev.black_box(stress, monotone=DIRECTIONS, vectorised=vectorised), executor=executor) == (2, 9)


def test_rows_taken_for_columns_are_noticed_even_in_a_square_table():
    with pytest.raises(ev.EvidenceError, match=r"x\[i\] holds input i"):
        spread(ev.black_box(lambda x: x[:, 0] / x[:, 1], monotone=DIRECTIONS, vectorised=True))


def test_an_argument_named_as_an_input_is_that_input():
    assert spread(lambda area: 3 * area) == (3, 6)
    with pytest.raises(ev.EvidenceError, match="'lod' is not one of them"):
        spread(lambda lod, area=1: lod / area)


@pytest.mark.parametrize("version", [None, "1"])
def test_a_journal_is_tied_to_the_order(version):
    model = ev.black_box(stress, search="corners", journal="runs.db", version=version)
    assert spread(model) == spread(model) == (2, 9)
    with pytest.raises(ev.EvidenceError, match="belongs to another model"):
        spread(model, dict(reversed(INPUTS.items())))


@pytest.mark.parametrize("more", ["", ', search = "corners", journal = "runs.db"'])
def test_in_a_problem_file(more):
    write("model.py", "def f(x):\n    return x[0] / x[1]")
    head = f'model = {{ python = "model.py:f"{more} }}\nmethods = ["independent"]\nthresholds = [1.5]\n'
    inputs = ["inputs.load = { interval = [4, 9] }\n", "inputs.area = { interval = [1, 2] }\n"]
    found = as_json("run", write("p.toml", head + "".join(inputs)), "--allow-code")["methods"]["independent"]
    assert found["cdf"][0]["upper"] == 0
    if more:
        with pytest.raises(ev.EvidenceError, match="belongs to another model"):
            ev.independent(ev.read_problem(write("p.toml", head + "".join(inputs[::-1])), allow_code=True)).cdf(1)
