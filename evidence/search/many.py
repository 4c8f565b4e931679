"""How many thresholds are many."""

from evidence.search.curve import MANY as MANY
