"""Refusing a flag that is given twice, of which the parser would keep only the last."""

from __future__ import annotations

from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperOption

from qeckit.support.errors import QecKitError


class SingleFlagsCommand(TyperCommand):
    """A command whose flags with one value may each be given once."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Count the flags, and then parse as usual."""
        _, _, occurrences = self.make_parser(ctx).parse_args(args=list(args))
        for flag, count in Counter(occurrences).items():
            takes_one = isinstance(flag, TyperOption) and not (flag.multiple or flag.is_flag)
            if takes_one and count > 1:
                raise QecKitError(
                    f"{' or '.join(flag.opts)} is given {count} times, and `qeckit {self.name}` "
                    "takes one value for it. Give it once, and run the command for each value."
                )
        return super().parse_args(ctx, args)
