"""The proofs of a certificate as JSON data, and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evidence.core.errors import shown
from evidence.core.events import Event, Ray
from evidence.core.grid import Grid, whole
from evidence.core.numbers import exact, finite
from evidence.problem.case import Case
from evidence.problem.coupling import Block
from evidence.problem.space import Space
from evidence.proofs.checks.weights import require
from evidence.proofs.joint import Joint
from evidence.proofs.priced.price import Price
from evidence.proofs.proof import Dual, Prices, Proof, Ramps, Weights
from evidence.rigorous.exact import Array

FORMAT = 2
"""The newest format. It adds kinds of dual to format 1, each of which names its `kind`."""
_MOST_BLOCK_CELLS = 5_000_000
_RAYS = {"at_most": (1, True), "below": (1, False), "at_least": (-1, True), "above": (-1, False)}


def format_for(proofs: Sequence[Proof]) -> int:
    """The oldest format that holds these proofs, so that as many versions as possible can check them."""
    duals = (dual for proof in proofs for part in proof.duals for dual in part)
    plain = all(isinstance(dual, Weights | Ramps) for dual in duals) and not any(proof.kept for proof in proofs)
    return 1 if plain else FORMAT


def space_of(case: Case, grids: Sequence[Grid]) -> Space:
    blocks: Sequence[Block] = case.coupling.free()[0]
    require(len(grids) == len(case.coupling.levels), "there is not one grid for each input")
    sizes = (np.prod([float(len(grids[level])) for level, _ in block.places]) for block in blocks)
    require(max(sizes) <= _MOST_BLOCK_CELLS, "a block has more cells than any bound is computed with")
    return Space(case, blocks, grids)


def event_data(event: Event) -> list[list[dict[str, Any]]]:
    words = {kind: word for word, kind in _RAYS.items()}
    return [[{words[ray.sign, ray.closed]: ray.sign * ray.limit} for ray in part] for part in event.parts]


def read_event(data: Any) -> Event:
    return Event.of(
        [Ray(_RAYS[k][0], _RAYS[k][0] * exact(v), _RAYS[k][1]) for ray in part for k, v in ray.items()] for part in data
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


def _floats(data: Any) -> Array:
    """Binary floats, which JSON gives back exactly."""
    if not isinstance(data, list) or any(type(each) not in (int, float) for each in data):
        raise ValueError("a list of numbers holds something else")
    return np.array(data, float)


def _prices(data: Mapping[str, Any]) -> Prices:
    prices = {
        name: Price(_floats(each["knots"]), _floats(each["heights"]), each["logarithmic"] is True)
        for name, each in data["prices"].items()
    }
    unit, slices = float(_floats([data["unit"]])[0]), _integers([data["slices"]])[0]
    return Prices(read_event(data["event"]), prices, unit, slices, finite(data["bound"], "a bound"))


def _dual(data: Mapping[str, Any]) -> Dual:
    if "kind" in data:
        readers = {"prices": _prices}
        if data["kind"] not in readers:
            raise ValueError(f"a dual is of the unknown kind {shown(data['kind'])}")
        return readers[data["kind"]](data)
    event, grids, ignores = read_event(data["event"]), _grids(data["slices"]), data["ignores_dependence"] is True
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


def read_proof(data: Mapping[str, Any], case: Case) -> Proof:
    joint = data["joint"]
    space = space_of(case, _grids(joint["slices"]))
    cells = np.array(list(map(_integers, joint["cells"])), np.int64).reshape(-1, len(space.axes))
    masses = np.array(_integers(joint["masses"]), object)
    hits = np.array([each is True for each in joint["meets"]], bool)
    (unit,) = _integers([joint["unit"]])
    require(len(cells) == len(masses) == len(hits) and unit > 0, "there is not one joint mass for each cell")
    duals = [[_dual(dual) for dual in part] for part in data["duals"]]
    return Proof(
        read_event(data["event"]),
        finite(data["bound"], "a bound"),
        duals,
        Joint(space, cells, masses, unit, hits),
        tuple(_integers(data.get("kept", []))),
    )
