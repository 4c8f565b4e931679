"""Every name, argument, attribute, flag and JSON key of the releases. `make releases` also compares their answers."""

import pytest
import surface


def test_the_surface_of_each_release_still_stands():
    assert surface.recorded() and surface.broken_promises() == []


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("a b= * c=", True),
        ("a= b= c= d= **more", True),
        ("first= b= * c= a=", True),
        ("first b= * c=", False),
        ("b= a= * c=", False),
        ("a * b= c=", False),
        ("a b * c=", False),
        ("a b= * c= d", False),
        ("a b=", False),
        (None, False),
    ],
)
def test_a_changed_signature_is_seen(now, kept):
    assert (not surface.broken({"f": "a b= * c="}, {"f": now})) == kept


def test_a_lost_name_is_seen():
    assert surface.broken({"json: run.notes": None}, {}) == ["json: run.notes is gone"]
