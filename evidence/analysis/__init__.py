"""Comparing methods, auditing them, and deciding from them."""
