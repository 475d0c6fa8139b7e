"""Recorded shots: decoding them, and `fitting/` an error model to them.

`recording.py` turns files into a stream of detection events, by `conversion.py` if they hold raw
results. `misreadings.py` and `fractions.py` notice shots that are not what they were said to be.

Start at `decode_all` in `recorded_shots.py`, whose counts `storing.py` keeps as a result.
"""
