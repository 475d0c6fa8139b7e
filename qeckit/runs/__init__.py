"""Sweeps over codes and error rates."""
