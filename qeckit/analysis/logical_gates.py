"""What a physical circuit does to the logical qubits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qeckit.algebra.clifford import Clifford
from qeckit.analysis.classification import classify
from qeckit.api.loading import CodeSource, check_several_codes, load_stabilizer_code
from qeckit.circuits.circuit import Circuit, as_circuit, conjugated
from qeckit.codes.constructions import direct_sum
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.validation import describe
from qeckit.support.errors import QecKitError


class NotPreservedError(QecKitError):
    """The circuit takes states out of the code."""


def logical_action(code: CodeSource | Sequence[CodeSource], circuit: Circuit | Any) -> Clifford:
    """The Clifford that a circuit of gates performs on the logical qubits, signs included.

    A circuit on more qubits than the code acts on several blocks of it, side by side. A list of
    codes gives the blocks outright, so one code's generators go in a `StabilizerCode`. A circuit
    that does not preserve the code is refused, naming a generator that it moves.

    >>> import qeckit as qk
    >>> logical_action(qk.load_code("steane"), Circuit().append("S", range(7))).name
    'S_DAG'
    """
    circuit = as_circuit(circuit)
    if isinstance(code, Sequence) and not isinstance(code, str):
        check_several_codes(code)
        return _action(direct_sum([load_stabilizer_code(block) for block in code]), circuit)
    code = load_stabilizer_code(code)
    blocks = -(-circuit.num_qubits // code.n)
    return _action(direct_sum([code] * blocks) if blocks > 1 else code, circuit)


def _action(code: StabilizerCode, circuit: Circuit) -> Clifford:
    images = conjugated(circuit, [*code.logical_x, *code.logical_z, *code.generators], code.n)
    for index, image in enumerate(images[2 * code.k :]):
        found = classify(code, image)
        if (found.kind, found.sign) != ("stabilizer", 1):
            what, remedy = (
                ("minus a stabilizer", "Add a Pauli that flips it back")
                if found.kind == "stabilizer"
                else ("no stabilizer", "`qeckit gates` lists gates that do")
            )
            raise NotPreservedError(
                f"The circuit does not preserve the code: it takes generator {index} "
                f"({describe(code.generators[index])}) to {describe(image)}, which is {what}. "
                f"{remedy}."
            )
    logicals = [classify(code, image).logical or image for image in images[: 2 * code.k]]
    return Clifford(logicals[: code.k], logicals[code.k :])


def preserves_code(code: CodeSource | Sequence[CodeSource], circuit: Circuit | Any) -> bool:
    """Whether a circuit of Clifford gates takes code states to code states.

    >>> import qeckit as qk
    >>> preserves_code(qk.load_code("five-qubit"), Circuit().append("H", range(5)))
    False
    """
    try:
        logical_action(code, circuit)
    except NotPreservedError:
        return False
    return True
