"""Nominal costs of the minimum-weight search: seconds, or bytes where the name says so.

They are counted and never timed, so that a search which only work bounds gives the same result on
every machine. They also choose between methods. The scheduler counts its work in them, so changing
one can change a circuit or a seeded result. An *entry* is one check that one fault flips.
"""

# Dense elimination, and the random walk over information sets.
ELIMINATION_CALL = 2e-4
ELIMINATION_BIT = 5e-12  # one operation on one bit
WALK_STEP = 5e-8  # one exchange of a basis fault
WALK_ROW = 4e-9  # each row in a step
WALK_WORD = 5e-10  # each word of such a row

# The shortest cycle in a graph.
GRAPH_SEARCH = 1e-3
GRAPH_SEARCH_FAULT = 1e-6

# Symmetries: a rough guess at a whole search, and what one refinement of its colours is charged.
SYMMETRY_SEARCH = 2e-3
SYMMETRY_SEARCH_ENTRY = 2e-6
REFINEMENT = 1e-4
REFINEMENT_ENTRY = 5e-8

# The search for dominated pairs.
DOMINANCE_CALL = 4e-4
DOMINANCE_PAIR = 1e-8  # each two faults that flip one check

# The cluster search.
CLUSTER_SET_UP = 5e-4
CLUSTER_SET_UP_ENTRY = 2e-7
CLUSTER_RUN = 2e-4
CLUSTER_NODE = 1e-7
CLUSTER_NODE_ENTRY = 3e-9  # each entry that a node's branches look at
CLUSTER_TABLE = 1e-4  # building a table of the last faults
CLUSTER_TABLE_SUM = 1e-8  # each sum in it, which usually misses the cache

# Meeting in the middle. The sizes are generous.
MEET_SET_UP = 1e-3
MEET_STORE = 9e-9  # entering one set in the table
MEET_PROBE = 3e-9  # looking one set up
MEET_VISIT = 1.5e-8  # visiting one prefix in one partition
MEET_LIST = 6e-8  # listing one prefix or suffix
MEET_LIST_BYTES = 100  # an item of the lists, which all workers share
MEET_TABLE_BYTES = 120  # an item of each worker's table

# The Brouwer–Zimmermann algorithm.
BROUWER_ZIMMERMANN_SET_UP = 1e-3
BROUWER_ZIMMERMANN_WORD = 4e-10  # one codeword on up to 64 sites

# The trellis.
TRELLIS_LISTING = 5e-6  # listing the steps, for each fault
TRELLIS_SWEEP = 2e-4
TRELLIS_FAULT = 1e-7  # each fault in a sweep
TRELLIS_STATE = 2e-10  # each state of the table at each fault

# The search for the trellis's order: the span form, a greedy order, and sifting.
SPAN_ENTRY = 1.5e-7
SPAN_ROW = 2e-6
SPAN_SUM = 2e-7  # adding two rows
SPAN_SUM_BIT = 1e-10  # each bit of those rows
GREEDY_FAULT = 5e-6
GREEDY_ENTRY = 1e-6
SIFTING_EXCHANGE = 4e-8  # exchanging two faults

# Lifting a solution of the sum over time.
LIFTING_VISIT = 3e-5  # passing on one listed set
LIFTING_LIST = 2e-5  # giving times to one list
LIFTING_SET_BYTES = 400  # a listed set, while the others are collected
