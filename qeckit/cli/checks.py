"""What is checked for every command, between parsing its flags and running it."""

from __future__ import annotations

import contextlib
import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from typer import Context
from typer.core import TyperArgument, TyperCommand, TyperOption

from qeckit.cli.options import PICTURES
from qeckit.support.errors import QecKitError, QecKitWarning, refusing_ignored_arguments, shorten
from qeckit.support.files import STANDARD_OUTPUT, descriptor_of, is_file

if TYPE_CHECKING:
    from qeckit.codes.subsystem_code import AnyCode

# Refusing, before any work is done, an output that is an input or another output.
#
# The files are found from a command's parameters, so a new command or flag is covered without more:
# every argument is an input, and so is every flag that shows FILE in the help and is no output.

OUTPUT_FLAGS = {"-o", "--out", "--plot", "--save-schedule"}
# These take a file or something else, and so do not show FILE.
_OTHER_INPUT_FLAGS = {"--style", "--logical"}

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
    from qeckit.formats.codes.catalog import catalog_files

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


# Refusing a flag on how to read a code, when it applies to none of a command's inputs.
#
# The inputs are read once more for this, and only if such a flag is given. One that cannot be read,
# or not twice, counts as taking the flag, so that the command itself says what is wrong.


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
    from qeckit.api.loading import is_code_file, load_experiment_source
    from qeckit.experiments.experiment import Experiment
    from qeckit.formats.codes.reading import UnusedLayoutWarning

    if is_file(source) and not os.path.isfile(source):
        return None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = load_experiment_source(source, *flags)
        except QecKitError:
            return None
    if isinstance(found, Experiment):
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
    from qeckit.api.loading import load_code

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
    from qeckit.algebra.pauli import check_first_qubit
    from qeckit.api.loading import is_code_file
    from qeckit.formats.codes.reading import UnusedLayoutWarning, check_layout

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


def _shows_qubits(command: str | None, values: Mapping[str, Any]) -> bool:
    """Whether its output follows --first-qubit, or says by itself that it does not."""
    if command in ("convert", "simulate", "polynomial", "prepare") or values.get("others"):
        return False
    if command in ("analyze", "syndromes", "circuit") and values["as_json"]:
        return str(values.get("output")).lower().endswith(PICTURES)
    return True


def _check_typed_generators(sources: Sequence[str]) -> None:
    for source in sources:
        if len(source.split()) > 1:  # Most commands are spared the import.
            from qeckit.api.loading import refuse_missing_commas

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
        if output is not None and values.get("as_json"):
            raise QecKitError(
                f"{output} and --json would both go to standard output. Give the output a file "
                "of its own, or leave out --json."
            )
        with contextlib.ExitStack() as stack:
            stack.enter_context(refusing_ignored_arguments())
            if output is not None:  # A table among the file's lines would spoil it.
                stack.enter_context(contextlib.redirect_stdout(sys.stderr))
            if values.get("first_qubit"):
                from qeckit.algebra.pauli import numbered_from

                stack.enter_context(numbered_from(values["first_qubit"]))
            return super().invoke(ctx)
