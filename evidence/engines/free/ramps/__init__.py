"""The engine for sums and products, whose dual is a ramp on each term."""
