"""Running seeded checks on all cores, each in a process of its own, so that none can hang or end the others."""

# ruff: noqa: T201

import faulthandler
import importlib
import os
import signal
import sys
import traceback
from dataclasses import dataclass

PASSED, FAILED, UNFINISHED, CRASHED = "passed", "failed", "did not finish", "crashed"
_OUTCOMES = {0: PASSED, 1: UNFINISHED, -signal.SIGPROF: UNFINISHED, 2: FAILED}
"""By exit status. At either limit of time, `faulthandler` prints where the check had got to."""
_WAITING = 10
"""The limit is on the processor's time, so that other jobs do not matter. A deadlock gets so many times as long."""
_LIBRARIES = ("scipy.stats", "scipy.optimize", "scipy.signal", "sympy", "networkx", "highspy")
_PROGRESS = 500
"""Checks between two lines of progress."""


@dataclass(frozen=True)
class Outcome:
    name: str
    seed: int
    kind: str
    seconds: float
    """Of the processor."""


def _load_everything():
    """The product imports where it uses, which every process would otherwise pay for again."""
    import evidence

    for name in _LIBRARIES:
        importlib.import_module(name)
    for name in evidence.__all__:
        getattr(evidence, name)


def _start(name, check, seed, seconds):
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    status = 2
    try:
        faulthandler.register(signal.SIGPROF, chain=True)
        signal.setitimer(signal.ITIMER_PROF, seconds)
        faulthandler.dump_traceback_later(_WAITING * seconds, exit=True)
        check(seed)
        status = 0
    except Exception:
        print(f"{name} {seed} failed\n{traceback.format_exc(limit=-3)}", flush=True)
    finally:
        os._exit(status)


def _finish(running):
    pid, status, usage = os.wait4(-1, 0)
    kind = _OUTCOMES.get(os.waitstatus_to_exitcode(status), CRASHED)
    outcome = Outcome(*running.pop(pid), kind, usage.ru_utime + usage.ru_stime)
    if kind in (UNFINISHED, CRASHED):
        print(f"{outcome.name} {outcome.seed} {kind}\n", flush=True)
    return outcome


def run_all(jobs, workers, seconds):
    """`jobs` are (name, check, seed). Each gets so many `seconds` of the processor."""
    _load_everything()
    running, outcomes, waiting = {}, [], list(reversed(jobs))
    while waiting or running:
        if waiting and len(running) < workers:
            name, check, seed = waiting.pop()
            running[_start(name, check, seed, seconds)] = name, seed
            continue
        outcomes.append(_finish(running))
        if len(outcomes) % _PROGRESS == 0:
            bad = sum(each.kind != PASSED for each in outcomes)
            print(f"{len(outcomes)} of {len(jobs)} done, of which {bad} did not pass", flush=True)
    return outcomes


def summarise(outcomes):
    """Print the cost of each script and every seed that did not pass. Returns whether all did."""
    for name in dict.fromkeys(each.name for each in outcomes):
        own = [each for each in outcomes if each.name == name]
        mean, slowest = sum(each.seconds for each in own) / len(own), max(own, key=lambda each: each.seconds)
        print(f"{name}: {len(own)} seeds at {mean:.2f} CPU-seconds; at most {slowest.seconds:.1f}, for {slowest.seed}")
        for kind in (FAILED, UNFINISHED, CRASHED):
            if seeds := sorted(each.seed for each in own if each.kind == kind):
                print(f"  {len(seeds)} {kind}: {seeds}")
    return all(each.kind == PASSED for each in outcomes)


def add_arguments(parser):
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("last", type=int, help="the seed to stop before")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument(
        "--seconds", type=float, default=120, help="of the processor, after which a seed counts as not finished"
    )
