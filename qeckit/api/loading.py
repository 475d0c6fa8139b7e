"""From whatever names a code, a circuit or an error model to that object."""

from __future__ import annotations

import contextlib
import os
import re
import warnings
from collections.abc import Sequence
from typing import Any

from qeckit.algebra.pauli import check_first_qubit, counting_from
from qeckit.circuits.circuit import Circuit, as_circuit
from qeckit.codes.families import FAMILIES, NICKNAMES, family_code
from qeckit.codes.polynomial_codes import NAMED_BY_CONTENT, code_by_content
from qeckit.codes.stabilizer_code import StabilizerCode, require_stabilizer_code, rows_of
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.codes.validation import missing_commas
from qeckit.experiments.experiment import CircuitExperiment, Experiment, ModelExperiment
from qeckit.faults.error_models import is_error_model, looks_like_error_model
from qeckit.faults.model import FaultModel
from qeckit.formats.circuits.files import (
    CIRCUIT_ENDINGS,
    ERROR_MODEL_ENDING,
    load_circuit,
    load_error_model,
    looks_like_circuit,
)
from qeckit.formats.circuits.qasm.reading import from_qasm
from qeckit.formats.codes.catalog import catalog_files
from qeckit.formats.codes.reading import (
    read_code,
    read_css_pair,
    read_one_type,
    warn_of_unused_layout,
)
from qeckit.support.errors import QecKitError, QecKitWarning, shorten, suggestion
from qeckit.support.files import FilePath, decode, is_file, read_bytes

_GENERATORS = re.compile(r"[-+−]?i?[IXYZ_ixyz][-+−IXYZ_ixyz0-9,*⊗\s]*")
_SIZE = re.compile(r"(?:the[-_ ])?(\w+?)[-_ ]?qubits?(?:[-_ ].*)?", re.IGNORECASE)
_NUMBERS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

# A code, or whatever names one.
CodeSource = StabilizerCode | FilePath
# A circuit of ours or of Stim's, or Stim or OpenQASM as a file or as text.
CircuitSource = Circuit | FilePath | Any


# Which kind of code a name gives shows only when it is read. With `Any` in place of SubsystemCode,
# a typed script that loads a stabilizer code needs no check.
def load_code(
    source: CodeSource | SubsystemCode | None = None,
    *,
    hx: FilePath | None = None,
    hz: FilePath | None = None,
    layout: str | None = None,
    gauge: bool = False,
    first_qubit: int = 0,
) -> StabilizerCode | Any:
    """A code from a catalog name, a family, a list of generators, a file or a CSS pair of files.

    Args:
        source: A catalog name ("steane"), a family member ("surface:5"), generators with commas
            between them ("XXXX,ZZZZ"), a file, or a code, which is returned as it is. A catalog
            name wins over a file of that name, but a `Path` is always a file.
        hx: The file of a CSS code's X checks, or rows as "110,011". Give it in place of `source`.
        hz: The same for its Z checks. Either alone gives a code with checks of one type.
        layout: The column order of a file's check matrix: "xz", "zx" or "interleaved". By default
            it is the order that the file states, or else "xz".
        gauge: Read the operators as gauge generators, and return a SubsystemCode. A family of
            subsystem codes, such as "bacon-shor:3", gives one without it.
        first_qubit: 1 if sparse Paulis such as "Z1 Z2", typed or in a file, count from 1.

    >>> load_code("steane"), load_code("surface:5"), load_code("XXXX,ZZZZ")
    (<StabilizerCode steane [[7,1]]>, <StabilizerCode surface:5 [[25,1]]>, <... XXXX,ZZZZ [[4,2]]>)
    """
    return load_with_origin(source, hx, hz, layout, gauge, first_qubit)[0]


def load_stabilizer_code(
    source: CodeSource | None = None,
    *,
    hx: FilePath | None = None,
    hz: FilePath | None = None,
    layout: str | None = None,
    first_qubit: int = 0,
) -> StabilizerCode:
    """As `load_code`, for what has no meaning or no method for a subsystem code."""
    code = load_code(source, hx=hx, hz=hz, layout=layout, first_qubit=first_qubit)
    return require_stabilizer_code(code)


def load_with_origin(
    source: Any,
    hx: FilePath | None,
    hz: FilePath | None,
    layout: str | None,
    gauge: bool = False,
    first_qubit: int = 0,
) -> tuple[AnyCode, str]:
    """As `load_code`, with a phrase that says how the input was read."""
    code, origin = _load(source, hx, hz, layout, gauge, check_first_qubit(first_qubit))
    if not is_code_file(source):
        warn_of_unused_layout(layout, "hx or hz" if source is None else source, stacklevel=3)
    if gauge and isinstance(code, StabilizerCode):
        code = SubsystemCode(
            rows_of(code), logical_x=code.logical_x, logical_z=code.logical_z, name=code.name
        )
    return code, origin


def _load(
    source: Any,
    hx: FilePath | None,
    hz: FilePath | None,
    layout: str | None,
    gauge: bool,
    first_qubit: int,
) -> tuple[AnyCode, str]:
    if source is None and hx is not None and hz is not None:
        return read_css_pair(hx, hz, gauge)
    if source is None and hx is not None:
        return read_one_type("X", hx, gauge)
    if source is None and hz is not None:
        return read_one_type("Z", hz, gauge)
    if source is None or hx is not None or hz is not None:
        raise QecKitError("Name one code, or give `hx`, `hz` or both. `qeckit codes` lists names.")
    if isinstance(source, AnyCode):
        return source, "a code"
    if not isinstance(source, str | os.PathLike):
        raise QecKitError(
            f"Cannot load a code from {shorten(repr(source))}. Give a name or a file; for "
            "generators or a matrix, use StabilizerCode or its from_check_matrix."
        )
    catalog = catalog_files()
    if isinstance(source, str) and source in catalog:
        return read_code(catalog[source], None)[0].renamed(source), "an entry of the catalog"
    if not isinstance(source, str) or is_file(source):
        with counting_from(first_qubit):
            return read_code(source, layout, gauge)
    if source.partition(":")[0] in NAMED_BY_CONTENT:
        return code_by_content(source), "a member of a family"
    if re.fullmatch(r"[a-z-]{2,}:[^/\\]*", source) or source in {*FAMILIES, *NICKNAMES}:
        return family_code(source), "a member of a family"
    if _GENERATORS.fullmatch(source := source.strip()):
        kind = SubsystemCode if gauge else StabilizerCode
        with counting_from(first_qubit):
            return kind(source, name=shorten(source)), "a list of generators"
    names = [
        *catalog,
        *NICKNAMES,
        *(f"{name}:{family.sizes[1]}" for name, family in FAMILIES.items()),
    ]
    raise QecKitError(
        f"'{shorten(source, 200)}' is not a known code, a file or a list of generators."
        f"{_codes_of_size(source) or suggestion(source, names)} `qeckit codes` lists the names."
    )


def _codes_of_size(source: str) -> str:
    """For a name such as "three-qubit", a sentence that offers the catalog's codes of that size."""
    match = _SIZE.fullmatch(source[:100])
    if match is None:
        return ""
    word = match[1].lower()
    size = str(_NUMBERS.index(word)) if word in _NUMBERS else word
    names = [f"'{name}'" for name in catalog_files() if str(load_code(name).n) == size]
    return f" Did you mean {' or '.join(names)}?" if names else ""


def is_code_file(source: object) -> bool:
    """Whether a code of this source is read from a file of the user's."""
    if isinstance(source, str):
        return source not in catalog_files() and is_file(source)
    return isinstance(source, os.PathLike)


def _typed_generators(source: object) -> str | None:
    """The text, if `load_code` would read the source as generators."""
    if not isinstance(source, str) or not _GENERATORS.fullmatch(source.strip()):
        return None
    return None if is_code_file(source) else source.strip()


def is_typed_sparse(source: object) -> bool:
    """Whether the source is generators that number their qubits, as "Z1 Z2,Z2 Z3" does."""
    return any(map(str.isdigit, _typed_generators(source) or ""))


def refuse_missing_commas(source: object) -> None:
    """Refuse typed generators that would run together into one. `load_code` only warns of them."""
    if message := missing_commas(_typed_generators(source) or ""):
        raise QecKitError(message)


def check_several_codes(sources: Sequence[object]) -> None:
    """Refuse a list of codes that is one code's generators, and warn of one that may be.

    The identity, and one operator that is repeated, can only be meant as codes of their own.
    """
    typed = [text for text in map(_typed_generators, sources) if text is not None]
    operators = [text for text in dict.fromkeys(typed) if re.search("[XYZxyz]", text)]
    single = [text for text in operators if "," not in text.rstrip(",")]
    if not single or len(operators) < 2:
        return
    joined = shorten(",".join(text.rstrip(",") for text in typed))
    remedy = (
        f"For one code with these generators, join them with commas, as in {joined}, or in Python "
        "give StabilizerCode([...]). For codes with one generator each, give a StabilizerCode or "
        "a file for each."
    )
    lengths = {len(re.findall("[IXYZ_xyz]", text)) for text in single}
    is_one_length = len(lengths) == 1 or any(map(is_typed_sparse, single))
    if len(single) > 1 and len(typed) == len(sources) and is_one_length:
        raise QecKitError(
            f"Each of {shorten(', '.join(single))} would be read as a code of its own. {remedy}"
        )
    message = f"Read {shorten(', '.join(single))} as code(s) with a single generator. {remedy}"
    warnings.warn(message, QecKitWarning, stacklevel=3)


def _experiment_in(name: str) -> Experiment | None:
    """By its ending, or else by its content."""
    ending, text = os.path.splitext(name)[1].lower(), ""
    # A pipe can be read only once.
    if ending not in (*CIRCUIT_ENDINGS, ERROR_MODEL_ENDING) and os.path.isfile(name):
        with contextlib.suppress(QecKitError):
            text = decode(read_bytes(name))
    if ending == ERROR_MODEL_ENDING or looks_like_error_model(text):
        return ModelExperiment(name, load_error_model(name))
    if ending in CIRCUIT_ENDINGS or looks_like_circuit(text):
        return CircuitExperiment(name, load_circuit(name))
    return None


def load_experiment_source(
    source: Any, layout: str | None = None, gauge: bool = False, first_qubit: int = 0
) -> AnyCode | Experiment:
    """A circuit or an error model if the source is one or holds one, and otherwise a code."""
    if isinstance(source, Experiment):
        return source
    if isinstance(source, FaultModel):
        return ModelExperiment("model", source)
    if is_error_model(source):
        return ModelExperiment("model", FaultModel.from_dem(source))
    if isinstance(source, Circuit) or hasattr(source, "detector_error_model"):
        return CircuitExperiment("circuit", as_circuit(source))
    is_path = isinstance(source, str | os.PathLike) and source not in catalog_files()
    if is_path and is_file(source) and (found := _experiment_in(os.fspath(source))):
        return found
    return load_code(source, layout=layout, gauge=gauge, first_qubit=first_qubit)


def load_circuit_or_model(source: Any) -> CircuitExperiment | ModelExperiment:
    """What recorded shots can be of."""
    if isinstance(source, str | os.PathLike) and not is_file(source):
        raise QecKitError(f"There is no file {shorten(source, 200)}. Give a .stim or a .dem file.")
    found = load_experiment_source(source)
    if isinstance(found, CircuitExperiment | ModelExperiment):
        return found
    raise QecKitError(
        f"{found.name} has no noise, so it says nothing of how likely each fault is. Give a .dem "
        "file, or a circuit such as `qeckit circuit CODE -o F.stim` writes."
    )


def circuit_from(source: CircuitSource) -> Circuit:
    """Text of a single word is taken for the name of a file."""
    if isinstance(source, str) and "OPENQASM" in source and not is_file(source):
        return from_qasm(source)
    if isinstance(source, os.PathLike):
        return load_circuit(source)
    if isinstance(source, str) and (is_file(source) or len(source.split()) == 1):
        return load_circuit(source)
    return as_circuit(source)
