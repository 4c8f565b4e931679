"""Certificates: what a dependence-free bound claims, the proofs of its two ends, and their file format."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core.bounds import pair_text
from evidence.core.errors import EvidenceError, listed, located
from evidence.core.events import Event, above, below
from evidence.core.numbers import exact, finite, plain, text
from evidence.core.storage import PathLike, jsonable, read_document, to_json, well_formed, write_text
from evidence.core.version import __version__
from evidence.geometry.constraints import pairs_of
from evidence.inputs.evidence.tabulated import MixedBoxes
from evidence.problem.case import Case
from evidence.problem.problem import Problem, case_of, from_description, problem_of
from evidence.problem.space import Space
from evidence.proofs.certificate_format import (
    FORMAT,
    event_data,
    format_for,
    proof_data,
    read_event,
    read_proof,
    space_of,
)
from evidence.proofs.checks.prices import check_prices
from evidence.proofs.checks.weights import check_joint, check_ramps, check_weights, require
from evidence.proofs.proof import Dual, Prices, Proof, Ramps
from evidence.rigorous.exact import Exact, nearest


@dataclass(frozen=True)
class Certificate:
    """The proof of bounds on a probability or a quantile under unknown dependence.

    Take one from `bounds.certificate` or `Certificate.load`; there is no need to build it.

    Args:
        case: The problem, in the form that the checks use.
        question: The event, or the level of the quantile.
        bounds: What is proved.
        lower: The proof of the lower end.
        upper: The proof of the upper end.
        fingerprint: The digest that a loaded file had, which shows up edits.

    Example:
        >>> import evidence as ev
        >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
        >>> certificate = ev.dependence_free(ev.Problem("a + b", {"a": x, "b": x})).cdf(2).certificate
        >>> certificate.verify()
        True
    """

    case: Case
    question: Event | Fraction
    bounds: tuple[Exact, Exact]
    lower: Proof
    upper: Proof
    fingerprint: str | None = None

    @property
    def problem(self) -> Problem:
        return problem_of(self.case)

    def verify(self) -> bool:
        """True, or an EvidenceError with the reason. It rounds outward or not at all, and uses no solver."""
        events = events_to_prove(self.question, self.bounds)
        require(
            (self.lower.event, self.upper.event) == events,
            "the proofs are about other events than the bounds",
        )
        for proof in (self.lower, self.upper):
            self._check(proof)
        lower, upper = self.lower.bound, self.upper.bound
        if isinstance(self.question, Event):
            require(
                self.bounds[0] <= 1 - lower and self.bounds[1] >= upper,
                "the bounds are narrower than what is proved",
            )
            gaps = (1 - lower - self.bounds[0], self.bounds[1] - upper)
            require(max(gaps) < 1e-12, "the bounds are not those that were proved")
        else:
            holds = (
                (lower < self.question or not lower)
                and upper <= 1 - self.question
                and (upper < 1 or self.bounds[1] == np.inf)
            )
            require(holds, "the proved probabilities do not confine the quantile")
        require(
            self.fingerprint in (None, self.digest()),
            "the problem or the claim was changed after it was issued",
        )
        return True

    def _check(self, proof: Proof) -> None:
        covered, total = Event.of([]), Fraction(0)
        for part in proof.duals:
            whole_line = len(part) == 1 or (len(part) == 2 and not (~(part[0].event | part[1].event)).parts)
            require(
                whole_line and (len(part) == 1 or all(dual.event.ray for dual in part)),
                "a part of the cover is malformed",
            )
            total += max(Fraction(0), sum(self._value(dual, proof.kept) for dual in part) - len(part) + 1)
            covered |= part[0].event & part[-1].event
        require(not (proof.event & ~covered).parts, "the duals do not cover the event")
        require(
            min(total, Fraction(1)) <= proof.bound,
            f"the weights prove {text(float(total), 1)}, not {text(float(proof.bound))}",
        )
        require(proof.bound - min(total, Fraction(1)) <= 1e-6, "the weights prove another bound than the one stated")
        self._check_joint(proof)

    def _check_joint(self, proof: Proof) -> None:
        """The first certificates took a mixture of p-boxes from its tables, whose outer slices are a little wider."""
        space = proof.joint.space
        pairs = pairs_of(space, self.case.coupling.free()[1])
        tables = {name: x.tabulated for name, x in self.case.inputs.items() if isinstance(x, MixedBoxes)}
        if tables:
            space = Space(space.case.varied(tables), space.blocks, space.grids)
        check_joint(replace(proof.joint, space=space), proof.event, pairs)

    def _value(self, dual: Dual, kept: tuple[int, ...]) -> Fraction:
        stated = self.case.dependence
        require(all(0 <= number < len(stated) for number in kept), "a proof relies on a statement that was not made")
        case = (
            self.case.varied(dependence=[stated[number] for number in kept]) if dual.ignores_dependence else self.case
        )
        if isinstance(dual, Prices):
            return check_prices(case, dual)
        space = space_of(case, dual.grids)
        if isinstance(dual, Ramps):
            return min(Fraction(1), check_ramps(space, dual) + space.mass_error)
        return min(Fraction(1), check_weights(space, dual, pairs_of(space, case.coupling.free()[1])) + space.mass_error)

    def _claim(self) -> dict[str, Any]:
        key, question = (
            ("event", event_data(self.question)) if isinstance(self.question, Event) else ("quantile", self.question)
        )
        return {
            "problem": self.case.description(),
            key: question,
            "lower": self.bounds[0],
            "upper": self.bounds[1],
        }

    def digest(self) -> str:
        return _digest(jsonable(self._claim()))

    def save(self, path: PathLike) -> None:
        """Write versioned JSON that `evidence verify` and `Certificate.load` read."""
        claim = self._claim()
        if unwritable := [name for name, spec in claim["problem"]["inputs"].items() if spec is None]:
            raise EvidenceError(
                f"a file cannot state the input {listed(unwritable)}. Give it as a named family, a frozen "
                "SciPy distribution, or focal elements: ev.focal(list(ev.to_focal(x)))"
            )
        head = {
            "format": format_for([self.lower, self.upper]),
            "kind": "certificate",
            "version": __version__,
            "fingerprint": self.digest(),
        }
        proofs = {"lower": proof_data(self.lower), "upper": proof_data(self.upper)}
        write_text(path, to_json(head | claim | {"proofs": proofs}, indent=None) + "\n")

    @staticmethod
    def load(path: PathLike) -> Certificate:
        """Read a saved certificate. Call `verify` to check it."""
        with located(str(path)), well_formed("certificate"):
            data = read_document(path, ("certificate",), FORMAT)
            case = case_of(from_description(data["problem"]))
            question = read_event(data["event"]) if "event" in data else finite(data["quantile"], "the quantile")
            bounds = exact(data["lower"], "the lower bound"), exact(data["upper"], "the upper bound")
            proofs = (read_proof(data["proofs"][end], case) for end in ("lower", "upper"))
            result = Certificate(case, question, bounds, *proofs)  # type: ignore[arg-type]
            # The fingerprint is of the text as written, which a later version might word differently.
            written = {key: data[key] for key in result._claim()}
            return replace(
                result, fingerprint=result.digest() if _digest(written) == data["fingerprint"] else "changed"
            )

    def __repr__(self) -> str:
        question, output = self.question, self.case.outputs[0]
        asked = f"P({question.about(output)})" if isinstance(question, Event) else f"the {plain(question)} quantile"
        return f"certificate that {asked} lies in {pair_text(*map(nearest, self.bounds))} for every allowed dependence"


def events_to_prove(question: Event | Fraction, bounds: Sequence[Exact]) -> tuple[Event, Event]:
    """The events whose plausibility the lower and the upper end rest on."""
    return (~question, question) if isinstance(question, Event) else (below(bounds[0]), above(bounds[1]))


def _digest(claim: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(claim, sort_keys=True).encode()).hexdigest()
