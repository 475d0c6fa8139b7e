"""`relay`: belief propagation on many shots at once, and a second stage for the hard ones."""
