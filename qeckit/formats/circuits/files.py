"""Files of circuits and error models: Stim, OpenQASM, and the programs of Aaronson's CHP."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

from qeckit.circuits.circuit import Circuit, as_circuit, stim_text
from qeckit.faults.error_models import as_error_model
from qeckit.faults.export import to_error_model
from qeckit.faults.model import FaultModel
from qeckit.faults.retry_tags import RETRY_TAG, retry_tags
from qeckit.formats.circuits.qasm.reading import from_qasm, looks_like_version_3
from qeckit.formats.circuits.qasm.writing import check_qasm_version, to_qasm
from qeckit.formats.codes.content import LineError
from qeckit.support.errors import QecKitError, QecKitWarning, report_ignored, shorten
from qeckit.support.files import (
    FilePath,
    check_writable,
    decode,
    naming,
    read_bytes,
    write_atomically,
)

CIRCUIT_ENDINGS = (".stim", ".qasm", ".chp")
_QASM = re.compile(r"^[^\S\n]*(?:OPENQASM\s+[0-9]|qreg\s+\w+\s*\[)", re.MULTILINE)
_STIM = re.compile(
    r"^[ \t]*(?:DETECTOR|OBSERVABLE_INCLUDE|QUBIT_COORDS|CX|CNOT|MPP)\b\S* ?[^\n]*[0-9]\]?[ \t]*$",
    re.MULTILINE,
)
_CHP_START = re.compile(r"^[ \t]*#[ \t]*$", re.MULTILINE)
_CHP = re.compile(r"^#[ \t]*\n+(?:[hpm] [0-9]+|c [0-9]+ [0-9]+)[ \t]*$", re.MULTILINE)
_CHP_GATES = {"c": ("CX", 2), "h": ("H", 1), "p": ("S", 1), "m": ("M", 1)}


def looks_like_circuit(text: str) -> bool:
    """Whether a text is plainly a circuit and no code."""
    return any(it.search(text) for it in (_QASM, _STIM, _CHP)) or looks_like_version_3(text)


def _read_chp(text: str, start: int) -> Circuit:
    circuit = Circuit()
    for number, line in enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1):
        if words := line.partition("#")[0].split():
            name, count = _CHP_GATES.get(words[0].lower(), ("", -1))
            qubits = [int(word) for word in words[1:] if re.fullmatch("[0-9]{1,6}", word)]
            if not len(words) - 1 == len(set(qubits)) == count:
                raise LineError(
                    number,
                    f"'{shorten(line.strip())}' is not a CHP instruction. Write 'c a b', 'h a', "
                    "'p a' or 'm a', with different qubit numbers.",
                )
            circuit.append(name, qubits)
    return circuit


def parse_circuit(text: str, ending: str = "") -> Circuit:
    """The circuit in a text. The file's ending only settles what the content leaves open."""
    marker = _CHP_START.search(text)
    if marker and ending == ".chp":
        return _read_chp(text, marker.end())
    if qasm := _QASM.search(text):
        # A title may stand before the version line, but no statement may.
        head = text[: qasm.start()]
        is_title = "OPENQASM" in qasm[0] and ";" not in re.sub("//.*", "", head)
        if is_title:
            text = "\n" * head.count("\n") + text[qasm.start() :]  # keeps the line numbers
        return from_qasm(text)
    try:
        return Circuit.from_stim(text)
    except QecKitError:
        # Stim goes first, or the lines before a bare comment would be dropped as free text.
        if marker and re.match(r"\s*[chpm][ \t]+[0-9]", text[marker.end() :]):
            return _read_chp(text, marker.end())
        if looks_like_version_3(text):
            return from_qasm(text)
        raise


def load_circuit(path: FilePath) -> Circuit:
    """Read a Stim, OpenQASM or CHP file, whichever its content is.

    >>> from pathlib import Path
    >>> _ = Path("bell.chp").write_text("A Bell pair\\n#\\nh 0\\nc 0 1\\n")
    >>> print(load_circuit("bell.chp"))
    H 0
    CX 0 1
    """
    data = read_bytes(path)
    with naming(path):
        circuit = parse_circuit(decode(data), Path(path).suffix.lower())
        if circuit == Circuit():
            raise QecKitError("It holds no instructions. Check that it was saved whole.")
        return circuit


def check_circuit_path(path: FilePath) -> None:
    """Refuse a file that `save_circuit` could not write, before any work is done for it."""
    if Path(path).suffix.lower() not in (".stim", ".qasm", ".svg", ".txt"):
        raise QecKitError(
            f"Cannot tell the format of {path}. End it in .stim or .qasm, or in .svg or .txt for a "
            f"diagram."
        )
    check_writable(path)


def qasm_version_for(path: FilePath | None, given: int | None) -> int:
    """The version to write. One that is given for no .qasm file is reported."""
    if given is None:
        return 2
    if path is None or Path(path).suffix.lower() != ".qasm":
        report_ignored("qasm_version", "no .qasm file is written")
    return check_qasm_version(given)


def save_circuit(circuit: Circuit, path: FilePath, *, qasm_version: int | None = None) -> None:
    """Write a .stim or a .qasm file, or draw the gates, without noise, in a .svg or .txt file.

    What the format cannot hold is refused by name. `qasm_version` is 3, or by default 2.

    >>> save_circuit(Circuit().append("H", 0), "plus.qasm")
    """
    from qeckit.circuits.stim_format import timeline_svg

    check_circuit_path(path)
    version = qasm_version_for(path, qasm_version)
    ending, circuit = Path(path).suffix.lower(), as_circuit(circuit)
    if ending == ".stim":
        text = stim_text(circuit)
    elif ending == ".qasm":
        text = to_qasm(circuit, qasm_version=version)
    elif ending == ".svg":
        text = timeline_svg(circuit.without_noise().to_stim())
    else:
        text = f"{circuit.without_noise().to_stim().diagram('timeline-text')}\n"
    if ending in (".stim", ".qasm"):
        _warn_of_retries(circuit)
    write_atomically(path, text)


def _warn_of_retries(source: Circuit | FaultModel) -> None:
    if retry_tags(source):
        message = (
            f"The detectors whose tags begin with '{RETRY_TAG}' verify ancilla blocks, and a file "
            "cannot say to prepare a block again. qeckit knows the tags. Elsewhere, discard each "
            "shot in which one of them fires."
        )
        warnings.warn(message, QecKitWarning, stacklevel=3)


ERROR_MODEL_ENDING = ".dem"


def load_error_model(path: FilePath) -> FaultModel:
    """The fault model in a .dem file."""
    data = read_bytes(path)
    with naming(path):
        if not len(errors := as_error_model(decode(data))):
            raise QecKitError("It holds no errors. Check that it was saved whole.")
        return FaultModel.from_dem(errors)


def save_error_model(source: Circuit | FaultModel, path: FilePath) -> None:
    """Write the faults of a circuit or a model."""
    model = FaultModel.from_circuit(source) if isinstance(source, Circuit) else source
    _warn_of_retries(model)
    write_atomically(path, f"{to_error_model(model)}\n")
