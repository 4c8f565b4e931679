"""Where a program's files go, how its output is read, and the journal's one file."""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from helpers import write

import evidence as ev
from evidence.simulators.journal import Journal

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are shell scripts")


def solved(script, *arguments, executor=None, **options):
    model = ev.program(["sh", write("driver.sh", script), "{x}", *arguments], monotone={"x": 1}, **options)
    result = ev.independent(ev.Problem(model, {"x": ev.interval(1, 2)}), executor=executor)
    return result.quantile(0.5), result.notes


@pytest.mark.parametrize("argument", ["results.out", "./results.out"])
@pytest.mark.parametrize("declared", [{"output_file": "results.out"}, {}])
def test_an_old_output_beside_the_problem_is_neither_read_nor_overwritten(argument, declared):
    write("results.out", "99")
    assert solved('echo $1 > "$2"; cat "$2"', argument, **declared)[0] == (1, 2)
    assert Path("results.out").read_text() == "99"


def test_an_old_output_is_not_taken_for_one_that_was_never_written():
    write("results.out", "99")
    with pytest.raises(ev.EvidenceError, match=r"results\.out: cannot read"):
        solved("true", "results.out", output_file="results.out", folder="runs")


def test_an_old_inputs_file_does_not_hide_the_runs_own():
    write("inputs.json", '{"x": 99}')
    assert solved('cat "$2"', "inputs.json")[0] == (1, 2)


def test_an_input_file_still_finds_its_neighbours():
    Path("deck/parts").mkdir(parents=True)
    write("deck/main.inp", "parts/load.inc")
    write("deck/parts/load.inc", "7")
    assert solved('cat "$(dirname "$2")/$(cat "$2")"', "deck/main.inp")[0] == (7, 7)
    assert Path("deck/parts/load.inc").read_text() == "7"


def test_outputs_written_beside_an_input_file_spare_the_old_ones():
    olds = [Path(write(name, "99")) for name in ("deck.inp", "deck.log", "results.out")]
    script = 'echo $1 | tee "${2%.inp}.log" "$(dirname "$2")/results.out" > results.out'
    assert solved(script, "deck.inp", output_file="results.out")[0] == (1, 2)
    assert [old.read_text() for old in olds] == ["99"] * 3


def test_a_file_that_is_read_only_or_given_in_full_is_not_copied():
    Path(write("mesh.dat", "")).chmod(0o444)
    log = Path(write("log.txt", "")).absolute()
    solved('echo "$2" >> "$3"; echo 1', "mesh.dat", log)
    assert log.read_text().splitlines() == [os.path.abspath("mesh.dat")] * 2


@pytest.mark.parametrize("name", ["../results.out", "/results.out", "a/../../b", "C:\\results.out", "..\\b"])
def test_an_output_file_outside_the_run_is_refused(name):
    with pytest.raises(ev.EvidenceError, match="must lie in the run's own folder"):
        ev.program(["solver"], output_file=name)


@pytest.mark.parametrize("workers", [contextlib.nullcontext, lambda: ProcessPoolExecutor(1)])
def test_the_line_that_was_taken_is_said_once(workers):
    with workers() as executor, pytest.warns(ev.EvidenceWarning) as said:
        bounds, notes = solved("echo 77; echo done; echo $1", executor=executor)
    assert bounds == (1, 2) and len(said) == 1
    assert "the last was taken: '1.0', not '77'" in str(said[0].message) and "not '77'" in notes[1]


@pytest.mark.parametrize("earlier", ["77", "1 2", '{\\"y\\": 3}'])
def test_several_lines_of_numbers_in_an_output_file_are_refused(earlier):
    with pytest.raises(ev.EvidenceError, match="out has several lines of numbers"):
        solved(f'(echo "{earlier}"; echo $1) > out', output_file="out", folder="runs")


@pytest.mark.parametrize("options", [{}, {"output_file": "out"}])
@pytest.mark.parametrize("text", ["step 1 of 2\\n\\n%s\\n", '{\\n"y":\\n%s\\n}'])
def test_words_before_the_outputs_and_json_on_several_lines_raise_no_doubt(text, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.EvidenceWarning)
        assert solved(f"printf '{text}' $1 | tee out", **options)[0] == (1, 2)


def test_a_copy_of_an_open_journal_is_whole():
    journal = Journal("runs.db", "model")
    journal.write([((1.0,), (2.0,))])
    assert os.listdir() == ["runs.db"]
    assert Journal(shutil.copy("runs.db", "copy.db"), "model").read() == {(1.0,): (2.0,)}


KILLED_WITH_A_LOG = """
import os, sqlite3
db = sqlite3.connect("runs.db", isolation_level=None)
db.executescript('''PRAGMA journal_mode = WAL;
CREATE TABLE study (format INTEGER, model TEXT); INSERT INTO study VALUES (1, 'model');
CREATE TABLE runs (inputs TEXT PRIMARY KEY, outputs TEXT, failure TEXT);
INSERT INTO runs VALUES ('[1.0]', '[2.0]', NULL);''')
os._exit(0)
"""


def test_an_old_journal_takes_in_its_write_ahead_log():
    subprocess.run([sys.executable, "-S", "-c", KILLED_WITH_A_LOG], check=True)
    assert Path("runs.db-wal").stat().st_size
    journal = Journal("runs.db", "model")
    assert os.listdir() == ["runs.db"] and journal.read() == {(1.0,): (2.0,)}
    with contextlib.closing(sqlite3.connect(shutil.copy("runs.db", "copy.db"))) as copy:
        assert copy.execute("SELECT count(*) FROM runs").fetchone() == (1,)
        assert copy.execute("PRAGMA journal_mode").fetchone() == ("delete",)
