"""From whatever names a code to the code."""

from __future__ import annotations

import os
import re
from typing import Any

from qeckit.codes.families import FAMILIES, NICKNAMES, family_code
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.errors import QecKitError, shorten, suggestion
from qeckit.formats.catalog import catalog_files
from qeckit.formats.files import FilePath, is_file, read_text

_GENERATORS = re.compile(r"[-+−]?i?[IXYZ_ixyz][-+−IXYZ_ixyz0-9,*⊗\s]*")


def load_code(
    source: StabilizerCode | FilePath | None = None,
    *,
    hx: FilePath | None = None,
    hz: FilePath | None = None,
    layout: str | None = None,
) -> StabilizerCode:
    """A code from a catalog name, a family, a list of generators, a file or a CSS pair of files.

    `layout` gives the column order of a check matrix: "xz", "zx" or "interleaved".

    >>> load_code("steane"), load_code("surface:5"), load_code("XXXX,ZZZZ")
    (<StabilizerCode steane [[7,1]]>, <StabilizerCode surface:5 [[25,1]]>, <... XXXX,ZZZZ [[4,2]]>)
    """
    return load_with_origin(source, hx, hz, layout)[0]


def load_with_origin(
    source: Any, hx: FilePath | None, hz: FilePath | None, layout: str | None
) -> tuple[StabilizerCode, str]:
    """As `load_code`, with a phrase that says how the input was read."""
    if source is None and hx is not None and hz is not None:
        x, z = (_matrix(path, _lines(path)) for path in (hx, hz))
        return StabilizerCode.from_css(x, z, name=os.fspath(hx)), "a CSS pair of 0/1 matrices"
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
        return _read_file(source, layout)
    catalog = catalog_files()
    if source in catalog:
        return _read_file(catalog[source], None)[0].renamed(source), "an entry of the catalog"
    if is_file(source):
        return _read_file(source, layout)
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


def _lines(path: FilePath) -> list[str]:
    lines = (line.partition("#")[0].strip() for line in read_text(path).splitlines())
    return [line for line in lines if line]


def _matrix(path: FilePath, lines: list[str]) -> list[list[int]]:
    rows = [re.sub(r"[\s,|]", "", line) for line in lines]
    for row in rows:
        if not row.isdecimal():
            raise QecKitError(f"{path}: '{shorten(row)}' is not a row of 0 and 1. Correct it.")
    return [[int(digit) for digit in row] for row in rows]


def _read_file(path: FilePath, layout: str | None) -> tuple[StabilizerCode, str]:
    lines, name = _lines(path), os.fspath(path)
    if lines and lines[0][0].isdigit():
        matrix = _matrix(path, lines)
        code = StabilizerCode.from_check_matrix(matrix, layout=layout or "xz", name=name)
        return code, "a 0/1 check matrix"
    x, z = ([line[10:] for line in lines if line.startswith(f"logical {k}:")] for k in "XZ")
    generators = [line for line in lines if not line.startswith("logical ")]
    code = StabilizerCode(generators, logical_x=x or None, logical_z=z or None, name=name)
    return code, "Pauli strings"
