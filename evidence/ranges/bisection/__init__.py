"""The ranges of a continuous expression on many bounded cells at once, where it is known to be defined."""
