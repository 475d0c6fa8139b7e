"""Recorded shots. Start at `decode_all` in recorded_shots.py, which streams them to workers."""
