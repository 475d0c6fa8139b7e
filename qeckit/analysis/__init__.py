"""What is computed from a code or a circuit, without sampling.

Start at distance.py, which puts a code's distance to `min_weight` as error_problems.py words it.
circuit_distance.py does the same for a fault model. Each other file answers one question.
"""
