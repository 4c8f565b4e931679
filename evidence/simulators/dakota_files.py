"""The two files through which Dakota talks to a driver: the parameters and the results."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from evidence.core.errors import listed, shown
from evidence.simulators.simulator import RunError

_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?|inf(?:inity)?|nan)", re.IGNORECASE)
# A gradient or Hessian opens with a bracket that follows a space or a number; one within a label does not count.
_DERIVATIVES = re.compile(r"(?:^|(?<=\s))\[")
_VALUE_ONLY = 1  # the request for a function's value, without derivatives
EVALUATION = 1
"""The number of every run. Dakota's numbers keep runs in one folder apart, and here each has its own."""


@dataclass(frozen=True)
class Parameter:
    label: str
    value: float | int | str


def _written(value: float | int | str, quote: str) -> str:
    if isinstance(value, str):
        return f"{quote}{value}{quote}"
    if isinstance(value, int):
        return str(value)
    text = f"{value:.15e}"  # Dakota's width, with one more digit where the number needs it
    return text if float(text) == value else f"{value:.16e}"


def parameters_text(
    variables: Sequence[Parameter], responses: Sequence[str], components: Sequence[Parameter], aprepro: bool
) -> str:
    """A parameters file that asks for the value of every response. Each component is labelled with its driver."""
    reals = [each.label for each in variables if isinstance(each.value, float)]
    places = [i for i, each in enumerate(variables, 1) if isinstance(each.value, float)]
    sections = [
        ("variables", "VARS", variables),
        ("functions", "FNS", [Parameter(f"ASV_{i}:{label}", _VALUE_ONLY) for i, label in enumerate(responses, 1)]),
        ("derivative_variables", "DER_VARS", [Parameter(f"DVV_{i + 1}:{reals[i]}", n) for i, n in enumerate(places)]),
        (
            "analysis_components",
            "AN_COMPS",
            [Parameter(f"AC_{i}:{c.label}", c.value) for i, c in enumerate(components, 1)],
        ),
    ]
    rows = []
    for standard, short, entries in sections:
        rows += [Parameter(f"DAKOTA_{short}" if aprepro else standard, len(entries)), *entries]
    rows.append(Parameter("DAKOTA_EVAL_ID" if aprepro else "eval_id", EVALUATION))
    rows.append(Parameter("DAKOTA_METADATA" if aprepro else "metadata", 0))
    if aprepro:
        lines = [f"{{ {row.label:<15} = {_written(row.value, chr(34)):>22} }}" for row in rows]
    else:
        lines = [f"{_written(row.value, ''):>23} {row.label}" for row in rows]
    return "".join(f"{'':20}{line}\n" for line in lines)


def results_of(text: str, responses: Sequence[str], labeled: bool) -> list[float]:
    """The value of each response. Values come in order, or with `labeled` in any order; derivatives are passed over."""
    if text.lstrip()[:4].lower() == "fail":
        raise RunError(f"it reported a failure: {shown(text.strip())}")
    values, labels = list[float](), list[str]()
    for word in _DERIVATIVES.split(text, maxsplit=1)[0].split():
        if _NUMBER.fullmatch(word):
            values.append(float(word.lower().replace("d", "e")))
            labels.append("")
        elif labels and not labels[-1]:
            labels[-1] = word
        else:
            raise RunError(f"expected a number in its results, not {shown(word)}")
    if len(values) != len(responses):
        raise RunError(f"its results hold {len(values)} values for the {len(responses)} responses {listed(responses)}")
    if labeled:
        if sorted(labels) != sorted(responses):
            raise RunError(f"its results are labelled {listed(map(repr, labels))}, not {listed(responses)}")
        return [values[labels.index(label)] for label in responses]
    if labels != list(responses) and sorted(labels) == sorted(responses):
        raise RunError(
            f"its results are labelled {listed(labels)}, but are read in the order {listed(responses)}; "
            "set labeled = true to go by the labels"
        )
    return values
