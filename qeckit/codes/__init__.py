"""Stabilizer codes and ways to build them."""
