"""What is checked for every command, between parsing its flags and running it."""

from __future__ import annotations

import contextlib
import sys
from typing import Any, cast

from qeckit.cli.overwriting import CommandFiles, Parameter
from qeckit.cli.repeated_flags import SingleFlagsCommand
from qeckit.support.errors import QecKitError


class CheckedCommand(SingleFlagsCommand):
    """A command that overwrites none of its inputs."""

    def invoke(self, ctx: Any) -> Any:
        """Check the flags, and then run as usual."""
        files = CommandFiles.of(cast(list[Parameter], self.params), ctx.params)
        files.check_apart()
        output = files.on_standard_output()
        if output is None:
            return super().invoke(ctx)
        if ctx.params.get("as_json"):
            raise QecKitError(
                f"{output} and --json would both go to standard output. Give the output a file "
                "of its own, or leave out --json."
            )
        # A table among the file's lines would spoil it.
        with contextlib.redirect_stdout(sys.stderr):
            return super().invoke(ctx)
