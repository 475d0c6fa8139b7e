"""The table of instructions, against Stim."""

import stim

from qeckit.circuits.instruction import ALIASES, OPERATIONS


def test_every_stim_instruction_is_known():
    names = {alias for gate in stim.gate_data().values() for alias in gate.aliases}
    assert names - {"REPEAT"} <= {*OPERATIONS, *ALIASES}
