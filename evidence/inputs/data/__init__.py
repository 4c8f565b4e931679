"""Inputs from measurements."""
