"""The arguments of a sweep that its method or its inputs leave without effect."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from qeckit.circuits.noise import NoiseSpecification
from qeckit.codes.subsystem_code import AnyCode
from qeckit.formats.loading import NamedCircuit, NamedModel, is_code_file, is_typed_sparse
from qeckit.support.errors import QecKitWarning
from qeckit.support.ignored_arguments import report_ignored


def check_exact_method(
    max_shots: int | None, max_errors: int | None, precision: float | None, seed: int | None
) -> None:
    """Report the settings of sampling, for a sweep whose method is "exact"."""
    limits = {"max_shots": max_shots, "max_errors": max_errors, "precision": precision}
    for keyword, value in limits.items():
        if value is not None:
            report_ignored(keyword, "the method 'exact' draws no shots")
    # A seed asks for repeatable numbers, and exact ones are. So it is never refused.
    if seed is not None:
        message = "The seed is not used, since the method 'exact' draws no shots."
        warnings.warn(message, QecKitWarning, stacklevel=3)


def check_reading(
    sources: Sequence[object],
    loaded: Sequence[AnyCode | NamedCircuit | NamedModel],
    *,
    gauge: bool,
    first_qubit: int,
) -> None:
    """Report the arguments that say how to read a code, if they bear on none of the sources."""
    codes = [given for given, it in zip(sources, loaded, strict=True) if isinstance(it, AnyCode)]
    has_file = any(map(is_code_file, codes))
    if gauge and not codes:
        report_ignored("gauge", "it says how to read a code, and there is none")
    if first_qubit and not has_file and not any(map(is_typed_sparse, codes)):
        report_ignored("first_qubit", "no code is given by sparse Paulis such as 'Z1 Z2'")


def warn_of_perfect_extraction(noise: NoiseSpecification, style: str, has_schedule: bool) -> None:
    """The circuit is built as asked, so this is never refused. But its rate cannot show that."""
    if style not in ("flag", "shor") and not has_schedule:
        return
    what = "The schedule" if has_schedule else f"The extraction '{style}'"
    message = (
        f"{what} changes no rate, since the noise '{noise}' measures perfectly. To compare "
        "circuits, use --noise circuit."
    )
    warnings.warn(message, QecKitWarning, stacklevel=4)
