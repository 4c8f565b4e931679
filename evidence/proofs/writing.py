"""The parts of a certificate as JSON data. docs/certificates.md specifies every key."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from evidence.core.events import Event
from evidence.proofs.proof import Dual, Prices, Proof, Ramps, Weights

FORMAT = 2
"""The newest format. It adds kinds of dual to format 1, each of which names its `kind`."""
RAYS = {"at_most": (1, True), "below": (1, False), "at_least": (-1, True), "above": (-1, False)}
"""The sign of each half-line, and whether it is closed."""


def fingerprint_of(claim: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(claim, sort_keys=True).encode()).hexdigest()


def format_for(proofs: Sequence[Proof]) -> int:
    """The oldest format that holds these proofs, so that as many versions as possible can check them."""
    duals = (dual for proof in proofs for part in proof.duals for dual in part)
    plain = all(isinstance(dual, Weights | Ramps) for dual in duals) and not any(proof.kept for proof in proofs)
    return 1 if plain else FORMAT


def event_data(event: Event) -> list[list[dict[str, Any]]]:
    words = {kind: word for word, kind in RAYS.items()}
    return [[{words[ray.sign, ray.closed]: ray.sign * ray.limit} for ray in part] for part in event.parts]


def proof_data(proof: Proof) -> dict[str, Any]:
    joint = proof.joint
    return {
        "event": event_data(proof.event),
        "bound": str(proof.bound),
        "duals": [[_dual_data(dual) for dual in part] for part in proof.duals],
        "joint": {
            "slices": [grid.weights for grid in joint.space.grids],
            "cells": joint.cells,
            "masses": joint.weights,
            "unit": joint.total,
            "meets": joint.hits,
        },
    } | ({"kept": proof.kept} if proof.kept else {})


def _dual_data(dual: Dual) -> dict[str, Any]:
    if isinstance(dual, Prices):
        return _prices_data(dual)
    data = {
        "event": event_data(dual.event),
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


def _prices_data(dual: Prices) -> dict[str, Any]:
    prices = {
        name: {"knots": price.knots, "heights": price.heights, "logarithmic": price.logged}
        for name, price in dual.prices.items()
    }
    rest = {"unit": dual.unit, "slices": dual.slices, "bound": str(dual.bound)}
    return {"kind": "prices", "event": event_data(dual.event), "prices": prices} | rest
