"""What is checked for every command, between parsing its flags and running it."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Mapping, Sequence
from typing import Any, cast

from qeckit.cli.circuit_command import PICTURES
from qeckit.cli.overwriting import CommandFiles, Parameter
from qeckit.cli.repeated_flags import SingleFlagsCommand
from qeckit.cli.unused_flags import Halves, ReadingFlags, check_reading_flags
from qeckit.support.errors import QecKitError


def _shows_qubits(command: str | None, values: Mapping[str, Any]) -> bool:
    """Whether its output follows --first-qubit, or says by itself that it does not."""
    if command in ("convert", "simulate", "polynomial") or values.get("others"):
        return False
    if command in ("analyze", "syndromes", "circuit") and values["as_json"]:
        return str(values.get("output")).lower().endswith(PICTURES)
    return True


def _check_typed_generators(sources: Sequence[str]) -> None:
    for source in sources:
        if len(source.split()) > 1:  # Most commands are spared the import.
            from qeckit.formats.loading import refuse_missing_commas

            refuse_missing_commas(source)


class CheckedCommand(SingleFlagsCommand):
    """A command that overwrites none of its inputs, and ignores no flag on how to read them."""

    def invoke(self, ctx: Any) -> Any:
        """Check the flags, and then run as usual."""
        files = CommandFiles.of(cast(list[Parameter], self.params), ctx.params)
        files.check_named()
        files.check_apart()
        values = ctx.params
        sources = [source.path for source in files.inputs if not source.flag]
        _check_typed_generators(sources)
        check_reading_flags(
            ReadingFlags(
                values.get("layout"), values.get("gauge", False), values.get("first_qubit", 0)
            ),
            sources=sources,
            halves=Halves(values.get("hx"), values.get("hz")),
            shows_qubits=_shows_qubits(self.name, values),
        )
        output = files.on_standard_output()
        if output is None:
            return super().invoke(ctx)
        if values.get("as_json"):
            raise QecKitError(
                f"{output} and --json would both go to standard output. Give the output a file "
                "of its own, or leave out --json."
            )
        # A table among the file's lines would spoil it.
        with contextlib.redirect_stdout(sys.stderr):
            return super().invoke(ctx)
