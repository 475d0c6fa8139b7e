"""Collecting results: running the points of a sweep on workers, and resuming them.

Start at `collect` in sweep.py. point_run.py takes a point through its set-up and picks the method,
estimator.py runs that method as jobs, and resume_store.py knows what the results file holds.
"""
