"""What is computed from a code, for a code that is given by its name or its file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.clifford import Clifford
from qeckit.algebra.pauli import Pauli, numbered_from
from qeckit.analysis import (
    automorphisms,
    classification,
    code_space,
    enumerators,
    equivalence,
    summary,
    syndromes,
)
from qeckit.analysis import distance as distances
from qeckit.analysis.automorphisms import AutomorphismGroup
from qeckit.analysis.classification import Classification, NotPreservedError, action_on
from qeckit.analysis.code_space import Correctability
from qeckit.analysis.distance import Distance
from qeckit.analysis.equivalence import DEFAULT_SECONDS
from qeckit.analysis.summary import Bounds
from qeckit.analysis.syndromes import ErrorTable, SyndromeTable
from qeckit.api.loading import CodeSource, check_several_codes, load_code, load_stabilizer_code
from qeckit.circuits.circuit import Circuit, as_circuit
from qeckit.codes import stabilizer_code
from qeckit.codes.constructions import direct_sum
from qeckit.codes.subsystem_code import SubsystemCode
from qeckit.support.budget import DEFAULT_MEMORY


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
    return distances.distance(
        load_code(code),
        time_limit=time_limit,
        workers=workers,
        memory_limit=memory_limit,
        each_type=each_type,
    )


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
    return distances.is_degenerate(
        load_stabilizer_code(code),
        known,
        time_limit=time_limit,
        workers=workers,
        memory_limit=memory_limit,
    )


def low_weight_logicals(
    code: CodeSource, *, time_limit: float | None = 10.0, workers: int | None = None
) -> tuple[tuple[Pauli, ...], tuple[Pauli, ...]]:
    """Each logical X and each logical Z, times the stabilizer that minimises its weight.

    They act just as the code's own do, signs included. Their weights are the lowest found in the
    time limit, which for small codes are the minimum.

    >>> import qeckit as qk
    >>> [(x.weight, z.weight) for x, z in zip(*low_weight_logicals(qk.load_code("five-qubit")))]
    [(3, 3)]
    """
    return distances.low_weight_logicals(
        load_stabilizer_code(code), time_limit=time_limit, workers=workers
    )


def code_bounds(code: CodeSource, known: Distance | None = None) -> Bounds:
    """Compare a code with the two bounds. Pass the result of `distance` if you have it.

    >>> import qeckit as qk
    >>> code_bounds(qk.load_code("five-qubit"))
    Bounds(correctable_errors=16, syndromes=16, perfect=True, singleton_slack=0)
    """
    return summary.code_bounds(load_stabilizer_code(code), known)


def syndrome_table(
    code: CodeSource, max_weight: int | None = None, *, first_qubit: int = 0
) -> SyndromeTable:
    """Every syndrome with a minimum-weight correction, or those where it is within `max_weight`.

    Ties go to the correction with fewer Ys, and then to the one on earlier qubits.

    >>> import qeckit as qk
    >>> syndrome_table(qk.StabilizerCode(["ZZI", "IZZ"]))
    00  III
    10  XII
    11  IXI
    01  IIX
    """
    with numbered_from(first_qubit):
        return syndromes.syndrome_table(
            load_stabilizer_code(code, first_qubit=first_qubit), max_weight
        )


def error_table(code: CodeSource, max_weight: int = 1, *, first_qubit: int = 0) -> ErrorTable:
    """Each error on 1 to `max_weight` qubits, with its syndrome, correction and outcome.

    `first_qubit=1` numbers the qubits from 1, in a code that is read and in the table shown.

    >>> [(row.error.sparse(), row.correction.sparse()) for row in error_table("shor")[18:21]]
    [('Z0', 'Z0'), ('Z1', 'Z0'), ('Z2', 'Z0')]
    """
    with numbered_from(first_qubit):
        return syndromes.error_table(
            load_stabilizer_code(code, first_qubit=first_qubit), max_weight
        )


def classify(code: CodeSource, pauli: Pauli | str, *, first_qubit: int = 0) -> Classification:
    """Whether a Pauli is a stabilizer (and its sign), a logical operator (and which) or detectable.

    >>> import qeckit as qk
    >>> code = qk.load_code("five-qubit")
    >>> classify(code, "YZYII").logical, classify(code, "-ZZXIX").sign
    (Pauli('-Z'), -1)
    """
    with numbered_from(first_qubit):
        return classification.classify(load_stabilizer_code(code, first_qubit=first_qubit), pauli)


def stabilizer_group(code: CodeSource) -> list[Pauli]:
    """Every stabilizer with its sign, by rising weight.

    >>> import qeckit as qk
    >>> stabilizer_group(qk.StabilizerCode(["XX", "ZZ"]))
    [Pauli('+II'), Pauli('+XX'), Pauli('+ZZ'), Pauli('-YY')]
    """
    return classification.stabilizer_group(load_stabilizer_code(code))


def logical_classes(code: CodeSource) -> dict[str, list[Pauli]]:
    """For each logical Pauli, all the operators that act as it does, by rising weight.

    >>> import qeckit as qk
    >>> logical_classes(qk.StabilizerCode(["ZZ"]))["X"]
    [Pauli('+XX'), Pauli('-YY')]
    """
    return classification.logical_classes(load_stabilizer_code(code))


def code_words(code: CodeSource) -> dict[str, NDArray[np.complex128]]:
    """The state vector of each logical basis state: logical X operators applied to logical zero.

    >>> import qeckit as qk
    >>> qk.format_ket(code_words(qk.load_code("4-2-2"))["10"])
    '(|0011⟩ + |1100⟩) / √2'
    """
    return code_space.code_words(load_stabilizer_code(code))


def knill_laflamme(
    code: CodeSource, errors: Iterable[Any], *, first_qubit: int = 0
) -> Correctability:
    """Whether one recovery corrects all these errors. List the identity if it is among them.

    Paulis are decided by the stabilizer test, for any code. For a small code, an error may also
    be a 2^n × 2^n matrix, or a pair of a matrix and the qubits that it acts on.
    `first_qubit` applies to the Paulis that are given as text.

    >>> import qeckit as qk
    >>> code = qk.StabilizerCode(["ZZI", "IZZ"])
    >>> bool(knill_laflamme(code, ["III", "X0", "X1", "X2"]))
    True
    >>> knill_laflamme(code, ["X0", "X1 X2"]).pair
    (Pauli('+XII'), Pauli('+IXX'))
    """
    with numbered_from(first_qubit):
        return code_space.knill_laflamme(
            load_stabilizer_code(code, first_qubit=first_qubit), errors
        )


def weight_enumerators(
    code: CodeSource, *, workers: int | None = None
) -> tuple[list[int], list[int]]:
    """A and B: how many stabilizers, and how many normalizer elements, have each weight 0 to n.

    The stabilizer is never the larger group, so it is listed and the MacWilliams identity gives B.

    >>> import qeckit as qk
    >>> weight_enumerators(qk.StabilizerCode(["XXXX", "ZZZZ"]))
    ([1, 0, 0, 0, 3], [1, 0, 18, 24, 21])
    """
    return enumerators.weight_enumerators(load_stabilizer_code(code), workers=workers)


def find_equivalence(
    code: CodeSource, other: CodeSource, *, time_limit: float | None = DEFAULT_SECONDS
) -> Circuit | None:
    """A circuit of one-qubit Cliffords and swaps that maps a code onto another, signs included.

    None means that no map of that kind exists; other maps were not tried. If the question stays
    open, in the time limit or because the codes are large, that is an error and never None.

    >>> print(find_equivalence("ZZI,IZZ", "XXI,IXX"))
    H 0 1 2
    """
    return equivalence.find_equivalence(
        load_stabilizer_code(code), load_stabilizer_code(other), time_limit=time_limit
    )


def automorphism_group(
    code: CodeSource, *, time_limit: float | None = DEFAULT_SECONDS
) -> AutomorphismGroup:
    """The gates made of one-qubit Cliffords and a permutation that preserve a code.

    Each generator comes with the Pauli that mends its signs, and with its logical action.

    >>> import qeckit as qk
    >>> group = automorphism_group(qk.load_code("five-qubit"))
    >>> group.order, group.logical_order, group.logical_name
    (360, 6, 'S3')
    """
    return automorphisms.automorphism_group(load_stabilizer_code(code), time_limit=time_limit)


def tanner_graph(code: CodeSource) -> Any:
    """A bipartite `networkx.Graph` on the nodes ("qubit", q) and ("check", i).

    An edge's attribute `pauli` is generator i's Pauli on qubit q.

    >>> tanner_graph("XZZXI").edges[("check", 0), ("qubit", 1)]
    {'pauli': 'Z'}
    """
    return stabilizer_code.tanner_graph(load_stabilizer_code(code))


def logical_action(code: CodeSource | Sequence[CodeSource], circuit: Circuit | Any) -> Clifford:
    """The Clifford that a circuit of gates performs on the logical qubits, signs included.

    A circuit on more qubits than the code acts on several blocks of it, side by side. A list of
    codes gives the blocks outright, so one code's generators go in a `StabilizerCode`. A circuit
    that does not preserve the code is refused, naming a generator that it moves.

    >>> import qeckit as qk
    >>> logical_action(qk.load_code("steane"), qk.Circuit().append("S", range(7))).name
    'S_DAG'
    """
    circuit = as_circuit(circuit)
    if isinstance(code, Sequence) and not isinstance(code, str):
        check_several_codes(code)
        return action_on(direct_sum([load_stabilizer_code(block) for block in code]), circuit)
    code = load_stabilizer_code(code)
    blocks = -(-circuit.num_qubits // code.n)
    return action_on(direct_sum([code] * blocks) if blocks > 1 else code, circuit)


def preserves_code(code: CodeSource | Sequence[CodeSource], circuit: Circuit | Any) -> bool:
    """Whether a circuit of Clifford gates takes code states to code states.

    >>> import qeckit as qk
    >>> preserves_code(qk.load_code("five-qubit"), qk.Circuit().append("H", range(5)))
    False
    """
    try:
        logical_action(code, circuit)
    except NotPreservedError:
        return False
    return True
