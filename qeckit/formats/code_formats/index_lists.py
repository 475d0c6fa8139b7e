"""Matrices written as each row's column indices, and the tables of numbers that only look so."""

from __future__ import annotations

from collections.abc import Sequence

from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import check_size
from qeckit.support.errors import QecKitError, shorten

Lists = Sequence[list[int]]

GIVE_THE_SHAPE = "put the numbers of rows and columns on a line of their own above them"


def without_padding(row: list[int]) -> list[int]:
    """Arrays fill up their short rows with -1."""
    end = len(row)
    while end and row[end - 1] == -1:
        end -= 1
    return row[:end]


def resemble_index_lists(rows: Lists) -> bool:
    """Rows of bits, or of digits over a larger field, repeat their entries, and these do not."""
    if not any(index > 1 for row in rows for index in row):
        return False
    lists = sum(1 < len(row) == len(set(row)) for row in rows)
    return 2 * lists > sum(len(row) > 1 for row in rows)


def _ascends(row: list[int]) -> bool:
    return row == sorted(set(row))


def _counts_up(numbers: list[int]) -> bool:
    return numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def check_not_coordinates(rows: Lists, remedy: str = GIVE_THE_SHAPE) -> None:
    """A line for each entry, with its row and its column, would pass for checks of weight 2."""
    are_pairs = all(len(row) == 2 for row in rows)
    if not (are_pairs or all(row[2:] == [1] for row in rows)):
        return
    for place in (0, 1):
        named = sorted({row[place] for row in rows})
        if _counts_up(named) and 2 * len(rows) >= 3 * len(named):
            raise QecKitError(
                "Each line may be a row's columns, or the row and the column of one entry. If "
                f"they are rows, {remedy}. If they are entries, save the matrix as Matrix "
                "Market, with scipy.io.mmwrite."
            )


def _check_only_columns(rows: Lists) -> None:
    """Refuse a weight, a row number or padding that could be taken for a column."""
    if not rows or not all(rows):
        return
    are_ascending = all(map(_ascends, rows))
    if all(row[0] == len(row) - 1 for row in rows) and (len(rows) > 1 or not are_ascending):
        raise QecKitError(
            "Each row starts with the count of the numbers after it. If that is its weight, "
            "remove it. If it is a column, move it to the end of one row."
        )
    are_numbered = _counts_up([row[0] for row in rows]) and all(len(row) > 2 for row in rows)
    if are_numbered and not are_ascending and all(_ascends(row[1:]) for row in rows):
        raise QecKitError(
            "The first numbers of the rows count up. If they number the rows, remove them or put "
            "a colon after each. If they are columns, sort each row."
        )
    with_zero = [row for row in rows if 0 in row]
    is_rectangle = len(set(map(len, rows))) == 1
    if is_rectangle and with_zero and all(map(_ends_in_zeros, with_zero)):
        raise QecKitError(
            "0 stands only at the ends of rows. If it fills up short rows, remove it. If it is a "
            "column, sort each row."
        )


def _ends_in_zeros(row: list[int]) -> bool:
    start = row.index(0)
    return start > 0 and _ascends(row[:start]) and not any(row[start:])


def as_written(rows: Lists, places: Sequence[str]) -> SparseRows:
    """The rows with their indices unchanged, until `settle_columns` knows what they count from."""
    _check_only_columns(rows)
    for row, place in zip(rows, places, strict=True):
        if min(row, default=0) < 0 or len(set(row)) < len(row):
            raise QecKitError(
                f"{place}: '{shorten(' '.join(map(str, row)))}' repeats a column or has a negative "
                "one. List each of the row's columns once."
            )
    width = max((max(row) for row in rows if row), default=-1) + 1
    check_size(len(rows), (width - 1) // 2)
    return SparseRows.from_lists([sorted(row) for row in rows], width)
