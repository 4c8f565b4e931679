"""The parts of `Priced`. All but `trees` work in plain floats: what they find is a guess until it is proved."""
