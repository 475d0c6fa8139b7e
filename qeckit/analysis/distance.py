"""The distance of a code, and whether it is degenerate."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qeckit.algebra.pauli import Pauli
from qeckit.analysis.error_problems import ErrorType, dressed_error_types, error_types
from qeckit.analysis.exact_integer import IntegerIfExact
from qeckit.codes.stabilizer_code import rows_of, signed_stabilizer
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.formats.loading import CodeSource, load_code, load_stabilizer_code
from qeckit.search.engine import Search, narrow
from qeckit.search.every_set import MOST_FAULTS_TO_TRY, try_every_set
from qeckit.support.budget import DEFAULT_MEMORY, Budget


@dataclass(frozen=True, eq=False)
class Distance(IntegerIfExact):
    """A proven bracket lower ≤ d ≤ upper, with a logical operator of weight `upper` as witness.

    For a CSS code, `x` and `z` are the brackets for X errors alone and for Z errors alone.
    An exact distance behaves as its integer, and an open one refuses to become one.

    >>> import qeckit as qk
    >>> d = qk.distance(qk.load_code("bit-flip"), each_type=True)
    >>> print(d, d.x, d.z, d.x.witness)
    1 3 1 +XXX
    """

    lower: int
    upper: int
    witness: Pauli
    x: Distance | None = None
    z: Distance | None = None
    interrupted: bool = False

    @property
    def exact(self) -> bool:
        """Whether the bounds meet."""
        return self.lower == self.upper

    def __str__(self) -> str:
        return str(self.upper) if self.exact else f"{self.lower}..{self.upper}"


def distance(
    code: CodeSource | SubsystemCode,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    memory_limit: int = DEFAULT_MEMORY,
    each_type: bool = False,
) -> Distance:
    """The least weight of a logical operator or, when k = 0, of a stabilizer other than I.

    A subsystem code's distance is the dressed one: the operator may include any gauge operator.
    Ctrl-C returns the bracket so far, as the time limit does.

    Args:
        code: A StabilizerCode, or anything that `load_code` reads.
        time_limit: Seconds for the search. By default it runs until the bounds meet.
        workers: The number of threads. By default, one for each core.
        memory_limit: The bytes that the search's tables may take.
        each_type: For a CSS code, go on until both dX and dZ are exact, and not only the smaller.

    >>> d = distance("XZZXI,IXZZX,XIXZZ,ZXIXZ")
    >>> d.lower, d.upper, d.exact, d.witness.weight
    (3, 3, True, 3)
    """
    loaded = load_code(code)
    return distance_within(loaded, Budget("Distance", time_limit, workers, memory_limit), each_type)


def distance_within(
    code: AnyCode, budget: Budget, each_type: bool, spare_compiling: bool = False
) -> Distance:
    """`distance`, under a budget that has not been entered.

    With `spare_compiling` a tiny code needs no compiled search, and may get another witness.
    """
    if isinstance(code, SubsystemCode):
        searches = dressed_error_types(code)
    else:
        logicals = code.logical_x + code.logical_z
        searches = error_types(code, logicals or code.destabilizers, logicals or code.generators)
    with budget:
        for search in searches:
            if spare_compiling and search.bracket.problem.size <= MOST_FAULTS_TO_TRY:
                try_every_set(search.bracket)
        running = [Search(search.bracket) for search in searches]
        narrow(running, budget)
        narrow(running, budget, each=each_type)
    by_type = {search.paulis: _distance_of(code, search) for search in searches}
    return replace(
        min(by_type.values(), key=lambda found: found.upper),
        lower=min(found.lower for found in by_type.values()),
        x=by_type.get("X"),
        z=by_type.get("Z"),
        interrupted=budget.interrupted,
    )


def _distance_of(code: AnyCode, search: ErrorType) -> Distance:
    assert search.bracket.witness is not None
    witness = search.pauli(search.bracket.witness)
    if code.k == 0:
        stabilized = code.gauge_fixed() if isinstance(code, SubsystemCode) else code
        witness = signed_stabilizer(stabilized, witness)
    return Distance(search.bracket.lower, witness.weight, witness)


def is_degenerate(
    code: CodeSource,
    known: Distance | None = None,
    *,
    time_limit: float | None = None,
    workers: int | None = None,
    memory_limit: int = DEFAULT_MEMORY,
) -> bool | None:
    """Whether a stabilizer other than I has weight below the distance, or None if that is open.

    Args:
        code: A StabilizerCode, or anything that `load_code` reads.
        known: The result of `distance`, if you have it. Otherwise that search runs first.
        time_limit: Seconds for the searches. By default they run until the answer is known.
        workers: The number of threads. By default, one for each core.
        memory_limit: The bytes that the search's tables may take.

    >>> import qeckit as qk
    >>> is_degenerate(qk.load_code("shor")), is_degenerate(qk.load_code("steane"))
    (True, False)
    """
    code = load_stabilizer_code(code)
    budget = Budget("Degeneracy", time_limit, workers, memory_limit)
    weights = rows_of(code).weights
    if code.k == 0 or code.rank == 0:
        return False
    known = known or distance(
        code, time_limit=time_limit, workers=workers, memory_limit=memory_limit
    )
    if weights[weights > 0].min() < known.lower:
        return True
    # An undetected error of weight below the distance can only be a stabilizer.
    brackets = [search.bracket for search in error_types(code, code.destabilizers, code.generators)]
    with budget:
        narrow([Search(bracket) for bracket in brackets], budget, below=known.lower)
    if any(bracket.upper < known.lower for bracket in brackets):
        return True
    if all(bracket.lower >= known.upper for bracket in brackets):
        return False
    return None
