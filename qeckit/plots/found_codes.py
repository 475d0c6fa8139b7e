"""The codes that a search found, as kd²/n against n."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qeckit.discovery.front import FoundCode
from qeckit.plots.style import COLOURS, axes_or_new, ink, paper
from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Bbox

_MOST_LABELLED_IN_FULL = 10


def plot_found_codes(codes: Sequence[FoundCode], ax: Axes | None = None) -> Axes:
    """Of many codes, only those are labelled that beat all shorter ones in kd²/n."""
    from matplotlib.ticker import MaxNLocator

    if not codes:
        raise QecKitError("The search found no code, so there is nothing to plot. Widen it.")
    distinct = {(it.n, it.k, it.distance.lower): it for it in codes}.values()
    ax, record = axes_or_new(ax), max(code.merit for code in codes)
    for is_exact, label in (True, "proven distance"), (False, "lower bound"):
        if own := [it for it in distinct if it.distance.exact == is_exact]:
            face = COLOURS[0] if is_exact else paper(ax)
            points = [it.n for it in own], [it.merit for it in own]
            ax.plot(*points, "o", color=COLOURS[0], mfc=face, label=label)
    ax.axhline(1, color=ink(ax), linestyle="--", linewidth=1, label="surface code")
    lengths = [it.n for it in distinct]
    span = max(max(lengths) - min(lengths), 4)
    ax.set(
        xlim=(min(lengths) - 0.2 * span, max(lengths) + 0.05 * span), ylim=(0, 1.1 * max(record, 1))
    )
    ax.set(xlabel="Data qubits $n$", ylabel="$kd^2/n$")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="upper left", fontsize="small")
    _label(ax, list(distinct))
    return ax


def _label(ax: Axes, codes: list[FoundCode]) -> None:
    """From the best down. A label that would cover a better one is left out."""
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    boxes: list[Bbox] = []
    for code in sorted(codes, key=lambda it: -it.merit):
        is_record = all(it.merit < code.merit for it in codes if it.n <= code.n and it is not code)
        if is_record or len(codes) <= _MOST_LABELLED_IN_FULL:
            text, place = f"[[{code.n},{code.k},{code.distance}]]", (code.n, code.merit)
            label = ax.annotate(
                text, place, (-5, 2), textcoords="offset points", ha="right", fontsize="small"
            )
            if (box := label.get_window_extent()).count_overlaps(boxes):
                label.remove()
            else:
                boxes.append(box)
