"""Certificates: what a dependence-free bound claims, the proofs of its two ends, and their file format."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core import drawing
from evidence.core.bounds import pair_text
from evidence.core.errors import EvidenceError, listed, located
from evidence.core.events import Event, Ray, above, below
from evidence.core.grid import Grid, whole
from evidence.core.numbers import Exact, exact, finite, nearest, plain, text
from evidence.core.storage import PathLike, jsonable, read_document, to_json, well_formed, write_text
from evidence.core.version import __version__
from evidence.methods.lp.constraints import pairs_of
from evidence.methods.lp.joint import Joint
from evidence.methods.lp.proof import Dual, Ramps, Weights
from evidence.methods.lp.verify import check_joint, check_ramps, check_weights, require
from evidence.problem.coupling import Block
from evidence.problem.problem import Problem, from_description
from evidence.problem.space import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1
_MOST_BLOCK_CELLS = 5_000_000


@dataclass(frozen=True)
class Proof:
    """No dependence gives `event` a probability above `bound`, and `joint` gives it the plausibility `attained`.

    `duals` has a list for each part of a cover of the event. A part is the event of its one dual, or the
    intersection of the opposite half-lines of its two.
    """

    event: Event
    bound: Fraction
    duals: Sequence[Sequence[Dual]]
    joint: Joint

    @property
    def attained(self) -> Fraction:
        """On the outer slices. `Bounds.attained` is for the undiscretised problem."""
        return self.joint.attained

    def plot(self, ax: Axes | None = None, inputs: Sequence[str] | None = None) -> Axes:
        """Draw the worst-case dependence."""
        ax = self.joint.plot(ax, inputs)
        ax.set_title(drawing.literal(f"A dependence that gives {self.event} plausibility {text(float(self.attained))}"))
        return ax

    def __repr__(self) -> str:
        bound, attained = text(float(self.bound), 1), text(float(self.attained))
        return f"P({self.event}) ≤ {bound}; this joint mass attains {attained}:\n{self.joint}"


@dataclass(frozen=True)
class Certificate:
    """The proof of `bounds` on the probability of an event, or on the quantile at a level.

    `lower` and `upper` are the proofs of the two ends.
    """

    problem: Problem
    question: Event | Fraction
    bounds: tuple[Exact, Exact]
    lower: Proof
    upper: Proof
    fingerprint: str | None = None

    def verify(self) -> bool:
        """True, or an EvidenceError with the reason. It uses rational arithmetic and no solver."""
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
            self.fingerprint in (None, self._digest()),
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
            total += max(Fraction(0), sum(map(self._value, part)) - len(part) + 1)
            covered |= part[0].event & part[-1].event
        require(not (proof.event & ~covered).parts, "the duals do not cover the event")
        require(
            min(total, Fraction(1)) <= proof.bound,
            f"the weights prove {text(float(total), 1)}, not {text(float(proof.bound))}",
        )
        require(proof.bound - min(total, Fraction(1)) <= 1e-6, "the weights prove another bound than the one stated")
        space = proof.joint.space
        check_joint(proof.joint, proof.event, pairs_of(space, self.problem._coupling.free()[1]))

    def _value(self, dual: Dual) -> Fraction:
        space, (_, constraints) = (
            _space(self.problem, dual.grids, dual.ignores_dependence),
            self.problem._coupling.free(),
        )
        if isinstance(dual, Ramps):
            return min(Fraction(1), check_ramps(space, dual) + space.mass_error)
        pairs = [] if dual.ignores_dependence else pairs_of(space, constraints)
        return min(Fraction(1), check_weights(space, dual, pairs) + space.mass_error)

    def _claim(self) -> dict[str, Any]:
        key, question = (
            ("event", _event_data(self.question)) if isinstance(self.question, Event) else ("quantile", self.question)
        )
        return {
            "problem": self.problem._description(),
            key: question,
            "lower": self.bounds[0],
            "upper": self.bounds[1],
        }

    def _digest(self) -> str:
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
            "format": FORMAT,
            "kind": "certificate",
            "version": __version__,
            "fingerprint": self._digest(),
        }
        proofs = {"lower": _proof_data(self.lower), "upper": _proof_data(self.upper)}
        write_text(path, to_json(head | claim | {"proofs": proofs}, indent=None) + "\n")

    @staticmethod
    def load(path: PathLike) -> Certificate:
        """Read a saved certificate. Call `verify` to check it."""
        with located(str(path)), well_formed("certificate"):
            data = read_document(path, ("certificate",), FORMAT)
            problem = from_description(data["problem"])
            question = _event(data["event"]) if "event" in data else finite(data["quantile"], "the quantile")
            bounds = exact(data["lower"], "the lower bound"), exact(data["upper"], "the upper bound")
            proofs = (_proof(data["proofs"][end], problem) for end in ("lower", "upper"))
            result = Certificate(problem, question, bounds, *proofs)  # type: ignore[arg-type]
            # The fingerprint is of the text as written, which a later version might word differently.
            written = {key: data[key] for key in result._claim()}
            return replace(
                result, fingerprint=result._digest() if _digest(written) == data["fingerprint"] else "changed"
            )

    def __repr__(self) -> str:
        asked = f"P({self.question})" if isinstance(self.question, Event) else f"the {plain(self.question)} quantile"
        return f"certificate that {asked} lies in {pair_text(*map(nearest, self.bounds))} for every allowed dependence"


def events_to_prove(question: Event | Fraction, bounds: Sequence[Exact]) -> tuple[Event, Event]:
    """The events whose plausibility the lower and the upper end rest on."""
    return (~question, question) if isinstance(question, Event) else (below(bounds[0]), above(bounds[1]))


def _digest(claim: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(claim, sort_keys=True).encode()).hexdigest()


def _space(problem: Problem, grids: Sequence[Grid], ignores_dependence: bool = False) -> Space:
    problem = problem._varied(dependence=[]) if ignores_dependence else problem
    blocks: Sequence[Block] = problem._coupling.free()[0]
    require(len(grids) == len(problem._coupling.levels), "there is not one grid for each input")
    sizes = (np.prod([float(len(grids[level])) for level, _ in block.places]) for block in blocks)
    require(max(sizes) <= _MOST_BLOCK_CELLS, "a block has more cells than any bound is computed with")
    return Space(problem, blocks, grids)


def _event_data(event: Event) -> list[list[dict[str, Any]]]:
    words = {(1, True): "at_most", (1, False): "below", (-1, True): "at_least", (-1, False): "above"}
    return [[{words[ray.sign, ray.closed]: ray.sign * ray.limit} for ray in part] for part in event.parts]


def _event(data: Any) -> Event:
    kinds = {"at_most": (1, True), "below": (1, False), "at_least": (-1, True), "above": (-1, False)}
    return Event.of(
        [Ray(kinds[k][0], kinds[k][0] * exact(v), kinds[k][1]) for ray in part for k, v in ray.items()] for part in data
    )


def _integers(data: Any) -> list[int]:
    if not isinstance(data, list) or any(type(each) is not int for each in data):
        raise ValueError("a list of whole numbers holds something else")
    return data


def _grids(data: Any) -> list[Grid]:
    grids = []
    for weights in map(_integers, data):
        require(weights and min(weights) > 0, "a slice has no mass")
        grids.append(Grid.of_weights(whole(weights, 2**63)))
    return grids


def _proof_data(proof: Proof) -> dict[str, Any]:
    joint = proof.joint
    return {
        "event": _event_data(proof.event),
        "bound": str(proof.bound),
        "duals": [[_dual_data(dual) for dual in part] for part in proof.duals],
        "joint": {
            "slices": [grid.weights for grid in joint.space.grids],
            "cells": joint.cells,
            "masses": joint.weights,
            "unit": joint.total,
            "meets": joint.hits,
        },
    }


def _dual_data(dual: Dual) -> dict[str, Any]:
    data = {
        "event": _event_data(dual.event),
        "slices": [g.weights for g in dual.grids],
        "ignores_dependence": dual.ignores_dependence,
    }
    if isinstance(dual, Ramps):
        return data | {"sign": dual.sign, "starts": list(map(str, dual.starts)), "width": str(dual.width)}
    return data | {
        "weights": dual.weights,
        "unit": dual.unit,
        "multipliers": [[*k, v] for k, v in dual.multipliers.items()],
    }


def _dual(data: Mapping[str, Any]) -> Dual:
    event, grids, ignores = _event(data["event"]), _grids(data["slices"]), data["ignores_dependence"] is True
    if "starts" in data:
        starts = [finite(start, "a start") for start in data["starts"]]
        return Ramps(event, grids, _integers([data["sign"]])[0], starts, finite(data["width"], "the width"), ignores)
    multipliers = {(k, i, j): value for k, i, j, value in map(_integers, data["multipliers"])}
    return Weights(
        event,
        grids,
        list(map(_integers, data["weights"])),
        _integers([data["unit"]])[0],
        multipliers,
        ignores,
    )


def _proof(data: Mapping[str, Any], problem: Problem) -> Proof:
    joint = data["joint"]
    space = _space(problem, _grids(joint["slices"]))
    cells = np.array(list(map(_integers, joint["cells"])), np.int64).reshape(-1, len(space.axes))
    masses, hits = (
        np.array(_integers(joint["masses"]), object),
        np.array([each is True for each in joint["meets"]], bool),
    )
    (unit,) = _integers([joint["unit"]])
    require(len(cells) == len(masses) == len(hits) and unit > 0, "there is not one joint mass for each cell")
    duals = [[_dual(dual) for dual in part] for part in data["duals"]]
    return Proof(
        _event(data["event"]),
        finite(data["bound"], "a bound"),
        duals,
        Joint(space, cells, masses, unit, hits),
    )
