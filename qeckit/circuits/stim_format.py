"""Instructions to and from Stim's own, and Stim's drawings. Stim does the parsing."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Any

import stim

from qeckit.circuits.instruction import Instruction, Inverted, Kind, Product, Record, Sweep, Target
from qeckit.support.errors import QecKitError, shorten

MAX_NESTING = 50
_NOTEBOOK_SCALE = 0.7
_TAG_OR_COMMENT = re.compile(r"(?<=\w)\[[^\]]*\]?|#.*")


def as_stim(source: Any) -> Any:
    """A `stim.Circuit` from its text, or itself."""
    if isinstance(source, str):
        source = _parse(source)
    if not isinstance(source, stim.Circuit):
        raise QecKitError(f"{shorten(repr(source))} is not a circuit. Give a Circuit or Stim text.")
    return source


def is_block(item: Any) -> bool:
    """Whether an item of a `stim.Circuit` is a REPEAT block."""
    return isinstance(item, stim.CircuitRepeatBlock)


def _parse(text: str) -> Any:
    lines = text.split("\n")
    depth = 0
    for number, line in enumerate(lines, 1):
        code = _TAG_OR_COMMENT.sub("", line)
        steps = [1 if brace == "{" else -1 for brace in re.findall("[{}]", code)]
        depths = list(itertools.accumulate(steps, initial=depth))
        depth = depths[-1]
        if max(depths) > MAX_NESTING:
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


def targets_of(instruction: Any) -> list[Target]:
    """The targets of one of Stim's instructions."""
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


def timeline_svg(circuit: Any) -> str:
    """A `stim.Circuit` on white, since viewers with a dark theme would hide the black wires."""
    drawing = str(circuit.diagram("timeline-svg"))
    return drawing.replace("<svg ", '<svg style="background:white" ', 1)


def notebook_svg(circuit: Any) -> str:
    """With no width of its own, a drawing of two gates would fill the window."""
    drawing = timeline_svg(circuit)
    width = _NOTEBOOK_SCALE * float(drawing.partition('viewBox="')[2].split()[2])
    return drawing.replace("<svg ", f'<svg width="{width:.0f}" ', 1)


def in_stim_terms(instruction: Instruction) -> Iterator[Instruction]:
    """The same in what Stim's format can hold."""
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
