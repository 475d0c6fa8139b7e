"""A minimum-weight set of columns with zero syndrome and a logical effect."""
