"""Conversion to and from Stim's circuits. Stim does the parsing."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import stim

from qeckit.circuits.circuit import Circuit, Repeat
from qeckit.circuits.instruction import Instruction
from qeckit.circuits.operations import Kind
from qeckit.circuits.targets import Inverted, Product, Record, Sweep, Target
from qeckit.errors import QecKitError, shorten

MAX_NESTING = 50
_MOST_SHOWN_LINES, _MOST_SHOWN_QUBITS, _MOST_SHOWN_SIZE = 60, 30, 300


def read_stim(source: Any) -> Circuit:
    """A Circuit from Stim text or a `stim.Circuit`."""
    if isinstance(source, str):
        source = _parse(source)
    if not isinstance(source, stim.Circuit):
        raise QecKitError(f"{shorten(repr(source))} is not a circuit. Give a Circuit or Stim text.")
    return _convert(source)


def _parse(text: str) -> Any:
    lines = text.split("\n")
    depth = 0
    for number, line in enumerate(lines, 1):
        code = line.rpartition("]")[2].partition("#")[0]
        depth += code.count("{") - code.count("}")
        if depth > MAX_NESTING:
            raise QecKitError(
                f"Line {number}: REPEAT blocks nest over {MAX_NESTING} deep. Unroll some."
            )
    try:
        return stim.Circuit(text + "\n")
    except (ValueError, IndexError, TypeError) as error:
        reason = shorten(" ".join(str(error).split()), 200)
        raise QecKitError(
            f"{_first_bad_line(lines)}{reason.rstrip('.')}. Correct it to follow Stim's format."
        ) from None


def _first_bad_line(lines: list[str]) -> str:
    """Stim's messages name no line, so try the lines one at a time."""
    for number, line in enumerate(lines, 1):
        code = line.strip().removeprefix("}")
        try:
            stim.Circuit(code + ("\n}" if code.upper().startswith("REPEAT") else "\n"))
        except (ValueError, IndexError, TypeError):
            return f"Line {number}: In '{shorten(line.strip(), 40)}': "
    return ""


def _convert(source: Any) -> Circuit:
    circuit = Circuit()
    for item in source:
        if isinstance(item, stim.CircuitRepeatBlock):
            circuit.repeat(item.repeat_count, _convert(item.body_copy()), tag=item.tag)
        else:
            circuit.append(item.name, _targets(item), item.gate_args_copy(), tag=item.tag)
    return circuit


def _targets(instruction: Any) -> list[Target]:
    if instruction.name in ("MPP", "SPP", "SPP_DAG"):
        return [_product(group) for group in instruction.target_groups()]
    return [_target(target) for target in instruction.targets_copy() if not target.is_combiner]


def _product(factors: list[Any]) -> Product:
    terms = tuple((factor.value, factor.pauli_type) for factor in factors)
    return Product(terms, sum(factor.is_inverted_result_target for factor in factors) % 2 == 1)


def _target(target: Any) -> Target:
    value: int = target.value
    if target.is_qubit_target:
        return Inverted(value) if target.is_inverted_result_target else value
    if target.is_measurement_record_target:
        return Record(value)
    if target.is_sweep_bit_target:
        return Sweep(value)
    return _product([target])


def write_stim(circuit: Circuit) -> Any:
    """A `stim.Circuit` that does the same."""
    return stim.Circuit(stim_text(circuit))


def stim_text(circuit: Circuit) -> str:
    """The text of a .stim file. Unlike Stim's own, it keeps every digit of a probability."""
    return f"{_expressible(circuit)}\n"


def diagram(circuit: Circuit, svg: bool) -> str:
    """Stim's timeline of the circuit without its noise, as SVG or as text."""
    quiet = circuit.without_noise()
    return _timeline_svg(quiet) if svg else f"{write_stim(quiet).diagram('timeline-text')}\n"


def _timeline_svg(circuit: Circuit) -> str:
    """On white, since viewers with a dark theme would hide the black wires."""
    drawing = str(write_stim(circuit).diagram("timeline-svg"))
    return drawing.replace("<svg ", '<svg style="background:white" ', 1)


def notebook_views(circuit: Circuit) -> dict[str, str]:
    """The first lines of the text, and for a small circuit that Stim can hold, its timeline."""
    lines = str(circuit).split("\n")
    shown = [shorten(line, 200) for line in lines[:_MOST_SHOWN_LINES]]
    if hidden := len(lines) - len(shown):
        shown.append(f"... and {hidden:,} more lines")
    views = {"text/plain": "\n".join(shown)}
    size = sum(1 + len(item.targets) for item in circuit.instructions(unroll=False))
    if 0 < circuit.num_qubits <= _MOST_SHOWN_QUBITS and size <= _MOST_SHOWN_SIZE:
        with contextlib.suppress(ValueError, IndexError):
            drawing = _timeline_svg(circuit)
            # With no width of its own, a drawing of two gates would fill the window.
            width = 0.7 * float(drawing.partition('viewBox="')[2].split()[2])
            views["image/svg+xml"] = drawing.replace("<svg ", f'<svg width="{width:.0f}" ', 1)
    return views


def _expressible(circuit: Circuit) -> Circuit:
    items: list[Instruction | Repeat] = []
    for item in circuit:
        if isinstance(item, Repeat):
            items.append(replace(item, body=_expressible(item.body)))
        else:
            items.extend(_in_stim_terms(item))
    return Circuit(items)


def _in_stim_terms(instruction: Instruction) -> Iterator[Instruction]:
    if instruction.operation.kind is Kind.MATRIX:
        raise QecKitError(
            f"Stim's format cannot hold '{shorten(instruction)}': it has only Clifford gates. "
            "Write a .qasm file instead."
        )
    if not instruction.condition:
        yield instruction
        return
    feedback = instruction.as_feedback()
    if feedback is None:
        raise QecKitError(
            f"Stim's format cannot hold '{shorten(instruction)}': it conditions only X, Y and Z, "
            "on one measurement. Run the circuit on qeckit's own simulators."
        )
    yield from feedback
