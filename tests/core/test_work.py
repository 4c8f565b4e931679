"""The meter of work."""

import math

from evidence.core import work


def test_inner_work_is_charged_to_every_meter_around_it():
    with work.metered() as outer:
        work.charge(1)
        with work.metered(10) as inner:
            work.charge(4)
            assert work.left() == 6
    assert (outer.spent, inner.spent, work.left()) == (5, 4, math.inf)


def test_a_limit_abandons_its_own_block_and_no_other():
    reached = []
    with work.metered(100) as outer:
        with work.metered(10) as inner:
            work.charge(11)
            reached.append("past the inner limit")
        reached.append("between")
        with work.metered(1000) as generous:
            work.charge(90)
        reached.append("past the outer limit")
    assert reached == ["between"]
    assert (outer.exhausted, inner.exhausted, generous.exhausted) == (True, True, False)


def test_work_apart_has_a_limit_of_its_own():
    with work.metered(5) as outer, work.apart(100) as own:
        work.charge(50)
        assert work.left() == 50
    assert (outer.spent, own.spent, outer.exhausted) == (0, 50, False)
