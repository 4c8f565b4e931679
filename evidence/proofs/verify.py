"""Checks 2 to 6: that the duals prove the claim. The numbers are those of docs/certificates.md.

Everything is derived afresh from the problem. Nothing that a search found is taken on trust.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from evidence.core import work
from evidence.core.errors import EvidenceError
from evidence.core.events import Event, above, below
from evidence.core.numbers import text
from evidence.problem.case import Case
from evidence.proofs.checks.cells import invalid, require, space_of
from evidence.proofs.checks.joint import check_joint
from evidence.proofs.checks.prices import check_prices
from evidence.proofs.checks.ramps import check_ramps
from evidence.proofs.checks.weights import check_weights
from evidence.proofs.proof import Dual, Prices, Proof, Ramps
from evidence.proofs.trust import Trust
from evidence.ranges.formula import Formula
from evidence.rigorous.exact import Exact, nearest

MOST_WORK = 4e9
"""About an hour. A default bound took a thousandth of this to find."""
_ROUNDED_CLAIM = 1e-12
"""A claim may be so much wider than what is proved, since it is rounded outward to a decimal."""
_ROUNDED_BOUND = 1e-6
"""A proof's bound may be so much above its duals' value, since a search adds those in floats."""


@contextmanager
def failing_closed() -> Iterator[None]:
    """Whatever stops the checks inside, or keeps them from ending, makes the certificate not valid."""
    try:
        with np.errstate(all="ignore"), work.metered(MOST_WORK) as meter:
            yield
    except EvidenceError:
        raise
    except Exception as error:
        raise invalid(f"a check could not be finished: {error!r}") from error
    require(not meter.exhausted, "the checks were not finished within their limit of work")


def check_claim(case: Case, question: Event | Fraction, bounds: Sequence[Exact], lower: Proof, upper: Proof) -> None:
    """Checks 2 and 3: the claim follows if the two proofs hold."""
    require(isinstance(case.model, Formula) and case.proved, "the model is no formula, or an input is an estimate")
    low, high = bounds
    events = (~question, question) if isinstance(question, Event) else (below(low), above(high))
    require((lower.event, upper.event) == events, "the proofs are about other events than the bounds")
    under, over = Fraction(lower.bound), Fraction(upper.bound)
    if isinstance(question, Event):
        require(low <= 1 - under and high >= over, "the bounds are narrower than what is proved")
        require(max(1 - under - low, high - over) < _ROUNDED_CLAIM, "the bounds are not those that were proved")
    else:
        confined = (under < question or under == 0) and 1 - over >= question and (over < 1 or high == math.inf)
        require(0 <= question <= 1 and confined, "the proved probabilities do not confine the quantile")
    require(low <= high, "the bounds are reversed, so no dependence fits the statements")


def check_proof(case: Case, proof: Proof) -> set[Trust]:
    """Checks 4 to 6: no dependence gives the proof's event more than its bound. Returns what that rests on."""
    require(all(0 <= k < len(case.dependence) for k in proof.kept), "a proof relies on a statement that was not made")
    covered, total, trusted = Event.of([]), Fraction(0), {Trust.READING, Trust.CUTS}
    for part in proof.duals:
        require(len(part) == 1 or _are_opposite(part), "a part of the cover is malformed")
        values = [_value(case, dual, proof.kept, trusted) for dual in part]
        total += max(Fraction(0), sum(values) - len(part) + 1)
        covered |= part[0].event & part[-1].event
    require(not (proof.event & ~covered).parts, "the duals do not cover the event")
    total = min(total, Fraction(1))
    require(total <= proof.bound, f"the weights prove {text(nearest(total), 1)}, not {text(nearest(proof.bound))}")
    require(proof.bound - total <= _ROUNDED_BOUND, "the weights prove another bound than the one stated")
    check_joint(case, proof.joint, proof.event)
    return trusted


def _are_opposite(part: Sequence[Dual]) -> bool:
    """Whether these are two half-lines that together hold every value."""
    return len(part) == 2 and all(dual.event.ray for dual in part) and not (~(part[0].event | part[1].event)).parts


def _value(case: Case, dual: Dual, kept: Sequence[int], trusted: set[Trust]) -> Fraction:
    """The bound that one dual proves for its own event."""
    if isinstance(dual, Prices):
        return check_prices(case, dual, trusted)
    if dual.ignores_dependence:
        case = case.varied(dependence=[case.dependence[number] for number in kept])
    space = space_of(case, dual.grids)
    value = check_ramps(space, dual, trusted) if isinstance(dual, Ramps) else check_weights(space, dual, trusted)
    if space.mass_error:
        trusted.add(Trust.COPULAS)
    return min(Fraction(1), value + space.mass_error)
