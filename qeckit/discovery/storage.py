"""The file of a search: JSON Lines, each with the whole standing of one length so far."""

from __future__ import annotations

import json
import os
import warnings
from typing import Any

from qeckit.algebra.pauli import Pauli
from qeckit.analysis.distance import Distance
from qeckit.discovery.front import FoundCode, Standing
from qeckit.support.errors import QecKitError, QecKitWarning, check_integer
from qeckit.support.files import FilePath, check_writable, decode, read_bytes

FORMAT = 1
_MARK = "qeckit_search"


def _code_from(fields: dict[str, Any]) -> FoundCode:
    bounds = fields["distance"]
    distance = Distance(int(bounds["lower"]), int(bounds["upper"]), Pauli(bounds["witness"]))
    code = FoundCode(str(fields["name"]), int(fields["n"]), int(fields["k"]), distance)
    if not (
        0 < code.k <= code.n and 0 < distance.lower <= distance.upper == distance.witness.weight
    ):
        raise ValueError(code)
    return code


def _standing_from(fields: dict[str, Any]) -> Standing:
    return Standing(
        tuple(map(_code_from, fields["codes"])),
        check_integer("batches", fields["batches"]),
        int(fields["candidates"]),
        int(fields["proofs"]),
        fields["is_done"] is True,
        float(fields["proof_seconds"]),
    )


class SearchFile:
    """It is only appended to, and the last line for a `request` counts. It may have no path."""

    def __init__(self, path: FilePath | None) -> None:
        self._path, self._standings, self._is_torn = path, dict[str, Standing](), False
        if path is not None:
            check_writable(path)
            if os.path.isfile(path) and os.path.getsize(path):
                self._read(path, decode(read_bytes(path)))

    def _read(self, path: FilePath, text: str) -> None:
        if not text.lstrip().startswith(f'{{"{_MARK}"'[: len(text.strip())]):
            raise QecKitError(f"{path} is not the file of a search for codes. Give another `out`.")
        self._is_torn = not text.endswith("\n")
        for number, line in enumerate(text.splitlines(), 1):
            if line.strip() and not self._read_line(path, line):
                message = f"Line {number} of {path} is damaged, so its work is done again."
                warnings.warn(message, QecKitWarning, stacklevel=2)

    def _read_line(self, path: FilePath, line: str) -> bool:
        try:
            fields = json.loads(line)
            is_newer = fields[_MARK] > FORMAT
            if not is_newer:
                self._standings[_key(fields["request"])] = _standing_from(fields)
        except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
            return False
        if is_newer:
            raise QecKitError(f"{path} has format {fields[_MARK]}, from a later qeckit. Upgrade.")
        return True

    def standing(self, request: dict[str, object]) -> Standing:
        """Where the search for this stands."""
        return self._standings.get(_key(request), Standing())

    def save(self, request: dict[str, object], standing: Standing) -> None:
        """A line that a kill cut short is left behind."""
        if self._path is None:
            return
        fields = {_MARK: FORMAT, "request": request, **standing._asdict()}
        line = json.dumps(fields | {"codes": [code.to_json() for code in standing.codes]})
        try:
            with open(self._path, "a", encoding="utf-8") as file:
                file.write(f"\n{line}\n" if self._is_torn else f"{line}\n")
        except OSError as error:
            raise QecKitError(f"Cannot write {self._path}: {error.strerror}. Make room.") from None
        self._is_torn = False


def _key(request: object) -> str:
    return json.dumps(request, sort_keys=True)
