"""Inputs with thousands of focal elements, whose slices the dependence-free solvers merge."""

import numpy as np
import pytest

import evidence as ev
from evidence.core.grid import Grid
from evidence.engines.free.packing.generation import generate
from evidence.engines.free.packing.merging import generate_merged
from evidence.engines.free.packing.two_inputs import greedy
from evidence.geometry.cells import Columns


def down_set(rng, shape):
    """The cells on which a sum of random rising functions stays below a limit, on random masses in a random order."""
    terms = np.meshgrid(*(np.sort(rng.random(size)) for size in shape), indexing="ij")
    inside = sum(terms) <= np.quantile(sum(terms), rng.choice([0.003, 0.03, 0.3]))
    grids = [Grid.of_weights(rng.integers(1, 5, size)) for size in shape]
    return Columns(list(np.nonzero(inside)), [rng.permutation(size) for size in shape]), grids


@pytest.mark.parametrize("seed", range(12))
def test_merged_slices_bracket_the_whole_lp(seed):
    columns, grids = down_set(np.random.default_rng(seed), (200, 5, 4))
    whole, merged = generate(columns, grids, 0.0), generate_merged(columns, grids, 1e-6, {0: 30})
    assert merged.attained <= whole.upper and whole.attained <= merged.upper
    assert merged.upper - merged.attained < 0.08


@pytest.mark.parametrize("seed", range(12))
def test_corners_give_the_optimum_for_two_inputs(seed):
    columns, grids = down_set(np.random.default_rng(seed), (60, 7)[:: (-1) ** seed])
    found = greedy(columns, grids)
    assert float(found.upper) == pytest.approx(float(generate(columns, grids, 0.0).upper)) == found.h.sum()
    assert set(map(tuple, found.cells)) <= set(zip(*columns.positions, strict=True))
    for axis, (grid, order) in enumerate(zip(grids, columns.orders, strict=True)):
        assert np.cumsum(np.bincount(found.cells[:, axis], found.h, len(grid)) - grid.masses[order]).max() < 1e-12


def test_a_bound_on_a_long_table_has_its_certificate():
    values = np.random.default_rng(0).lognormal(0, 1, 3000)
    problem = ev.Problem("(x + y) / z", {"x": ev.data(values), "y": ev.uniform(1, 3), "z": ev.uniform(1, 2)})
    bounds = ev.dependence_free(problem).cdf(5)
    levels = (np.arange(3000) + 0.5) / 3000
    in_step = np.mean((np.sort(values) + 1 + 2 * levels) / (2 - levels) <= 5)
    assert bounds.lower <= in_step <= bounds.upper and bounds.certificate.verify()


def test_a_short_axis_does_not_give_the_lp_thousands_of_rows(monkeypatch):
    from evidence.engines.free.packing import generation

    rows, master = [], generation.Master
    monkeypatch.setattr(generation, "Master", lambda *given, **how: rows.append(len(given[0])) or master(*given, **how))
    n = ev.focal([(k, k, "1/10") for k in range(10)])
    problem = ev.Problem("n*(w + b)", {"n": n, "w": ev.uniform(0, 1), "b": ev.normal(1, 0.3)})
    bounds = ev.dependence_free(problem).probability(ev.above(11))
    assert 0 < max(rows) < 1000 and bounds.slack < 0.01
