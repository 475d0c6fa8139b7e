"""The command that builds or checks a fault-tolerant preparation of a logical state."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from qeckit.cli import options
from qeckit.cli.output import note, print_json, print_table, say
from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from qeckit.api.preparation import Preparation


def prepare(
    code: options.Code = None,
    state: Annotated[str, Option(metavar="0|+", help="The state of every logical qubit.")] = "0",
    faults: Annotated[
        int | None,
        Option(
            metavar="T",
            help="The number of faults that the circuit must withstand. The default is (d - "
            "1) // 2.",
        ),
    ] = None,
    check: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Prove or refute your own circuit, with the data on its first qubits. Without "
            "detectors, every measurement is a check.",
        ),
    ] = None,
    effort: Annotated[
        float | None,
        Option(
            metavar="F", help="Multiply the work of the search by this factor. The default is 1."
        ),
    ] = None,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the noiseless circuit as .stim or .qasm, or draw it as .svg or .txt.",
        ),
    ] = None,
    qasm_version: options.QasmVersion = None,
    noise: Annotated[
        str | None,
        options.of_experiment(
            metavar="MODEL",
            help="Estimate the acceptance and the logical error rate under this noise: circuit, "
            "si1000, or any other that `simulate` takes. With -p alone it is circuit.",
        ),
    ] = None,
    p: Annotated[
        float | None,
        options.of_experiment(
            "-p", metavar="P", help="The physical error rate. With --noise alone it is 0.001."
        ),
    ] = None,
    bias: options.Bias = None,
    erasure_fraction: options.ErasureFraction = None,
    calibration: options.Calibration = None,
    max_shots: Annotated[
        int | None,
        options.of_estimate(
            metavar="N",
            help="The number of shots to sample. By default, sampling stops at ±5% or "
            "after about 10 s.",
        ),
    ] = None,
    seed: options.Seed = None,
    *,
    reading: options.StabilizerCodeFlags,
    as_json: options.Json = False,
) -> None:
    """Build a fault-tolerant circuit that prepares logical |0> or |+>.

    The code must be CSS. The circuit has checks, and the state is accepted if none of them fires.
    With --check, the command tests your own circuit.
    """
    from qeckit.api.preparation import check_preparation, prepare_state
    from qeckit.formats.circuits.files import (
        check_circuit_path,
        load_circuit,
        qasm_version_for,
        save_circuit,
    )

    if check is not None and effort is not None:
        raise QecKitError("--effort is for the search, and --check does none. Leave it out.")
    if output is not None:
        check_circuit_path(output)
    qasm_version_for(output, qasm_version)
    loaded = reading.stabilizer_code(code)
    keywords: dict[str, Any] = {"faults": faults, "noise": noise, "p": p, "bias": bias}
    keywords |= {"erasure_fraction": erasure_fraction, "calibration": calibration}
    keywords |= {"max_shots": max_shots, "seed": seed}
    if check is None:
        found = prepare_state(loaded, state, effort=1 if effort is None else effort, **keywords)
    else:
        found = check_preparation(loaded, load_circuit(check), state, **keywords)
    if output is not None:
        save_circuit(found.circuit, output, qasm_version=qasm_version)
        note(f"Wrote {output}")
    if as_json:
        print_json(found.to_json())
    else:
        _print(loaded.name or "code", found)


def _faults(count: int) -> str:
    return f"{count} fault{'' if count == 1 else 's'}"


def _print(name: str, found: Preparation) -> None:
    short = "" if found.faults == found.wanted_faults else f", of {found.wanted_faults} wanted"
    say(f"{name}: logical |{found.state}>, proven to withstand {_faults(found.faults)}{short}\n")
    rows: list[tuple[str, object]] = [
        ("two-qubit gates", found.two_qubit_gates),
        ("two-qubit depth", found.depth),
        ("ancillas", found.ancillas),
        ("checks", found.checks),
    ]
    if found.acceptance is not None:
        at = "" if found.p is None else f" at p = {found.p:g}"
        interval = f"{found.acceptance_low:.5g} to {found.acceptance_high:.5g}"
        rows.append(("noise", f"{found.noise or 'calibrated'}{at}"))
        rows.append(("acceptance", f"{found.acceptance:.5g} (95%: {interval})"))
    if found.rate is not None:
        interval = f"{found.low:.2e} to {found.high:.2e}"
        rows += [("error rate", f"{found.rate:.2e} (95%: {interval})"), ("seed", found.seed)]
    print_table(rows, 2)
    if found.witness:
        count = len(found.witness)
        say(
            f"\nWith {_faults(count)}, no check fires, and the {found.heavy_part} part of the "
            f"error has a weight above {count}"
        )
        steps = (
            "" if it.operation is None else f"operation {it.operation}" for it in found.witness
        )
        print_table(
            [(it.error, it.place, at) for it, at in zip(found.witness, steps, strict=True)], 2
        )
