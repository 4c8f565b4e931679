"""Certificates that rest on prices, and the arithmetic that proves them."""

import json
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, command, small_table
from pricing import quantile_certificate
from scipy import integrate, stats

import evidence as ev
from evidence.proofs.priced.expectation import SlicedPrices
from evidence.proofs.priced.price import Price
from evidence.proofs.priced.relaxation import Relaxation
from evidence.proofs.priced.support import Support
from evidence.proofs.writing import fingerprint_of
from evidence.ranges.linear import Linearised
from evidence.rigorous.intervals import Interval

STORED = ROOT / "tests" / "stored" / "2" / "certificate_prices.json"


def test_a_certificate_with_prices_verifies_after_saving():
    inputs = {"a": ev.lognormal(mean=2, sd=0.4), "b": ev.normal([3, 3.1], 0.3), "c": ev.possibility(1, 2, 3), "d": 2}
    made = quantile_certificate(ev.Problem("a*b/(a + c) + d", inputs), "0.9")
    made.save("proof.json")
    loaded = ev.Certificate.load("proof.json")
    assert json.loads(Path("proof.json").read_text())["format"] == 2
    assert loaded.verify() and loaded.bounds == made.bounds
    for proof in (loaded.lower, loaded.upper):
        assert sum(mass for _, mass, _ in proof.joint) == 1 and 0.7 * proof.bound < proof.attained <= proof.bound


def test_format_1_is_written_where_it_is_enough():
    ev.dependence_free(small_table()).cdf(4).certificate.save("proof.json")
    assert json.loads(Path("proof.json").read_text())["format"] == 1


def test_format_2_still_opens():
    assert "a valid certificate" in command("verify", STORED).stdout


def upper_dual(data):
    return data["proofs"]["upper"]["duals"][0][0]


def heights(change):
    def edit(data):
        price = upper_dual(data)["prices"]["x"]
        price["heights"] = change(np.array(price["heights"])).tolist()

    return edit


def cut_off(data):
    price = upper_dual(data)["prices"]["x"]
    price.update(knots=price["knots"][2:], heights=price["heights"][2:])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (heights(lambda h: 0.8 * h), "add up to less than the unit"),
        (heights(lambda h: np.minimum(1.2 * h, 1)), "cost more than the bound"),
        (heights(lambda h: h - 0.01), "a height from 0 to 1"),
        (heights(lambda h: h[1:]), "a height from 0 to 1"),
        (heights(lambda h: h.astype(str)), "damaged"),
        (cut_off, "cost more than the bound"),
        (lambda data: upper_dual(data)["prices"]["x"]["knots"].reverse(), "rising knots"),
        (lambda data: upper_dual(data)["prices"].pop("x"), "one price for each input"),
        (lambda data: upper_dual(data).update(unit=1.5), "out of range"),
        (lambda data: upper_dual(data).update(slices=10**9), "out of range"),
        (lambda data: upper_dual(data).update(bound="1/100"), "cost more than the bound"),
        (lambda data: upper_dual(data).update(kind="rebates"), "unknown kind"),
        (lambda data: data["problem"].update(model="x*y/(x + z) + 0.1"), "less than the unit|does not meet"),
        (lambda data: data["problem"].update(model="x*y/(x + z) + 0/(z - 2)"), "less than the unit|could not be shown"),
    ],
)
def test_changed_prices_are_caught(change, words):
    data = json.loads(STORED.read_text())
    change(data)
    data["fingerprint"] = fingerprint_of({key: data[key] for key in ("problem", "quantile", "lower", "upper")})
    Path("proof.json").write_text(json.dumps(data))
    assert re.search(words, " ".join(command("verify", "proof.json", status=2).stderr.split()))


def random_price(rng, logged=False):
    size = rng.integers(2, 9)
    return Price(np.sort(rng.uniform(-3, 3, size)), rng.random(size) * (rng.random(size) < 0.7), logged)


@pytest.mark.parametrize("seed", range(6))
def test_sliced_prices_are_just_above_the_expectation(seed):
    price = random_price(np.random.default_rng(seed), logged=seed % 2 == 1)
    value = ev.lognormal(mu=0, sigma=1) if price.logged else ev.normal(0, 1)
    first, last = price.knots[[0, -1]]
    inside, _ = integrate.quad(lambda z: price.at(z) * stats.norm.pdf(z), first, last, points=price.knots)
    truth = inside + stats.norm.cdf(first) + stats.norm.sf(last)
    assert truth <= SlicedPrices.of({"x": price}, {"x": value}, 2000).bound(1.0) < truth + 0.003


def test_a_cut_pays_the_highest_price_inside_it():
    price = Price(np.array([0.0, 1.0, 2.0]), np.array([0.0, 0.5, 0.0]))
    value = ev.focal([(0, 2, "1/2"), (2, 2, "1/4"), (1.5, 2.5, "1/4")])
    assert 0 <= SlicedPrices.of({"x": price}, {"x": value}, 100).bound(1.0) - Fraction(1, 2) < 1e-12


def test_boxes_are_trimmed_to_the_focal_elements():
    support = Support.of(ev.focal([(0, 1, 0.2), (0.5, 2, 0.3), (4, 4, 0.1), (6, 7, 0.4)]))
    lo, hi = support.trimmed(np.array([-1, 1.5, 2.5, 2.5, 4.0, 8]), np.array([0.25, 5, 3.5, 6.5, 4.0, 9]))
    assert (lo <= hi).tolist() == [True, True, False, True, True, False]
    assert np.column_stack([lo, hi])[lo <= hi].tolist() == [[0, 0.25], [1.5, 4], [4, 6.5], [4, 4]]


@pytest.mark.parametrize("seed", range(10))
def test_no_point_is_below_a_tangent_or_cut_off_wrongly(seed):
    rng, inputs, boxes = np.random.default_rng(seed), 4, 50
    prices = [random_price(rng) for _ in range(inputs)]
    lo, hi = np.sort([rng.uniform(*price.knots[[0, -1]], (2, boxes)) for price in prices], axis=1).transpose(1, 0, 2)
    slopes, nothing = rng.normal(size=lo.shape), np.zeros(boxes)
    line = Linearised(nothing, slopes, (lo + hi) / 2, nothing, Interval(nothing, nothing), lo)
    relaxation = Relaxation(prices, lo, hi, line, 0.0)
    tangent, _, _ = relaxation.best(lambda corner: corner.rise > -0.1, lambda each: each.least + 0.1 * each.multiplier)
    points = lo + np.clip(rng.uniform(-0.3, 1.3, (2000, *lo.shape)), 0, 1) * (hi - lo)
    points = np.clip(points, lo, hi)
    totals = sum(price.at(points[:, i]) for i, price in enumerate(prices))
    totals += tangent.multiplier * (slopes * (points - line.middle)).sum(axis=1)
    assert (totals >= tangent.least).all()
    new_lo, new_hi = relaxation.narrowed(np.arange(boxes), tangent.multiplier, np.full(boxes, 0.2))
    kept = ((new_lo <= points) & (points <= new_hi)).all(axis=1)
    assert kept[totals <= tangent.least + 0.2].all() and not kept.all()
