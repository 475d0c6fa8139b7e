"""Results, their curves and fits, and the files that store them."""
