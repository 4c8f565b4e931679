"""The one search for ranges in floats: branch and bound on many cells at once, with its enclosures and goals."""
