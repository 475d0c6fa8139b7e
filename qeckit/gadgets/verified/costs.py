"""Nominal seconds of each step, and the limits that bound a search and a proof."""

# One call that lists undetected sets, one fault in it, and one word of one set that it forms.
LISTING, LISTED_FAULT, SET_WORD = 3.5e-4, 2e-6, 1.2e-7
# Choosing one check, and each move of the annealing that does so.
CHOICE, MOVE = 3e-4, 5e-8
# One gate of an encoder, and one multiplication in the matrix products that choose it.
ENCODER_GATE, ENCODER_PRODUCT = 8e-5, 1e-10

# A search may take this times the faults times the cube of the encoder's gates, within limits.
SEARCH_PER_CUBED_GATE, LEAST_SEARCH, MOST_SEARCH = 4e-4, 0.2, 50.0
# The first circuit, and then the search if that is unverified or withstands too few faults.
FIRST_CIRCUIT, MOST_LESSER_SEARCH = 20.0, 10.0
# The code's distance, which sets the default number of faults.
DISTANCE, DISTANCE_BYTES = 5.0, 200 * 10**6
# One encoder, after which its remaining gates are written down as they stand.
MOST_ENCODER = 2.0
# One listing within a search, and all those of a proof.
MOST_LISTING, MOST_PROOF = 1.0, 20.0
# The words in a table of light errors.
MOST_TABLE_WORDS = 12_000_000
