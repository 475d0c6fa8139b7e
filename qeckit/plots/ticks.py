"""Labels for a logarithmic axis that spans few powers of ten, with room between them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qeckit.plots.legends import lay_out
from qeckit.plots.style import is_compact

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.ticker import Locator

# Below this ratio of the axis's ends, even steps read better than multiples of powers of ten.
_EVEN_RATIO = 3.5
_MULTIPLES = (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,)
_GAP_PIXELS = 2


def _has_few_powers(low: float, high: float) -> bool:
    return math.floor(math.log10(high)) <= math.ceil(math.log10(low))


def thin_vertical_labels(ax: Axes) -> None:
    """Around one power of ten, matplotlib labels 2, 3, 4 and 6, which a small figure cannot fit."""
    from matplotlib.ticker import LogLocator

    low, high = ax.get_ylim()
    if is_compact(ax) and high / low > 6 and _has_few_powers(low, high):
        ax.yaxis.set_minor_locator(LogLocator(subs=(2, 4)))


def _locators(ratio: float) -> Iterator[Locator]:
    """From many labels to few."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    if ratio < _EVEN_RATIO:
        yield from (MaxNLocator(count, steps=[1, 2, 5, 10]) for count in (6, 4, 3, 2))
    else:
        yield from (LogLocator(subs=multiples) for multiples in _MULTIPLES)


def _labels_collide(ax: Axes) -> bool:
    low, high = sorted(ax.get_xlim())
    labels = (it for it in ax.get_xticklabels() if low <= it.get_position()[0] <= high)
    boxes = sorted((it.get_window_extent() for it in labels), key=lambda box: box.x0)
    gap = _GAP_PIXELS * ax.figure.dpi / 72
    return any(left.x1 + gap > right.x0 for left, right in itertools.pairwise(boxes))


def label_narrow_range(ax: Axes) -> None:
    """With under two powers of ten on the horizontal axis, plain numbers make better labels."""
    from matplotlib.ticker import NullLocator, StrMethodFormatter

    low, high = sorted(ax.get_xlim())
    if not _has_few_powers(low, high):
        return
    ax.xaxis.set(major_formatter=StrMethodFormatter("{x:.4g}"), minor_locator=NullLocator())
    lay_out(ax)
    for locator in _locators(high / low):
        ax.xaxis.set_major_locator(locator)
        if not _labels_collide(ax):
            return
