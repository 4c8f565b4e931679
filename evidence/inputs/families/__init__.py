"""The named families of distributions. Any parameter may be imprecise."""
