"""Rules for combining several sources on one quantity, for intervals and for labels alike."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import Any, Literal, overload

import numpy as np

from evidence.core.errors import EvidenceError, listed, located, one_of, shown, warn
from evidence.core.grid import Grid
from evidence.core.numbers import Number, finite, proportion, text
from evidence.inputs.base import Ends, Input
from evidence.inputs.coerce import numeric_input
from evidence.inputs.evidence.convert import Derived, in_order_of_value, on_grid
from evidence.inputs.evidence.elements import exact_ends, interval, rows_of
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.evidence.frames import MassFunction
from evidence.inputs.evidence.mixture import Mixture
from evidence.inputs.evidence.tabulated import MixedBoxes, Part
from evidence.inputs.recording import recorded
from evidence.rigorous import elementary
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.intervals import Interval

RULES = ("dempster", "yager", "mixture", "envelope", "intersection")
MOST_PAIRS = 1_000_000
"""Each intersection is taken in fractions, so this many take some seconds."""
_SLICES = 100
"""Of a continuous source, so that three such sources stay within that limit."""
Masses = dict[Any, Fraction]


@dataclass(frozen=True)
class _Bodies:
    """Sources as masses on sets, with what the rules need to know about those sets."""

    masses: list[Masses]
    meet: Callable[[Any, Any], Any]
    """The intersection of two sets, which is falsy if it is empty."""
    whole: Any
    build: Callable[[Masses], Any]


def _overlap(a: Any, b: Any) -> Any:
    lo, hi = max(a[0], b[0]), min(a[1], b[1])
    return (lo, hi) if lo <= hi else None


def _added(pairs: Iterable[tuple[Any, Fraction]]) -> Masses:
    total: defaultdict[Any, Fraction] = defaultdict(Fraction)
    for key, mass in pairs:
        total[key] += mass
    return total


def _frame(sources: Sequence[Input], frame: Any) -> tuple[Exact, Exact]:
    limits = [-math.inf, math.inf] if frame is None else rows_of(frame, "two numbers for the frame")
    if len(limits) != 2:
        raise EvidenceError("the frame must be (low, high), the range that the quantity is sure to lie in")
    whole = exact_ends(*limits)
    if any(each.support.lo < whole[0] or each.support.hi > whole[1] for each in sources):
        raise EvidenceError(f"a source reaches outside the frame {limits}; widen it or truncate the source")
    return whole


def _bodies(sources: Sequence[Any], frame: Any) -> _Bodies:
    if isinstance(sources[0], MassFunction):
        labels = frozenset(frame or ()).union(*(source.frame for source in sources))
        masses = [dict(source.masses) for source in sources]
        return _Bodies(masses, frozenset.intersection, labels, lambda found: MassFunction(found, labels))
    sets = [_outline(source) for source in sources]
    return _Bodies(
        [_added(((lo, hi), mass) for lo, hi, mass in each.elements()) for each in sets],
        _overlap,
        _frame(sources, frame),
        lambda found: Focal.of((lo, hi, mass) for (lo, hi), mass in found.items()).derived_from(*sets),
    )


def _conjunction(bodies: _Bodies) -> Masses:
    """The masses of the non-empty intersections. What they lack of 1 is the conflict."""
    joint = bodies.masses[0]
    for body in bodies.masses[1:]:
        if len(joint) * len(body) > MOST_PAIRS:
            raise EvidenceError(
                f"combining needs more than {MOST_PAIRS:,} intersections; thin the sources with ev.to_focal"
            )
        pairs = ((bodies.meet(a, b), m * n) for (a, m), (b, n) in product(joint.items(), body.items()))
        joint = _added(pair for pair in pairs if pair[0])
    return joint


def _conjunctive(sources: Sequence[Any], rule: str, frame: Any) -> Any:
    bodies = _bodies(sources, frame)
    joint = _conjunction(bodies)
    conflict = 1 - sum(joint.values(), Fraction(0))
    if rule == "yager":
        joint = _added([*joint.items(), (bodies.whole, conflict)])
    elif conflict == 1:
        raise EvidenceError(
            "the sources are in total conflict: no focal elements of theirs overlap, so Dempster's rule is "
            "undefined. Discount a source, or use the rule 'mixture', 'envelope' or 'yager'"
        )
    total = sum(joint.values())
    result = bodies.build({key: mass / total for key, mass in joint.items()})
    result.conflict = float(conflict)
    if isinstance(result, Focal):
        result.notes += (f"The sources' conflict under the {rule} rule is {text(float(conflict))}.",)
        # Wider slices overlap more often, and that moves mass instead of only widening it.
        result.proved &= not result.widened
    return result


def _mixture(sources: Sequence[Any], weights: Iterable[Number] | None, frame: Any = None) -> Any:
    shares = [finite(w, "a weight") for w in ([1] * len(sources) if weights is None else rows_of(weights, "weights"))]
    if len(shares) != len(sources) or min(shares) < 0 or not any(shares):
        raise EvidenceError(f"give {len(sources)} weights, one for each source, none negative and not all 0")
    shares = [share / sum(shares) for share in shares]
    if all(isinstance(source, Focal | MassFunction) for source in sources):
        bodies = _bodies(sources, frame)
        scaled = zip(bodies.masses, shares, strict=True)
        return bodies.build(_added((key, share * mass) for body, share in scaled for key, mass in body.items()))
    parts = list(zip(sources, shares, strict=True))
    if all(source.monotone and not source.nested for source in sources):
        return MixedBoxes([part for part in parts if part[1]])
    return _by_chance(parts)


def _outline(source: Input) -> Focal:
    """A source as focal elements: its own, or about `_SLICES` outer slices."""
    if isinstance(source, Focal | Mixture):
        return source.outline if isinstance(source, Mixture) else source
    return on_grid(source, source.grid(_SLICES))


def _by_chance(parts: Sequence[Part]) -> Input:
    flat = [
        (each, share * own)
        for source, share in parts
        for each, own in (source.parts if isinstance(source, Mixture) else [(source, Fraction(1))])
        if share
    ]
    if all(isinstance(source, Focal) for source, _ in flat):
        mixed: Input = _mixture(*zip(*flat, strict=True))
        return mixed
    return Mixture(flat, [_outline(source) for source, _ in flat], [in_order_of_value(source) for source, _ in flat])


def _boxes(sources: Sequence[Input], widest: bool) -> Input:
    """The envelope or the intersection of the sources' p-boxes."""
    boxes = [in_order_of_value(source) for source in sources]
    finite_boxes = [box for box in boxes if isinstance(box, Focal)]
    grid = reduce(Grid.merged, [box.masses for box in finite_boxes], Grid.equal(1))
    if len(finite_boxes) == len(boxes):
        index = [grid.parents(box.masses)[0] for box in finite_boxes]
        lower = np.stack([box.lower[i] for box, i in zip(finite_boxes, index, strict=True)])
        upper = np.stack([box.upper[i] for box, i in zip(finite_boxes, index, strict=True)])
        if widest:
            return Focal(lower.min(axis=0), upper.max(axis=0), grid).derived_from(*sources)
        _require_overlap(lower, upper)
        return Focal(lower.max(axis=0), upper.min(axis=0), grid).derived_from(*sources)
    picks = (elementary.minimum, elementary.maximum)[:: 1 if widest else -1]

    def ends(u: Interval) -> Ends:
        lefts, rights = zip(*(box.ends(u) for box in boxes), strict=True)
        return reduce(picks[0], lefts), reduce(picks[1], rights)

    if not widest:
        edges = np.union1d(grid.levels.lo, Grid.graded(20_000).levels.lo)
        cuts = [box.cut(edges[:-1] / 2 + edges[1:] / 2) for box in boxes]
        _require_overlap(np.stack([cut.lo for cut in cuts]), np.stack([cut.hi for cut in cuts]))
    return Derived(ends, *sources, depths=(0, 0))


def _require_overlap(lower: Array, upper: Array) -> None:
    for level in np.flatnonzero(lower.max(axis=0) > upper.min(axis=0))[:1]:
        high, low = int(lower[:, level].argmax()), int(upper[:, level].argmin())
        raise EvidenceError(
            f"sources {low + 1} and {high + 1} conflict, so their intersection is empty: a quantile that one "
            f"puts at most at {text(float(upper[low, level]))} the other puts at least at "
            f"{text(float(lower[high, level]))}. Use the rule 'envelope' or 'mixture'"
        )


def _label_envelope(sources: Sequence[MassFunction], frame: Any) -> Any:
    """Masses on the unions of one focal set from each source, which allows whatever any source allows."""
    bodies = replace(_bodies(sources, frame), meet=frozenset.union)
    return bodies.build(_conjunction(bodies))


def _compare_frames(sources: Sequence[MassFunction]) -> None:
    """A source gives no mass to labels that it does not know, so a slip in a label rules the others out."""
    labels = frozenset().union(*(source.frame for source in sources))
    for number, source in enumerate(sources, 1):
        if source.frame != labels:
            unknown = listed(sorted(map(shown, labels - source.frame)))
            warn(
                f"the frames differ: source {number} does not know {unknown}, which it is taken to rule out. "
                'Text is one label, so write ("a", "b") for two; if the labels are right, state the frame'
            )
            return


def _read(sources: Iterable[Any]) -> list[Any]:
    read = []
    for number, source in enumerate(rows_of(sources, "sources"), 1):
        with located(f"source {number}"):
            read.append(source if isinstance(source, MassFunction) else numeric_input(source))
    if len({isinstance(source, MassFunction) for source in read}) > 1:
        raise EvidenceError("sources on labels cannot be combined with sources on numbers")
    return read


@overload
def combine(
    sources: Iterable[MassFunction], rule: str, *, weights: Iterable[Number] | None = None, frame: Any = None
) -> MassFunction: ...
@overload
def combine(
    sources: Iterable[Focal], rule: str, *, weights: Iterable[Number] | None = None, frame: Any = None
) -> Focal: ...
@overload
def combine(
    sources: Iterable[Any], rule: Literal["dempster", "yager"], *, weights: None = None, frame: Any = None
) -> Focal: ...
@overload
def combine(
    sources: Iterable[Any], rule: str, *, weights: Iterable[Number] | None = None, frame: Any = None
) -> Input: ...
@recorded("combine")
def combine(sources: Iterable[Any], rule: str, *, weights: Iterable[Number] | None = None, frame: Any = None) -> Any:
    """One input, or one MassFunction, from several sources on the same quantity.

    Args:
        sources: A list of inputs, or of mass functions.
        rule: "dempster", "yager", "mixture", "envelope" or "intersection". The first two report their `conflict`.
        weights: For a mixture, the weight of each source. By default they are equal.
        frame: All that is possible, as a range or as labels. Yager's rule gives it the conflict. By default,
            everything.

    Example:
        >>> from evidence import focal
        >>> combine([focal([(0, 2, 0.5), (3, 4, 0.5)]), focal([(1, 2, 1)])], "dempster").conflict
        0.5
    """
    read, rule = _read(sources), one_of(rule, RULES, "rule")
    if isinstance(read[0], MassFunction) and frame is None:
        _compare_frames(read)
    if weights is not None and rule != "mixture":
        raise EvidenceError(f"only the rule 'mixture' takes weights; for {rule!r}, discount the sources instead")
    if rule == "mixture":
        return _mixture(read, weights, frame if isinstance(read[0], MassFunction) else None)
    if rule in ("dempster", "yager"):
        return _conjunctive(read, rule, frame)
    if not isinstance(read[0], MassFunction):
        return _boxes(read, rule == "envelope")
    if rule == "envelope":
        return _label_envelope(read, frame)
    raise EvidenceError(
        "on labels, what two belief functions both allow is in general no belief function; "
        "use the rule 'dempster' or 'yager' to intersect their focal sets"
    )


@overload
def discount(source: MassFunction, *, reliability: Number, frame: Any = None) -> MassFunction: ...
@overload
def discount(source: Focal, *, reliability: Number, frame: Any = None) -> Focal: ...
@overload
def discount(source: Any, *, reliability: Number, frame: Any = None) -> Input: ...
@recorded("discount")
def discount(source: Any, *, reliability: Number, frame: Any = None) -> Any:
    """A source that is right only with some probability.

    Args:
        source: An input or a mass function.
        reliability: That probability.
        frame: The range or the labels that get the rest of the mass. By default, everything.

    Example:
        >>> import evidence as ev
        >>> ev.discount(ev.interval(1, 2), reliability=0.9, frame=(0, 10)).cdf(5)
        [0.9, 1] (exact)
    """
    trust, read = proportion(reliability, "reliability"), _read([source])
    if not isinstance(read[0], Focal | MassFunction):
        return _by_chance([(read[0], trust), (interval(*_frame(read, frame)), 1 - trust)])
    bodies = _bodies(read, frame)
    kept = [(key, trust * mass) for key, mass in bodies.masses[0].items()]
    return bodies.build(_added([*kept, (bodies.whole, 1 - trust)]))
