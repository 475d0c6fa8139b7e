"""Reading and writing schedules as JSON. docs/guides/schedules.md has the format."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qeckit.extraction.checks import WrittenSchedule
from qeckit.support.errors import QecKitError, check_choice, check_integer, shorten, suggestion
from qeckit.support.files import FilePath, decode, naming, read_bytes, write_atomically

ScheduleSource = FilePath | Mapping[str, Any]

_KEYS = ("layers", "orders", "extraction", "flags", "shared_flags", "verifications")
_STYLES = ("bare", "flag", "shared-flag", "shor")
_FORMS = '{"layers": [[[generator, qubit], ...], ...]} or {"orders": [[qubit, ...], ...]}'


def read_schedule(source: ScheduleSource) -> WrittenSchedule:
    """The schedule in a JSON file, or in the same mapping."""
    if isinstance(source, Mapping):
        return _schedule_in(source, None)
    if not isinstance(source, str | os.PathLike):
        raise QecKitError(
            f"The schedule is {shorten(repr(source))}. Give a JSON file's name, or {_FORMS}."
        )
    data = read_bytes(source)
    with naming(source):
        schedule = _schedule_in(_parse(data), os.fspath(source))
    if schedule.layers is None:
        return schedule
    return replace(schedule, is_saved=decode(data).splitlines() == _text(schedule).splitlines())


def _parse(data: bytes) -> object:
    try:
        text = decode(data)
    except QecKitError:
        raise QecKitError(f"It is a binary file. Write a schedule as JSON: {_FORMS}.") from None
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except QecKitError:
        raise
    except json.JSONDecodeError as error:
        cause = f"Line {error.lineno}, column {error.colno} is not valid JSON ({error.msg})"
    except (ValueError, RecursionError):
        cause = "It has a number that is too long, or lists that are nested too deeply"
    raise QecKitError(f"{cause}. Write a schedule as {_FORMS}.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise QecKitError(f"The key '{shorten(key)}' is there twice. Keep one of them.")
        content[key] = value
    return content


def _check_keys(content: Mapping[Any, Any]) -> None:
    """Notes such as a "comment" are passed over, but not what may be a misspelt key."""
    for key in content:
        if key not in _KEYS and (nearest := suggestion(str(key), _KEYS)):
            raise QecKitError(
                f"The schedule has the unknown key '{shorten(key)}'.{nearest} "
                f"The keys are: {', '.join(_KEYS)}."
            )
    if ("layers" in content) == ("orders" in content):
        found = "both 'layers' and" if "layers" in content else "neither 'layers' nor"
        raise QecKitError(f"The schedule has {found} 'orders'. Give {_FORMS}.")


def _schedule_in(content: object, path: str | None) -> WrittenSchedule:
    if not isinstance(content, Mapping):
        raise QecKitError(f"The schedule is {shorten(content)}, with no keys. Give {_FORMS}.")
    _check_keys(content)
    style = check_choice("extraction", content.get("extraction", "bare"), _STYLES)
    for key, needed in (
        ("flags", "flag"),
        ("shared_flags", "shared-flag"),
        ("verifications", "shor"),
    ):
        if key in content and style != needed:
            raise QecKitError(
                f"The schedule has '{key}', which {style} extraction does not use. "
                f'Add "extraction": "{needed}", or leave it out.'
            )
    layers, orders, flags, verifications = None, None, None, None
    if "layers" in content:
        listed = _items(content["layers"], "'layers'", "layers")
        layers = [_gates(layer, index) for index, layer in enumerate(listed)]
    else:
        listed = _items(content["orders"], "'orders'", "orders, one for each generator")
        orders = [
            _numbers(order, f"the order of generator {index}", "qubit")
            for index, order in enumerate(listed)
        ]
    if "flags" in content:
        flags = _numbers(content["flags"], "'flags'", "generator")
    if "verifications" in content:
        verifications = check_integer("'verifications'", content["verifications"], 1)
    return WrittenSchedule(
        path=path,
        layers=layers,
        orders=orders,
        extraction=style,
        flags=flags,
        verifications=verifications,
        shared_flags=_shared_flags(content["shared_flags"]) if "shared_flags" in content else None,
    )


def _shared_flags(value: object) -> list[list[int]]:
    listed = _items(value, "'shared_flags'", "lists of generators, one for each flag")
    groups = [_numbers(group, "a list of 'shared_flags'", "generator") for group in listed]
    generators = [generator for group in groups for generator in group]
    if not all(groups) or len(set(generators)) < len(generators):
        raise QecKitError(
            f"'shared_flags' is {shorten(groups)}. Give each flag at least one generator, and "
            "each generator at most one flag."
        )
    return groups


def _is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _items(value: Any, place: str, kind: str) -> list[Any]:
    if not _is_list(value):
        raise QecKitError(
            f"In the schedule, {place} is {shorten(repr(value))}. Give a list of {kind}."
        )
    return list(value)


def _number(value: object, what: str) -> int:
    return check_integer(what, f"the text '{value}'" if isinstance(value, str) else value)


def _numbers(value: object, place: str, kind: str) -> list[int]:
    return [_number(item, f"A {kind} in {place}") for item in _items(value, place, kind + "s")]


def _gates(layer: object, index: int) -> list[tuple[int, int]]:
    gates = []
    for gate in _items(layer, f"layer {index}", "[generator, qubit] pairs"):
        if not _is_list(gate) or len(gate) != 2:
            raise QecKitError(
                f"Layer {index} has the gate {shorten(repr(gate))}. Write each gate as "
                "[generator, qubit], and each layer as a list of gates."
            )
        generator = _number(gate[0], f"A generator in layer {index}")
        qubit = _number(gate[1], f"The qubit of generator {generator} in layer {index}")
        gates.append((generator, qubit))
    return gates


def write_schedule(schedule: WrittenSchedule, path: FilePath) -> None:
    """Write a schedule's layers, one to a line. Bare ancillas need no other key."""
    write_atomically(path, _text(schedule))


def _text(schedule: WrittenSchedule) -> str:
    assert schedule.layers is not None
    extras = {
        "extraction": None if schedule.extraction == "bare" else schedule.extraction,
        "flags": schedule.flags,
        "shared_flags": schedule.shared_flags,
        "verifications": schedule.verifications,
    }
    lines = [
        f'  "{key}": {json.dumps(value)},' for key, value in extras.items() if value is not None
    ]
    layers = ",\n".join(f"    {json.dumps(layer)}" for layer in schedule.layers)
    return "\n".join(["{", *lines, '  "layers": [', layers, "  ]", "}\n"])
