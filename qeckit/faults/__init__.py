"""The fault model: building it, sampling it, and its forms for decoders.

A model has independent *locations*, each with exclusive *outcomes*. An outcome's *symptom* is the
detectors and observables that it flips. `propagation.py` finds the symptoms of a circuit in one
`backward_pass.py` (Gidney, arXiv:2103.02202), and `error_models.py` and `export.py` read and write
Stim's detector error models. `sampler.py` draws shots at a cost that follows the faults that
happen. Decoders take the model as a check matrix (`mechanisms.py`), as a graph (`graphlike.py`),
as X and Z parts (`sectors.py`) or as a table (`outcome_table.py`). `heralds.py` finds erasures.
`retries.py` draws ancilla blocks again until the checks that `retry_tags.py` finds have passed.

Start at `FaultModel` in `model.py`.
"""
