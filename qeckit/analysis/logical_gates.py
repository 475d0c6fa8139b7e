"""What a physical circuit does to the logical qubits."""

from __future__ import annotations

from qeckit.algebra.clifford import Clifford
from qeckit.analysis.classification import classify
from qeckit.circuits.circuit import Circuit, conjugated
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.validation import describe
from qeckit.support.errors import QecKitError


class NotPreservedError(QecKitError):
    """The circuit takes states out of the code."""


def action_on(code: StabilizerCode, circuit: Circuit) -> Clifford:
    """The logical Clifford of a circuit on the code's qubits, which must preserve the code."""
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
