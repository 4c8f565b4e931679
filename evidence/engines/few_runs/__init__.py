"""Spending a budget of runs on a simulator that is declared monotone.

Applies: with `runs=`, under independence and under unknown dependence.
True because: the runs give a model of their own (`simulators/inferred.py`), whose range on a cell holds the
simulator's. The usual engines sum, or pack, the cells of its table. This package only chooses the runs and the slices.
Cost: besides the runs, a table of up to a million cells for each round, and under unknown dependence its LP.
Source: the dominance of runs under monotonicity, applied to both ends of each cut.
"""
