"""What each engine and shortcut earns: it is switched off, and the cases that used it are asked again.

    python benchmarks/ablation.py [PART ...] [CASE ...] [FOLDER ...]

With no part or no case it takes all of them, which needs about an hour. `--list` names them. A case may be given by the
start of its name. A folder adds its problem files to the cases.

A loss in width is the share by which the bounds widen, and a loss in slack is the growth of their distance from the
attained values, as a share of that width. A part whose losses stay under 2% and a factor of 2 in time earns nothing.
"""

import gc
import math
import pkgutil
import signal
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
from problems import LN, OTHERS, PUBLISHED, N, U, numbered

import evidence as ev
from evidence.engines.envelopes import EnvelopeFinding
from evidence.engines.free.packing.generation import generate
from evidence.files.problem_file import read_study
from evidence.files.study import requirements
from evidence.search.engines import ENGINES

EXAMPLES = Path(__file__).parent.parent / "examples"
METHODS = {"i": ev.independent, "f": ev.dependence_free}
MOST_SECONDS = 30
"""A question is given up after this much CPU time, and counts as unanswered."""
NOISE_SECONDS = 0.05
"""Added to both times of a ratio, since a user cannot tell shorter ones apart."""
EXACT = 1e-9
"""Bounds that are closer than this share of their size count as this wide."""


@dataclass(frozen=True)
class Part:
    """The function at `target` is replaced by `off`. It was used if a call gave a result that `counts`."""

    target: str
    off: Callable = lambda *_: None
    counts: Callable = lambda result: result is not None


def _always(_):
    return True


def _by_the_lp(columns, grids):
    return generate(columns, grids, 1e-10)


PACKING, DIAGRAM, TREE = "engines.free.packing", "engines.free.diagram", "engines.independent.box_tree"
PARTS = {
    kind.__name__: Part(f"{kind.__module__.removeprefix('evidence.')}.{kind.__name__}.applies", lambda _: False, bool)
    for kind in ENGINES
} | {
    "frontier": Part("engines.layouts.Layouts.frontier"),
    "paired": Part("engines.independent.joint_cells.paired.Paired.on"),
    "merged_rows": Part(f"{PACKING}.engine.merged_sizes", lambda *_: {}, bool),
    "staircase": Part(
        f"{PACKING}.engine.PackedCells._staircase", lambda *_: EnvelopeFinding(), lambda found: found.outer
    ),
    "two_inputs_greedy": Part(f"{PACKING}.two_inputs.greedy", _by_the_lp),
    "quick_primal": Part(f"{PACKING}.generation._against_the_rest", lambda *_: (None, np.full(1, -np.inf))),
    "effects": Part(f"{DIAGRAM}.engine.effects", lambda *_: {}),
    "shortfall_dual": Part(f"{DIAGRAM}.shortfall.start", counts=_always),
    "levelled_couplings": Part(f"{DIAGRAM}.path_packing.PathPacking.level", counts=_always),
    "sifting": Part("geometry.diagrams.ordering._Gates.sifted", lambda _, order: order),
    "merged_sums": Part(f"{TREE}.merging._groups", lambda *_: [], bool),
    "makarov_layers": Part("engines.independent.convolution._Composer._layers", lambda *_: [], lambda x: len(x) > 1),
    "norms": Part("geometry.norms.Norms.on_event", lambda *_: math.inf, math.isfinite),
    "tails_apart": Part("engines.free.ordered.upper_tails.top_of_sum", lambda *_: -math.inf, math.isfinite),
    "without_cancellation": Part("ranges.rewriting.forms.without_cancellation"),
    "factored_form": Part("ranges.rewriting.forms._plain_form"),
    "logarithmic_form": Part("ranges.rewriting.forms._logged_form"),
}


@dataclass(frozen=True)
class Case:
    """`problem` makes a fresh one, so that no run gains from what another has cached."""

    problem: Callable
    ask: Callable
    method: Callable
    n: int | None = None


def posed(name, methods, problem, ask, n=None):
    return {f"{name}:{letter}": Case(problem, ask, METHODS[letter], n) for letter in methods}


def written(name, methods, model, inputs, ask, dependence=(), n=None):
    return posed(name, methods, lambda: ev.Problem(model, inputs, dependence), ask, n)


def above(limit):
    return lambda result: result.probability(ev.above(limit))


def curve(low, high):
    return lambda result: result.cdf(np.linspace(low, high, 41))


def focal_sum(count, digits):
    """Inputs of eight focal elements each, whose ends have so many decimals."""
    rng = np.random.default_rng(0)
    lows = rng.lognormal(0, 0.6, (count, 8)).round(digits)
    rows = [[(low, round(low + 0.3, digits), "1/8") for low in each] for each in lows.tolist()]
    return numbered(*({"focal": each} for each in rows))


def entangled_tree(events, gates):
    rng = np.random.default_rng(0)
    cuts = (", ".join(f"x{i + 1}" for i in rng.choice(events, 3, replace=False)) for _ in range(gates))
    return "max(" + ", ".join(f"min({each})" for each in cuts) + ")"


def built_for():
    """Problems of the kind that each part was made for."""
    three = {"A": {"possibility": [1, 2, 3, 5]}, "B": {"possibility": [3, 4, 6, 8]}, "C": N(7.5, 1)}
    two, losses = {"x": LN(2, 1), "y": N(3, 0.5)}, numbered(*(LN(1 + i / 4, 1) for i in range(8)))
    table = {"x": {"data": np.random.default_rng(0).lognormal(0, 1, 5000).tolist()}, "y": U(1, 3), "z": U(1, 2)}
    long_sum, short_sum = (" + ".join(f"x{i + 1}" for i in range(count)) for count in (30, 8))
    chain = " + ".join(f"x{i}*x{i + 1}" for i in range(1, 60))
    events = numbered(*[{"focal": [[0, 0, 0.98], [1, 1, 0.02]]}] * 60)
    tree, alike = entangled_tree(60, 40), numbered(*[LN(1, 2)] * 8)
    four = numbered(*[LN(1, 0.5)] * 4)
    waves = ev.black_box(lambda x, y: np.sin(x * y) + x / 4, search="corners", vectorised=True)
    quadrant = [{"positive_quadrant": ["x", "y"]}]
    return (
        written("three", "if", "(A + B)/C", three, above(1.5))
        | written("three_quantile", "if", "(A + B)/C", three, lambda result: result.quantile(0.95))
        | written("three_n200", "i", "(A + B)/C", three, above(1.5), n=200)
        | written("three_n1000", "i", "(A + B)/C", three, lambda result: result.cdf(2), n=1000)
        | written("three_curve", "if", "(A + B)/C", three, curve(0.4, 2))
        | written("two", "if", "x*y + x", two, above(20))
        | written("two_n5000", "f", "x*y + x", two, above(20), n=5000)
        | written("two_curve", "f", "x*y + x", two, curve(2, 30))
        | written("two_waves", "f", "sin(x*y) + x/4", two, above(1.5))
        | written("two_waves_n400", "f", "sin(x*y) + x/4", two, above(1.5), n=400)
        | written("two_quadrant", "f", "x + y", two, above(8), quadrant)
        | written("one_decides", "f", "(20*x + y)/z", {"x": U(0, 1), "y": U(0, 1), "z": U(1, 1.05)}, above(12), n=300)
        | written("three_n100_curve", "f", "(A + B)/C", three, curve(0.4, 2), n=100)
        | written("three_n300", "f", "(A + B)/C", three, lambda result: result.cdf(1.4), n=300)
        | written("two_waves_curve", "f", "sin(x*y) + x/4", two, curve(-0.5, 2))
        | written("two_waves_box", "f", waves, two, above(1.5))
        | written("focal_long_product", "f", long_sum.replace("+", "*"), focal_sum(30, 2), above(1e9))
        | written("alike_shortfall", "f", short_sum, alike, lambda result: result.expected_shortfall(0.99))
        | written("long_table", "f", "(x + y)/z", table, above(5))
        | written("sum", "if", short_sum, losses, above(30))
        | written("sum_curve", "if", short_sum, losses, curve(8, 40))
        | written("sum_shortfall", "if", short_sum, losses, lambda result: result.expected_shortfall(0.975))
        | written("product_variance", "i", short_sum.replace("+", "*"), losses, lambda result: result.variance())
        | written("product_shortfall", "i", short_sum.replace("+", "*"), losses, lambda x: x.expected_shortfall(0.9))
        | written("chain", "if", chain, numbered(*[U(0, 1)] * 60), above(24))
        | written("cancelling", "i", "(exp(x1*1e-14) - 1)*1e14*x2 + x1*x3 + x4", four, above(12))
        | written("focal_sum", "if", long_sum, focal_sum(30, 1), above(65))
        | written("focal_sum_body", "f", long_sum, focal_sum(30, 1), above(42))
        | written("focal_sum_digits", "if", long_sum, focal_sum(30, 6), above(65))
        | written("focal_sum_quantile", "f", long_sum, focal_sum(30, 1), lambda result: result.quantile(0.7))
        | written("focal_product", "f", short_sum.replace("+", "*"), focal_sum(8, 2), above(100))
        | written("entangled_tree", "if", tree, {x: each for x, each in events.items() if _uses(tree, x)}, above(0))
    )


def _uses(model, name):
    return f"{name}," in model or f"{name})" in model


def from_folder(folder):
    """Each file is asked for the probability of its requirement's event, or else for a quantile."""
    cases = {}
    for path in sorted(Path(folder).glob("*.toml")):
        with suppress(ev.EvidenceError):  # as a file that runs code is
            study = read_study(path)
            events = [each.event for each in requirements(study, study.problem.outputs[0])]

            def ask(result, events=events):
                return result.probability(events[0]) if events else result.quantile(0.95)

            cases |= posed(f"{path.parent.name}/{path.stem}", "if", lambda path=path: ev.read_problem(path), ask)
    return cases


def standing_cases():
    cases = built_for() | from_folder(EXAMPLES)
    for name, each in (PUBLISHED | OTHERS).items():
        cases |= posed(name.lower().replace(" ", "_"), "if", lambda each=each: each.problem, each.ask)
    return cases


@dataclass(frozen=True)
class Outcome:
    width: float
    slack: float
    seconds: tuple[float, float]
    """Until the bounds were known, and until the attained values were too."""


class TooSlow(BaseException):
    """No handler in the library takes it for an error of its own."""


def _give_up(*_):
    raise TooSlow


def outcome(case):
    """Of many thresholds, the widths and the slacks are added up."""
    problem, width, slack, answered = case.problem(), math.inf, math.inf, MOST_SECONDS
    gc.collect()
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
    with suppress(ev.EvidenceError, TooSlow):
        found = case.ask(case.method(problem, n=case.n))
        answered = time.process_time() - start
        least = np.maximum(EXACT * np.abs(found.upper), 1e-300)
        width = float(np.sum(np.maximum(np.subtract(found.upper, found.lower), least)))
        slack = math.inf if found.slack is None else float(np.sum(found.slack))
    signal.setitimer(signal.ITIMER_PROF, 0)
    return Outcome(width, slack, (answered, time.process_time() - start))


def replaced(part, function):
    return mock.patch(f"evidence.{part.target}", function)


def watched(case, names):
    """The outcome with everything on, and the parts that were used."""
    used = set()

    def spy(name):
        real = pkgutil.resolve_name(f"evidence.{PARTS[name].target}")

        def call(*given):
            if PARTS[name].counts(result := real(*given)):
                used.add(name)
            return result

        return call

    with ExitStack() as stack:
        for name, function in [(name, spy(name)) for name in names]:
            stack.enter_context(replaced(PARTS[name], function))
        return outcome(case), used


def losses(on, off):
    """In width, in slack and in time. What is infinite either way has lost nothing."""
    width = 0.0 if off.width == on.width else off.width / on.width - 1
    slack = 0.0 if off.slack == on.slack or on.width == math.inf else (off.slack - on.slack) / on.width
    times = zip(off.seconds, on.seconds, strict=True)
    return width, slack, max((late + NOISE_SECONDS) / (early + NOISE_SECONDS) for late, early in times)


def main(arguments):
    names = [each for each in arguments if each in PARTS] or list(PARTS)
    folders = [each for each in arguments if each not in PARTS and Path(each).is_dir()]
    starts = tuple(each for each in arguments if each not in PARTS and each not in folders)
    cases = standing_cases()
    for folder in folders:
        cases |= from_folder(folder)
    if "--list" in arguments:
        print("Parts:", *PARTS, "\nCases:", *cases)
        return
    if unknown := [start for start in starts if not any(name.startswith(start) for name in cases)]:
        sys.exit(f"no part, case or folder is called {', '.join(unknown)}; --list names them")
    found = {name: {} for name in names}
    for title, case in cases.items():
        on, used = watched(case, names) if title.startswith(starts or "") else (None, ())
        for name in sorted(used):
            with replaced(PARTS[name], PARTS[name].off):
                width, slack, slower = found[name][title] = losses(on, outcome(case))
            print(f"{title} without {name}: {width:+.1%}, {slack:+.1%}, ×{slower:.2f}", flush=True)
    print("\n| Part | Cases | Worst loss in width | In slack | In time |\n|---|---|---|---|---|")
    for name, by_case in found.items():
        worst = [max(((each[i], title) for title, each in by_case.items()), default=None) for i in range(3)]
        forms = ("{:+.1%} on {}", "{:+.1%} on {}", "×{:.1f} on {}")
        cells = [form.format(*each) if each else "" for form, each in zip(forms, worst, strict=True)]
        print(f"| {name} | {len(by_case)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    for library in ("scipy.stats", "scipy.fft", "scipy.optimize", "sympy", "highspy", "networkx"):
        __import__(library)  # importing is no part of a question
    warnings.simplefilter("ignore", ev.EvidenceWarning)
    signal.signal(signal.SIGPROF, _give_up)
    main(sys.argv[1:])
