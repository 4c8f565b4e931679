"""Turning a Python function of arithmetic and NumPy calls into a formula.

The function is called with stand-ins that record what is done to them, and then with numbers to check the record.
"""

import dis
from collections.abc import Callable, Mapping
from itertools import pairwise
from types import CodeType
from typing import Any

import numpy as np

from evidence.formulas import node as nodes
from evidence.formulas.node import Node
from evidence.formulas.program import Program
from evidence.formulas.reachable import reachable_code
from evidence.formulas.stand_in import COMPARING, StandIn, Trace, Traced
from evidence.formulas.vector import OfVector
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import middle

_PROBES = 12
"""The points at which the record is checked. Each costs a call of the user's function."""


def _on_stand_ins(function: Callable[..., Any], names: list[str], record: Trace) -> Any:
    if not isinstance(function, OfVector):
        return function(**{name: StandIn(record, Traced(nodes.variable(name))) for name in names})
    vector = np.empty(len(function.order), object)
    for i, name in enumerate(function.order):
        vector[i] = StandIn(record, Traced(nodes.variable(name), by_numpy=True))  # as an array's elements are
    return function.function(vector)


def _record(function: Callable[..., Any], names: list[str], record: Trace) -> dict[str, Node] | None:
    try:
        returned = _on_stand_ins(function, names, record)
        found = {key: record.value(value).node for key, value in _by_output(returned).items()}
    except Exception:  # whatever stops a trace, the function may still run on numbers
        return None
    # A function that ignores its arguments is not doing arithmetic on them.
    return None if record.spoiled or not all(node.uses for node in found.values()) else found


def _by_output(returned: Any) -> dict[str, Any]:
    if type(returned) in (tuple, list) or (type(returned) is np.ndarray and returned.ndim == 1):
        return {str(position): value for position, value in enumerate(returned)}
    return dict(returned) if type(returned) is dict else {"0": returned}


def _agrees(
    function: Callable[..., Any], found: Mapping[str, Node], probes: Mapping[str, Array], number: type[float]
) -> bool:
    """Whether the function gives the formula's values. One with hidden state or randomness does not."""
    traced = {key: np.broadcast_to(Program(node).points(probes), _PROBES) for key, node in found.items()}
    for i in np.flatnonzero(np.all([np.isfinite(values) for values in traced.values()], axis=0)):
        try:
            with np.errstate(all="ignore"):
                real = _by_output(function(**{name: number(values[i]) for name, values in probes.items()}))
            scale = {key: np.abs(values[np.isfinite(values)]).max() for key, values in traced.items()}
            if not all(abs(real[key] - values[i]) <= 1e-10 * scale[key] for key, values in traced.items()):
                return False
        except Exception:
            return False
    return True


def _tests_identity(code: CodeType) -> bool:
    """Whether the code has an `is` with anything but None."""
    pairs = pairwise(dis.get_instructions(code))
    return any(step.opname == "IS_OP" and before.argval is not None for before, step in pairs)


def trace(function: Callable[..., Any], cut: Mapping[str, Callable[[Array], Any]]) -> dict[str, Node] | None:
    """The function's outputs as expressions, by key or position, or None if it must stay a black box."""
    codes = reachable_code(function)
    # A caught error is a branch on the inputs, and so is a look at their type.
    if any("type" in code.co_names or code.co_exceptiontable for code in codes):
        return None
    if isinstance(function, OfVector) and any("dtype" in code.co_names for code in codes):
        return None
    record = Trace()
    found = _record(function, list(cut), record)
    if found is None or found != _record(function, list(cut), Trace()):
        return None
    # `is True` looks at a comparison without telling it.
    if not record.used.isdisjoint(COMPARING) and any(map(_tests_identity, codes)):
        return None
    if record.counts_booleans and "invert" in record.used:
        return None
    for_numpy = not record.counts_booleans and not record.used.isdisjoint(["invert", "where"])
    rng, probes = np.random.default_rng(0), {}
    for name, cuts in cut.items():
        ends = cuts(rng.uniform(0.001, 0.999, _PROBES))
        either = np.where(rng.random(_PROBES) < 0.5, ends.lo, ends.hi)
        probes[name] = np.where(np.abs(either) < 1e300, either, middle(ends))
    return found if _agrees(function, found, probes, np.float64 if for_numpy else float) else None
