"""The commands on files: convert, annotate and sample."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qeckit.cli import options
from qeckit.cli.output import note, print_json, print_table, report_written
from qeckit.support.errors import QecKitError, check_integer

if TYPE_CHECKING:
    from qeckit.circuits.circuit import Circuit


def _save(circuit: Circuit, path: str, qasm_version: int | None) -> None:
    from qeckit.circuits.classical_bits import are_in_order
    from qeckit.formats.circuits.files import save_circuit

    save_circuit(circuit, path, qasm_version=qasm_version)
    if circuit.num_detectors and not are_in_order(circuit):
        note(
            f"{path} numbers the results in the order that they are measured, which is not that "
            "of the program's classical bits. Decode that program's counts with the program itself."
        )


def convert(
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE", help="The file to write.", show_default=False)
    ],
    code: options.CodeOrCircuit = None,
    format: Annotated[
        str | None,
        Option(
            metavar="F",
            help="The code's format: pauli (.txt), binary (.01), csv, mtx, npz, json or "
            "latex (.tex). The default follows the file's ending.",
        ),
    ] = None,
    without_noise: Annotated[
        bool,
        Option("--without-noise", metavar="", help="Leave a circuit's noise out, as QASM needs."),
    ] = False,
    qasm_version: options.QasmVersion = None,
    *,
    reading: options.CodeFlags,
    as_json: options.Json = False,
) -> None:
    """Write a code or a circuit in another file format."""
    from qeckit.formats.circuits.files import CIRCUIT_ENDINGS, load_circuit, qasm_version_for
    from qeckit.formats.codes.writing import save_code

    qasm_version_for(output, qasm_version)
    if code is not None and format is None and Path(output).suffix.lower() in CIRCUIT_ENDINGS:
        if reading.hx is not None or reading.hz is not None:
            raise QecKitError(
                f"--hx and --hz give a code, and {output} is a file for a circuit. Leave them out, "
                "or build the code's circuit with `qeckit circuit`."
            )
        circuit = load_circuit(code)
        _save(circuit.without_noise() if without_noise else circuit, output, qasm_version)
    elif without_noise:
        raise QecKitError(
            f"--without-noise is for a circuit, and {output} is written as a code. Leave it out, "
            "or end the name in .stim or .qasm and give no --format."
        )
    else:
        loaded = reading.code(code)
        save_code(loaded, output, format)
    report_written(output, as_json)


def annotate(
    circuit_file: Annotated[
        str, Argument(metavar="CIRCUIT", help="A Stim, OpenQASM or CHP file.", show_default=False)
    ],
    output: Annotated[
        str | None,
        Option(
            "-o", "--output", metavar="FILE", help="Write the annotated circuit, as .stim or .qasm."
        ),
    ] = None,
    qasm_version: options.QasmVersion = None,
    as_json: options.Json = False,
) -> None:
    """Find the detectors and observables of a Clifford circuit.

    A detector is a sum of measurement results that is fixed when nothing goes wrong. An observable
    is such a sum that gives the value of a logical operator.
    """
    from qeckit.api.detectors import annotate_file
    from qeckit.formats.circuits.files import check_circuit_path, qasm_version_for

    qasm_version_for(output, qasm_version)
    if output is not None:
        check_circuit_path(output)
    found = annotate_file(circuit_file)
    if output is not None:
        _save(found.circuit, output, qasm_version)
        note(f"Wrote {output}")
    counts = {
        "detectors": found.circuit.num_detectors,
        "observables": found.circuit.num_observables,
        "left_out": found.left_out,
    }
    if as_json:
        print_json(counts)
    else:
        print_table([(name.replace("_", " "), f"{count:,}") for name, count in counts.items()], 2)


def sample(
    circuit_file: Annotated[
        str, Argument(metavar="CIRCUIT", help="A Stim, OpenQASM or CHP file.", show_default=False)
    ],
    shots: Annotated[float, Option(metavar="N", help="The number of runs.")] = 1,
    seed: options.Seed = None,
    simulator: Annotated[
        str,
        Option(
            metavar="NAME",
            help="The simulator: tableau, or statevector for gates that are not Clifford.",
        ),
    ] = "tableau",
    as_json: options.Json = False,
) -> None:
    """Run a circuit, and print its measurement results.

    Each line is one run, or shot. Its results are in the order in which they were measured.
    """
    from qeckit.formats.circuits.files import load_circuit
    from qeckit.simulators.measurements import measurement_batches

    count = check_integer("The number of shots", shots)
    batches = measurement_batches(load_circuit(circuit_file), count, seed, simulator)
    separator = "["
    for batch in batches:
        for row in batch + ord("0"):
            bits = row.tobytes().decode()
            sys.stdout.write(f'{separator}\n "{bits}"' if as_json else bits + "\n")
            separator = ","
    if as_json:
        print("\n]" if count else "[]")
