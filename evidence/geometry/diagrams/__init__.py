"""Decision diagrams of the ends of a formula's range, for inputs with few focal elements.

gates, circuit      the formula, and each end of its range as a monotone expression in the ends of the inputs
subdivision, leaves inputs that are one quantity in several places, and the diagram of each end of each input
ordering, layout    the order of the levels, and all that the diagrams of one problem share
diagram, paths      the graph itself, and its lightest paths
arithmetic          operations on diagrams, rounded to one side when they grow too large
windows, building   the values of a gate that matter, and a circuit evaluated on all cells at once
tier, tiers         the diagrams of one size, and the sizes in the order in which they are tried
"""
