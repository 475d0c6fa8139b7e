"""Decoders: detection events in, predicted observable flips out."""
