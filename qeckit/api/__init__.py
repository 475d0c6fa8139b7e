"""The boundary, at which names, files and keywords become objects, once.

Public functions that accept a name stand here, and hand objects to the packages below. Start at
`simulate` in simulation.py. loading.py reads what is named, and experiments.py makes experiments.
"""
