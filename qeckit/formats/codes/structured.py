"""Formats with named fields: JSON, YAML, and numpy's .npy and .npz. No pickle is ever loaded."""

from __future__ import annotations

import io
import json
import math
import re
import warnings
import zipfile
import zlib
from dataclasses import dataclass
from tokenize import TokenError
from typing import Any

import numpy as np

from qeckit.codes.matrices import check_size
from qeckit.formats.codes.content import NO_LABEL, Content, Kind, LineError, label_of, several_codes
from qeckit.formats.codes.matrix_text import resembles_bits
from qeckit.formats.codes.named_fields import (
    add_other_fields,
    as_matrix,
    from_fields,
    from_paulis,
    holds_paulis,
    read_document,
)
from qeckit.formats.codes.pauli_text import parse_line, resembles_paulis
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.files import MAX_FILE_BYTES

_DAMAGE = (
    ValueError,
    OSError,
    EOFError,
    KeyError,
    TypeError,
    RuntimeError,
    SyntaxError,
    TokenError,
)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep the last of two equal keys, and so drop operators."""
    record: dict[str, Any] = {}
    for key, value in pairs:
        if record.setdefault(key, value) != value and isinstance(value, list | dict):
            raise QecKitError(f"The key '{shorten(key)}' has come twice. Remove one.")
        record[key] = value
    return record


def is_json(text: str) -> bool:
    """Whether it holds a JSON object. Plain lists are read as text."""
    return bool(re.match(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', text))


def read_json(text: str) -> Content:
    """An object with generators, a check matrix, Hx and Hz, or qldpc-challenge's checks."""
    try:
        value = json.loads(text, object_pairs_hook=_without_repeats)
    except QecKitError:
        raise
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and (count := len(re.findall(r"^\{", text, re.MULTILINE))) > 1:
            raise several_codes(count) from None
        raise LineError(error.lineno, f"{error.msg}. Correct it to be valid JSON.") from None
    except (ValueError, RecursionError):
        raise QecKitError("The JSON nests too deep, or has a huge number. Simplify it.") from None
    return read_document(value, "JSON")


def _load_array(data: bytes) -> Any:
    """A header may lie about the size, so it is held against the bytes that are there."""
    stream = io.BytesIO(data)
    major, _ = np.lib.format.read_magic(stream)
    read_header = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    # numpy remarks on a header with odd spacing, which it reads all the same.
    with warnings.catch_warnings(action="ignore"):
        shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise QecKitError(
            "It holds pickled Python objects, which are never loaded. Save a plain numeric array."
        )
    if (
        math.prod(shape) * max(dtype.itemsize, 1) > len(data)
        or max(shape, default=0) > MAX_FILE_BYTES
    ):
        raise QecKitError(
            f"Its header promises an array of shape {shape}, which the file is too short for. "
            "Save it again."
        )
    with warnings.catch_warnings(action="ignore"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def _from_arrays(named: dict[str, Any], form: str) -> Content:
    """Arrays under no known key. numpy calls those that were given no name arr_0, arr_1, ..."""
    arrays = list(named.values())
    labels = [NO_LABEL if re.fullmatch("arr_[0-9]+", key) else label_of(key) for key in named]
    if len(arrays) == 1 and arrays[0].ndim == 3:
        arrays = arrays[0]
        labels *= len(arrays)
        labels[1:] = [it if it.names_other_operators else NO_LABEL for it in labels[1:]]
    if len(arrays) == 1 and holds_paulis(arrays[0]) and not labels[0].names_other_operators:
        return from_paulis(arrays[0], "the array", None, form)
    if len(arrays) > 2 and not any(label.text for label in labels[1:]):
        raise several_codes(len(arrays))
    pairs = zip(arrays, labels, strict=True)
    return Content(form, matrices=[as_matrix(array, "The array", label) for array, label in pairs])


def _from_archive(data: bytes) -> Content:
    import scipy.sparse

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not members or not all(member.filename.endswith(".npy") for member in members):
            raise QecKitError("It is a zip archive or a spreadsheet. Unpack it, or save it as CSV.")
        if (size := sum(member.file_size for member in members)) > MAX_FILE_BYTES:
            raise QecKitError(
                f"It unpacks to {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}. Save it with "
                "scipy.sparse.save_npz."
            )
        arrays = {
            it.filename[:-4]: _load_array(archive.open(it).read(it.file_size)) for it in members
        }
    if not {"format", "shape", "data"} <= set(arrays):
        return from_fields(arrays, "npz") or _from_arrays(arrays, "npz")
    height, width = map(int, arrays["shape"])
    check_size(height, width // 2)
    matrix = scipy.sparse.load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    matrix.data = np.where(matrix.data == -1, 1, matrix.data)
    content = Content("scipy sparse npz", matrices=[as_matrix(matrix, "The matrix")])
    own = ("data", "indices", "indptr", "offsets", "row", "col", "coords")
    add_other_fields(content, {key: array for key, array in arrays.items() if key not in own})
    return content


def read_numpy(data: bytes) -> Content:
    """A .npy file, or a .npz file of dense arrays or of one scipy sparse matrix."""
    try:
        return (
            _from_archive(data)
            if data.startswith(b"PK")
            else _from_arrays({"arr_0": _load_array(data)}, "npy")
        )
    except QecKitError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        raise QecKitError(f"It is damaged ({shorten(error, 80)}). Save it again.") from None


_KEY = r"""["']?[^\W\d][^:=\[\]{}\n]{0,60}:"""
_BULLET = re.compile(r"(?m)^ *-(?: |$)")
# A list of remarks in words does not make a text YAML.
_BULLET_OF_DATA = re.compile(
    r"""(?m)^ *-(?: *$| +(?:[-+\["'{&*!0-9]|\w+:|[IXYZixyz_][IXYZixyz_0-9 *⊗]*(?:#.*)?$))"""
)
_STARTS_DOCUMENT = re.compile(r"(?m)\A\s*(?:---(?!-)|%YAML)")
# No sign stands before these, so the dash is a bullet.
_NESTED_BULLET = re.compile(r"""- +(?:[-+\["'{&*]|\w+:(?: |$))""")
_DEEPEST = 50
# Aliases can repeat each other, so that a small file stands for a huge value.
_MOST_REPEATED = 10_000_000


@dataclass
class _Collection:
    """A list or a mapping that is still being read. A mapping's keys and values alternate."""

    items: list[Any]
    anchor: str | None = None
    size: int = 1


def _mapping(items: list[Any], line: int) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in zip(map(str, items[::2]), items[1::2], strict=True):
        if key in mapping:
            raise LineError(line, f"The key '{shorten(key)}' has come twice. Remove one.")
        mapping[key] = value
    return mapping


def _scalar(text: str) -> Any:
    """YAML's own rules would make an octal number of the row 0011."""
    if re.fullmatch(r"0|[-+]?[1-9][0-9]{0,17}", text):
        return int(text)
    if re.fullmatch(r"-?[01]\.0*", text):
        return int(float(text))
    return {"true": 1, "false": 0, "null": None, "~": None, "": None}.get(text.lower(), text)


def _documents(text: str) -> list[Any]:
    """The values are built from the safe parser's events, so no tag can construct an object."""
    import yaml

    stack = [_Collection([])]
    anchors: dict[str | None, tuple[Any, int]] = {}
    repeated = 0
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        line = event.start_mark.line + 1
        if (tag := getattr(event, "tag", None)) and not tag.endswith(("python/tuple", ":str")):
            raise LineError(line, f"The tag '{shorten(tag)}' is never loaded. Save plain lists.")
        if isinstance(event, yaml.CollectionStartEvent):
            if len(stack) > _DEEPEST:
                raise LineError(line, f"The YAML nests over {_DEEPEST} deep. Flatten it.")
            stack.append(_Collection([], event.anchor))
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            is_mapping = isinstance(event, yaml.MappingEndEvent)
            value: Any = _mapping(closed.items, line) if is_mapping else closed.items
            size = closed.size
            anchors[closed.anchor] = value, size
        elif isinstance(event, yaml.ScalarEvent):
            value, size = _scalar(event.value), 1
            anchors[event.anchor] = value, size
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise LineError(
                    line, f"The alias '*{shorten(event.anchor)}' has no anchor. Write it out."
                )
            value, size = anchors[event.anchor]
            repeated += size
            if repeated > _MOST_REPEATED:
                raise LineError(line, f"Aliases repeat over {_MOST_REPEATED:,} values. Use fewer.")
        else:
            continue
        stack[-1].items.append(value)
        stack[-1].size += size
    return [document for document in stack[0].items if document is not None]


def _is_block_style(text: str, lines: list[str]) -> bool:
    """Whether dashes are bullets. Under a title or among unsigned rows they are minus signs."""
    if _STARTS_DOCUMENT.match("\n".join(lines[:1])):
        return True
    if not _BULLET_OF_DATA.search(text):
        return False
    outer = [line for line in lines if not line.startswith(" ")]
    keys = [line for line in outer if re.match(_KEY + "(?: |$)", line)]
    bullets = [line for line in outer if _BULLET.match(line)]
    if len(keys) + len(bullets) < len(outer) or re.search(r"(?m)^ *\+ ", text):
        return False
    return bool(keys) or all(_NESTED_BULLET.match(line.strip()) for line in bullets or lines)


def _may_be_flow_style(lines: list[str]) -> bool:
    if re.match(r"\s*(?:\[\s*)?\{\s*" + _KEY, "\n".join(lines[:3])):
        return True
    outer = [line for line in lines if not line.startswith((" ", "]", "}"))]
    return bool(outer) and all(re.match(_KEY + "(?: |$)", line) for line in outer)


def _names_a_code(value: Any) -> bool:
    """Whether a key labels a list of checks, where plain text would label one row at a time."""
    if isinstance(value, list):
        return any(isinstance(item, dict) and _names_a_code(item) for item in value)
    if not isinstance(value, dict):
        return False
    for key, item in value.items():
        is_named = label_of(key).kind in (Kind.CHECKS, Kind.GAUGE) and not re.search("[0-9]", key)
        if is_named and isinstance(item, dict):
            return True
        if is_named and isinstance(item, list) and item and not isinstance(item[0], int):
            # Rows as numpy or MATLAB print them are valid YAML, but mean something else there.
            return not re.search(r"[0-9.][ ;|]+[-0-9]", str(item[0]))
    return any(isinstance(item, dict) and _names_a_code(item) for item in value.values())


def _without_title(text: str) -> str:
    """Lines of words before the first key are blanked, which keeps the line numbers."""
    key = re.search(f"(?m)^{_KEY}(?: |$)", text)
    if key is None or re.search(r"[=\[{]|(?m:^ *-)", head := text[: key.start()]):
        return text
    titles = [line for line in head.split("\n") if line.strip() and not line.startswith("#")]
    if any(resembles_paulis(line) or resembles_bits(line) or parse_line(line) for line in titles):
        return text
    return "\n" * head.count("\n") + text[key.start() :]


def read_yaml(text: str) -> Content | None:
    """What a YAML text holds, or None if it is some other text."""
    text = _without_title(text)
    lines = [line.rstrip() for line in re.findall(r"(?m)^[ \t]*[^#\s].*", text)]
    is_certain = _is_block_style(text, lines)
    if not is_certain and not _may_be_flow_style(lines):
        return None
    import yaml

    try:
        documents = _documents(text)
    except yaml.YAMLError as error:
        if not is_certain or not _BULLET_OF_DATA.search(text):
            return None
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        raise LineError(
            mark.line + 1 if mark else 1, f"The YAML is not valid ({problem}). Correct it."
        ) from None
    except QecKitError:
        if is_certain:
            raise
        return None  # plain text may repeat a label, such as "logical X:"
    if not _BULLET_OF_DATA.search(text) and not any(map(_names_a_code, documents)):
        return None
    if len(documents) > 1:
        raise several_codes(len(documents))
    return read_document(documents[0], "YAML") if documents else None
