"""What `trace` does with faults inside a round, or with several rounds."""

from __future__ import annotations

import textwrap

from qeckit.algebra.pauli import Pauli
from qeckit.api.correction import CorrectionRound
from qeckit.cli.output import say
from qeckit.experiments.tracing.steps import RoundRecord
from qeckit.support.errors import QecKitError, shorten

_LABELS_A_LINE = 6


def faults_by_round(faults: list[str], rounds: int) -> list[list[str]]:
    """A fault is in the first round, unless it ends with a colon and its round."""
    sorted_faults: list[list[str]] = [[] for _ in range(rounds)]
    for text in faults:
        fault, colon, number = (part.strip() for part in text.partition(":"))
        if colon and not (number.isdecimal() and 1 <= int(number) <= rounds):
            raise QecKitError(
                f"The fault '{shorten(text)}' is in no round from 1 to {rounds}. Write X7@3:2 for "
                "round 2, and give enough --rounds."
            )
        sorted_faults[int(number) - 1 if colon else 0].append(fault)
    return sorted_faults


def round_json(record: RoundRecord, n: int) -> dict[str, object]:
    """`error` is what the data qubits carry after the round."""
    return {
        "syndrome": record.syndrome,
        "faults": record.faults,
        "events": record.events,
        "flags": record.flags,
        "error": "+" + record.steps[-1].error.letters[:n],
    }


def print_rounds(memory: CorrectionRound, correction: Pauli) -> None:
    """Steps 2 to 4: the rounds, the perfect one that closes them, and the decoding."""
    *rounds, closing = memory.rounds
    count = "one round" if len(rounds) == 1 else f"{len(rounds)} rounds"
    say(f"\n2. Run {count}. An X on a gate's control spreads to its target, as the gate's Pauli.")
    say("   An error on the target that anticommutes with that Pauli spreads back as a Z.")
    ancillas = closing.qubits[memory.code.n :]
    for start in range(0, len(ancillas), _LABELS_A_LINE):
        say("     " + ", ".join(ancillas[start : start + _LABELS_A_LINE]))
    if (given := rounds[0].steps[0].error).weight and not rounds[0].steps[0].faults:
        say(f"   The data qubits start with the error {given.sparse(memory.first_qubit)}.")
    for number, record in enumerate(rounds, 1):
        say(f"\n   Round {number}")
        if record.faults or number == 1:
            say(textwrap.indent(str(record), "     "))
        else:
            say(f"     no faults; {str(record).splitlines()[-1]}")
    left = closing.steps[-1].error.sparse(memory.first_qubit)
    say(f"\n3. Close with a perfect round. The data qubits carry {left}:")
    say(f"   syndrome {closing.syndrome}, detection events {closing.events}.")
    found = correction.sparse(memory.first_qubit)
    say(f"\n4. Decode the events and flags of all rounds together. The correction is {found}.")
