"""A model that takes all its inputs as one vector, `f(x)`."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class OfVector:
    """Such a model, called by name like any other. `x[i]` is the input `order[i]`: a number, or a row of them."""

    function: Callable[..., Any]
    order: tuple[str, ...]

    def __call__(self, /, **inputs: Any) -> Any:
        return self.function(np.array([inputs[name] for name in self.order]))


def takes_vector(function: Callable[..., Any], inputs: Sequence[str]) -> bool:
    """Whether the function needs just one argument, and has none that an input could be passed to by name."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return False
    required = [p for p in parameters if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if len(required) != 1 or required[0].kind is inspect.Parameter.KEYWORD_ONLY:
        return False
    return not any(p.name in inputs or p.kind is p.VAR_KEYWORD for p in parameters)


def by_name(function: Callable[..., Any], inputs: Sequence[str]) -> Callable[..., Any]:
    """The function in a form that takes the inputs by name."""
    return OfVector(function, tuple(inputs)) if takes_vector(function, inputs) else function
