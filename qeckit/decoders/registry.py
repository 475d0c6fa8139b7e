"""The built-in decoders by name. Each one's file is imported only when it is asked for."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qeckit.decoders.protocol import Entry

# The module of this package in whose ENTRIES each decoder stands.
REGISTRY = {
    "ml": "tables.exact",
    "lookup": "tables.exact",
    "elimination": "elimination",
    "matching": "external.matching",
    "matching-correlated": "external.matching",
    "relay": "relay.decoder",
    "bposd": "external.belief_propagation",
    "bplsd": "external.belief_propagation",
    "tesseract": "external.tesseract",
}
DECODERS = ("auto", "likeliest", *REGISTRY)
# A table of every syndrome leaves nothing to a table of the likeliest ones.
WITH_TABLE = [f"likeliest+{name}" for name, module in REGISTRY.items() if module != "tables.exact"]


def entry_of(name: str) -> Entry:
    """That of a name in the registry."""
    entries: list[Entry] = importlib.import_module(f"qeckit.decoders.{REGISTRY[name]}").ENTRIES
    return next(entry for entry in entries if entry.name == name)


def backing_entry(name: str) -> Entry | None:
    """That of the decoder that a result names, behind any table. None if it is not one of ours."""
    name = name.removeprefix("likeliest+")
    return entry_of(name) if name in REGISTRY else None
