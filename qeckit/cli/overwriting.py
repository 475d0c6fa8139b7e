"""Refusing, before any work is done, an output that is an input or another output.

The files are found from a command's parameters, so a new command or flag is covered without more:
every argument is an input, and so is every flag that shows FILE in the help and is no output.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from typer.core import TyperArgument, TyperOption

from qeckit.support.descriptors import STANDARD_OUTPUT, descriptor_of
from qeckit.support.errors import QecKitError
from qeckit.support.files import is_file

OUTPUT_FLAGS = {"-o", "--out", "--plot", "--save-schedule"}
# These take a file or something else, and so do not show FILE.
_OTHER_INPUT_FLAGS = {"--style"}

Parameter = TyperArgument | TyperOption


class NamedFile(NamedTuple):
    """`flag` is empty for an argument."""

    flag: str
    path: str

    def __str__(self) -> str:
        return f"{self.flag} {self.path}".strip()


class CommandFiles(NamedTuple):
    """The files that a command line names. An input may also be a name, such as surface:3."""

    inputs: list[NamedFile]
    outputs: list[NamedFile]

    @classmethod
    def of(cls, parameters: Sequence[Parameter], values: Mapping[str, object]) -> CommandFiles:
        """From a command's parameters, and their values by name."""
        files = cls([], [])
        for parameter in parameters:
            flag = parameter.opts[0] if isinstance(parameter, TyperOption) else ""
            named = [NamedFile(flag, it) for it in _texts(values.get(parameter.name or ""))]
            if flag in OUTPUT_FLAGS:
                files.outputs.extend(named)
            elif not flag or parameter.metavar == "FILE" or flag in _OTHER_INPUT_FLAGS:
                files.inputs.extend(named)
        return files

    def check_named(self) -> None:
        """An empty name, as a shell gives for an unset variable, must not pass for no flag."""
        for file in (*self.inputs, *self.outputs):
            if file.flag and not file.path:
                raise QecKitError(f"{file.flag} is empty. Name a file, or leave the flag out.")

    def check_apart(self) -> None:
        """`simulate --out` may resume its own file, since no other flag names that."""
        for index, output in enumerate(self.outputs):
            target = os.path.realpath(output.path)
            for source in self.inputs:
                if os.path.isfile(target) and _is_same(target, _file_read(source)):
                    raise QecKitError(
                        f"{output} would replace {source}, which the command reads. Give the "
                        "output a file of its own."
                    )
            for other in self.outputs[:index]:
                if _is_same(target, other.path) or _place(target) == _place(other.path):
                    raise QecKitError(
                        f"{other} and {output} are the same file, and one would replace the "
                        "other. Give each a file of its own."
                    )

    def on_standard_output(self) -> NamedFile | None:
        """The output that goes to standard output, if one does."""
        return next((it for it in self.outputs if descriptor_of(it.path) == STANDARD_OUTPUT), None)


def _texts(value: object) -> Iterator[str]:
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, str) and "\0" not in item:
            yield item


def _file_read(source: NamedFile) -> str:
    """A code's name in the catalog wins over a file of that name."""
    from qeckit.formats.code_formats.catalog import catalog_files

    if not source.flag and source.path in catalog_files():
        return str(catalog_files()[source.path])
    return source.path


def _is_same(first: str, second: str) -> bool:
    """Whatever links, symbolic or hard, lead to them."""
    return is_file(first) and is_file(second) and os.path.samefile(first, second)


def _place(path: str) -> str:
    """For a file that does not exist yet. Windows and macOS take a.png and A.png for one."""
    place = os.path.realpath(path)
    return place.casefold() if sys.platform in ("win32", "darwin") else place
