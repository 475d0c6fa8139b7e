"""Compiling a Clifford program on logical qubits into a circuit on blocks of a code.

`program.py` reads it. `planning.py` turns each of its steps into `operations.py` on blocks, and
finds the cheapest way to a gate with `words.py`. `merged_rounds.py` builds the round of each
surgery. `layout.py` gives the operations their qubits and their times, and follows the value of
every generator and logical operator as `sums.py` of results. Those give the detectors and the
observables. `timeline.py` runs the blocks side by side and adds the noise.

Start at `LogicalExperiment` in `experiment.py`.
"""
