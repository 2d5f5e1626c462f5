"""The sizes at which one way of solving gives way to another.

Each is the most that the exact way takes. "Approximations" in docs/methods.md has the errors of the others.
"""

# Kriging: one dense solve, or else a neighbourhood for each tile of the grid.
DENSE_SAMPLES = 1000
DENSE_PLANES = 24  # that are tied together
DENSE_PAIRS, ALWAYS_DENSE = 6e7, 300  # samples times nodes; and samples, whatever the nodes
DENSE_MAP = 600  # samples; a dense variance costs their square at each node
NEIGHBOURHOOD = 160  # samples; twice as many are taken where that changes the estimate
NEIGHBOURHOOD_IN_ROWS = 80  # the tiles must then be smaller, and many farther samples are added

# Maps: a solve at every node, or else on a coarser lattice and wherever interpolation errs.
SOLVED_NODES, SOLVED_NODES_PER_SAMPLE = 5000, 16

# Tuning: the likelihood of all the observations, or else a sum over blocks. A block costs the cube of its size.
LIKELIHOOD_BLOCK, PILOT_BLOCK = 200, 120
TUNED_READINGS = 260  # of an inversion, whose readings cannot be put in blocks

# Cross-validation.
PATCH = 400  # samples; with more, the candidates are compared on a few patches of up to this many
LINKED_SAMPLES = 1000  # blocks are grown by linking neighbours, or else cut from space
FOLDED_SAMPLES = 5000  # each fold is solved apart, or else all of them tile by tile

# Realisations: sequential simulation, or else Matheron's rule while its dense parts stay small.
SEQUENTIAL_NODES = 5000
DRAWN_TIES, DRAWN_PIVOTS = 2000, 1200

# Corridors.
GRAPH_COLUMNS = 768  # of white noise, beyond which distant nodes share them
TABULATED_NODES = 1500  # of the graph, for keeping the correlation of every pair
SAMPLED_LINES = 500  # that may each be active or barren

# The paper's penalties.
WOODBURY_SAMPLES, WOODBURY_POINTS = 400, 2000  # a dense solve among them and the ties and graph nodes, or else a split
SEARCHED_SAMPLES = 3000  # the weights are chosen on all of them, or else on a window of up to this many
CORRECTION_GRID, PENALISED_GRID = 512, 1024  # nodes along a side: of a correction to the GMRF, and of any solve
