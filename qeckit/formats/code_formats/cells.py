"""The cells on one line of a 0/1 text, whatever separates them."""

from __future__ import annotations

import re
from dataclasses import dataclass

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
LABEL = re.compile(
    r"\s*(?:[^\W\d][\w .']{0,40}?\s*[:=]|[^\W\d]\w*(?=[\s,;&|])"
    r"|\(?[0-9]+\s*(?:[:)]|\.(?=\s+[01]+(?![.0-9]))))"
)
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_WORDS = {"true": "1", "false": "0"}


@dataclass
class Row:
    """`bar` is the number of cells before the one bar."""

    line: int
    cells: list[str]
    bar: int | None
    negative: bool


def without_decimal_commas(texts: list[str]) -> list[str]:
    """A comma is a decimal point if semicolons or tabs part the cells, or spaces part only n,0."""
    texts = [re.sub(r'"([-+]?[0-9]+),([0-9eE+-]+)"', r"\1.\2", text) for text in texts]
    numeric = [
        text
        for text in texts
        if _DECIMAL_COMMA.search(text) and not re.search("[a-df-zA-DF-Z]", text)
    ]
    cell = r"[-+]?[0-9]+(?:,0+(?:[eE][-+]?0+)?)?"

    def has_them(text: str) -> bool:
        text = re.sub(r"\s*\|\s*", "|", text.strip().rstrip(";"))
        if re.search(r"[;\t]", text):
            return not re.search(r",[0-9]*,", text)
        return " " in text and all(re.fullmatch(cell, word) for word in re.split(r"[ |]+", text))

    if numeric and all(map(has_them, numeric)):
        return [_DECIMAL_COMMA.sub(".", text) for text in texts]
    return texts


def split_cells(text: str) -> tuple[list[str], int | None]:
    """The cells of a line, blank ones included, and where its bar stands."""
    text = re.sub(r"(?<![\w.])(?:np\.)?u?(?:int|float)[0-9]+\(|[\"'()]", " ", text).strip(" ")
    parts = text.split("|") if text.count("|") == 1 else [text.strip("| ").replace("|", ",")]
    halves = []
    for index, part in enumerate(parts):
        if len(parts) == 2:
            if not re.search("[,;&]", part):
                part = part.strip()
            separator_at_bar = r"^\s*[,;&]" if index else r"[,;&]\s*$"
            part = re.sub(separator_at_bar, "", part)
        fields = re.split(r"[,;&]" if re.search("[,;&]", part) else r"\t", part)
        halves.append([word for item in fields for word in item.split() or [""]])
    bar = len(halves[0]) if len(halves) == 2 else None
    return [cell for half in halves for cell in half], bar


def _plain_row(number: int, text: str) -> Row | None:
    """A row of bits with only spaces or only commas between them, which is quick to read."""
    if "0" not in text and "1" not in text:
        return None
    if not text.strip("01,"):
        return Row(number, text.split(","), None, False)
    halves = text.split("|")
    if len(halves) > 2 or any(half.strip("01 ") or not half.strip() for half in halves):
        return None
    bar = len(halves[0].split()) if len(halves) == 2 else None
    return Row(number, " ".join(halves).split(), bar, False)


def parse_row(number: int, text: str) -> Row | None:
    """The row on a line, or None if it holds words. A label in front of it is dropped."""
    if plain := _plain_row(number, text):
        return plain
    text = re.sub(
        r"\b(?:true|false)\b", lambda word: _WORDS[word[0].lower()], text, flags=re.IGNORECASE
    )
    text = text.replace('"', "")
    label = LABEL.match(text)
    if label and re.fullmatch(r"[Ool]|[01Ool]{3,}|(?i:nan|inf|na)", label[0].strip()):
        return None  # a mistyped entry
    cells, bar = split_cells(re.sub(r"^\s*[,;&]", "", text[label.end() :]) if label else text)
    sign = cells.pop(0) if cells[0] in ("+", "-") else ""
    distinct = set(cells) - {""}
    if not distinct or not all(map(_NUMBER.fullmatch, distinct)):
        return None
    if label and sum(map(bool, cells)) == 1 and not re.fullmatch("[01]{2,}", max(cells)):
        return None  # "Table 1", "n = 7"
    if bar and sign:
        bar -= 1
    return Row(number, cells, bar, sign == "-")


def resembles_bits(text: str) -> bool:
    """Whether a line looks like a row of a matrix, even a damaged one."""
    words = re.findall(r"[^\s,;|&()\"']+", text)
    if len(words) > 1 and all(
        re.fullmatch(r"(?![OolI][01])[^\W\d]+[0-9]*", word) for word in words
    ):
        return False  # column names
    bits = sum(bool(re.fullmatch(r"[-+]?[01](?:\.0*(?:[eE][-+]?0+)?)?", word)) for word in words)
    runs = any(
        len(word) >= 4 and 4 * (word.count("0") + word.count("1")) >= 3 * len(word)
        for word in words
    )
    is_mostly_bits = bits >= 2 and 2 * bits >= len(words)
    return runs or bits >= 4 or is_mostly_bits


def is_header(row: Row, following: Row | None) -> bool:
    """Whether a first row numbers the columns, or gives the size of what follows."""
    cells = [cell for cell in row.cells if cell]
    if not all(cell.isdecimal() and len(cell) < 7 and str(int(cell)) == cell for cell in cells):
        return False
    numbers = list(map(int, cells))
    for start in (0, 1):
        half = list(range(start, start + len(numbers) // 2))
        if numbers in (list(range(start, start + len(numbers))), half + half):
            if max(numbers) > 1:
                return True
            # "0,1" could be a row, unless a blank corner stands above the rows' labels.
            return row.cells[0] == "" and following is not None and following.cells[0] != ""
    if following is None or len(numbers) > 3 or all(set(cell) <= {"0", "1"} for cell in cells):
        return False
    width = sum(len(cell) if cell.isdecimal() else bool(cell) for cell in following.cells)
    return width > len(numbers) and width in (2 * numbers[0], numbers[-1], numbers[0])
