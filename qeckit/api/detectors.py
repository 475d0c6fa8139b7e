"""Finding the detectors and observables of a circuit that is given in any form."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable
from typing import Any

from qeckit.circuits.circuit import Circuit, as_circuit, stim_text
from qeckit.detectors.annotation import Annotation, RandomParityError, annotation_of
from qeckit.formats.circuits.files import load_circuit
from qeckit.support.errors import QecKitError, QecKitWarning
from qeckit.support.files import decode, naming, read_bytes


def _with_line(error: RandomParityError, text: str) -> QecKitError:
    """Stim's parser keeps no line numbers, but it never joins or splits these lines."""
    start = re.compile(rf"\s*(?:REPEAT[^{{]*\{{|\}})?\s*{error.name}\b", re.IGNORECASE)
    lines = [number for number, line in enumerate(text.split("\n"), 1) if start.match(line)]
    if error.ordinal >= len(lines):
        return QecKitError(str(error))
    return QecKitError(f"Line {lines[error.ordinal]}: {error}")


def _warnings(circuit: Circuit, found: Annotation) -> list[str]:
    messages = []
    if found.doubtful:
        messages.append(
            f"{found.doubtful} of the new detectors cannot be told from logical parities. They are "
            "right only if every logical operator is an observable. If one is not, add it with "
            "OBSERVABLE_INCLUDE."
        )
    if found.unclear:
        taken = "left out" if circuit.num_observables else "made observables"
        messages.append(
            f"{found.unclear} parities cannot be told from logical ones, and are {taken}. Name "
            "each logical observable with OBSERVABLE_INCLUDE, or these parities with DETECTOR."
        )
    if untracked := found.left_out and found.left_out - found.unclear:
        messages.append(
            f"{untracked} logical parities are no observables of the circuit, and are left out. To "
            "track them all, remove its OBSERVABLE_INCLUDE lines."
        )
    if not found.circuit.num_observables:
        messages.append(
            "No logical parity was found, so every parity is a detector. If one of them is a "
            "logical result, name it with OBSERVABLE_INCLUDE."
        )
    return messages


def checked_annotation(circuit: Circuit, text: Callable[[], str], name: str = "") -> Annotation:
    """It warns of what it had to assume. `text` gives the source, for the line of an error."""
    try:
        found = annotation_of(circuit)
    except RandomParityError as error:
        raise _with_line(error, text()) from None
    for message in _warnings(circuit, found):
        warnings.warn(f"{name}: {message}" if name else message, QecKitWarning, stacklevel=3)
    return found


def source_text(name: str | os.PathLike[str], circuit: Circuit) -> str:
    """The file of this name, unless it is a pipe or there is none. Else the circuit as printed."""
    return decode(read_bytes(name)) if os.path.isfile(name) else stim_text(circuit)


def annotate_file(path: str | os.PathLike[str]) -> Annotation:
    """The annotation of the circuit in a file."""
    circuit = load_circuit(path)
    with naming(path):
        return checked_annotation(circuit, lambda: source_text(path, circuit))


def annotate(circuit: Circuit | Any) -> Circuit:
    """A Clifford circuit with the detectors that it lacks, and observables if it has none.

    Its own detectors and observables keep their numbers. A logical parity never becomes a detector.
    A warning counts those that are left out, and any that cannot be told from detectors.

    Args:
        circuit: A Circuit, a `stim.Circuit`, Stim text or a `Path`, with or without noise.

    >>> print(annotate("R 0 1 2\\nCX 0 1 2 1\\nMR 1\\nCX 0 1 2 1\\nMR 1\\nM 0 2"))
    R 0 1 2
    CX 0 1 2 1
    MR 1
    DETECTOR(1, 0) rec[-1]
    SHIFT_COORDS(0, 1)
    CX 0 1 2 1
    MR 1
    DETECTOR(1, 0) rec[-1] rec[-2]
    SHIFT_COORDS(0, 1)
    M 0 2
    DETECTOR(1, 0) rec[-1] rec[-2] rec[-3]
    OBSERVABLE_INCLUDE(0) rec[-...]
    """
    if isinstance(circuit, os.PathLike):
        return annotate_file(circuit).circuit
    loaded = as_circuit(circuit)
    return checked_annotation(
        loaded, lambda: circuit if isinstance(circuit, str) else stim_text(loaded)
    ).circuit


def annotated(name: str, circuit: Circuit, is_asked: bool) -> Circuit:
    """The circuit of an experiment. One with no detector and no observable is annotated unasked."""
    if not is_asked and (circuit.num_detectors or circuit.num_observables):
        return circuit
    with naming(name):
        found = checked_annotation(circuit, lambda: source_text(name, circuit), name)
        if found.unclear and not circuit.num_observables and not found.circuit.num_detectors:
            raise QecKitError(
                "Its detectors cannot be told from its logical parities. Name each logical "
                "observable with OBSERVABLE_INCLUDE, and give `annotate=True`."
            )
    if not is_asked:
        warnings.warn(
            f"{name} has no detectors or observables, so it was annotated with "
            f"{found.circuit.num_detectors:,} and {found.circuit.num_observables:,} of them. "
            "To see those, use `qeckit annotate`.",
            QecKitWarning,
            stacklevel=3,
        )
    return found.circuit
