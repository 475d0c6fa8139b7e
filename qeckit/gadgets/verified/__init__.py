"""Verified preparation of logical |0> and |+> for CSS codes, and proofs of such circuits.

A circuit withstands t faults if any s ≤ t faults fire a check, or leave an error whose X part and
Z part each have weight at most s, up to the stabilizers of the state in `target.py`. A set of
faults that does neither is a *violation*. `violations.py` lists them, with `weights.py`.

`search.py` takes short `encoders.py`, each a `network.py` of CNOTs. `verification.py` adds one
check after another against the violations that are left, and `taps.py` chooses each check among all
fixed parities of the circuit's wires, at any times. The search then removes a few checks and adds
others, again and again. `proof.py` judges any Clifford circuit from its fault model, and has the
last word on those that the search finds too.

Start at `verified_state` in `states.py`.
"""
