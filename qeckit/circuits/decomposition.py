"""Instructions on Pauli products, in terms of simpler ones."""

from __future__ import annotations

from qeckit.circuits.instruction import Instruction, Inverted, Product, qubits_of

# Each is its own inverse and takes the Pauli to +Z.
TO_Z_BASIS = {"X": "H", "Y": "H_YZ", "Z": "I"}


def products_of(instruction: Instruction) -> list[Product]:
    """The operator that each application of a measurement, reset or Pauli rotation is about."""
    basis = instruction.operation.basis
    products = []
    for group in instruction.groups():
        if isinstance(group[0], Product):
            products.append(group[0].simplified())
        elif instruction.name == "MPAD":
            products.append(Product((), group[0] == 1))
        else:
            terms = tuple((qubit, basis) for target in group for qubit in qubits_of(target))
            inversions = sum(isinstance(target, Inverted) for target in group)
            products.append(Product(terms, inversions % 2 == 1))
    return products


def onto_first_qubit(product: Product) -> list[Instruction]:
    """Self-inverse gates that take a product's Paulis to Z on its first qubit."""
    rotations = [
        Instruction(TO_Z_BASIS[pauli], (qubit,)) for qubit, pauli in product.terms if pauli != "Z"
    ]
    first = product.terms[0][0]
    return rotations + [Instruction("CX", (qubit, first)) for qubit, _ in product.terms[1:]]


def rotation_as_gates(instruction: Instruction) -> list[Instruction]:
    """SPP or SPP_DAG as one- and two-qubit gates."""
    gates = []
    for product in products_of(instruction):
        if product.terms:
            folding = onto_first_qubit(product)
            backwards = product.inverted != (instruction.name == "SPP_DAG")
            phase = Instruction("S_DAG" if backwards else "S", (product.terms[0][0],))
            gates += [*folding, phase, *reversed(folding)]
    return gates


def channel_outcomes(instruction: Instruction) -> list[tuple[str, float]]:
    """The exclusive outcomes of a one- or two-qubit channel, as (Paulis, probability)."""
    name, arguments = instruction.name, instruction.arguments
    one_qubit = ["X", "Y", "Z"]
    two_qubit = [first + second for first in "IXYZ" for second in "IXYZ"][1:]
    if name in ("I_ERROR", "II_ERROR"):
        return []
    if name.endswith("_ERROR"):
        return [(instruction.operation.basis, arguments[0])]
    if instruction.operation.records:
        paulis = ["I", *one_qubit]
    else:
        paulis = two_qubit if instruction.operation.group_size == 2 else one_qubit
    if len(arguments) == 1:
        arguments = (arguments[0] / len(paulis),) * len(paulis)
    return list(zip(paulis, arguments, strict=True))
