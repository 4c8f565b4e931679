"""A tree of boxes of levels, with a linear enclosure of the formula on each. `tree.py` is the place to start."""
