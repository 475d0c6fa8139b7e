"""One page about one code."""
