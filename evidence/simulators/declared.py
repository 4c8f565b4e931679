"""What a user declares about a simulator, before it has inputs."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from evidence.core.errors import EvidenceError, listed, one_of, shown, suggest
from evidence.core.guard import guarded
from evidence.core.numbers import positive
from evidence.core.storage import PathLike
from evidence.formulas.vector import OfVector, by_name
from evidence.simulators.dakota_driver import Driver
from evidence.simulators.external import PLACEHOLDER, Command, FileFunction
from evidence.simulators.identity import fingerprint
from evidence.simulators.journal import Journal
from evidence.simulators.runner import Runner
from evidence.simulators.simulator import Simulator

_DIRECTIONS = {"increasing": 1, "decreasing": -1, "1": 1, "+1": 1, "-1": -1, "+": 1, "-": -1}


@dataclass(frozen=True)
class Declared:
    """A simulator and how to find its range. `ev.black_box` and `ev.program` make one."""

    function: Callable[..., Any]
    monotone: Mapping[str, Any]
    search: str
    vectorised: bool
    tolerant: bool
    journal: PathLike | None
    version: str | None
    spec: Any = None
    traceable: Callable[..., Any] | None = None
    """The function itself, if nothing was declared and it may be tried as a formula first."""

    def directions(self, inputs: Sequence[str], outputs: Sequence[str], output: str | None) -> dict[str, int]:
        """The declared directions for one output: those given for all, then its own."""
        own: Mapping[str, Any] = {}
        shared = {}
        for key, value in self.monotone.items():
            if not isinstance(value, Mapping):
                shared[key] = value
            elif key not in outputs:
                raise EvidenceError(f"monotone: {key!r} is not an output. {suggest(key, outputs)}")
            elif key == output:
                own = value
        result = {}
        for name, word in {**shared, **own}.items():
            if name not in inputs:
                raise EvidenceError(f"monotone: {name!r} is not an input. {suggest(name, inputs)}")
            if str(word).lower() not in _DIRECTIONS:
                raise EvidenceError(f"monotone: {name} must be 'increasing' or 'decreasing', not {shown(word)}")
            result[name] = _DIRECTIONS[str(word).lower()]
        return result

    def on(self, inputs: Sequence[str]) -> "Declared":
        """The same simulator, taking these inputs by name even if its code takes them as one vector."""
        traceable = self.traceable and by_name(self.traceable, inputs)
        if isinstance(self.function, FileFunction):
            return replace(self, function=replace(self.function, order=tuple(inputs)), traceable=traceable)
        return replace(self, function=by_name(self.function, inputs), traceable=traceable)

    def runner(self, inputs: Sequence[str], outputs: Sequence[str]) -> Runner:
        function = self.function
        # Sorted, so that a journal outlives a change in the order of the inputs, unless that is the order of a vector.
        as_table = self.vectorised and _takes_vector(function)
        simulator = Simulator(function, tuple(sorted(inputs)), tuple(outputs), self.vectorised, as_table)
        if (path := self.journal) is None:
            return Runner(simulator, self.tolerant)
        own = isinstance(function, Command | Driver | FileFunction)
        code = self.version or (function.identity() if own else fingerprint(function))  # type: ignore[attr-defined]
        identity = {"code": code, "inputs": simulator.inputs, "outputs": simulator.outputs}
        if _takes_vector(function):
            identity["vector"] = tuple(inputs)
        return Runner(simulator, self.tolerant, lambda: Journal(path, json.dumps(identity)))


def _takes_vector(function: Callable[..., Any]) -> bool:
    return isinstance(function, OfVector) or (isinstance(function, FileFunction) and function.takes_vector())


def arguments_of(function: Callable[..., Any], inputs: Sequence[str]) -> list[str]:
    """The inputs that a simulator takes. It must need no others."""
    if isinstance(function, Command):
        for name in PLACEHOLDER.findall(" ".join(function.arguments)):
            if name not in (*inputs, "python"):
                raise EvidenceError(f"the program's argument {{{name}}} is not an input. {suggest(name, inputs)}")
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return list(inputs)
    required = [p for p in parameters if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    for each in required:
        if each.name not in inputs or each.kind is each.POSITIONAL_ONLY:
            raise EvidenceError(
                f"the function is called with the inputs by name, but {each.name!r} is not one of them "
                f"({listed(inputs)}) or cannot be passed by name"
            )
    open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters)
    taken = [name for name in inputs if open_ended or name in {p.name for p in parameters}]
    if not taken:
        raise EvidenceError(f"the function takes none of the inputs ({listed(inputs)}) by name")
    return taken


@guarded
def black_box(
    function: Callable[..., Any],
    *,
    monotone: Mapping[str, Any] | None = None,
    search: str = "optimise",
    vectorised: bool = False,
    journal: PathLike | None = None,
    on_failure: str = "stop",
    version: str | None = None,
) -> Declared:
    """A function that is run and never traced.

    Args:
        function: It takes the inputs by name, and returns the output or outputs.
        monotone: "increasing" or "decreasing" by input. The range over other imprecise inputs is searched, and results
            are then estimates.
        search: How: "optimise" with SciPy's optimisers, or at the "corners".
        vectorised: Whether the function takes and returns arrays.
        journal: A file that keeps every run, so that none is made twice.
        on_failure: Whether a failed run makes the study "stop", or counts as "unbounded".
        version: Text that stands for the code in the journal, in place of a fingerprint.

    Example:
        >>> import evidence as ev
        >>> model = ev.black_box(lambda load, area: load / area, monotone={"load": "increasing", "area": "decreasing"})
        >>> problem = ev.Problem(model, {"load": ev.interval(8, 12), "area": ev.interval(2, 4)})
        >>> ev.independent(problem).quantile(0.5)
        [2, 6] (exact)
    """
    if not callable(function):
        raise EvidenceError(f"a black box must be a function, not {shown(function)}")
    if not isinstance(monotone or {}, Mapping):
        raise EvidenceError('monotone maps inputs to directions, as in {"x": "increasing", "y": "decreasing"}')
    if not isinstance(vectorised, bool):
        raise EvidenceError(f"vectorised must be true or false, not {shown(vectorised)}")
    return Declared(
        function,
        dict(monotone or {}),
        one_of(str(search).replace("optimize", "optimise"), ("corners", "optimise"), "search"),
        vectorised,
        one_of(on_failure, ("stop", "unbounded"), "on_failure") == "unbounded",
        journal,
        None if version is None else str(version),
    )


@guarded
def program(
    arguments: Sequence[PathLike],
    *,
    timeout: float = 3600,
    folder: PathLike | None = None,
    output_file: str | None = None,
    base: PathLike = ".",
    search: str = "corners",
    **options: Any,
) -> Declared:
    """An external program as a model.

    Args:
        arguments: The command, as a list that is run with no shell. `{name}` stands for that input's value, and
            `{python}` for this interpreter.
        timeout: The seconds that one run may take.
        folder: Where to keep the folders of the runs, each of which has its own. By default they are removed.
        output_file: The file in a run's folder that holds the outputs. By default they are read from what it prints.
        base: The folder from which arguments that name files are found.
        search: As in `black_box`.
        **options: `monotone`, `journal`, `on_failure` and `version`, as in `black_box`.

    Example:
        >>> import evidence as ev
        >>> model = ev.program(["{python}", "-c", "print(2 * {x})"], monotone={"x": "increasing"})
        >>> ev.independent(ev.Problem(model, {"x": ev.interval(1, 3)})).quantile(0.5)
        [2, 6] (exact)
    """
    if not isinstance(arguments, list | tuple) or not arguments:
        raise EvidenceError('give the program as a list of arguments, such as ["./solver", "{x}"]; no shell is used')
    if options.get("vectorised"):
        raise EvidenceError("a program runs one point at a time and cannot be vectorised")
    root = Path(base).absolute()
    kept = None if folder is None else root / folder
    command = Command(tuple(map(str, arguments)), root, positive(timeout, "timeout"), kept, output_file)
    return black_box(command, search=search, **options)
