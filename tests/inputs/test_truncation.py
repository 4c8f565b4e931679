"""Discrete distributions that are cut at, between and beyond their atoms."""

import math

import numpy as np
import pytest
from helpers import alone, encloses
from scipy import stats

import evidence as ev


@pytest.mark.parametrize(
    ("source", "low", "high", "x"),
    [
        (stats.poisson(3), 0, 8, 2),
        (stats.poisson(3), 0, math.inf, 2),
        (stats.poisson(3), -5, 0.5, 0),
        (stats.poisson(3), 40, 60, 40),
        (stats.binom(6, 0.3), 0, 6, 1),
        (stats.binom(6, 0.3), 1.5, 6, 3),
        (stats.geom(0.2, loc=0.5), 1.5, 9, 3.5),
        (stats.logser(0.7), 1, 4, 1),
        (stats.dlaplace(0.5), -math.inf, 2, 0),
    ],
    ids=range(9),
)
def test_a_discrete_distribution_is_conditioned_on_its_range(source, low, high, x):
    atoms = np.arange(-200, 200) + source.kwds.get("loc", 0)
    masses = source.pmf(atoms) * (low <= atoms) * (atoms <= high)
    expected = masses[atoms <= x].sum() / masses.sum()
    value = ev.truncate(source, low, high)
    assert encloses(value.cdf(x), expected, expected, 1e-9, noise=1e-15)
    assert encloses(ev.independent(alone(value)).cdf(x), expected, expected, 0.005, noise=1e-15)


def test_a_range_without_atoms_is_refused():
    for low, high in ((-3, -1), (1.2, 1.8)):
        with pytest.raises(ev.EvidenceError, match="no mass"):
            ev.truncate(stats.poisson(3), low, high)
