"""Formulas as spreadsheets, R, MATLAB, NumPy and papers write them."""

import json
import math
from math import atan2, cos, cosh, erf, erfc, exp, log, pi, sin, sqrt
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import evidence as ev
from evidence.formulas.node import variable
from evidence.formulas.parser import parse
from evidence.formulas.program import Program

x, y, z = 0.6, 2.5, -1.75
POINT = {"x": x, "y": y, "z": z}


def value(text, **point):
    point = point or POINT
    root = parse(text, {name: variable(name) for name in point}).result
    return float(Program(root).points({name: np.float64(each) for name, each in point.items()}))


EXCEL = {
    "=x*y": x * y,
    " = +x-y": x - y,
    "=SQRT(x^2+y^2)": sqrt(x * x + y * y),
    "=PI()*y^2/4": pi * y * y / 4,
    "=POWER(y,1/3)": y ** (1 / 3),
    "=LN(y)/LOG10(y)": log(10),
    "=LOG(y,2)": log(y, 2),
    "=EXP(-x*y)": exp(-x * y),
    "=EXP(-(x^2))": exp(-x * x),
    "=1-x^2": 1 - x * x,
    "=(-x)^2": x * x,
    "=-x^3": -(x**3),
    "=y^-x": y**-x,
    "=(y^x)^2": y ** (2 * x),
    "=IF(x>0.5,y,z)": y,
    "=IF(x>1,100,200)": 200,
    "=IF(x=0.6,1,2)": 1,
    "=IF(x<>y,1,2)": 1,
    "=IF(AND(x>0,y>0,z>0),1,IF(OR(x>1,z<-1),2,3))": 2,
    "=IF(NOT(x>1),TRUE,FALSE)": 1,
    "=NOT(x>1)+1": 2,
    "=IF(x>1;y;MAX(x;z))": x,
    "IF(x=y, 1, 0)": 0,
    "=SUM(x,y,z)": x + y + z,
    "=PRODUCT(x,y)": x * y,
    "=AVERAGE(x,y,z)": (x + y + z) / 3,
    "=MAX(0,MIN(x,1))": x,
    "=MAX(10,200)": 200,
    "=ABS(z)*SIGN(z)": z,
    "=y*(1+5%)": y * 1.05,
    "=SIN(RADIANS(30))+DEGREES(ATAN(1))": 45.5,
    "=ERFC(x/(2*SQRT(y)))": erfc(x / 2 / sqrt(y)),
    "=1.5E-3*y": 0.0015 * y,
    "=(x>0)*y": y,
    "Sqrt(y) + Exp(x)": sqrt(y) + exp(x),
}
R_AND_MATLAB = {
    "ifelse(x > 1, y, z)": z,
    "ifelse(x > 0 & z > 0, 1, 2)": 2,
    "ifelse(x > 1 | z < 0, 1, 2)": 1,
    "ifelse(x > 0 && !(z > 0), 1, 2)": 1,
    "ifelse(z<-1, 1, 2)": 1,
    "pmax(x, z) + pmin(x, z)": x + z,
    "log(y, base = 3)": log(y, 3),
    "log(y, 10) + log2(y)": log(y, 10) + log(y, 2),
    "ceiling(z) + floor(z)": -3,
    "log1p(x) + expm1(x)": log(1 + x) + exp(x) - 1,
    "prod(x, y, z)": x * y * z,
    "-y^2": -y * y,
    "2^y^2": 2 ** (y * y),
    "x.^2 .* y ./ z": x * x * y / z,
    "2.^y": 2**y,
    "1./y": 1 / y,
    "-x.^2": -x * x,
    "max([x, y, z])": y,
    "(x ~= y) + (~(x > 1))": 2,
    "x > 1 || y > 1": 1,
    "sind(30) + cosd(60) + tand(45)": 2,
    "atan2(z, x)": atan2(z, x),
    "hypot(x, y, z)": sqrt(x * x + y * y + z * z),
    "w = x .* y;\nv = w + 1;": x * y + 1,
    "power(y, 2) + pow(y, 3)": y**2 + y**3,
}
PYTHON = {
    "np.exp(-x) * math.sqrt(y)": exp(-x) * sqrt(y),
    "np.pi * math.e": pi * math.e,
    "numpy.log(y) + math.log(y, 2)": log(y) + log(y, 2),
    "np.where((x > 0) & ~(z > 0), y, z)": y,
    "np.maximum(x, y) - np.minimum(x, y)": y - x,
    "np.arcsin(x) + np.arccos(x)": pi / 2,
    "np.arctan2(z, x) + np.arctan(x)": atan2(z, x) + math.atan(x),
    "np.clip(y, 0, 1)": 1,
    "np.sum([x, y])": x + y,
    "np.square(z) + math.fabs(z)": z * z - z,
    "scipy.special.erf(x)": erf(x),
    "np.deg2rad(180)": pi,
    "np.logical_and(x > 0, z > 0)": 0,
    "not (x + y) > 9": 1,
    "x > 0 AND NOT z > 0": 1,
    "x > 1 or\n y > 1": 1,
}
PAPERS = {
    "x² + y³": x**2 + y**3,
    "π⋅y²/4": pi * y * y / 4,
    "(x + y)²": (x + y) ** 2,
    "-z²": -z * z,
    "10⁻³ × y⁻¹": 0.001 / y,
    "2^y²": 2 ** (y * y),
    "√y": sqrt(y),
    "√(x² + y²)/2": sqrt(x * x + y * y) / 2,
    "1/√2 ∙ x": x / sqrt(2),
    "x·[1 − (y + z)]": x * (1 - y - z),
    "{[x + 1]*2 + 1}*3": ((x + 1) * 2 + 1) * 3,
    "exp[-x/y]": exp(-x / y),
    "e^(-x*y)": exp(-x * y),
    "1 - e^{-x}": 1 - exp(-x),
    "e**z": exp(z),
    "ln(y) * sgn(z)": -log(y),
    "|x - y| / |z|": abs(x - y) / abs(z),
    "||z| - 2|": 0.25,
    "x ≤ y ∧ z ≠ 0": 1,
    "arctan(y) + arcsin(x)": math.atan(y) + math.asin(x),
    "sin(x)² + cos(x)²": sin(x) ** 2 + cos(x) ** 2,
    "sinh(x)/cosh(x)": math.sinh(x) / cosh(x),
    "r² = x² + y²; √r²": sqrt(x * x + y * y),
    "max(1, 000*x, z) + max(0,100,y)": 101,
}


@pytest.mark.parametrize("style", [EXCEL, R_AND_MATLAB, PYTHON, PAPERS], ids=["excel", "r", "python", "papers"])
def test_what_has_one_meaning_is_read(style):
    assert {text: value(text) for text in style} == approx(style)


def test_an_input_hides_a_constant_but_not_a_call():
    assert value("e + pi + PI() + np.e", e=1, pi=2) == approx(3 + pi + math.e)
    assert value("IF(IF > 1, power(power, 2), exp(exp))", IF=2, power=3, exp=0) == 9


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("LOG(x)", r"log10\(x\) or ln\(x\)"),
        ("=log(x)", r"log10\(x\) or ln\(x\)"),
        ("Log[2, x]", "base first"),
        ("=ATAN2(x, y)", r"\(x, y\) in Excel and \(y, x\)"),
        ("max(1,000*x, y)", "write 1000, or .* '1, 000'"),
        ("min(x, y, 12,500.5)", "write 12500.5"),
        ("log(1,024)", "write 1024"),
        ("1,000*x", "no commas"),
        ("=-x^2", r"\(-x\)\^2 in Excel and -\(x\^2\)"),
        ("=EXP(-(x-y)^2)", r"\(-x\)\^2 in Excel"),
        ("=x^y^2", r"\(a\^b\)\^c in Excel .* a\^\(b\^c\)"),
        ("=x^-y^3", r"\(a\^b\)\^c"),
        ("x.^y.^2", "MATLAB"),
        ("=0<x<1", "AND"),
        ("=MAX(1,5;x)", "expected an operator"),
        ("=x&y", "expected an operator"),
        ("√x²", r"sqrt\(x\^2\) or sqrt\(x\)\^2"),
        ("2|x| + 1", "absolute value"),
        ("!x > 1", "in R"),
        ("not(x) + 1", "in Python"),
        ("x if y else z", r"write where\("),
        ("x % 2", "percentage"),
        ("x[1]", "expected an operator"),
        ("SQR(x)", "two meanings"),
        ("t = e * x; e = 2; t", "before this step"),
        ("sin²(x)", "is a function"),
        ("√" * 500 + "x", "expected a number"),
        ("sqrt(" * 500 + "x" + ")" * 500, "limit of 100 levels"),
    ],
    ids=lambda each: each[:16],
)
def test_what_has_two_meanings_is_refused_with_both(text, words):
    with pytest.raises(ev.EvidenceError, match=words):
        value(text)


@pytest.mark.parametrize("name", ["acosh", "atanh", "coth", "sinc", "log3", "erfi", "erfcinv", "round", "asind"])
def test_an_unknown_function_is_not_taken_for_a_similar_one(name):
    with pytest.raises(ev.EvidenceError, match=r"is not a function\. Choose from"):
        value(f"{name}(x)")


def test_a_saved_result_keeps_the_meaning_of_a_comma_that_is_now_refused():
    result = ev.independent(ev.Problem("max(1, 000*x, y)", dict.fromkeys("xy", ev.interval(2, 3))))
    ev.save(result, "r.json")
    document = json.loads(Path("r.json").read_text())
    document["problem"]["model"] = "max(1,000*x, y)"
    Path("r.json").write_text(json.dumps(document))
    assert ev.load("r.json").quantile(0.5) == (2, 3)
