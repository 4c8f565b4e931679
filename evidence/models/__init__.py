"""Models: maps from a box of input intervals to an interval of outputs."""
