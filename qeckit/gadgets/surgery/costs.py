"""Nominal seconds of each step, and the limits that bound the search."""

# Finding a graph's violations: one call, each generator that the operator meets, and each entry of
# its matrix of distances. Then each candidate edge that is scored.
VIOLATIONS, MET_GENERATOR, DISTANCE_ENTRY, CANDIDATE_EDGE = 1e-4, 2e-6, 2e-8, 1e-7
# Building a merged code and its problem: one call, each vertex with each edge, and each qubit.
MERGING, VERTEX_AND_EDGE, MERGED_QUBIT = 2e-3, 2e-6, 4e-5

# The walk for a light representative takes this for each pair of faults, up to the most.
WALK_PER_PAIR, MOST_WALK, REPRESENTATIVE_PROOF = 1e-5, 0.25, 0.05
# One look for a light error while the graph still changes, and all the proofs at the end.
QUICK_LOOK, PROOFS = 0.25, 90.0
# All the looks while a graph grows, and those at the merged code's exact distance.
GROWING, EXACT_DISTANCE = 30.0, 5.0
# Making a graph smaller takes this times the cube of its vertices, up to the most.
SHRINKING_PER_CUBED_VERTEX, MOST_SHRINKING = 8e-4, 4.0
SEARCH_BYTES = 500 * 10**6
