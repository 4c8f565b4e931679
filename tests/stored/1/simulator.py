def double(x):
    raise RuntimeError("every run is in the journal")
