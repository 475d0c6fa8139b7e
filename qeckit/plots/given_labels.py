"""The labels that a user gives to curves."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from qeckit.plots.style import checked_text, plain
from qeckit.results.choosing import has_key, value_text, values_of
from qeckit.results.result import Result
from qeckit.support.errors import QecKitError, shorten

GivenLabels = str | Iterable[str]
# Braces between dollar signs belong to the mathematics.
_MATHEMATICS_OR_KEY = re.compile(r"(?<!\\)\$.*?(?<!\\)\$|\{([^{}]+)\}")


def given_labels(labels: GivenLabels, groups: Sequence[list[Result]], ours: list[str]) -> list[str]:
    """One label for each curve, or one for all. In either, {key} stands for the curve's value."""
    texts = (
        list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    )
    texts = [str(text) for text in texts]
    if len(texts) == 1 and any(_MATHEMATICS_OR_KEY.findall(texts[0])):
        texts *= len(groups)
    if len(texts) != len(groups):
        raise QecKitError(
            f"There are {len(texts)} labels for {len(groups)} curves: "
            f"{shorten('; '.join(ours), 400)}. Give one for each in that order, or one with keys, "
            "such as '{decoder}, d = {d}'."
        )
    everything = [item for points in groups for item in points]
    return [_filled(text, points, everything) for text, points in zip(texts, groups, strict=True)]


def _filled(text: str, points: list[Result], everything: list[Result]) -> str:
    def value(found: re.Match[str]) -> str:
        if (key := found[1]) is None:
            return found[0]
        if not has_key(points, key):
            values_of(everything, key)  # refuses a key that no curve has
            return "None"
        return plain("/".join(dict.fromkeys(map(value_text, values_of(points, key)))))

    return checked_text(_MATHEMATICS_OR_KEY.sub(value, text))
