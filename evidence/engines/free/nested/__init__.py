"""The parts of the engine `nested`: the inputs' tails, the lattice of boxes, and the tuning of how much each cuts."""
