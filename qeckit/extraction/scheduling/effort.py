"""How much work the scheduling of a code gets, in nominal seconds that are counted, not timed."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.extraction.scheduling.hooks import HookModel

# The SAT search puts distance before depth. On larger codes that gives deep rounds which fail more.
MOST_SMALL_QUBITS, _MOST_GATES_TO_PROVE = 30, 320
_SURFACE_CHECK_WEIGHT = 4
# Work grows as the cube of the size, between a floor and a cap. A SAT stage gets a share.
_LEAST_SECONDS, _QUBITS_FOR_ONE_SECOND, _MOST_SECONDS = 0.5, 32, 100.0
_STAGE_SHARE, _FLAG_SHARE = 0.6, 0.4
# Enough for a circuit distance of 11 on the gross code. Larger codes get more in proportion.
_USUAL_SECONDS, _USUAL_QUBITS = 7.0, 200


class Effort(NamedTuple):
    """The nominal seconds of work, and whether the SAT search (`proves`) or local search gets them.

    The SAT search gets that much for each stage: the orders of one style, or the chosen style's
    layers. Local search gets it once, for the orders and the layers together.
    """

    seconds: float
    proves: bool

    def local_search_seconds(self, flags: bool) -> float:
        """The work of a local search. Flags catch most hook errors, so with them it needs less."""
        return self.seconds * (_FLAG_SHARE if flags else 1)


def has_quick_proofs(code: StabilizerCode) -> bool:
    """Whether its failures are cycles in a graph, which are quick to find at any size."""
    return HookModel(code, flags=False).is_graphlike()


def _is_like_surface_code(code: StabilizerCode) -> bool:
    is_light = all(generator.weight <= _SURFACE_CHECK_WEIGHT for generator in code.generators)
    return is_light and has_quick_proofs(code)


def effort_for(code: StabilizerCode) -> Effort:
    """Proofs take time exponential in the distance, so other large codes go without."""
    cubic = _LEAST_SECONDS + (code.n / _QUBITS_FOR_ONE_SECOND) ** 3
    whole = min(cubic, _USUAL_SECONDS * max(1, code.n / _USUAL_QUBITS), _MOST_SECONDS)
    gates = sum(generator.weight for generator in code.generators)
    is_small = code.n <= MOST_SMALL_QUBITS and gates <= _MOST_GATES_TO_PROVE
    if is_small or _is_like_surface_code(code):
        return Effort(_STAGE_SHARE * whole, proves=True)
    return Effort(whole, proves=False)
