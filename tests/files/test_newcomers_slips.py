"""The first mistakes that people make get a hint at what they meant."""

import pytest

import evidence as ev
from evidence.cli import main


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("x = { interval = 65-75 }", "two numbers in brackets"),
        ("x = { interval = [6.5 to 7.5] }", "two numbers in brackets"),
        ("x = { table = samples.csv }", "quotation marks"),
        ('x = { table = "C:\\Users\\me\\samples.csv" }', "single quotes"),
        ("date,nitrate", "table of data"),
    ],
)
def test_a_line_that_is_not_toml(tmp_path, line, hint):
    (tmp_path / "p.toml").write_text(f'model = "x"\n[inputs]\n{line}\n')
    with pytest.raises(ev.EvidenceError, match=f"line 3.*{hint}"):
        ev.read_problem(tmp_path / "p.toml")


@pytest.mark.parametrize(("wanted", "hint"), [("P(y > 1) < 5%", "write <= or >="), ("P(y > 1 mg) <= 5%", "no unit")])
def test_a_requirement(wanted, hint):
    with pytest.raises(ev.EvidenceError, match=hint):
        ev.decide(ev.Problem("y = x", {"x": ev.interval(0, 2)}), wanted)


def test_a_file_without_a_command(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["evidence", "well.toml"])
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "evidence run well.toml" in capsys.readouterr().err
