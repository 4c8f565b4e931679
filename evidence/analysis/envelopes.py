"""What a comparison adds to its table: each method's envelope over one window, and the audits along them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from itertools import product

import numpy as np

from evidence.analysis.audit import POINTS, Audit, judge, profile
from evidence.analysis.chart import SMALL
from evidence.analysis.decision import PROVING, Decision, Requirement
from evidence.core.bounds import Bounds
from evidence.core.events import Event, at_most
from evidence.core.numbers import exact
from evidence.plots import drawing
from evidence.results.discretised import Discretised
from evidence.results.result import Result, Sweep, arrays
from evidence.rigorous.exact import Array, decimal_above, decimal_below, is_moderate, nearest

Point = tuple[float, float, float]
"""A threshold, with a lower and an upper bound on the CDF there."""
_HOPELESS = 0.05
"""Where an independent envelope has more slack than this, a short question would not do much better."""
_BEYOND = 2
"""The window runs on until the plausibility is so many times less than required."""
_FURTHEST_TAIL = 1.0
"""The window is widened by at most so many of its own widths to show that tail, so that the body stays in view."""
_FURTHEST_LIMIT = 8.0
"""It is widened by at most so many to reach a requirement's limit."""


@dataclass(frozen=True)
class Answers:
    """One method's row of the table."""

    cdf: Sweep
    quantiles: Mapping[float, Bounds]


def pictures(results: Mapping[str, Result], requirements: Sequence[Requirement]) -> dict[str, Sweep]:
    widest = results.get("dependence_free") or next(iter(results.values()))
    window, log = _window(widest, requirements), any(0 < float(each.limit) < SMALL for each in requirements)
    found = {}
    for name, result in results.items():
        with result.within_time_limit():
            found[name] = result.picture(window, log=log)
    return found


def _window(widest: Result, requirements: Sequence[Requirement]) -> tuple[float, float]:
    """The output's own window, and on it each limit and the tail down past the required probability."""
    low, high = widest.window()
    width, wanted = high - low, []
    for requirement in requirements:
        for ray in (ray for part in requirement.event.parts for ray in part if is_moderate(ray.limit)):
            wanted.append((ray.sign * nearest(ray.limit), _FURTHEST_LIMIT))
            if isinstance(widest, Discretised) and 0 < float(requirement.limit) < SMALL:
                wanted.append((widest.edge(ray.sign, requirement.limit / _BEYOND), _FURTHEST_TAIL))
    ends = [float(np.clip(t, low - most * width, high + most * width)) for t, most in wanted if is_moderate(t)]
    first, last = drawing.window([low, high, *ends])
    margin = (last - first) / 20
    runs_lower, runs_higher = min(ends, default=high) < low + margin, max(ends, default=low) > high - margin
    return first if runs_lower else low, last if runs_higher else high


def tightened(
    results: Mapping[str, Result],
    sweeps: Mapping[str, Sweep],
    rows: Mapping[str, Answers],
    decisions: Sequence[Decision],
) -> dict[str, tuple[Array, Bounds]]:
    """The envelopes. A proved one is nowhere wider than the table shows, or than the dependence-free one."""
    found = {name: arrays(sweep) for name, sweep in sweeps.items()}
    looser = list[Array]()
    for name in reversed(PROVING):
        if name in results and found[name][1].guarantee == "enclosure":
            x, bounds = found[name]
            marks = [point for each in decisions for point in _from_verdict(each.event, getattr(each, name))]
            table = np.array([*_from_table(rows[name]), *marks], float).reshape(-1, 3).T
            looser += [np.array([x, *bounds], float), table]
            places, lower, upper = np.concatenate(looser, axis=1)
            # A plot shows every limit, even one that lies beyond the window.
            x = np.union1d(x, [*(t for t in rows[name].cdf if x[0] < t < x[-1]), *(point[0] for point in marks)])
            found[name] = x, Bounds(*_closure(places, lower, upper, x), "enclosure")
    return found


def _from_table(row: Answers) -> list[Point]:
    """The CDF is under p short of a p-quantile's lower end, and p by its upper end."""
    points = [(t, _below(bounds.lower), -_below(-bounds.upper)) for t, bounds in row.cdf.items()]
    for p, (lower, upper) in row.quantiles.items():
        points += [(np.nextafter(_below(lower), -np.inf), 0.0, p), (-_below(-upper), p, 1.0)] * (0 < p < 1)
    return points


def _from_verdict(event: Event, bounds: Bounds) -> list[Point]:
    if (ray := event.ray) is None or not is_moderate(ray.limit):
        return []
    lower, upper = map(exact, bounds)
    if ray.sign < 0:
        ray, lower, upper = ~ray, 1 - upper, 1 - lower
    # Thresholds are read as decimals, so the limit lies between two of them.
    inside, beyond = decimal_below(ray.limit), decimal_above(ray.limit)
    inside = inside if ray.closed else float(np.nextafter(inside, -np.inf))
    return [(inside, 0.0, decimal_above(upper)), (beyond, decimal_below(lower), 1.0)]


def _below(value: float | Fraction) -> float:
    return value if isinstance(value, float) else decimal_below(value)


def _closure(places: Array, lower: Array, upper: Array, x: Array) -> tuple[Array, Array]:
    """At `x`, the best of the lower bounds from the left and of the upper bounds from the right."""
    order = np.argsort(places)
    rising = np.maximum.accumulate(np.append(0.0, lower[order]))
    falling = np.minimum.accumulate(np.append(upper[order], 1.0)[::-1])[::-1]
    return rising[np.searchsorted(places[order], x, "right")], falling[np.searchsorted(places[order], x, "left")]


def audits(
    results: Mapping[str, Result],
    audited: Sequence[str],
    sweeps: Mapping[str, Sweep],
    rows: Mapping[str, Answers],
    confidence: float,
) -> dict[tuple[str, str], Audit]:
    """Each audited method against each proving one, at the table's thresholds and along the latter's envelope."""
    found = {}

    @cache
    def look(reference: Discretised, x: float) -> Bounds:
        """The table has had the full work. An audit gets a tenth, unless the slices are given anyway."""
        if x in rows[reference.method].cdf:
            return rows[reference.method].cdf[x]
        if not reference.scope.is_open:
            return reference.cdf(x)
        drawn = sweeps[reference.method][x]
        return drawn if not reference.scope.free and drawn.slack > _HOPELESS else reference.roughly(at_most(x))

    for name, other in product(audited, PROVING):
        if name in results and isinstance(reference := results.get(other), Discretised):
            x = np.union1d(_spread_along(sweeps[other]), list(rows[other].cdf))
            candidate = profile(results[name], x, 1 - confidence, rows[name].cdf)
            known = sweeps[other] | rows[other].cdf
            found[name, other] = judge(
                candidate, reference, confidence, known, partial(look, reference), measure=not reference.scope.is_open
            )
    return found


def _spread_along(sweep: Sweep) -> Array:
    """Some of an envelope's thresholds, evenly along its length. Each more widens a sample's simultaneous band."""
    x, bounds = arrays(sweep)
    if len(x) <= POINTS:
        return x
    length = (x - x[0]) / (x[-1] - x[0]) + (bounds.lower + bounds.upper).astype(float) / 2
    chosen = np.searchsorted(np.maximum.accumulate(length), np.linspace(length[0], length[-1], POINTS))
    return np.unique(x[chosen.clip(0, len(x) - 1)])
