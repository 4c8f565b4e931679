"""Rounding, intervals, exact numbers, and every allowance that a bound's truth rests on."""
