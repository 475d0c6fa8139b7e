"""What a Pauli operator, or a circuit of Clifford gates, does to a code."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from qeckit.algebra.clifford import Clifford
from qeckit.algebra.pauli import Pauli, typed_pauli
from qeckit.analysis.syndromes import syndrome_text
from qeckit.circuits.circuit import Circuit, conjugated
from qeckit.codes.stabilizer_code import StabilizerCode, encoded, signed_stabilizer
from qeckit.codes.validation import describe
from qeckit.support.errors import QecKitError

_MOST_LISTED_BITS = 20


class Classification(NamedTuple):
    """`kind` is "stabilizer", "logical" or "detectable".

    Unless it is detectable, the operator acts on the code as `logical`, a Pauli on k qubits. The
    sign of that is `sign`, so a stabilizer with the sign -1 is minus a member of the group.
    """

    kind: str
    syndrome: str
    logical: Pauli | None = None
    sign: complex | None = None


def logical_paulis(code: StabilizerCode, pauli: Pauli) -> Pauli:
    """The logical Pauli that commutes with the logical operators as this one does."""
    x, z = (
        sum((not pauli.commutes(other)) << index for index, other in enumerate(partners))
        for partners in (code.logical_z, code.logical_x)
    )
    return Pauli.from_bits(code.k, x, z)


def classify(
    code: StabilizerCode,
    pauli: Pauli | str,
) -> Classification:
    """Whether a Pauli is a stabilizer, a logical operator or detectable."""
    pauli = typed_pauli(pauli, code.n)
    syndrome = syndrome_text(code.syndrome(pauli))
    if "1" in syndrome:
        return Classification("detectable", syndrome)
    letters = logical_paulis(code, pauli)
    rest = encoded(code, letters) * pauli
    logical = Pauli.from_bits(
        code.k, letters.x, letters.z, rest.phase - signed_stabilizer(code, rest).phase
    )
    return Classification(
        "logical" if letters.weight else "stabilizer", syndrome, logical, logical.sign
    )


def _check_listable(bits: int) -> None:
    if bits > _MOST_LISTED_BITS:
        raise QecKitError(
            f"The list would have 2^{bits} operators, and the limit is 2^{_MOST_LISTED_BITS}. "
            "Use classify for single operators, or weight_enumerators for counts."
        )


def stabilizer_group(code: StabilizerCode) -> list[Pauli]:
    """Every stabilizer with its sign, by rising weight."""
    _check_listable(code.rank)
    group = [Pauli.from_bits(code.n)]
    for index in code.independent_generators:
        group += [member * code.generators[index] for member in group]
    return sorted(group, key=lambda member: member.weight)


def logical_classes(code: StabilizerCode) -> dict[str, list[Pauli]]:
    """For each logical Pauli, all the operators that act as it does, by rising weight."""
    _check_listable(code.n + code.k)
    group, classes = stabilizer_group(code), {}
    for letters in itertools.product("IXYZ", repeat=code.k):
        leader = encoded(code, Pauli.from_terms(code.k, enumerate(letters)))
        members = (leader * member for member in group)
        classes["".join(letters)] = sorted(members, key=lambda member: member.weight)
    return classes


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
