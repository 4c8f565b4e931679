import math

import numpy as np
import pytest
from helpers import encloses

import evidence as ev


def chain(t0, t1, pi):
    for _ in range(20):
        t1 = np.sin(t1) + t0 / 3
    return t1 + np.radians(pi)


def long_sum(x):
    total = x
    for i in range(1900):
        total = total + (i % 2 - 0.5) * 2e-9
    return total


@pytest.mark.parametrize(
    ("function", "inputs", "expected"),
    [
        (lambda pi, a: pi + np.radians(a), {"pi": (1, 2), "a": (180, 180)}, (1 + math.pi, 2 + math.pi)),
        (lambda e, exp: e + np.exp(exp), {"e": (1, 2), "exp": (0, 1)}, (2, 2 + math.e)),
        (chain, dict.fromkeys(["t0", "t1", "pi"], (0, 1e-14)), (0, 0)),
        (lambda x, n: x**n, {"x": (-2, 1), "n": (2, 2)}, (0, 4)),
        (lambda x, n: np.where(n > 0, x / n, np.clip(x, 0, 1)), {"x": (-2, 3), "n": (0, 0)}, (0, 1)),
        (lambda x̄: 2 * x̄, {"x̄": (1, 2)}, (2, 4)),  # a name that text cannot spell
        (long_sum, {"x": (1, 2)}, (1, 2)),  # more symbols than text may have
    ],
)
def test_a_traced_function_means_the_same_before_and_after_saving(function, inputs, expected):
    result = ev.independent(ev.Problem(function, {name: ev.interval(*ends) for name, ends in inputs.items()}))
    ev.save(result, "r.json")
    for bounds in (result.quantile(0.5), ev.load("r.json").quantile(0.5)):
        assert bounds.guarantee != "estimate" and encloses(bounds, *expected, 1e-9, noise=1e-15)


def test_an_unused_input_does_not_take_the_place_of_a_constant():
    with pytest.warns(ev.EvidenceWarning, match="does not use the input pi"):
        problem = ev.Problem(lambda a, pi: np.radians(a), {"a": ev.interval(0, 180), "pi": ev.interval(1, 2)})
    ev.save(ev.independent(problem), "r.json")
    assert encloses(ev.load("r.json").quantile(0.5), 0, math.pi, 1e-9)
