"""Codes that are named by their polynomials, or by the generator whose shifts they have."""

from __future__ import annotations

import re

import numpy as np

from qeckit.algebra.pauli import Pauli, set_bits
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.constructions import bicycle_on
from qeckit.codes.group_codes import two_block_on
from qeckit.codes.matrices import check_size
from qeckit.codes.named_groups import NamedGroup
from qeckit.codes.polynomials import elements_of
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.validation import with_implied_signs
from qeckit.support.errors import QecKitError, shorten

# The form of each kind of name, and an example.
NAMED_BY_CONTENT = {
    "bicycle": ("LxM:A:B", "bicycle:12x6:x^3+y+y^2:y^3+x+x^2"),
    "two-block": ("GROUP:A:B", "two-block:D3:1+x:1+y"),
    "cyclic": ("PAULI", "cyclic:XZZXI"),
}
_MOST_ENTRIES = 10**7


def _cyclic(generator: Pauli) -> StabilizerCode:
    """A shift that is minus a product of earlier ones gets a minus sign."""
    n = generator.n
    check_size(n, n)
    if n * generator.weight > _MOST_ENTRIES:
        raise QecKitError(
            f"The shifts have {n * generator.weight:,} Paulis, and the limit is "
            f"{_MOST_ENTRIES:,}. Give a lighter generator."
        )
    halves = []
    for bits in generator.x, generator.z:
        columns = (np.arange(n)[:, None] + np.array(list(set_bits(bits)), np.int64)) % n
        halves.append(SparseRows.from_lists(columns.tolist(), n))
    rows = PauliRows.from_halves(*halves)
    clashes = rows.take(np.arange(1)).anticommutations(rows).transposed()
    if len(clashes.indices):
        raise QecKitError(
            f"{shorten(generator.letters)} anticommutes with one of its shifts, so they generate "
            "no code. Change a Pauli."
        )
    return StabilizerCode(with_implied_signs(rows))


def code_by_content(name: str) -> StabilizerCode:
    """The code with a name of one of those kinds."""
    kind, *parts = (part.strip() for part in name.split(":"))
    if kind == "cyclic" and len(parts) == 1 and re.fullmatch("[IXYZ_]+", parts[0].upper()):
        return _cyclic(Pauli(parts[0].upper())).renamed(name)
    if kind == "bicycle" and len(parts) == 3 and re.fullmatch(r"\d+([x×]\d+)?", parts[0]):
        return bicycle_on(NamedGroup(parts[0]), *parts[1:]).renamed(name)
    if kind == "two-block" and len(parts) == 3:
        group = NamedGroup(parts[0])
        return two_block_on(group, *(elements_of(it, group) for it in parts[1:])).renamed(name)
    form, example = NAMED_BY_CONTENT[kind]
    raise QecKitError(f"There is no code '{shorten(name)}'. Write {kind}:{form}, as in {example}.")
