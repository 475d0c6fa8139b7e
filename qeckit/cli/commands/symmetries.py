"""The commands on a code's symmetries: equivalent and gates."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from qeckit.cli import options
from qeckit.cli.options import FirstQubit
from qeckit.cli.output import note, print_json, say

_TimeLimit = Annotated[float, Option(metavar="S", help="Seconds for the search.")]


def _note_numbering(first_qubit: int) -> None:
    if first_qubit:
        note("Circuits are in Stim's format, so the qubits below, logical ones too, count from 0.")


def equivalent(
    first: Annotated[str, Argument(metavar="CODE", help=options.CODE_HELP, show_default=False)],
    second: Annotated[str, Argument(metavar="OTHER", help="Another code.", show_default=False)],
    time_limit: _TimeLimit = 60.0,
    layout: options.Layout = None,
    first_qubit: FirstQubit = 0,
    as_json: options.Json = False,
) -> None:
    """Find a circuit of one-qubit Cliffords and swaps that maps one code onto another."""
    from qeckit.analysis.equivalence import find_equivalence
    from qeckit.api.loading import load_stabilizer_code

    codes = [
        load_stabilizer_code(source, layout=layout, first_qubit=first_qubit)
        for source in (first, second)
    ]
    circuit = find_equivalence(*codes, time_limit=time_limit)
    _note_numbering(first_qubit)
    if as_json:
        print_json({"equivalent": circuit is not None, "circuit": circuit and str(circuit)})
    elif circuit is None:
        say(
            "Not equivalent under permutations and one-qubit Cliffords. Only these maps were tried."
        )
    else:
        say(
            "Equivalent. This circuit maps the first code onto the second, signs "
            f"included:\n\n{circuit}"
        )


def gates(
    code: options.Code = None,
    time_limit: _TimeLimit = 60.0,
    *,
    reading: options.StabilizerCodeFlags,
    as_json: options.Json = False,
) -> None:
    """Find the logical gates made of one-qubit Cliffords and permutations."""
    from qeckit.analysis.equivalence import MAX_RANK, automorphism_group

    loaded = reading.stabilizer_code(code)
    group = automorphism_group(loaded, time_limit=time_limit)
    _note_numbering(reading.first_qubit)
    if not group.exact:
        why = f"n - k is over {MAX_RANK}" if loaded.rank > MAX_RANK else "the search was cut short"
        note(f"The order is a lower bound: {why}, so only gates that permute the generators count.")
    if as_json:
        described = [
            {
                "circuit": str(gate.circuit),
                "permutation": gate.permutation,
                "logical_x": [str(image) for image in gate.action.x_images],
                "logical_z": [str(image) for image in gate.action.z_images],
                "name": gate.action.name,
            }
            for gate in group.gates
        ]
        print_json({"order": group.order, "exact": group.exact, "gates": described})
        return
    order = str(group.order) if group.exact else f"at least {group.order}"
    say(f"{loaded.name}: a group of order {order}, not counting Paulis.")
    if group.gates:
        say("These gates generate it. Any X, Y or Z at the start mends the stabilizers' signs.")
    else:
        say()
    for index, gate in enumerate(group.gates, 1):
        action = f"{gate.action.name} ({gate.action})" if gate.action.name else str(gate.action)
        say(f"\n{index}. " + (f"logical {action}" if loaded.k else "preserves the state"))
        say("\n".join(f"   {item}" for item in gate.circuit.instructions() if item.name != "I"))
