"""The page about a code that is given by its name or its file."""

from __future__ import annotations

import warnings
from pathlib import Path

from qeckit.algebra.pauli import numbered_from
from qeckit.algebra.randomness import choose_seed
from qeckit.api.loading import CodeSource, load_stabilizer_code
from qeckit.report.code_report import (
    report_on,
)
from qeckit.support.errors import QecKitError, QecKitWarning, check_positive
from qeckit.support.files import FilePath, check_writable, write_atomically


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
