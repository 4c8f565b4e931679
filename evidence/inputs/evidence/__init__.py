"""Focal elements, experts' statements, and the rules that combine and convert them."""
