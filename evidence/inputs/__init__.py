"""What is known about one quantity, as a map from a level in (0, 1) to an interval."""
