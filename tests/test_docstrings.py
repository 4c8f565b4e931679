"""Every public docstring lists its arguments and has an example that prints what it says."""

import doctest
import inspect
import re
import sys

import pytest

import evidence as ev
from evidence.inputs.base import Input
from evidence.methods.hybrid import Hybrid
from evidence.results.result import Result

METHODS = {
    Result: "probability cdf quantile expected_shortfall envelope weighted_cdf to_input plot",
    Input: "cdf quantile mean variance",
    Hybrid: "cut guyonnet",
    ev.MassFunction: "belief plausibility",
}
PUBLIC = [getattr(ev, name) for name in ev.__all__]
PUBLIC += [getattr(owner, name) for owner, names in METHODS.items() for name in names.split()]
each_public = pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)


def arguments(public):
    if inspect.isclass(public) and issubclass(public, Exception):
        return set()
    return {name for name in inspect.signature(public).parameters if name != "self" and not name.startswith("_")}


@each_public
def test_exactly_the_arguments_are_listed(public):
    section = inspect.getdoc(public).partition("Args:\n")[2].partition("\n\n")[0]
    assert set(re.findall(r"^    \**(\w+): \S", section, re.MULTILINE)) == arguments(public)


@each_public
def test_the_example_prints_what_it_says(public):
    # Only the name itself is given, so the example works for a reader who pastes it.
    names = {public.__name__: public}
    source = sys.modules[public.__module__].__file__
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, public.__qualname__, source, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert "Example:" in public.__doc__ and attempted and not failed
