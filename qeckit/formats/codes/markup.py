"""Taking HTML, LaTeX and brackets off a text, to leave one row per line with its line number."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from qeckit.formats.codes.content import LineError, several_codes

_COMMENT = re.compile(r"(?:#|//|%).*")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|#{2,}(?=[,;\t])|[A-Z/0]{3,9}!)")
_PARAMETERS = re.compile(r"\[\[ *(?:[2-9]|[1-9][0-9]+) *, *[0-9]+ *(?:, *[≤≥<>=]*[0-9?]+ *)?\]\]")
_TABLE_ROW = re.compile(r"\s*\[[^\[\]|]+\|[^\[\]|]+\]\s*")
_LATEX = re.compile(r"\\begin *\{|\\\\|\\otimes")
_LATEX_NOISE = re.compile(
    r"\\begin *\{(?:array|tabular)\} *\{(?:[^{}\n]|\{[^{}\n]*\})*\}"
    r"|\\(?:label|caption|usepackage|documentclass|cline)(?:\[[^\]\n]*\])?\{[^{}\n]*\}"
    r"|\\(?:begin|end) *\{[^{}\n]*\}|\\(?:left|right)(?:[.()\[\]]|\\[{}])|\\[\[\],;!: ]"
)
_BRACKET = re.compile(r"[\[\]]")


class Line(NamedTuple):
    """Text without its comment. `starts_block` is set where a bracketed matrix begins."""

    number: int
    text: str
    comment: str = ""
    starts_block: bool = False


def plain_lines(text: str) -> list[Line]:
    """The lines of a text file. A bracketed row that wraps becomes one line."""
    if re.search(r"<(?:html|pre|table)\b", text, re.IGNORECASE):
        text = _without_html(text)
    text = _stabilizer_matrix(text)
    comments = {}
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if comment := _COMMENT.search(line):
            if broken := _SPREADSHEET_ERROR.match(comment[0]):
                raise LineError(number, f"A cell holds the error {broken[0]}. Correct it.")
            lines[number - 1], comments[number] = line[: comment.start()], comment[0]
    text = _PARAMETERS.sub("", "\n".join(lines))
    if _LATEX.search(text):
        found = list(_latex_rows(text))
    else:
        if "[" not in text:
            for opening, closing in ("()", "{}"):
                if re.search(rf"\{opening}\s*\{opening}", text):
                    text = text.replace(opening, "[").replace(closing, "]")
        found = list(_bracket_rows(text))
    found += [Line(number, "", comment) for number, comment in comments.items()]
    return sorted(found, key=lambda line: line.number)


def _without_html(text: str) -> str:
    """A table's row becomes one line, however the source breaks it."""

    def on_one_line(row: re.Match[str]) -> str:
        return re.sub(r"\s*\n\s*", "", row[0]) + "\n" * row[0].count("\n")

    def replace(tag: re.Match[str]) -> str:
        line_ends = "\n" * tag[0].count("\n")
        if re.match(r"</t[dh]\b", tag[0], re.IGNORECASE):
            return "\t" + line_ends
        ends_line = re.match(r"<(?:br|/tr|/h[1-6]|/p|/li|/caption|/div|/pre)\b", tag[0], re.I)
        if ends_line and not text.startswith("\n", tag.end()):
            return line_ends or "\n"
        return line_ends

    text = re.sub(r"(?is)<tr\b(?:(?!<tr\b|<pre\b|<br\b).)*?</tr>", on_one_line, text)
    return html.unescape(re.sub(r"<[a-zA-Z/!][^<>]*>", replace, text))


def _stabilizer_matrix(text: str) -> str:
    """Of a page from codetables.de, only the rows after "stabilizer matrix:"."""
    lines = text.split("\n")
    found = []
    for start in (i for i, line in enumerate(lines) if line.strip() == "stabilizer matrix:"):
        end = start + 1
        while end < len(lines) and (not lines[end].strip() or lines[end].lstrip().startswith("[")):
            end += 1
        rest = lines[end : end + 1]
        ends_page = not rest or not re.search(r"[01]\s*[|\]]", rest[0])
        if ends_page and any(_TABLE_ROW.fullmatch(line) for line in lines[start:end]):
            found.append("\n" * (start + 1) + "\n".join(lines[start + 1 : end]))
    if len(found) > 1:
        raise several_codes(len(found))
    rows_kept = found and found[0].count("|") == sum(
        bool(_TABLE_ROW.fullmatch(line)) for line in lines
    )
    return found[0] if rows_kept else text


def _latex_rows(text: str) -> Iterator[Line]:
    """Rows end at a double backslash. Each matrix environment is a block."""
    text = re.sub(r"\\(?:bar|overline) *\{? *([XZ]) *\}?", r"logical \1", text)
    text = re.sub(r"\\(?:mid|vert|vline)\b", "|", text)
    pieces = re.split(r"(\\\\(?:\[[^\]\n]*\])?|\\(?=begin *\{|end *\{))", text)
    number, inside = 1, 0
    for index in range(0, len(pieces), 2):
        piece, opens = pieces[index], index > 0 and pieces[index - 1] == "\\"
        begins = opens and piece.startswith("begin")
        if opens:
            inside += 1 if begins else -1
            piece = "\\" + piece
        piece = _LATEX_NOISE.sub(" ", piece)
        piece = re.sub(r"\\[a-zA-Z]+|[${}]", "", piece)
        rows = [piece] if inside > 0 and "&" in piece else piece.split("\n")
        for offset, row in enumerate(rows):
            leading = row[: len(row) - len(row.lstrip())].count("\n")
            cleaned = " ".join(re.sub(r"[\[\]]", " ", row).split())
            if cleaned or begins:
                yield Line(number + offset + leading, cleaned, starts_block=begins and offset == 0)
        number += piece.count("\n")


def _bracket_rows(text: str) -> Iterator[Line]:
    """Inner brackets hold rows. So does one bracket with line breaks or semicolons inside."""
    spans = _matrix_spans(text)
    position, number = 0, 1
    for start, end, rows in [*spans, (len(text), len(text), [])]:
        for offset, line in enumerate(text[position:start].split("\n")):
            yield Line(number + offset, _BRACKET.sub(" ", line))
        number += text.count("\n", position, start)
        position = start
        for index, (first, last) in enumerate(rows):
            number += text.count("\n", position, first)
            yield Line(number, text[first:last].replace("\n", " "), starts_block=index == 0)
            position = first
        number += text.count("\n", position, end)
        position = end


def _matrix_spans(text: str) -> list[tuple[int, int, list[tuple[int, int]]]]:
    """Where each bracketed matrix starts and ends, and the spans of its rows."""
    spans = []
    stack: list[tuple[int, list[tuple[int, int]], list[bool]]] = []
    for bracket in _BRACKET.finditer(text):
        if bracket[0] == "[":
            stack.append((bracket.end(), [], []))
            continue
        if not stack:
            continue
        start, rows, nested = stack.pop()
        end = bracket.start()
        if stack and (rows or nested):
            stack[-1][2].append(True)
        if rows:
            _check_gaps(text, start, end, rows, bool(nested))
            spans.append((start, end, rows))
        elif stack and not nested:
            stack[-1][1].append((start, end))
        elif not nested and re.search(r"[;\n]", text[start:end].strip()):
            pieces = re.compile(r"[^;\n]+").finditer(text, start, end)
            spans.append((start, end, [piece.span() for piece in pieces]))
    if stack and (len(stack) > 1 or stack[0][1]):
        line = text.count("\n", 0, stack[0][0]) + 1
        raise LineError(
            line, "A bracket is never closed. The file may be cut short: save it again."
        )
    return spans


def _check_gaps(text: str, start: int, end: int, rows: list[tuple[int, int]], nested: bool) -> None:
    """Between the rows of a matrix there may be only punctuation and words such as `array`."""
    edges = [start, *(edge for row in rows for edge in row), end]
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        stray = re.search(r"\.\.\.|(?<![a-zA-Z0-9=])[0-9]", text[first:last])
        if stray or nested:
            line = text.count("\n", 0, first + (stray.start() if stray else 0)) + 1
            raise LineError(
                line,
                "Entries stand outside the rows' brackets, or '...' stands for some. Save the "
                "whole matrix with one bracket per row, or with numpy.savetxt.",
            )
