"""Pictures and the web page of a code that is given by its name or its file."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from qeckit.algebra.pauli import Pauli, numbered_from
from qeckit.algebra.randomness import choose_seed
from qeckit.api.correction import CorrectionRound, round_of
from qeckit.api.discovery import CodeSearch
from qeckit.api.loading import CodeSource, load_stabilizer_code
from qeckit.api.logical import Surgery
from qeckit.experiments.traced_rounds import RoundRecord
from qeckit.plots import code_pictures
from qeckit.plots.found_codes import plot_found_codes
from qeckit.plots.round_diagram import fault_diagram, generator_diagram
from qeckit.plots.style import axes_or_new
from qeckit.plots.surgery_graph import plot_surgery_graph
from qeckit.report.code_report import report_on
from qeckit.support.errors import QecKitError, QecKitWarning, check_positive, shorten
from qeckit.support.files import FilePath, check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_check_matrix(code: CodeSource, ax: Axes | None = None, *, first_qubit: int = 0) -> Axes:
    """Draw [X|Z], with one row per generator and a filled cell for each 1. Returns the axes.

    >>> plot_check_matrix("five-qubit").get_yticklabels()[0].get_text()
    '+XZZXI'
    """
    with numbered_from(first_qubit):
        return code_pictures.plot_check_matrix(
            load_stabilizer_code(code, first_qubit=first_qubit), ax
        )


def plot_tanner_graph(
    code: CodeSource,
    error: Pauli | str | None = None,
    ax: Axes | None = None,
    *,
    first_qubit: int = 0,
) -> Axes:
    """Draw qubits as circles and generators as squares. Returns the axes.

    An edge's dashes show the generator's Pauli on the qubit. The qubits that `error` acts on get
    its Paulis, and the generators that it flips are filled.

    >>> plot_tanner_graph("steane", "X0").get_title()
    'steane [[7,1]]: error X0, syndrome 000...'
    """
    with numbered_from(first_qubit):
        return code_pictures.plot_tanner_graph(
            load_stabilizer_code(code, first_qubit=first_qubit), error, ax
        )


def plot_surgery(surgery: Surgery, ax: Axes | None = None, *, first_qubit: int = 0) -> Axes:
    """Draw the graph of a surgery, with the numbers of its qubits. Returns the axes.

    >>> import qeckit as qk
    >>> plot_surgery(qk.surgery("surface:3", "X0 X1", blocks=2)).get_title()
    'surface:3 merged [[25,1,3]]: 7 qubits and 8 checks added'
    """
    code = surgery.code
    parameters = f"{code.n},{code.k},{surgery.distance}" if code.k else f"{code.n},0"
    added = f"{surgery.added_qubits} qubits and {surgery.added_checks} checks added"
    with numbered_from(first_qubit):
        title = f"{shorten(code.name, 30)} [[{parameters}]]: {added}"
        return plot_surgery_graph(surgery.operator, surgery.edges, title, ax)


def plot_code_search(search: CodeSearch, ax: Axes | None = None) -> Axes:
    """Draw kd²/n against n for the codes that a search found. Returns the axes.

    >>> import qeckit as qk
    >>> plot_code_search(qk.search_codes("cyclic", "5:9")).get_ylabel()
    '$kd^2/n$'
    """
    return plot_found_codes(search.codes, ax)


def plot_round(
    source: CodeSource | CorrectionRound | RoundRecord,
    ax: Axes | None = None,
    *,
    first_qubit: int = 0,
) -> Axes:
    """Draw one round, with its data qubits and ancillas labelled. Returns the axes.

    A code or a `CorrectionRound` is drawn generator by generator, with each gate's layer above it.
    What `run_round` returns is drawn layer by layer, with the errors as they spread.
    `first_qubit=1` numbers a code's qubits from 1. The other two keep their own numbering.

    >>> ax = plot_round(CorrectionRound("steane").run_round("X7@2"))
    """
    if not isinstance(source, CorrectionRound | RoundRecord):
        source = CorrectionRound(source, first_qubit=first_qubit)
    elif first_qubit and not source.first_qubit:
        raise QecKitError(
            "This round counts its qubits from 0. Give first_qubit=1 to its CorrectionRound."
        )
    if isinstance(source, RoundRecord):
        diagram = fault_diagram([source])
    else:
        with numbered_from(source.first_qubit):
            diagram = generator_diagram(round_of(source))
    return diagram.draw(axes_or_new(ax, diagram.size))


def write_report(
    code: CodeSource,
    path: FilePath,
    *,
    time_limit: float = 60.0,
    seed: int | None = None,
    first_qubit: int = 0,
) -> list[str]:
    """Write one self-contained HTML page about a code. Returns what was left out of it, and why.

    What is not done in `time_limit` seconds is left out. Ctrl-C writes the page as far as it goes,
    and is then raised again.

    Args:
        code: A code in any form that `load_code` takes.
        path: The .html file to write.
        time_limit: Seconds for the whole report. The distance gets up to a quarter of them.
        seed: The seed of the simulations. The default is a fresh one, which the page states.
        first_qubit: 1 to number the qubits from 1, in a code that is read and on the page.

    >>> write_report("XX,ZZ", "bell.html")
    ['the circuit and the error rates. With k = 0 there is no logical qubit to store.']
    """
    seconds = check_positive("The time limit in seconds", time_limit)
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise QecKitError(f"The report is a web page, and {path} has another ending. Use .html.")
    check_writable(path)
    code, seed = load_stabilizer_code(code, first_qubit=first_qubit), choose_seed(seed)
    with numbered_from(first_qubit):
        report = report_on(code, seconds, seed)
    write_atomically(path, report.html)
    if report.interrupted:
        warnings.warn(f"Interrupted: {path} holds what was done.", QecKitWarning, stacklevel=2)
        raise KeyboardInterrupt
    return report.omissions
