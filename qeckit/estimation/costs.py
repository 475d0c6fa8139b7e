"""Nominal costs of the estimators: seconds, or bytes where the name says so.

They are counted and never timed, so changing one can change the method or the estimate of a seed.
"""

# Sampling.
SHOT = 1e-8  # drawing one shot
SHOT_FAULT = 2e-8  # and each fault in it
POSTSELECTED_SHOT = 2e-8  # looking whether it has a detection event

# Splitting.
WALKED_SET = 1e-6  # handling one set of faults, besides its decoding

# Listing all sets of a few faults.
LISTED_SET = 3e-8  # entering one in a table
LISTED_SET_BYTES = 56  # its hash slots and sums, beside its shot
LISTING_STEP = 2e-5  # numpy's calls at one location and weight
UNDETECTED_PRODUCT = 1e-7  # adding up one product, with post-selection
UNDETECTED_ROW_BYTES = 100
