"""Every subprocess, and the workers that run a task's jobs.

jobs.py has their interface, which local.py and dask.py implement. processes.py starts all local
processes, for those workers, for jobs under a hard time limit and for a map over many inputs.
"""
