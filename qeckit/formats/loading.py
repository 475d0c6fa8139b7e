"""From whatever names a code to the code."""

from __future__ import annotations

import os
import re
from typing import Any, NamedTuple

from qeckit.circuits.circuit import Circuit, as_circuit
from qeckit.codes.families import FAMILIES, NICKNAMES, family_code
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.formats.circuit_formats.circuit_files import (
    CIRCUIT_ENDINGS,
    load_circuit,
    looks_like_circuit,
)
from qeckit.formats.code_formats.catalog import catalog_files
from qeckit.formats.code_formats.reading import read_code, read_css_pair
from qeckit.support.errors import QecKitError, shorten, suggestion
from qeckit.support.files import FilePath, decode, is_file, read_bytes

_GENERATORS = re.compile(r"[-+−]?i?[IXYZ_ixyz][-+−IXYZ_ixyz0-9,*⊗\s]*")

# A code, or whatever names one.
CodeSource = StabilizerCode | FilePath


def load_code(
    source: CodeSource | None = None,
    *,
    hx: FilePath | None = None,
    hz: FilePath | None = None,
    layout: str | None = None,
) -> StabilizerCode:
    """A code from a catalog name, a family, a list of generators, a file or a CSS pair of files.

    Args:
        source: A catalog name ("steane"), a family member ("surface:5"), generators with commas
            between them ("XXXX,ZZZZ"), a file, or a code, which is returned as it is. A catalog
            name wins over a file of that name, but a `Path` is always a file.
        hx: The file of a CSS code's X checks. Give it with `hz`, in place of `source`.
        hz: The file of its Z checks.
        layout: The column order of a file's check matrix: "xz", "zx" or "interleaved". By default
            it is the order that the file states, or else "xz".

    >>> load_code("steane"), load_code("surface:5"), load_code("XXXX,ZZZZ")
    (<StabilizerCode steane [[7,1]]>, <StabilizerCode surface:5 [[25,1]]>, <... XXXX,ZZZZ [[4,2]]>)
    """
    return load_with_origin(source, hx, hz, layout)[0]


def load_with_origin(
    source: Any, hx: FilePath | None, hz: FilePath | None, layout: str | None
) -> tuple[StabilizerCode, str]:
    """As `load_code`, with a phrase that says how the input was read."""
    if source is None and hx is not None and hz is not None:
        return read_css_pair(hx, hz)
    if source is None or hx is not None or hz is not None:
        raise QecKitError("Name one code, or give both --hx and --hz. `qeckit codes` lists names.")
    if isinstance(source, StabilizerCode):
        return source, "a code"
    if not isinstance(source, str | os.PathLike):
        raise QecKitError(
            f"Cannot load a code from {shorten(repr(source))}. Give a name or a file; for "
            "generators or a matrix, use StabilizerCode or its from_check_matrix."
        )
    if not isinstance(source, str):
        return read_code(source, layout)
    catalog = catalog_files()
    if source in catalog:
        return read_code(catalog[source], None)[0].renamed(source), "an entry of the catalog"
    if is_file(source):
        return read_code(source, layout)
    if re.fullmatch(r"[a-z-]{2,}:[^/\\]*", source) or source in {*FAMILIES, *NICKNAMES}:
        return family_code(source), "a member of a family"
    if _GENERATORS.fullmatch(source := source.strip()):
        return StabilizerCode(source, name=shorten(source)), "a list of generators"
    names = [
        *catalog,
        *NICKNAMES,
        *(f"{name}:{family.sizes[1]}" for name, family in FAMILIES.items()),
    ]
    raise QecKitError(
        f"'{shorten(source, 200)}' is not a known code, a file or a list of generators."
        f"{suggestion(source, names)} `qeckit codes` lists the names."
    )


class NamedCircuit(NamedTuple):
    """A user's circuit, with the name that results give it."""

    name: str
    circuit: Circuit


def _holds_circuit(name: str) -> bool:
    if name.lower().endswith(CIRCUIT_ENDINGS):
        return True
    if not os.path.isfile(name):
        return False  # a pipe can be read only once
    try:
        return looks_like_circuit(decode(read_bytes(name)))
    except QecKitError:
        return False


def load_experiment_source(source: Any, layout: str | None = None) -> StabilizerCode | NamedCircuit:
    """A circuit if the source is one or is a file that holds one, and otherwise a code."""
    if isinstance(source, NamedCircuit):
        return source
    if isinstance(source, Circuit) or hasattr(source, "detector_error_model"):
        return NamedCircuit("circuit", as_circuit(source))
    if isinstance(source, str | os.PathLike) and source not in catalog_files() and is_file(source):
        name = os.fspath(source)
        if _holds_circuit(name):
            return NamedCircuit(name, load_circuit(name))
    return load_code(source, layout=layout)
