"""Refusing a flag on how to read a code, when it applies to none of a command's inputs.

The inputs are read once more for this, and only if such a flag is given. One that cannot be read,
or not twice, counts as taking the flag, so that the command itself says what is wrong.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from typer import Context

from qeckit.support.errors import QecKitError, QecKitWarning, shorten
from qeckit.support.files import is_file

if TYPE_CHECKING:
    from qeckit.codes.subsystem_code import AnyCode


class ReadingFlags(NamedTuple):
    """The flags that say how a command's arguments are read."""

    layout: str | None
    gauge: bool
    first_qubit: int


class Halves(NamedTuple):
    """The code that --hx and --hz give, if either is there."""

    hx: str | None
    hz: str | None


class _Reading(NamedTuple):
    """`code` is None for a circuit or an error model."""

    code: AnyCode | None
    uses_layout: bool


def _read(source: str, flags: ReadingFlags) -> _Reading | None:
    from qeckit.formats.code_formats.layouts import UnusedLayoutWarning
    from qeckit.formats.loading import (
        NamedCircuit,
        NamedModel,
        is_code_file,
        load_experiment_source,
    )

    if is_file(source) and not os.path.isfile(source):
        return None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = load_experiment_source(source, *flags)
        except QecKitError:
            return None
    if isinstance(found, NamedCircuit | NamedModel):
        return _Reading(None, False)
    is_unused = any(warning.category is UnusedLayoutWarning for warning in caught)
    return _Reading(found, is_code_file(source) and not is_unused)


def _takes_layout(source: str, flags: ReadingFlags) -> bool:
    reading = _read(source, flags)
    return reading is None or reading.uses_layout


def _is_code(source: str, flags: ReadingFlags) -> bool:
    reading = _read(source, flags) if is_file(source) else None
    return reading is None or reading.code is not None


def _numbers_qubits(source: str, flags: ReadingFlags) -> bool:
    reading = _read(source, flags)
    return reading is None or reading != _read(source, flags._replace(first_qubit=0))


def _halves_number_qubits(halves: Halves) -> bool:
    from qeckit.formats.loading import load_code

    if any(is_file(half) and not os.path.isfile(half) for half in halves if half):
        return True
    with warnings.catch_warnings(action="ignore"):
        try:
            codes = [
                load_code(hx=halves.hx, hz=halves.hz, gauge=True, first_qubit=it) for it in (0, 1)
            ]
        except QecKitError:
            return True
    return bool(codes[0] != codes[1])


def check_reading_flags(
    flags: ReadingFlags, sources: Sequence[str], halves: Halves, shows_qubits: bool
) -> None:
    """`shows_qubits` if the command's output numbers qubits as --first-qubit says."""
    if flags == (None, False, 0) or not (sources or any(halves)):
        return
    from qeckit.algebra.pauli_numbering import check_first_qubit
    from qeckit.formats.code_formats.layouts import UnusedLayoutWarning, check_layout
    from qeckit.formats.loading import is_code_file

    check_layout(flags.layout)
    check_first_qubit(flags.first_qubit)
    named = shorten(", ".join(source.strip() for source in sources) or "--hx or --hz", 100)
    if flags.layout is not None and not any(_takes_layout(it, flags) for it in sources):
        raise QecKitError(
            f"--layout {flags.layout} gives the column order of a file's one check matrix, and "
            f"there is no such order to choose in {named}. Leave it out."
        )
    if len(sources) > 1:
        warnings.simplefilter("ignore", UnusedLayoutWarning)
    is_for_codes = flags.gauge or (flags.first_qubit and not shows_qubits)
    if is_for_codes and not any(halves) and not any(_is_code(it, flags) for it in sources):
        flag = "--gauge" if flags.gauge else "--first-qubit"
        raise QecKitError(
            f"{flag} says how to read a code, and there is none in {named}. Leave it out."
        )
    if not flags.first_qubit or shows_qubits:
        return
    if any(_numbers_qubits(it, flags) for it in sources):
        return
    if any(halves) and _halves_number_qubits(halves):
        return
    message = (
        f"--first-qubit 1 changes nothing: there are no sparse Paulis such as 'Z1 Z2' in {named}, "
        "and this output does not follow it. Leave it out."
    )
    # A file may say by itself that it counts from 1, and then the flag is true though needless.
    if not any(map(is_code_file, (*sources, *halves))):
        raise QecKitError(message)
    warnings.warn(message, QecKitWarning, stacklevel=2)


def typed_flags(context: Context, names: Iterable[str]) -> list[str]:
    """Which of these parameters are on the command line, even with their default value."""
    flags = {parameter.name: parameter.opts[0] for parameter in context.command.params}
    sources = {name: context.get_parameter_source(name) for name in names}
    return [flags[name] for name, it in sources.items() if it and it.name == "COMMANDLINE"]
