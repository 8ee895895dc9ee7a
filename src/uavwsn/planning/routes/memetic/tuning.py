"""The search's one set of settings. Temperatures are shares of the time of a typical leg."""

# Annealing a new member of the population.
HOT, COLD = 0.2, 0.005
STEPS_PER_TURN = 8
# One step: the most turns removed, the legs tried for each, and how often gaps are crossed over.
MOST_REMOVED = 12
LEGS_NEARBY = 10
RECONNECT_SHARE = 0.3
# A turn slides only to gain this share of the temperature.
LEAST_GAIN = 0.01

# For the makespan: what a second of a UAV that finishes early counts, and within how many
# temperatures of the last UAV it starts to count for more.
BASE_WEIGHT = 0.2
WIDTH = 10.0

# The first round's population at most, and the share of the budget that may go into it.
POPULATION = 64
POPULATION_SHARE = 0.3

# Breeding: children for each pair, and how often one takes several nearby cycles at once.
CHILDREN = 10
CLUSTER_SHARE = 0.5
# A child this many legs worse than its parent is dropped unseen. Others are annealed at its seams.
CHILD_ALLOWANCE = 1.0
CHILD_HEAT = 0.003
CHILD_WIDTH = 10.0
STEPS_PER_SEAM = 1.0
