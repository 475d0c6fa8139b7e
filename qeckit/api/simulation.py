"""Logical error rates and failure polynomials, from names, files and keywords."""

from __future__ import annotations

from typing import Any

import numpy as np

from qeckit.api.loading import (
    NamedCircuit,
    NamedModel,
    load_experiment_source,
)
from qeckit.collection.options import MemoryLimit, OverrunNotice
from qeckit.collection.points import plan_points
from qeckit.decoders.selection import build_decoder, check_decoder
from qeckit.estimation.exact.polynomial import FailurePolynomial, polynomial_of
from qeckit.estimation.task import Experiment
from qeckit.noise.models import NoiseSpecification
from qeckit.support.errors import (
    QecKitError,
    check_integer,
    check_positive,
    report_ignored,
)


def failure_polynomial(
    code: Any,
    *,
    noise: str = "depolarizing",
    p: float = 1e-3,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str = "auto",
    decoder: str | Any = "auto",
    decoder_options: dict[str, Any] | None = None,
    max_weight: int | None = None,
    allow_gauge_detectors: bool = False,
) -> FailurePolynomial:
    """The exact failure counts by number of faults, for the decoder as it is set up at `p`.

    Args:
        code: A code in any form that `load_code` takes, or a circuit without noise.
        noise: A noise model's name, as in `simulate`, or rates that are all multiples of p.
        p: The physical error rate that the decoder is set up for. The polynomial keeps that
            decoder at every other p.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        rounds: The number of noisy rounds. The default is 1 with perfect measurement, and else
            the distance.
        basis: "both" tracks every logical operator. "x" or "z" reads a CSS code qubit by qubit.
        extraction: "auto", or "bare", "flag" or "shor" ancillas.
        decoder: A name, as `make_decoder` takes, or a sinter decoder.
        decoder_options: Settings of a named decoder, such as {"osd_order": 10}.
        max_weight: The most faults in a set. The default is as many as a few seconds allow.
        allow_gauge_detectors: Accept a circuit with detectors that are random without noise.

    >>> failure_polynomial("five-qubit").counts
    (0, 0, 90, 210, 270, 198)
    """
    options, p = check_decoder(decoder, decoder_options), check_positive("p", p)
    max_weight = None if max_weight is None else check_integer("The largest weight", max_weight)
    code = load_experiment_source(code)
    if isinstance(code, NamedModel):
        raise QecKitError(
            f"{code.name} is a detector error model, so its rate is no function of p. Give a code, "
            "or a circuit without noise."
        )
    if isinstance(code, NamedCircuit) and code.circuit.is_noisy:
        raise QecKitError(
            f"{code.name} has fixed noise of its own, so its rate is no function of p. Remove that "
            "with `qeckit convert --without-noise`, and give --noise."
        )
    if isinstance(code, NamedCircuit) and rounds is not None:
        report_ignored("rounds", f"{code.name} is a circuit already, and the rate is per shot")
    memory, notice = MemoryLimit.of(None), OverrunNotice()
    parsed = NoiseSpecification.parse(noise, bias, erasure_fraction)
    if not parsed.depends_on_p:
        raise QecKitError(
            f"The noise '{noise}' has fixed rates, so its rate is no function of p. Write each as "
            "a multiple of p, such as readout=5p."
        )
    points = plan_points(
        [code],
        parsed,
        [p, p / 2],
        rounds,
        basis,
        extraction,
        memory,
        notice,
        allow_gauge_detectors=allow_gauge_detectors,
    )
    at_p, at_half = (Experiment(point.build(), decoder, options) for point in points)
    model, halved = at_p.whole_model, at_half.whole_model
    if not np.allclose(model.probabilities, 2 * halved.probabilities, rtol=1e-9, atol=0):
        raise QecKitError(
            f"The noise '{noise}' has a rate that is no multiple of p. Write each as one, such as "
            f"readout=5p."
        )
    built = build_decoder(model, decoder, options)
    return polynomial_of(model, p, built, max_weight)
