"""Means and expected shortfalls under unknown dependence, by carrying stochastic orders through a formula."""
