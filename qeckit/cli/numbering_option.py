"""The flag that numbers qubits as textbooks do."""

from __future__ import annotations

from typing import Annotated

from typer import Option

FirstQubit = Annotated[
    int,
    Option(metavar="0|1", help="The number of the first qubit in Paulis such as 'X1 Z3'."),
]
