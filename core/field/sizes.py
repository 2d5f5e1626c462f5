"""The sizes at which one way of solving gives way to another.

Each is the most that the exact way takes. "Approximations" in docs/methods.md has the errors of the others.
"""

# Kriging: one dense solve, or else a neighbourhood for each tile of the grid.
DENSE_SAMPLES = 1000  # also the most for which models are blended
DENSE_PLANES = 24  # that are tied together
DENSE_PAIRS, ALWAYS_DENSE = 6e7, 300  # samples times nodes; and samples, whatever the nodes
DENSE_MAP = 600  # samples; a dense variance costs their square at each node
NEIGHBOURHOODS = (80, 160, 320)  # samples; the smallest that doubling no longer changes is taken

# Maps: a solve at every node, or else on a coarser lattice and wherever interpolation errs.
SOLVED_NODES, SOLVED_NODES_PER_SAMPLE = 5000, 16

# Tuning: the likelihood of all the observations, or else a sum over blocks. A block costs the cube of its size.
LIKELIHOOD_BLOCK, PILOT_BLOCK = 200, 120
TUNED_READINGS = 260  # of an inversion, whose readings cannot be put in blocks

# Cross-validation.
RETUNED_SAMPLES = 200  # each fold is tuned again; with more, a dozen parameters cannot flatter the score
LINKED_SAMPLES = 1000  # blocks are grown by linking neighbours, or else cut from space
FOLDED_SAMPLES = 5000  # each fold is solved apart, or else all of them tile by tile
GLIMPSED_SAMPLES = 1000  # of a larger fold, that may dismiss a rival

# Realisations: sequential simulation, or else Matheron's rule while its dense parts stay small.
SEQUENTIAL_NODES = 5000
DRAWN_TIES, DRAWN_PIVOTS = 2000, 1200

# Corridors.
GRAPH_COLUMNS = 768  # of white noise, beyond which distant nodes share them
TABULATED_NODES = 1500  # of the graph, for keeping the correlation of every pair
SAMPLED_LINES = 500  # that may each be active or barren

# The paper's penalties.
WOODBURY_POINTS = 1500  # a dense solve among the points, or else conjugate gradients
FEW_POINTS = 250  # on a plane
PENALISED_GRID = 512  # on a larger one the curvelet windows alone take gigabytes
