"""Nominal costs of building and running the decoders: seconds, or bytes where the name says so.

They are counted and never timed, so that results are the same on every machine. Decoders are chosen
and estimates are planned by them, so changing one can change a seeded result. An *entry* is one
detector or observable of one symptom.
"""

# The table of every syndrome, as measured.
TABLE_TERM = 1.5e-9  # adding one outcome to one item of the table
TABLE_LOOKUP = 1e-7

# The tables of listed fault sets, for each set.
FEWEST_FAULTS_SET = 2e-7
FEWEST_FAULTS_SET_BYTES = 64
LIKELIEST_SET = 5e-7

# Elimination, measured on surface codes.
ELIMINATION_BUILD_ENTRY = 1e-6
ELIMINATION_ENTRY_BYTES = 100
ELIMINATION_STEP = 2e-9  # each of a shot's `ErasureSolver.steps`

# Relay, measured on bivariate bicycle circuits.
RELAY_BUILD_ENTRY = 5e-7
RELAY_ENTRY_BYTES = 60
RELAY_SHOT = 1e-6
RELAY_SHOT_EDGE = 3e-9  # each edge, in one attempt on a typical shot
RELAY_HARD_ATTEMPT_EDGE = 3e-8  # the same on a hard shot
RELAY_ELIMINATION = 3e-13  # an attempt that does not converge, times the cube of the detectors

# Matching, measured on surface-code circuits.
MATCHING_BUILD_ENTRY = 5e-6
MATCHING_BLOCKING_ENTRY = 5e-7  # the part of that which cannot be interrupted
MATCHING_ENTRY_BYTES = 170
MATCHING_SHOT = 1e-6  # at p = 0.001
MATCHING_SHOT_DETECTOR = 4e-9
CORRELATED_SLOWDOWN = 3  # a factor, for the two passes of correlated matching
MATCHING_GRAPH = 5e-5  # building the graph of one shot with heralds
MATCHING_GRAPH_EDGE = 5e-7

# `bposd` and `bplsd`, measured on bivariate bicycle circuits.
LDPC_BUILD_ENTRY = 5e-7
LDPC_ENTRY_BYTES = 120
LDPC_SHOT = 1e-5  # a shot that converges
LDPC_SHOT_EDGE = 2e-7
LDPC_ELIMINATION = 2e-8  # for a shot that does not, per detector and entry
LDPC_SPLIT_SHARE = 0.04  # a factor: a sector has half the detectors and a twelfth of the entries

# Tesseract, measured on bivariate bicycle circuits.
TESSERACT_BUILD_ENTRY = 5e-6
TESSERACT_ENTRY_BYTES = 500
TESSERACT_SHOT = 1e-4
TESSERACT_SHOT_ENTRY = 1e-6
TESSERACT_HARD_SHOT_ENTRY = 1e-4

# Nothing is known of a plug-in's speed, so it is taken to be a few times slower than matching.
PLUG_IN_SHOT = 5e-6
PLUG_IN_SHOT_DETECTOR = 2e-8
