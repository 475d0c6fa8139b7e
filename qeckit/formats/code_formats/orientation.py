"""Which way round an alist is. MacKay's lists columns first, and that of ldpc lists rows first."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import split_halves
from qeckit.formats.content import Content


def _is_code(matrices: Sequence[SparseRows], layout: str) -> bool:
    if len(matrices) == 2:
        x, z = matrices
        return x.width == z.width and not x.times(z.transposed()).indices.size
    if matrices[0].width % 2:
        return False
    rows = split_halves(matrices[0], layout)
    return not rows.anticommutations(rows).indices.size


def orient(contents: Sequence[Content], layout: str = "xz", gauge: bool = False) -> None:
    """Transpose the matrices, of one [X|Z] file or of a CSS pair, that make a code only then."""
    if not any(content.may_be_transposed for content in contents):
        return
    if gauge:
        contents[0].warnings.append(
            "The alist was read with its columns first, as MacKay writes it, since gauge "
            "generators make a code either way. If ldpc wrote it, save the matrix as .mtx or .npz."
        )
        return
    options = []
    for content in contents:
        rows = content.matrices[0].rows
        options.append([rows])
        if content.may_be_transposed and rows.to_lists() != rows.transposed().to_lists():
            options[-1].append(rows.transposed())
    as_read, *others = itertools.product(*options)
    codes = [matrices for matrices in others if _is_code(matrices, layout)]
    if _is_code(as_read, layout):
        if codes:
            contents[0].warnings.append(
                "The alist makes a code with its columns first, as MacKay writes it, and another "
                "with its rows first, as ldpc does. It was read with its columns first. If ldpc "
                "wrote it, save the matrix as .mtx or .npz."
            )
        return
    # More rows than columns would commute only by chance, in a file that has some other fault.
    codes = [matrices for matrices in codes if all(it.height <= it.width for it in matrices)]
    if not codes:
        return
    # The last transposes the most, and one program will have written both files.
    for content, rows in zip(contents, codes[-1], strict=True):
        if rows is not content.matrices[0].rows:
            content.matrices[0].rows = rows
            content.remarks.append("rows listed first, as ldpc writes it")
