"""Syndrome extraction: a strategy for each style.

strategy.py says what a strategy gives, and ancilla_rounds.py has the bare, flag and Shor ones.
selection.py lists the styles, and has `scheduling` order one's gates for a stabilizer or subsystem
code. shared_flags.py finds the checks that can share a flag. qubit_budget.py fits a round into
fewer qubits, with ancilla_pool.py. given_schedule.py checks and builds the user's own schedule.
`auto` needs a laid-out circuit, so it is in experiments/style_choice.py.
"""
