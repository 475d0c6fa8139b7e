"""Following faults through rounds one layer at a time, for `CorrectionRound` and `trace`.

steps.py cuts a round into layers and places faults, and decoding.py corrects after several rounds.
"""
