"""The commands on a code's logical operations: gates and surgery."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from qeckit.cli import options
from qeckit.cli.output import note, print_json, print_table, say

if TYPE_CHECKING:
    from qeckit.algebra.clifford import Clifford
    from qeckit.analysis.automorphisms import AutomorphismGroup, LogicalGate
    from qeckit.api.logical import Surgery
    from qeckit.codes.stabilizer_code import StabilizerCode


def gates(
    code: options.Code = None,
    time_limit: options.SearchTimeLimit = 60.0,
    *,
    reading: options.StabilizerCodeFlags,
    as_json: options.Json = False,
) -> None:
    """Find a code's logical gates of one-qubit Cliffords and permutations.

    These are the code's automorphisms. The command prints gates that generate their group, and what
    each does to the logical qubits.
    """
    from qeckit.analysis.automorphisms import automorphism_group
    from qeckit.analysis.equivalence import MAX_RANK
    from qeckit.gadgets.transversal import unitary_gates

    loaded = reading.stabilizer_code(code)
    group = automorphism_group(loaded, time_limit=time_limit)
    options.note_numbering(reading.first_qubit)
    if not group.exact:
        why = f"n - k is over {MAX_RANK}" if loaded.rank > MAX_RANK else "the search was cut short"
        note(f"The order is a lower bound: {why}, so only gates that permute the generators count.")
    if as_json:
        print_json(
            {
                "order": group.order,
                "exact": group.exact,
                "logical_order": group.logical_order,
                "logical_group": group.logical_name,
                "transversal_cx": loaded.is_css,
                "gates": list(map(_gate_json, group.gates)),
            }
        )
        return
    _print_group(loaded, group)
    if loaded.is_css:
        say("CX between two blocks is transversal.")
    elif unitary_gates(loaded).cx is not None:
        say("CX between two blocks is transversal only between one-qubit Cliffords.")
    else:
        say("CX between two blocks is not transversal, since the code is not CSS.")
    if group.gates:
        say("\nThese gates generate the group. Any X, Y or Z at the start mends the signs.")
    for index, gate in enumerate(group.gates, 1):
        say(f"\n{index}. " + (_action_text(gate.action) if loaded.k else "preserves the state"))
        for item in gate.circuit.instructions():
            if item.name not in ("I", "SWAP"):
                say(f"   {item}")
        if gate.cycles:
            say("   permute " + "".join(f"({' '.join(map(str, it))})" for it in gate.cycles))


def _gate_json(gate: LogicalGate) -> dict[str, object]:
    return {
        "circuit": str(gate.circuit),
        "permutation": gate.permutation,
        "cycles": gate.cycles,
        "logical_x": [str(image) for image in gate.action.x_images],
        "logical_z": [str(image) for image in gate.action.z_images],
        "name": gate.action.name,
    }


def _print_group(code: StabilizerCode, group: AutomorphismGroup) -> None:
    least = "" if group.exact else "at least "
    say(f"{code.name}: a group of order {least}{group.order}, not counting Paulis.")
    if code.k:
        name = "" if group.logical_name is None else f": {group.logical_name}"
        say(f"Its logical actions form a group of order {least}{group.logical_order}{name}.")


def _action_text(action: Clifford) -> str:
    """Of several logical qubits, only the operators that it changes are listed."""
    from qeckit.algebra.clifford import images_of
    from qeckit.algebra.gates import basis_paulis

    if action.name:
        return f"logical {action.name} ({action})"
    pairs = zip(basis_paulis(action.n), images_of(action), strict=True)
    changes = [f"{old.sparse()} → {new.sparse()}" for old, new in pairs if old != new]
    return "logical " + (", ".join(changes) or "identity")


def surgery(
    code: options.Code = None,
    measure: Annotated[
        str | None,
        Option(
            metavar="PAULI", help="The product of logical operators to measure, such as 'X0 Z1'."
        ),
    ] = None,
    operator: Annotated[
        str | None,
        Option(
            metavar="PAULI",
            help="The operator to measure, written on the physical qubits. It takes the place "
            "of --measure.",
        ),
    ] = None,
    blocks: Annotated[
        int,
        Option(
            metavar="N",
            help="The number of copies of the code, for an operator that spans several.",
        ),
    ] = 1,
    max_weight: Annotated[
        int | None,
        Option(
            metavar="W",
            help="The most qubits in a check. The default is two more than in the code's "
            "own checks, if that keeps the distance.",
        ),
    ] = None,
    effort: Annotated[
        float,
        Option(
            metavar="F", help="Multiply the work of the search and of the proof by this factor."
        ),
    ] = 1.0,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FILE", help="Write the merged code, as `convert` does."),
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the graph in a .png, .svg or .pdf file.")
    ] = None,
    *,
    reading: options.StabilizerCodeFlags,
    as_json: options.Json = False,
) -> None:
    """Find a way to measure a logical operator by surgery.

    Surgery adds qubits and checks, so that the operator becomes a product of low-weight checks. The
    command finds this merged code and proves its distance.
    """
    from qeckit.api import logical
    from qeckit.formats.codes.writing import check_code_path, save_code

    if output is not None:
        check_code_path(output)
    if plot is not None:
        from qeckit.plots.style import check_figure_path

        check_figure_path(plot)
    loaded = reading.stabilizer_code(code)
    found = logical.surgery(
        loaded,
        measure,
        operator=operator,
        blocks=blocks,
        max_weight=max_weight,
        effort=effort,
        first_qubit=reading.first_qubit,
    )
    if output is not None:
        save_code(found.code, output)
        note(f"Wrote {output}")
    if plot is not None:
        _draw(found, plot, reading.first_qubit)
    if as_json:
        print_json(found.to_json())
    else:
        _print_surgery(loaded.name or "code", found)


def _draw(found: Surgery, path: str, first_qubit: int) -> None:
    from qeckit.api.plots import plot_surgery
    from qeckit.plots.style import offscreen_axes, save_figure
    from qeckit.plots.surgery_graph import SIZE

    save_figure(plot_surgery(found, offscreen_axes(SIZE), first_qubit=first_qubit), path)
    note(f"Wrote {path}")


def _print_surgery(name: str, found: Surgery) -> None:
    from qeckit.algebra.pauli import qubit_number, shown

    code, first = found.code, found.outcome[0]
    if code.k:
        say(f"{name}: merged code [[{code.n},{code.k},{found.distance}]]\n")
    else:
        say(f"{name}: merged code [[{code.n},0]], whose outcome has distance {found.distance}\n")
    cycles = found.added_checks - len(found.outcome)
    rows = [
        ("operator", shown(found.operator)),
        ("added qubits", found.added_qubits),
        (
            "added checks",
            f"{found.added_checks}: {len(found.outcome)} on vertices, {cycles} on cycles",
        ),
        ("outcome", f"the product of the generators {first} to {found.outcome[-1]}"),
        ("heaviest check", found.max_weight),
        ("most checks on a qubit", found.max_degree),
        (
            "edges",
            " ".join(f"{qubit_number(a)}-{qubit_number(b)}" for a, b in found.edges) or "none",
        ),
    ]
    print_table(rows, 2)
