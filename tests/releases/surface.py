"""The public surface of the `evidence` that is imported, as plain data, and what a later version has broken of one.

To record a release, run `PYTHONPATH=RELEASE python tests/releases/surface.py RELEASE/docs/api.md > COMMIT.json`, and
put the file beside this one.
"""

import inspect
import json
import re
import sys
import tempfile
import warnings
from contextlib import chdir
from functools import cache, partial
from pathlib import Path

from typer.main import get_command
from typer.testing import CliRunner

import evidence as ev
from evidence.cli.commands import app

STUDY = """
model = "x + y"
thresholds = [2]
quantiles = [0.5]
requirement = "P(Y > 4) <= 0.3"
samples = 64
levels = 3
[inputs]
x = { focal = [[0, 1, 0.2], [1, 2, 0.5], [2, 3, 0.3]] }
y = { nested_intervals = [[1, 2, 0.8], [0, 6, 1]] }
[rafu]
quantity = "quantile"
at = 0.5
"""


_RESULTS = ("independent", "dependence_free", "monte_carlo", "hybrid", "average", "guyonnet", "mean_fuzzy")


def examples():
    """A function that makes each kind of object. Up to any comma, its label is how the API's page heads its rows."""
    x = ev.focal([(0, 1, 0.2), (1, 2, 0.5), (2, 3, 0.3)])
    problem = ev.Problem("x + y", {"x": x, "y": ev.focal([(1, 2, 0.8), (0, 6, 0.2)])})
    alone, free = ev.independent(problem), ev.dependence_free(problem)
    mixed = ev.Problem("x + y", {"x": ev.possibility(0, 1, 2), "y": ev.uniform(0, 1)})
    hybrid = ev.hybrid(mixed, samples=64, levels=3, seed=0)
    ranking = cache(lambda: ev.sensitivity(problem, 0.5))
    precise = ev.Problem("x", {"x": ev.normal(0, 1)})
    return {
        "Problem": lambda: problem,
        "An input, focal": lambda: x,
        "An input": lambda: ev.normal(0, 1),
        "MassFunction": lambda: ev.MassFunction({("a",): 0.5, ("a", "b"): 0.5}),
        "independent": lambda: alone,
        "dependence_free": lambda: free,
        "monte_carlo": lambda: ev.monte_carlo(problem, samples=64, seed=0),
        "hybrid": lambda: hybrid,
        "average": hybrid.average,
        "guyonnet": hybrid.guyonnet,
        "mean_fuzzy": hybrid.mean_fuzzy,
        "Bounds": lambda: free.cdf(4),
        "Certificate": lambda: free.cdf(4).certificate,
        "A proof": lambda: free.cdf(4).certificate.lower,
        "rafu": lambda: ev.rafu(mixed, "quantile", at=0.5, seed=0),
        "rare_event": lambda: ev.rare_event(precise, ev.above(2), runs=500, seed=0),
        "parametric": lambda: ev.parametric(ev.Problem("x", {"x": ev.normal([0, 1], 1)}), samples=64, seed=0).cdf(0),
        "compare": lambda: ev.compare(problem, [2], methods=["independent"]),
        "audit": lambda: ev.audit(alone, free, [4]),
        "decide": lambda: ev.decide(problem, "P(Y > 4) <= 0.3"),
        "sensitivity": ranking,
        "sensitivity, a pinch": lambda: ranking().pinches[0],
    }


def arguments(function):
    """As text: "a" is required, "b=" is optional, and "*" comes before those that are given by name alone."""
    written = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in written):
            written.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        if not each.name.startswith("_"):
            written.append(stars + each.name + "=" * (each.default is not each.empty))
    return " ".join(written)


def signatures(documented):
    """The arguments of each public function and method. A plain attribute has None."""
    public = {name: getattr(ev, name) for name in ev.__all__}
    errors = {name for name, value in public.items() if isinstance(value, type) and issubclass(value, Exception)}
    found = {f"ev.{name}": None if name in errors else arguments(value) for name, value in public.items()}
    for label, make in examples().items():
        if label in ("rare_event", "parametric") and label not in public:
            continue
        example = make()
        for name in sorted(documented(label) & set(dir(example))):
            value = getattr(example, name)
            found[f"{label}: {name}"] = arguments(value) if inspect.isroutine(value) else None
    return found


def commands():
    """The arguments and flags of each command, in the form of `arguments`."""
    top, found = get_command(app), {}
    for name, command in {"": top, **top.commands}.items():
        words = {"argument": [], "option": []}
        for each in command.params:
            names = each.opts + each.secondary_opts if each.param_type_name == "option" else ["argument"]
            words[each.param_type_name] += [word + "=" * (not each.required) for word in names]
        found[f"evidence {name}".strip()] = " ".join([*words["argument"], "*", *words["option"]])
    return found


def paths(value, start):
    if isinstance(value, list):
        return {path for item in value for path in paths(item, start)}
    if not isinstance(value, dict):
        return {start}
    return {start}.union(*(paths(item, f"{start}.{key}") for key, item in value.items()))


def json_keys():
    """Of what the command prints and the library saves."""

    def printed(*words):
        done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout)

    def saved(path):
        return json.loads(Path(path).read_text(encoding="utf-8"))

    Path("study.toml").write_text(STUDY, encoding="utf-8")
    result = ev.dependence_free(ev.read_problem("study.toml"))
    ev.save(result, "result.json")
    result.cdf(4).certificate.save("certificate.json")
    documents = {
        "run": printed("run", "study.toml", "--sensitivity"),
        "audit": printed("audit", "study.toml", "independent"),
        "result": saved("result.json"),
        "certificate": dict.fromkeys(saved("certificate.json")),  # what lies deeper depends on the engine
    }
    return dict.fromkeys(sorted(path for name, each in documents.items() for path in paths(each, f"json: {name}")))


def surface(documented):
    """`documented` gives the names that are promised for the example with a label."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", ev.EvidenceWarning)
        return signatures(documented) | commands() | json_keys()


def takes_every_call(then, now):
    """Whether each call that fitted the arguments `then` fits `now`, with the same meaning."""

    def by_position(words):
        leading = words[: next((k for k, word in enumerate(words) if word.startswith("*")), len(words))]
        return [word.rstrip("=") for word in leading]

    def any_number(words, stars):
        return any(re.fullmatch(re.escape(stars) + r"\w+", word) for word in words)

    then, now = then.split(), now.split()
    names = [[word.rstrip("=") for word in words if not word.startswith("*")] for words in (then, now)]
    required = [word for word in now if not word.endswith("=") and not word.startswith("*")]
    return (
        len(by_position(now)) >= len(by_position(then))
        # A place may have a new name, if the old one is still taken.
        and all(
            new == old or new not in names[0] for old, new in zip(by_position(then), by_position(now), strict=False)
        )
        and set(names[0]) <= set(names[1])
        and set(required) <= set(then)
        and all(any_number(now, stars) for stars in ("*", "**") if any_number(then, stars))
    )


def broken(then, now):
    """A line for each promise of the surface `then` that `now` does not keep."""
    found = [f"{name} is gone" for name in then if name not in now]
    for name in (name for name in then if name in now and then[name] is not None):
        if now[name] is None or not takes_every_call(then[name], now[name]):
            found.append(f"{name} took ({then[name]}) and now takes ({now[name]})")
    return found


def promised_by(page, label):
    """The names that the API's page gives for an example: in its own rows, and for a result in the table of calls."""
    cells = re.findall(rf"(?m)^\|[^|\n]*\b{label.partition(',')[0]}\b[^|\n]*\|(.*)$", page)
    if label in _RESULTS:
        cells += re.findall(r"(?m)^\|([^|\n]*)\|", page.partition("| Call |")[2].partition("\n\n")[0])
    return set(re.findall(r"`(\w+)", " ".join(cells)))


def recorded():
    """The surface of each release, by commit."""
    files = sorted(Path(__file__).parent.glob("*.json"))
    return {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in files}


def broken_promises():
    releases = recorded()
    names = [name.partition(": ") for then in releases.values() for name in then]
    now = surface(lambda label: {attribute for owner, _, attribute in names if owner == label})
    return [f"{commit}: {line}" for commit, then in releases.items() for line in broken(then, now)]


if __name__ == "__main__":
    sys.stdout.write(
        json.dumps(surface(partial(promised_by, Path(sys.argv[1]).read_text(encoding="utf-8"))), indent=0) + "\n"
    )
