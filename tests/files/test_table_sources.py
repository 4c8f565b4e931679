"""Workbooks and data frames, and the account that is given of any table."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import as_json, command, write

import evidence as ev

TWO = [(1, 2, 0.9), (2, 3, 0.1)]


def workbook(*rows, formats=(), merged=(), results=()):
    """openpyxl stores no results of formulas, so `results` are put into the file afterwards, in order."""
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    for cell, shown_as in dict(formats).items():
        book.active[cell].number_format = shown_as
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as source, zipfile.ZipFile("t.xlsx", "w") as target:
        for name in source.namelist():
            part = source.read(name).decode()
            for value in results if "worksheets/" in name else ():
                part = re.sub(r"</f><v ?/>|</f><v></v>", f"</f><v>{value}</v>", part, count=1)
            target.writestr(name, part)
    return "t.xlsx"


def values(found):
    return [lower for lower, _, _ in found]


def test_excel_habits():
    header = ["lower", "upper", "mass"]
    assert list(ev.read_table(workbook(header, *TWO, [None, None, 1]))) == TWO
    assert list(ev.read_table(workbook(header, *TWO, [None, None, "=SUM(C2:C3)"]))) == TWO
    assert list(ev.read_table(workbook(header, TWO[0], [*TWO[1], None, None, "check", 1]))) == TWO
    two_rows = workbook(["Interval", None, "Mass"], header[:2], *TWO, merged=["A1:B1", "C1:C2"])
    assert list(ev.read_table(two_rows)) == TWO
    wells = [["Well", "Nitrate"], ["W1", 1], ["W2", 2], ["W3", 9]]
    assert values(ev.read_table(workbook(*wells, ["Average", 4]))) == [1, 2, 9]
    assert values(ev.read_table(workbook(["x"], [1], [2], ["=SUM(A2:A3)"], results=[3]))) == [1, 2]
    assert values(ev.read_table(workbook(["x"], [1], [2], ["=A2*10"], results=[10]))) == [1, 2, 10]


def test_cells_shown_as_percentages_are_not_divided_again():
    path = workbook(["value", "percentile (%)"], [1, 0.05], [2, 0.95], formats={"B2": "0%", "B3": "0%"})
    assert ev.read_table(path).cdf(1.5) == (0.05, 0.95)


def test_a_number_shown_with_a_sign_is_censored():
    path = workbook(["value"], [0.05], [0.3], [9], formats={"A2": '"<"0.00', "A4": "\\>0"})
    assert [element[:2] for element in ev.read_table(path, low=0, high=20)] == [(0, 0.05), (0.3, 0.3), (9, 20)]


@pytest.mark.parametrize("cell", ["=A2*10", "#DIV/0!"])
def test_a_formula_without_a_result_is_no_blank(cell):
    with pytest.raises(ev.EvidenceError, match=r"row 3, column 'value'.*open and save the workbook"):
        ev.read_table(workbook(["value"], [1], [cell], [3]))


def test_no_advice_about_semicolons_for_a_workbook():
    with pytest.raises(ev.EvidenceError, match="would be ignored") as caught:
        ev.read_table(workbook(["value"], [1, 5], [2, 5]))
    assert "semicolon" not in str(caught.value)


class Series:
    """What is used of a Polars series, so that the tests need no library of data frames."""

    def __init__(self, name, cells):
        self.name, self.cells = name, cells

    def to_numpy(self):
        return np.array(self.cells)

    def __array__(self, dtype=None, copy=None):
        return self.to_numpy()

    def to_frame(self):
        return Frame(**{self.name: self.cells})


class Frame:
    columns = to_numpy = None

    def __init__(self, **cells):
        self.cells = cells

    def get_columns(self):
        return [Series(*each) for each in self.cells.items()]


def test_data_frames_and_series():
    assert list(ev.read_table(Frame(lower=[1, 2], upper=[2.0, 3.0], mass=np.float32([0.9, 0.1])))) == TWO
    found = ev.read_table(Frame(site=["A", "B", "C"], lead=["<0.5", None, "2"]), low=0)
    assert list(found) == [(0, 0.5, 0.5), (2, 2, 0.5)] and "row 2 (no value)" in found.notes[1]
    assert values(ev.read_table(Series("depth", [3, np.nan, 1]))) == values(ev.data(Series("depth", [3, 1]))) == [1, 3]
    years = Frame(**{"2019": [1, 2], "1": [3, 4]})
    assert values(ev.read_table(years, column=2019)) == values(ev.read_table(Series("2019", [1, 2]))) == [1, 2]
    with pytest.raises(ev.EvidenceError, match="both the title"):
        ev.read_table(years, column=1)
    with pytest.raises(ev.EvidenceError, match="observation 2"):
        ev.data(Series("depth", [3, np.nan]))
    with pytest.raises(ev.EvidenceError, match="a file or a data frame"):
        ev.read_table([1, 2])


def test_the_command_and_the_report_say_what_was_read():
    write("lab.csv", "Survey\nsite,stof,<b>waarde,pH\nA,Pb,<0.05,7\nB,Pb,0.3,8\nB,Zn,300,8\nC,Pb,,7\n")
    table = '{ table = "lab.csv", columns = { value = "<b>waarde" }, where = { stof = "Pb" }, low = 0 }'
    write("p.toml", f'model = "x"\nmethods = ["independent"]\nthresholds = [0.1]\n[inputs]\nx = {table}')
    said = [command("check", "p.toml").stdout, command("run", "p.toml", "--report", "r.html").stdout]
    page = Path("r.html").read_text(encoding="utf-8")
    inputs = page.split("<h3>Inputs")[1].split("<h3>")[0]
    for text in [*said, inputs.replace("&#x27;", "'").replace("&lt;b&gt;", "<b>")]:
        text = " ".join(text.split())
        assert "x: Read 2 rows of lab.csv as data: label 'site', 'stof'; value '<b>waarde'." in text
        assert "row 1 (above the header); row 5 ('stof' is not 'Pb'); column 'pH' (not used); row 6 (no value)" in text
    assert "<b>" not in page and as_json("run", "p.toml")["methods"]["independent"]["cdf"][0]["lower"] == 0.5
