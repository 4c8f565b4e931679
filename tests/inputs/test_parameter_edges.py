"""Along an edge of two parameters no member escapes: neither the bulge of one step, nor the whole search."""

import os

import family_oracle as oracle
import numpy as np
import pytest
from flint import arb, ctx
from pytest import approx

import evidence as ev
from evidence.inputs.families import beta, lifetimes, rectangle, weibull_moments
from evidence.inputs.levels import Level, complement
from evidence.rigorous.allowances import families as allowances
from evidence.rigorous.intervals import Interval

TIMES = int(os.environ.get("FUZZ", 1))


def positive_moments(rng, size):
    return np.ones(size), 10 ** rng.uniform(-3, 2.5, size)


def beta_moments(rng, size):
    mean, n = 1 / (1 + 10 ** rng.uniform(-3, 3, size)), 10 ** rng.uniform(-1.3, 4, size)
    return mean, np.sqrt(mean * (1 - mean) / (1 + n))


def distances(rng, size):
    return 10 ** rng.uniform(-2, -0.3, (2, size))


SURFACES = {
    "gamma": (lifetimes._GAMMA_BY_MOMENTS, positive_moments),
    "weibull": (lifetimes._WEIBULL_BY_MOMENTS, positive_moments),
    "beta": (beta._BY_MOMENTS, beta_moments),
    "pert": (beta._AROUND_MODE, distances),
}


def levels(tail, upper):
    thin = Interval(tail, tail)
    far = complement(thin)
    return Level(far.lo, far.hi, thin) if upper else Level(tail, tail, far)


def edges_from(first, second, moving, factor):
    corners = [[Interval.at(first)], [Interval.at(second)]]
    corners[moving].append(Interval.at((first, second)[moving] * factor))
    return rectangle._Edges.of(*corners)


def turning_tails(surface, edges, upper):
    """For each edge, a level at which its two ends nearly agree, so that the extreme lies between them."""
    tails = np.concatenate([np.geomspace(1e-40, 1e-2, 20), np.linspace(0.02, 0.5, 25)])[:, None]
    every = np.arange(len(edges.owner))

    def rises(tail):
        ends = [surface.quantile(levels(tail, upper), *edges.at(every, np.full(len(every), way))) for way in (0.0, 1.0)]
        return ends[1].hi > ends[0].hi

    turn = np.diff(rises(tails + 0 * every), axis=0)[::-1].argmax(axis=0)
    near, far = tails[-1 - turn, 0], tails[-2 - turn, 0]
    start = rises(near)
    for _ in range(12):
        middle = np.sqrt(near * far)
        same = rises(middle) == start
        near, far = np.where(same, middle, near), np.where(same, far, middle)
    return near


@pytest.mark.parametrize("seed", range(TIMES))
@pytest.mark.parametrize("name", SURFACES)
def test_no_member_bulges_past_the_bound_of_its_step(name, seed):
    (surface, draw), rng, size, inside = SURFACES[name], np.random.default_rng(seed), 30, 0
    for moving, upper in np.ndindex(2, 2):
        first, second = draw(rng, size)
        reach = 10 ** rng.uniform(-2, 0, size) * (0.02 * (1 - first) if name == "beta" else 0.5)
        edges, every = edges_from(first, second, moving, 1 + reach), np.arange(size)
        u = levels(turning_tails(surface, edges, upper), upper)
        ends, steps = surface._along(u, edges, every, np.array([[0.0], [1.0]]) + 0 * every)
        with np.errstate(all="ignore"):
            bulge = surface.bulge(steps)[0]
        outer = rectangle._outer_logs(ends)
        members = surface.quantile(u, *edges.at(every, np.linspace(0, 1, 17)[:, None] + 0 * every))
        attained = -rectangle._outer_logs(members)[::-1].min(axis=1)
        assert np.all(attained <= allowances.peak(outer[:, 0], outer[:, 1], bulge))
        inside += np.sum((attained > outer.max(axis=1)) & (bulge < np.inf))
    assert inside >= 10


@pytest.mark.parametrize("seed", range(TIMES))
@pytest.mark.parametrize("name", ["gamma", "weibull"])
def test_the_search_holds_every_member_of_a_long_edge(name, seed):
    surface, rng = SURFACES[name][0], np.random.default_rng(seed)
    tails = np.array([0.5, *10 ** -rng.uniform(0.3, 7, 20)])
    for moving, upper in np.ndindex(2, 2):
        ends = [np.ones(2), np.ones(2)]
        ends[moving] = 10 ** np.sort(rng.uniform(-2.9, 2.9, 2))
        u = levels(tails, upper)
        members = surface.quantile(u, *(Interval.at(np.geomspace(*each, 300)[:, None]) for each in ends))
        left, right = getattr(ev, name)(mean=ends[0], sd=ends[1]).ends(u)
        assert np.all(left.lo <= members.hi.min(axis=0)) and np.all(members.lo.max(axis=0) <= right.hi)
        assert np.all(right.hi <= right.lo * (1 + 1e-5) + 1e-280)


@pytest.mark.parametrize("sds", [[10, 500], [2, 500], [21, 22]])
def test_a_wide_weibull_family_holds_the_member_between_its_ends(sds):
    upper = ev.weibull(mean=1, sd=sds).quantile(0.9975).upper
    with ctx.workprec(oracle.BITS):
        member = oracle.weibull_by_moments(arb(1), arb(21.7))
        assert member.tails(arb(upper))[0] >= 0.9975 > member.tails(arb(upper * 0.9999))[0]


def test_a_weibull_family_holds_its_members_at_closely_spaced_levels():
    u, sds = levels(np.geomspace(1e-3, 0.5, 400), True), np.geomspace(2, 12, 200)[:, None]
    members = lifetimes._WEIBULL_BY_MOMENTS.quantile(u, Interval.at(1.0), Interval.at(sds))
    assert np.all(members.lo <= ev.weibull(mean=1, sd=[2, 12]).ends(u)[1].hi)


def test_a_pert_quantile_rises_with_the_upper_end_from_its_turning_level(monkeypatch):
    """A step holds no stationary point if it rises by more than its bulge."""
    monkeypatch.setattr(beta, "PERT_TURNS_BELOW", np.inf)
    u = levels(np.array([float(np.nextafter(allowances.PERT_TURNS_BELOW, 0))]), False)
    edges = rectangle._Edges.of([Interval.at(np.array([0.05]))], [Interval.at(np.array([x])) for x in (0.0, 0.96)])
    way = np.linspace(0, 1, 8193)[:, None] ** 2
    members, steps = beta._AROUND_MODE._along(u, edges, np.array([0]), way)
    logs = rectangle._outer_logs(members)
    assert np.all(-logs[0, 1:] - logs[1, :-1] > beta._AROUND_MODE.bulge(steps))


def test_a_lognormal_turns_far_out_in_its_tail():
    u = levels(np.array([1e-250]), True)
    left, _ = ev.lognormal(mean=[20, 60], sd=1).ends(u)
    members = [ev.lognormal(mean=float(mean), sd=1).ends(u)[0].hi[0] for mean in np.arange(30, 40, 0.5)]
    assert left.lo[0] <= min(members) == approx(left.lo[0], rel=1e-4)


def test_the_exponent_of_a_weibull_is_enclosed_for_every_ratio():
    ratios = np.geomspace(0.99e-8, 1.01e3, 1000 * TIMES)
    found = weibull_moments.exponent(Interval(ratios, ratios))
    with ctx.workprec(oracle.BITS):
        for ratio, *ends in zip(ratios, found.lo, found.hi, strict=True):
            less, more = ((1 + 2 * t).lgamma() - 2 * (1 + t).lgamma() for t in map(arb, ends))
            assert less < (arb(ratio) ** 2).log1p() < more


def test_samples_of_the_widest_uniform_distribution_are_enclosed():
    cuts = ev.uniform(-1.5e308, 1.5e308).cut(np.array([0.25, 0.5]))
    assert np.all((cuts.lo <= [-0.75e308, 0]) & (cuts.hi >= [-0.75e308, 0]))
