"""Nominal costs of scheduling, in seconds.

They are counted and never timed, so that a code gets the same schedule on every machine. They
decide where a search stops, so changing one can change a circuit, and with it any seeded result.
"""

# The SAT solver, in the search for a schedule and in packing given orders.
SAT_CALL = 1e-4
SAT_CLAUSE = 1.5e-6
SAT_PROPAGATION = 1.5e-7
SAT_CONFLICT = 2e-5  # in the search
PACKING_CONFLICT = 3e-5  # in packing
SAT_FAILURE_CLAUSE = 3e-5  # a clause against a known failure
SAT_PROBLEM = 5e-4  # building a sector's minimum-weight problem
SAT_PROBLEM_FAULT = 6e-6

# Local search: offering one element to a group of translations.
SUBGROUP_ELEMENT = 2e-5
SUBGROUP_ELEMENT_GATE = 3e-8

# Local search: repairing layers. A pair is two gates that share a data qubit.
REPAIR_SET_UP_PAIR = 1e-6  # listing the rules
REPAIR_CALL = 1e-4
REPAIR_CALL_PAIR = 3e-8  # pairs count once for each orbit here
REPAIR_MOVE = 1.8e-7
REPAIR_MOVE_NEIGHBOUR = 1.8e-8  # each gate that shares a data qubit with the moved one
BAN = 2e-5  # choosing one hook to ban

# Local search: the random walk that lists failures.
WALK_PROBLEM = 1.2e-3  # building a sector's minimum-weight problem
WALK_PROBLEM_GATE = 2e-6
WALK_PROBLEM_PAIR = 2.5e-7  # each two gates of one check
WALK_CALL = 5e-5
WALK_ROW = 3.5e-8  # each row in a step
WALK_WORD = 4e-9  # each word of such a row

# Local search: scoring a schedule, weighing the known failures in it, and learning new ones.
SCORE = 5e-5
SCORE_GATE = 4e-8
WEIGHING_CALL = 3e-5
WEIGHING_FAILURE = 1.5e-8
WEIGHING_GATE = 5e-9  # each gate looked at while the faults are given times
LEARNING_CALL = 1e-4
LEARNING_HOOK = 8e-6  # each new hook
LEARNING_IMAGE = 1e-8  # each fault of a failure under each translation

# Listing light failures, and summing their probabilities in a schedule.
CANDIDATE = 1.5e-4  # drawing a schedule, and finding its real layers and waits
CANDIDATE_GATE = 1.5e-7
LISTING_CALL = 1e-4
LISTING_FAILURE = 1.5e-6
SUMMING_CALL = 2e-4
SUMMING_RATE = 8e-8  # each gate of the round
SUMMING_GATE = 6.5e-9  # each gate looked at while the faults are given times
