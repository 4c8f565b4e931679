"""Enclosures of a model on boxes, and the search for ranges."""
