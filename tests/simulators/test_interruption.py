"""Programs and their folders end with the study, however that ends."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from helpers import command, write
from stalling import all_is_gone, eventually, is_alive, processes_are_gone, stalling_program, started

import evidence as ev
from evidence.cli.terminal import stopping_in_order
from evidence.simulators import process, watchdog
from evidence.simulators.pool import usable_workers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")
STUDY = """thresholds = [1]
methods = ["independent"]
model = { program = ["./stalls.sh", "{x}"], monotone = { x = "increasing" } }
inputs.x = { focal = [[0, 1, 0.5], [2, 3, 0.5]] }
"""
INPUTS = {"x": ev.focal([(0, 1, 0.5), (2, 3, 0.5)])}


@contextlib.contextmanager
def running(*arguments, programs):
    """Python in a process group of its own, once it has started this many programs."""
    stalling_program()
    Path("scratch").mkdir()

    def as_from_a_terminal():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    with open("said.txt", "w") as said:
        study = subprocess.Popen(
            [sys.executable, *arguments],
            stderr=said,
            env=os.environ | {"TMPDIR": str(Path("scratch").absolute())},
            start_new_session=True,
            preexec_fn=as_from_a_terminal,
        )
    try:
        eventually(lambda: len(started()) >= programs or study.poll() is not None)
        assert study.poll() is None, Path("said.txt").read_text()
        yield study
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(study.pid, signal.SIGKILL)
        study.wait()


@pytest.mark.parametrize(
    ("number", "send", "workers"),
    [
        (signal.SIGINT, os.killpg, 2),
        (signal.SIGTERM, os.kill, 0),
        (signal.SIGHUP, os.killpg, 2),
        (signal.SIGKILL, os.kill, 0),
        (signal.SIGKILL, os.killpg, 2),
    ],
)
def test_a_signal_to_the_command_leaves_nothing_behind(number, send, workers):
    arguments = ["run", write("study.toml", STUDY), "--allow-code", *["--workers", str(workers)] * bool(workers)]
    with running("-m", "evidence", *arguments, programs=workers or 1) as study:
        send(study.pid, number)
        status = study.wait(60)
        if number == signal.SIGKILL:
            eventually(all_is_gone)
        else:
            assert status == 128 + number and Path("said.txt").read_text().startswith("Interrupted")
        assert all_is_gone() and len(started()) == (workers or 1) and not os.listdir("scratch")


def test_programs_in_the_users_own_pool_end_when_python_is_killed():
    script = (
        "import concurrent.futures as cf, evidence as ev\n"
        "problem = ev.Problem(ev.program(['./stalls.sh']), {'x': ev.interval(0, 1)})\n"
        "ev.independent(problem, executor=cf.ProcessPoolExecutor(2)).cdf(1)"
    )
    with running("-c", script, programs=2) as study:
        study.kill()
        eventually(all_is_gone)


@pytest.mark.parametrize(
    ("pool", "search"),
    [(ThreadPoolExecutor, "corners"), (ProcessPoolExecutor, "corners"), (ThreadPoolExecutor, "optimise")],
)
def test_ctrl_c_in_python_ends_the_programs_and_spares_the_pool(pool, search):
    # For the optimiser, the corners pass, so that the programs which stall are those of its threads.
    write("corners.sh", 'case $1 in [0-3].0) echo 1;; *) exec "$(dirname "$0")/stalls.sh";; esac')
    stalls = stalling_program()
    model = ev.program(["sh", "corners.sh", "{x}"] if search == "optimise" else stalls, search=search)

    def press():
        eventually(lambda: len(started()) >= 2)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pool(2) as executor:
            assert executor.submit(abs, -1).result() == 1
            threading.Thread(target=press, daemon=True).start()
            with pytest.raises(KeyboardInterrupt):
                ev.independent(ev.Problem(model, INPUTS), executor=executor).cdf(1)
            assert all_is_gone() and executor.submit(abs, -2).result() == 2
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_time_out_ends_all_that_the_program_started():
    model = ev.program(stalling_program(), timeout=1, folder="runs")
    with pytest.raises(ev.EvidenceError, match="timed out after 1 s"):
        ev.independent(ev.Problem(model, {"x": 1})).cdf(1)
    assert processes_are_gone() and len(os.listdir("runs")) == 1


def test_a_good_run_leaves_nothing_in_the_background():
    pid = ev.independent(ev.Problem(ev.program(["sh", "-c", "sleep 90 & echo $!"]), {"x": 1})).quantile(0.5).lower
    eventually(lambda: not is_alive(round(pid)))


def test_signal_handlers_last_for_the_command_alone():
    before = [signal.signal(signal.SIGHUP, signal.SIG_IGN), signal.signal(signal.SIGTERM, signal.SIG_DFL)]
    try:
        with stopping_in_order():
            assert signal.getsignal(signal.SIGHUP) is signal.SIG_IGN and callable(signal.getsignal(signal.SIGTERM))
        assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
        with ThreadPoolExecutor(1) as thread:
            study = write("p.toml", STUDY.replace("./stalls.sh", "echo"))
            assert "independent" in thread.submit(command, "run", study, "--allow-code").result().stdout
    finally:
        signal.signal(signal.SIGHUP, before[0])
        signal.signal(signal.SIGTERM, before[1])


def test_without_a_shell_python_keeps_watch(monkeypatch):
    monkeypatch.setattr(process, "_SHELL", "missing")
    assert ev.independent(ev.Problem(ev.program(["echo", "{x}"]), {"x": 2})).quantile(0.5) == (2, 2)


def test_windows_gets_no_more_workers_than_it_allows():
    with pytest.warns(ev.EvidenceWarning, match="Windows allows 61"):
        assert usable_workers(64, "win32") == 61
    assert usable_workers(61, "win32") == 61 and usable_workers(64, "linux") == 64


def test_without_sessions_the_whole_tree_is_ended(monkeypatch):
    script = ["sh", "-c", "setsid sleep 90 & echo $!; wait"]
    with subprocess.Popen(script, stdout=subprocess.PIPE) as program, monkeypatch.context() as patch:
        child = int(program.stdout.readline())
        assert psutil.Process(child).ppid() == program.pid  # and psutil has loaded for the real platform
        patch.setattr(sys, "platform", "win32")
        watchdog.end(program.pid, "run")
    assert program.returncode == -signal.SIGKILL and not is_alive(child)
