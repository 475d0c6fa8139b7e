"""A valid schedule in few layers, whatever its hook errors."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.scheduling.layer_repair import LayerRepair, set_up_seconds
from qeckit.scheduling.round_gates import RoundGates
from qeckit.scheduling.schedule import disjoint_groups_first, greedy_schedule
from qeckit.scheduling.translations import Translations, find_translations, no_translations
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Shares of the work that is left, so that no step which stalls can starve those after it.
_SYMMETRY_SHARE, _GROUP_SHARE, _ATTEMPT_SHARE = 0.3, 0.5, 0.3
# A depth that takes more moves than this for each orbit leaves no freedom to avoid hooks.
_MOST_MOVES_PER_ORBIT = 20_000


class Layout(NamedTuple):
    """Layers that the group preserves. `repair` is None if its set-up would take too long."""

    layers: Array
    group: Translations
    repair: LayerRepair | None


def depth_of(layers: Array) -> int:
    """The number of layers."""
    return int(layers.max()) + 1


def _bisect(
    repair: LayerRepair, start: Array | None, low: int, high: int, budget: Budget
) -> Array | None:
    """The shallowest layers found with a depth from `low` to `high`, or else the start."""
    best, most_work = start, _MOST_MOVES_PER_ORBIT * repair.size * repair.move_seconds
    while low <= high and budget.work_left > 0:
        depth = (low + high) // 2
        budget.status = f"trying {depth} layers"
        attempt = budget.part(work=min(most_work, _ATTEMPT_SHARE * budget.work_left))
        guess = repair.random_start(depth) if best is None else repair.squeezed(best, depth)
        found = repair.repaired(guess, depth, attempt)
        if found is None:
            low = depth + 1
        else:
            best, high = found, depth_of(found) - 1
    return best


def shallow_layout(gates: RoundGates, budget: Budget) -> Layout:
    """Ties to translations make the search small, so they are given up only to save a layer."""
    generators, untied = gates.generators, no_translations(gates)
    grouped = greedy_schedule(generators, sequence=disjoint_groups_first(generators))
    best = Layout(gates.layers(min(greedy_schedule(generators), grouped, key=len)), untied, None)
    set_up = set_up_seconds(gates)
    groups = []
    if 2 * set_up < budget.work_left:
        groups = find_translations(gates, budget.share(_SYMMETRY_SHARE))
    for group in [*groups, untied]:
        high = depth_of(best.layers) - (best.repair is not None)
        if set_up > budget.work_left or high < gates.least_depth:
            break
        budget.spend(set_up)
        repair = LayerRepair(gates, group.orbits)
        start = best.layers if group is untied else None
        found = _bisect(repair, start, gates.least_depth, high, budget.share(_GROUP_SHARE))
        if found is not None and depth_of(found) <= high:
            best = Layout(found, group, repair)
    return best
