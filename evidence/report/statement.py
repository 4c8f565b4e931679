"""The second section: the model, what is known of each input, and what is known of their dependence."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from evidence.analysis.comparison import Comparison
from evidence.analysis.decision import PROVING
from evidence.analysis.tables import Document
from evidence.core.display import in_words
from evidence.core.errors import EvidenceWarning
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.evidence.mixture import Mixture
from evidence.inputs.spec import from_spec
from evidence.inputs.words import input_words, spec_words
from evidence.problem.binding import DEFAULT_OUTPUT
from evidence.problem.words import dependence_words
from evidence.report.markup import SMALL, Html, bullets, code, illustration, joined, paragraph, table, tag
from evidence.report.plots import draw_input

_MOST_PICTURED = 12
_SAID_IN_FULL = ("interval", "bernoulli")
"""A picture of these kinds adds nothing to the words."""
_CUMULATIVE = (
    "Cumulative probability is the probability of being at most the value on the horizontal axis. Where it is not "
    "known exactly, a shaded band holds every distribution that the evidence allows."
)
_POSSIBILITY = (
    "Possibility grades a judgement, from 0 for values that are ruled out to 1 for the most likely: the values with a "
    "possibility of 0.2 or more, say, hold the truth with probability at least 0.8."
)
_STACKED = "Each stacked box is a range, with nothing assumed about where in it the value lies."


def _simulator(options: Mapping[str, Any]) -> Html:
    """A model that is code, from the table that a problem file gave for it."""
    command = options.get("program") or options.get("dakota_driver")
    if "python" in options:
        file, _, function = options["python"].rpartition(":")
        what = paragraph(f"It is a simulator: the Python function {function} in the file {file}.")
    elif command:
        line = command if isinstance(command, str) else " ".join(map(str, command))
        what = joined(paragraph("It is a simulator, run as this program:"), code(line))
    else:
        what = paragraph("It is a simulator, whose runs were made elsewhere.")
    return joined(what, paragraph(_monotone(options.get("monotone"))))


def _monotone(declared: Any) -> str:
    if not declared:
        return ""
    if isinstance(declared, Mapping):
        ways = [
            f"{name} is {in_words(f'{way} in {each}' for each, way in given.items())}"
            if isinstance(given, Mapping)
            else f"it is {given} in {name}"
            for name, given in declared.items()
        ]
    else:
        ways = [f"the output is {declared} in every input"] if isinstance(declared, str) else []
    meaning = "The analyst declares it monotone, which means that raising an input moves the output one way only"
    return f"{meaning}{': ' * bool(ways)}{'; '.join(ways)}. That is taken on trust."


def _output(document: Document) -> str:
    name, stated = document["output"], document["problem"]
    called = f"an output that is called {name} here" if name == DEFAULT_OUTPUT else name
    described = ", ".join(filter(None, (stated[key].get(name) for key in ("descriptions", "units"))))
    return f"{called} ({described})" if described else called


def _model(documents: Sequence[Document]) -> Html:
    stated = documents[0]["problem"]
    start = paragraph(
        f"The model is taken as true. From the inputs below it computes {in_words(map(_output, documents))}."
    )
    model = stated["model"]
    if model is None:
        return joined(start, paragraph("It is a function given in code."))
    if isinstance(model, Mapping) and isinstance(model.get("black_box"), Mapping):
        return joined(start, _simulator(model["black_box"]))
    formulas = []
    for model in (each["problem"]["model"] for each in documents):
        formulas += [model.strip()] if isinstance(model, str) else [f"{k} = {v}" for k, v in (model or {}).items()]
    return joined(start, code("\n".join(dict.fromkeys(formulas))))


def _inputs_table(stated: Document, inputs: Mapping[str, Input]) -> Html:
    has_units = any(name in stated["units"] for name in stated["inputs"])
    rows = []
    for name, spec in stated["inputs"].items():
        unwritten = spec is None and name in inputs
        known = input_words(inputs[name]) if unwritten else "given in code" if spec is None else spec_words(spec)
        head = tag("div", name, tag("small", stated["descriptions"].get(name, "")))
        rows.append([head, *[stated["units"].get(name, "")] * has_units, known])
    return table(["Input", *["Unit"] * has_units, "What is known"], rows, "known")


def _worth_a_picture(value: Input) -> bool:
    plain = isinstance(value.spec, dict) and next(iter(value.spec)) in _SAID_IN_FULL
    return not plain and value.support.lo < value.support.hi


def _key(value: Input) -> str:
    """How to read the picture of this input."""
    if isinstance(value, Mixture) or (isinstance(value, Focal) and not value.one_valued):
        return _STACKED
    return _POSSIBILITY if value.nested else _CUMULATIVE


def _pictures(stated: Document, inputs: Mapping[str, Input]) -> Html:
    names = [name for name, value in inputs.items() if _worth_a_picture(value)]
    if not names:
        return Html()
    labels = stated["units"], stated["descriptions"]
    drawn = [
        illustration(partial(draw_input, inputs[name], name, *labels), f"What is known of {name}", size=SMALL)
        for name in names[:_MOST_PICTURED]
    ]
    first = f"These are the first {_MOST_PICTURED} of {len(names):,} such inputs. " * (len(names) > _MOST_PICTURED)
    keys = " ".join(dict.fromkeys(_key(inputs[name]) for name in names[:_MOST_PICTURED]))
    return joined(
        tag("p", first, keys, " What runs off a picture goes on beyond it.", kind="key"),
        tag("div", *drawn, kind="inputs"),
    )


def _dependence(stated: Document) -> Html:
    if not stated["dependence"]:
        return paragraph("Nothing is stated about how the inputs depend on each other.")
    return joined(bullets(map(dependence_words, stated["dependence"])), paragraph("Nothing else is stated about it."))


def input_notes(documents: Sequence[Document]) -> list[str]:
    """Such as what was read of a table. They come from the documents, since a saved problem holds no files."""
    starts = tuple(f"{name}: " for name in documents[0]["problem"]["inputs"])
    return list(dict.fromkeys(note for each in documents for note in each["notes"] if note.startswith(starts)))


def _inputs_of(comparison: Comparison) -> Mapping[str, Input]:
    """The inputs themselves. A saved comparison whose model was code has only their specs."""
    specs = comparison.document["problem"]["inputs"]
    for result in comparison.results.values():
        if result.method in PROVING and result.problem.inputs.keys() == specs.keys():
            return result.problem.inputs
    # The user has seen these when the problem was first stated.
    with warnings.catch_warnings(action="ignore", category=EvidenceWarning):
        return {name: from_spec(spec) for name, spec in specs.items() if spec is not None}


def statement(comparisons: Sequence[Comparison]) -> Html:
    documents = [each.document for each in comparisons]
    stated, inputs = documents[0]["problem"], _inputs_of(comparisons[0])
    return joined(
        _model(documents),
        tag("h3", "Inputs"),
        _inputs_table(stated, inputs),
        bullets(input_notes(documents)),
        _pictures(stated, inputs),
        tag("h3", "Dependence between the inputs"),
        _dependence(stated),
    )
