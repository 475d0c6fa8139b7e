"""What is fitted to curves: thresholds, suppression factors and pseudo-thresholds.

sized_curves.py picks one curve for each size of a family, and threshold.py fits their crossing.
"""
