"""How often the interval of `spectrum` holds a rate that is known otherwise.

    python benchmarks/spectrum_coverage.py [SEEDS] [PLANAR_LDPC_CODE]

The truth is an exact rate, or else a converged walk with the same decoder. Each fit gets about 50
sampled failures, as a large code does in ten minutes. Subsets of those still reach the onset of
such small codes, so each fit is repeated with them hidden below 0.7 of the sampled weight. That
leaves it the gap that it has on a large code. The method was settled on other cases,
but for its term for overlapping cores, which the repetition code showed to be missing.
"""

import sys
import warnings
from unittest import mock

import numpy as np

import qeckit as qk
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.spectrum import plan as planning
from qeckit.estimation.spectrum.counts import Counts, count_batch
from qeckit.estimation.spectrum.estimate import Spectrum, rate_of
from qeckit.estimation.spectrum.onset import ONSET_JOBS, joint_onset, measure_onset
from qeckit.estimation.task import Task

FAILURES, HIDDEN_BELOW, DEPTH = 50, 0.7, 100
CYCLIC = qk.StabilizerCode(["".join(np.roll(list("XIZZIXIIIIIII"), it)) for it in range(13)])
BICYCLE_56 = qk.bivariate_bicycle(4, 7, "1+y^2+x^3*y^6", "1+x^2*y^3+x^3*y")
Z = {"basis": "z"}
# The name, the code, its noise, further keywords, the decoder, the truth's method, and two rates.
CASES = [
    ("repetition:21", "repetition:21", "bit-flip", Z, "matching", "exact", (3e-3, 3e-2)),
    ("surface:7", "surface:7", "circuit", Z, "matching", "rare", (3e-5, 3e-4)),
    ("toric:8", "toric:8", "phenomenological", Z, "matching", "rare", (1e-4, 1e-3)),
    ("surface:9", "surface:9", "depolarizing", {}, "matching-correlated", "rare", (1e-3, 5e-3)),
    (
        "surface:5, erasure",
        "surface:5",
        "circuit",
        Z | {"erasure_fraction": 0.5, "rounds": 2},
        "relay",
        "rare",
        (3e-5, 2e-4),
    ),
    ("color:7", "color:7", "bit-flip", Z, "relay", "exact", (1e-4, 3e-3)),
    ("color:5", "color:5", "circuit", Z | {"rounds": 2}, "relay", "rare", (1e-5, 1e-4)),
    ("bb:72", "bb:72", "circuit", Z | {"rounds": 2}, "relay", "rare", (3e-5, 2e-4)),
    ("[[56,6,8]]", BICYCLE_56, "depolarizing", {}, "relay", "rare", (3e-4, 3e-3)),
    ("[[13,1,5]], not CSS", CYCLIC, "depolarizing", {}, "relay", "exact", (1e-4, 2e-3)),
    ("[[13,1,5]], not CSS", CYCLIC, "phenomenological", {}, "relay", "rare", (1e-4, 5e-4)),
    ("color:7, error floor", "color:7", "bit-flip", Z, "bplsd", "exact", (1e-5, 3e-4)),
    ("surface:7, error floor", "surface:7", "phenomenological", Z, "bplsd", "rare", (2e-5, 2e-4)),
]


def truths(code, noise, options, task, method, rates):
    decoder = (
        qk.make_decoder(task.whole_model, task.spec.name) if method == "exact" else task.spec.name
    )
    limits = {} if method == "exact" else {"seed": 1000, "time_limit": 30}
    found = qk.simulate(
        code, noise=noise, p=rates, decoder=decoder, method=method, workers=1, **options, **limits
    )
    return [it.rate if it.converged is not False else None for it in found]


def rate_with_subsets_hidden(spectrum):
    plan, _, counts = spectrum
    is_kept = np.array(plan.weights) >= HIDDEN_BELOW * plan.weights[plan.start]
    products = np.array(counts.products) * np.outer(is_kept, is_kept)
    counts = Counts.of(counts.batches, counts.sums * is_kept, products)
    # The fit must not take the hidden subsets for ones that passed.
    with mock.patch("qeckit.estimation.spectrum.fit._SURVIVING_SHARE", 0):
        return rate_of(spectrum._replace(counts=counts))


def spectra(task, seed, scales):
    with (
        mock.patch.object(planning, "affordable_weight", return_value=1),
        mock.patch.object(planning, "_MOST_FAILURES", 12),
    ):
        plans = planning.plan_spectrum(task, seed, scales)
    onset = joint_onset(measure_onset(task, seed, 1, job) for job in range(ONSET_JOBS))
    spectrum = Spectrum(plans[0], onset, Counts())
    while spectrum.sampled_failures < FAILURES:
        batch = count_batch(task, seed, plans[0], spectrum.counts.batches)
        spectrum = spectrum._replace(counts=spectrum.counts.plus(batch))
    return [spectrum._replace(plan=plan) for plan in plans]


def main(seeds, cases):
    rows = []
    for name, code, noise, options, decoder, method, rates in cases:
        task = Task(qk.memory_circuit(code, noise, rates[0], **options), DecoderSpec(decoder))
        known = truths(code, noise, options, task, method, rates)
        for seed in seeds:
            found = spectra(task, seed, tuple(p / rates[0] for p in rates))
            for p, truth, spectrum in zip(rates, known, found, strict=True):
                sampled = spectrum.counts.sums[spectrum.plan.start] / spectrum.counts.batches
                if truth is None or DEPTH * truth > sampled:
                    print(
                        f"{name}, p = {p:g}: left out, with the truth {truth} and f = {sampled:.1e}"
                    )
                    continue
                fits = rate_of(spectrum), rate_with_subsets_hidden(spectrum)
                rows.append([(it.low <= truth <= it.high, it.high / it.low) for it in fits])
                words = "; ".join(
                    "{:.2f} ({:.2f} to {:.2f})".format(*np.divide(it, truth)) for it in fits
                )
                print(
                    f"{name}, {noise}, {decoder}, p = {p:g}: {method} {truth:.2e}, "
                    f"{sampled / truth:.0e} below the sampled f. Fits over it: {words}",
                    flush=True,
                )
    for label, (covers, widths) in zip(
        ("whole", "hidden"), np.transpose(rows, (1, 2, 0)), strict=True
    ):
        print(
            f"{label}: {covers.sum():.0f} of {len(covers)} intervals hold the truth. The median "
            f"high / low is {np.median(widths):.1f}, and the largest {widths.max():.0f}."
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    planar = [
        ("planar LDPC", it, "bit-flip", Z, "relay", "rare", (3e-3, 6e-3)) for it in sys.argv[2:]
    ]
    main(range(int(sys.argv[1]) if sys.argv[1:] else 2), CASES + planar)
