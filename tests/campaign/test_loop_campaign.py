"""A short run of the campaign for expressions and the double loop."""

import loop_trial
import pytest


@pytest.mark.parametrize("seed", [0, 3, 12, 18, 21])
def test_expressions_are_their_formulas_and_the_double_loop_lies_inside_the_bounds(seed):
    loop_trial.run(seed)
