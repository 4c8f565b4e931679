"""The parts of `Priced`. All but `cells` work in plain floats: what they find is a guess until it is proved."""
