"""The catalog: one text file a code."""

from __future__ import annotations

from pathlib import Path


def catalog_files() -> dict[str, Path]:
    """The file of each name. A wheel holds the folder as `catalog`, a checkout as `codes`."""
    package = Path(__file__).resolve().parents[2]
    folder = package / "catalog" if (package / "catalog").is_dir() else package.parent / "codes"
    return {path.stem: path for path in sorted(folder.glob("*.txt"))}


def describe_entry(path: Path) -> str:
    """The comment on the first line of a catalog file."""
    first = path.read_text(encoding="utf-8").partition("\n")[0]
    return first.removeprefix("#").strip() if first.startswith("#") else ""
