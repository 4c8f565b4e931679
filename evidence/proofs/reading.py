"""Check 1: a certificate's file has one meaning. docs/certificates.md specifies every key."""

import json
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from evidence.core.errors import shown
from evidence.core.events import Event, Ray
from evidence.core.grid import Grid
from evidence.core.numbers import exact, finite
from evidence.core.storage import PathLike, read_document, read_text
from evidence.problem.case import Case
from evidence.proofs.checks.cells import space_of
from evidence.proofs.checks.joint import confirmed_mass
from evidence.proofs.joint import Joint
from evidence.proofs.priced.price import Price
from evidence.proofs.proof import Dual, Prices, Proof, Ramps, Weights
from evidence.proofs.verify import failing_closed
from evidence.proofs.writing import FORMAT, RAYS
from evidence.rigorous.exact import Array, Exact

T = TypeVar("T")


class LoadedProof(Proof):
    """A proof from a file, whose marks on cells are believed only as far as they can be confirmed."""

    @cached_property
    def attained(self) -> Fraction:
        with failing_closed():
            mass = confirmed_mass(self.joint, self.event)
        return mass


def read_certificate(path: PathLike) -> dict[str, Any]:
    data = read_document(path, ("certificate",), FORMAT)
    json.loads(read_text(path), object_pairs_hook=_table)
    return data


def read_claim(data: Mapping[str, Any]) -> tuple[Event | Fraction, tuple[Exact, Exact]]:
    if "event" in data and "quantile" in data:
        raise ValueError("it is about both an event and a quantile")
    question = _event(data["event"]) if "event" in data else finite(data["quantile"], "the quantile")
    return question, (exact(data["lower"], "the lower bound"), exact(data["upper"], "the upper bound"))


def read_proof(data: Mapping[str, Any], case: Case) -> Proof:
    duals = [list(map(_dual, _list(dict, part))) for part in _list(list, data["duals"])]
    event, bound, kept = _event(data["event"]), finite(data["bound"], "a bound"), _list(int, data.get("kept", []))
    return LoadedProof(event, bound, duals, _joint(data["joint"], case), tuple(kept))


def _table(pairs: list[tuple[Any, T]]) -> dict[Any, T]:
    """Python would keep the last of two entries, where a reader of the file may see only the first."""
    if len(table := dict(pairs)) < len(pairs):
        raise ValueError("a key, a multiplier or an end of an interval is given twice")
    return table


def _one(kind: type[T], value: Any) -> T:
    if type(value) is not kind:
        raise ValueError(f"{shown(value)} stands in the place of a value of type {kind.__name__}")
    return value


def _list(kind: type[T], data: Any) -> list[T]:
    return [_one(kind, each) for each in _one(list, data)]


def _floats(data: Any) -> Array:
    """Binary floats, which JSON gives back exactly."""
    return np.array([each if type(each) is int else _one(float, each) for each in _one(list, data)], float)


def _event(data: Any) -> Event:
    return Event.of(map(_interval, _list(list, data)))


def _interval(data: Any) -> list[Ray]:
    ends = [(*RAYS[word], exact(limit)) for end in _list(dict, data) for word, limit in end.items()]
    return list(_table([(sign, Ray(sign, sign * limit, closed)) for sign, closed, limit in ends]).values())


def _grids(data: Any) -> list[Grid]:
    """A negative weight could overflow the sums that make a grid."""
    weights = [np.array(_list(int, each), object) for each in _list(list, data)]
    if not all(len(each) and each.min() > 0 for each in weights):
        raise ValueError("a slice has no mass")
    return list(map(Grid.of_weights, weights))


def _dual(data: Mapping[str, Any]) -> Dual:
    if "kind" in data:
        if data["kind"] != "prices":
            raise ValueError(f"a dual is of the unknown kind {shown(data['kind'])}")
        return _prices(data)
    event, grids, ignores = _event(data["event"]), _grids(data["slices"]), _one(bool, data["ignores_dependence"])
    if "starts" in data:
        starts = [finite(start, "a start") for start in _one(list, data["starts"])]
        return Ramps(event, grids, _one(int, data["sign"]), starts, finite(data["width"], "the width"), ignores)
    rows = (_list(int, each) for each in _list(list, data["multipliers"]))
    multipliers = _table([((number, i, j), value) for number, i, j, value in rows])
    weights = [_list(int, each) for each in _list(list, data["weights"])]
    return Weights(event, grids, weights, _one(int, data["unit"]), multipliers, ignores)


def _prices(data: Mapping[str, Any]) -> Prices:
    prices = {
        name: Price(_floats(each["knots"]), _floats(each["heights"]), _one(bool, each["logarithmic"]))
        for name, each in data["prices"].items()
    }
    unit, slices = float(_floats([data["unit"]])[0]), _one(int, data["slices"])
    return Prices(_event(data["event"]), prices, unit, slices, finite(data["bound"], "a bound"))


def _joint(data: Mapping[str, Any], case: Case) -> Joint:
    cells = np.array([_list(int, cell) for cell in _list(list, data["cells"])], np.int64)
    masses, hits = np.array(_list(int, data["masses"]), object), np.array(_list(bool, data["meets"]), bool)
    return Joint(space_of(case, _grids(data["slices"])), cells, masses, _one(int, data["unit"]), hits)
