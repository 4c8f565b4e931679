"""No command replaces what it reads, loses finished work, or computes what it has stored."""

import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import command, small_table, write

import evidence as ev

TABLE = "lower,upper,mass\n0,1,0.5\n1,2,0.5\nTotal,,1\n"
QUESTION = 'thresholds = [1]\nmethods = ["dependence_free"]\n'


@pytest.fixture
def study():
    write("t.csv", TABLE)
    Path("old").mkdir()
    ev.save(ev.independent(small_table()), "old/cdf_1.0.json")
    inputs = 'x = { combine = { sources = [{ table = "t.csv" }, 1], rule = "envelope" } }\n'
    return write(
        "p.toml", f'model = "x + y"\n{QUESTION}[inputs]\n{inputs}y = {{ result = "old/cdf_1.0.json", size = 3 }}'
    )


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--csv t.csv", "already reads"),
        ("--csv old/../t.csv", "already reads"),
        ("--csv link.csv", "already reads"),
        ("--save old/cdf_1.0.json", "already reads"),
        ("--certificates old", "already reads"),
        ("--save a --csv a", "already reads or writes"),
        ("--save a --certificates a", "already reads or writes"),
        ("--save new/cdf_1.0.json --certificates new", "already reads or writes"),
        ("--csv a/b.csv --save a", "a is a file"),
        ("--save kept.json", "read-only"),
        ("--certificates kept.json", "not a folder"),
        ("--certificates kept.json/proofs", "not a folder"),
        ("--save old", "not an ordinary file"),
        (f"--save {'n' * 300}", "cannot write"),
    ],
)
def test_a_bad_destination_is_refused_before_the_work(study, options, words, monkeypatch):
    Path("link.csv").symlink_to("t.csv")
    Path(write("kept.json", "{}")).chmod(0o444)
    monkeypatch.setattr("evidence.cli.actions.run_study", None)
    before = contents()
    assert words in command("run", study, *options.split(), status=2).stderr and contents() == before


@pytest.mark.parametrize("target", ["m.py", "runs.db", "t.csv"])
@pytest.mark.parametrize("model", ['python = "m.py:f"', 'program = ["{python}", "m.py"]'])
def test_the_files_of_a_simulator_are_kept(model, target):
    write("t.csv", TABLE), write("m.py", "def f(x):\n    return x\n")
    text = f'model = {{ {model}, search = "corners", journal = "runs.db" }}\n[inputs]\nx = {{ table = "t.csv" }}'
    for verb in (["run", "--save"], ["plan", "--force", "--out"]):
        assert "already reads" in command(verb[0], write("p.toml", text), *verb[1:], target, status=2).stderr
    assert "no certificates" in command("run", "p.toml", "--certificates", "proofs", status=2).stderr


def test_show_keeps_the_files_of_the_study(study):
    command("run", study, "--save", "out/r.json")
    Path("link.csv").symlink_to("t.csv")
    before = contents()
    for options in ("--csv t.csv", "--csv link.csv", "--csv p.toml", "--report old/cdf_1.0.json", "--csv out/r.json"):
        assert "already reads" in command("show", "out/r.json", *options.split(), status=2).stderr
    assert contents() == before
    for _ in range(2):  # another file of the same name is no source, even once it exists
        command("show", "out/r.json", "--csv", "out/t.csv")


def test_show_keeps_a_table_that_only_a_note_names(study):
    ev.save(ev.independent(ev.read_problem(study)), "one.json")
    command("run", study, "--save", "a/b/r.json")
    Path("a/b/r.json").rename("old/moved.json")
    for saved in ("one.json", "old/moved.json"):
        assert "already reads" in command("show", saved, "--csv", "t.csv", status=2).stderr
    assert Path("t.csv").read_text() == TABLE


def test_import_keeps_the_driver():
    variables = "variables uniform_uncertain 1 lower_bounds 0 upper_bounds 1"
    interface = "interface fork analysis_drivers 'python3 driver.py'"
    write("s.in", f"method sampling\n{variables}\n{interface}\nresponses response_functions 1\n")
    write("driver.py", "pass")
    assert "already reads" in command("import", "s.in", "--force", "--out", "driver.py", status=2).stderr
    assert Path("driver.py").read_text() == "pass"
    for _ in range(2):
        command("import", "s.in", "--force", "--out", "p.toml")


@pytest.mark.parametrize("verb", ["run", "audit"])
def test_a_journal_does_not_replace_a_table(verb):
    write("t.csv", TABLE), write("m.py", "def f(x):\n    return x\n")
    write("p.toml", 'model = { python = "m.py:f", search = "corners" }\n[inputs]\nx = { table = "t.csv" }')
    command(verb, "p.toml", "--allow-code", "--journal", "t.csv", status=2)
    assert Path("t.csv").read_text() == TABLE


def test_a_replaced_file_keeps_its_permissions_and_a_read_only_one_stays():
    result, path = ev.independent(small_table()), Path(write("r.json", "old"))
    path.chmod(0o640)
    ev.save(result, path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640 and path.read_text() != "old"
    path.chmod(0o440)
    with pytest.raises(ev.EvidenceError, match="read-only"):
        ev.save(result, path)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("output", ["closed", "full"])
def test_results_are_saved_though_they_cannot_be_printed(study, output):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing if output == "closed" else "/dev/full", "w") as stream:
        line = [sys.executable, "-m", "evidence", "run", study, "--save", "r.json"]
        ended = subprocess.run(line, stdout=stream, stderr=subprocess.PIPE, text=True)
    assert ended.returncode and "Traceback" not in ended.stderr and "Exception" not in ended.stderr
    assert json.loads(Path("r.json").read_text())["kind"] == "comparison"


def test_show_prints_what_is_stored(study, monkeypatch):
    printed = command("run", study, "--save", "r.json", "--csv", "a.csv").stdout
    result = ev.independent(ev.read_problem(study))
    ev.save(result, "one.json")
    assert ev.load("one.json").notes == result.notes and "Left out: row 4" in str(result)
    monkeypatch.setattr("evidence.files.saved.from_description", None)
    assert command("show", "r.json", "--csv", "b.csv").stdout == printed
    assert Path("a.csv").read_text() == Path("b.csv").read_text()
    assert command("show", "one.json", "--plot", "one.svg").stdout == f"{result}\n"


def test_a_long_table_is_saved_and_loaded_unchanged():
    rows = "".join(f"{k / 7},{k / 7 + 0.1 if k else 'inf'},0.0005\n" for k in range(2000))
    table = ev.read_table(write("t.csv", f"lower,upper,mass\n{rows}"))
    ev.save(ev.monte_carlo(ev.Problem("x", {"x": table}), samples=10), "r.json")
    assert ev.load("r.json").problem.inputs["x"].elements() == table.elements()


@pytest.mark.parametrize("method", [ev.monte_carlo, ev.hybrid])
def test_a_sampled_result_without_its_seed_is_damaged(method):
    ev.save(method(small_table(), samples=50), "r.json")
    document = json.loads(Path("r.json").read_text())
    del document["settings"]["seed"]
    write("r.json", json.dumps(document))
    with pytest.raises(ev.EvidenceError, match="damaged: it lacks 'seed'"):
        ev.load("r.json")
    assert "lacks 'seed'" in command("show", "r.json", status=2).stderr
