"""Warning of a flag that is given twice. Scripts override flags so, and it is not refused."""

from __future__ import annotations

import warnings
from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperOption

from qeckit.support.errors import QecKitWarning


class SingleFlagsCommand(TyperCommand):
    """A command that says so when it drops all but the last of a flag's values."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Count the flags, and then parse as usual."""
        _, _, occurrences = self.make_parser(ctx).parse_args(args=list(args))
        for flag, count in Counter(occurrences).items():
            takes_one = isinstance(flag, TyperOption) and not (flag.multiple or flag.is_flag)
            if takes_one and count > 1:
                warnings.warn(
                    f"{' or '.join(flag.opts)} is given {count} times, and only the last counts. "
                    f"For several values, run `qeckit {self.name}` once for each.",
                    QecKitWarning,
                    stacklevel=2,
                )
        return super().parse_args(ctx, args)
