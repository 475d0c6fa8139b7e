"""From a code and a noise model to its failure polynomial."""

from __future__ import annotations

from typing import Any

import numpy as np

from qeckit.decoders.selection import build_decoder, check_decoder
from qeckit.estimation.polynomial import FailurePolynomial, polynomial_of
from qeckit.faults.fault_model import FaultModel
from qeckit.formats.loading import NamedCircuit, load_experiment_source
from qeckit.runs.memory_limit import MemoryLimit
from qeckit.runs.overrun import OverrunNotice
from qeckit.runs.points import plan_points
from qeckit.support.errors import QecKitError, check_integer, check_positive


def failure_polynomial(
    code: Any,
    *,
    noise: str = "depolarizing",
    p: float = 1e-3,
    bias: float | None = None,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str = "auto",
    decoder: str | Any = "auto",
    decoder_options: dict[str, Any] | None = None,
    max_weight: int | None = None,
) -> FailurePolynomial:
    """The exact failure counts by number of faults, for the decoder as it is set up at `p`.

    Without `max_weight`, it goes as far as a few seconds allow. The rest is as in `simulate`.

    >>> failure_polynomial("five-qubit").counts
    (0, 0, 90, 210, 270, 198)
    """
    options, p = check_decoder(decoder, decoder_options), check_positive("p", p)
    max_weight = None if max_weight is None else check_integer("The largest weight", max_weight)
    code = load_experiment_source(code)
    if isinstance(code, NamedCircuit) and code.circuit.is_noisy:
        raise QecKitError(
            f"{code.name} has fixed noise of its own, so its rate is no function of p. Remove that "
            "with `qeckit convert --without-noise`, and give --noise."
        )
    memory, notice = MemoryLimit.of(None), OverrunNotice()
    points = plan_points([code], noise, [p, p / 2], bias, rounds, basis, extraction, memory, notice)
    circuits = [point.build() for point in points]
    model, halved = map(FaultModel.from_circuit, circuits)
    if not np.allclose(model.probabilities, 2 * halved.probabilities, rtol=1e-9, atol=0):
        raise QecKitError(
            f"The noise '{noise}' has a rate that is no multiple of p. Write each as one, such as "
            f"readout=5p."
        )
    return polynomial_of(model, p, build_decoder(model, decoder, options, circuits[0]), max_weight)
