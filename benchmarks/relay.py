"""`relay` against its peers, on one core: python benchmarks/relay.py FOLDER [SECONDS]

FOLDER holds the circuits of quantumlib/tesseract-decoder and the gross code's of trmue/relay.
Each peer gets SECONDS on each circuit, in turns with `relay`, so that both meet the same load.
Where failures are rare, `relay` gets several times as long.
"""

import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import relay_bp
import scipy.stats
import stabilizer_qec
import stim
import tesseract_decoder

import qeckit as qk
from qeckit.faults.mechanisms import mechanisms, merge_duplicates
from qeckit.faults.model_sectors import model_sectors

BATCH, TURNS = 10_000, 4
GAMMA_RANGE = (-0.22628432386414646, 0.6216020925981884)


def tesseract(circuit, model):
    """Its authors' fast setting."""
    errors = circuit.detector_error_model()
    decoder = tesseract_decoder.tesseract.TesseractDecoder(
        tesseract_decoder.tesseract.TesseractConfig(
            dem=errors,
            det_orders=tesseract_decoder.utils.build_det_orders(errors, 21, seed=0),
            det_beam=20,
            beam_climbing=True,
            no_revisit_dets=True,
            pqlimit=1_000_000,
            sparsify_errors=True,
            sparsify_base_degree=3,
            sparsify_reactivate_limit=256,
        )
    )
    return lambda events: decoder.decode(events.astype(bool))


def split_relay_bp(circuit, model):
    """The settings in its authors' results for this code."""
    (sector,) = model_sectors(model)
    faults = merge_duplicates(mechanisms(sector.model))
    decoder = relay_bp.RelayDecoderF32(
        faults.detectors.transposed().to_scipy(),
        error_priors=faults.probabilities,
        gamma0=0.15,
        pre_iter=80,
        num_sets=300,
        set_max_iter=60,
        gamma_dist_interval=GAMMA_RANGE,
        stop_nconv=5,
    )
    return lambda events: decoder.decode(np.ascontiguousarray(events[sector.detectors]))


def split_stabilizer_qec(circuit, model):
    """Its port of relay-bp, with the same settings."""
    (sector,) = model_sectors(model)
    faults = merge_duplicates(mechanisms(sector.model))
    decoder = stabilizer_qec.RelayBpDecoder(
        faults.detectors.transposed().to_scipy(),
        error_channel=faults.probabilities,
        gamma0=0.15,
        pre_iterations=80,
        legs=300,
        iterations=60,
        gamma_range=GAMMA_RANGE,
        solutions=5,
    )
    return lambda events: decoder.decode(np.ascontiguousarray(events[sector.detectors]))


class Race(NamedTuple):
    label: str
    words: tuple[str, ...]
    decoder: str
    options: dict
    published: float
    peers: tuple = ()
    target: float = 0
    longer: int = 1


def against_tesseract(label, words, p, published, longer):
    named = (f"p={p}", *words)
    return Race(f"{label}, {p}", named, "auto", {}, published, (tesseract,), 1000, longer)


SPLIT = {"split": True, "solutions": 5}
RELAYS = (split_relay_bp, split_stabilizer_qec)
RACES = [
    against_tesseract("colour 3", ("d=3", "superdense"), 0.001, 5.8e-3, 1),
    against_tesseract("colour 5", ("d=5", "superdense"), 0.001, 1.8e-3, 1),
    against_tesseract("colour 7", ("d=7", "superdense"), 0.002, 6.93e-3, 4),
    against_tesseract("colour 9", ("d=9", "superdense"), 0.001, 5.9e-5, 15),
    against_tesseract("[[72,12,6]]", ("[[72,12,6]]",), 0.001, 4.86e-4, 4),
    against_tesseract("[[72,12,6]]", ("[[72,12,6]]",), 0.002, 6.30e-3, 3),
    against_tesseract("[[90,8,10]]", ("[[90,8,10]]",), 0.002, 2.45e-4, 25),
    against_tesseract("gross SI1000", ("[[144,12,12]]",), 0.002, 6.4e-5, 12),
    Race("gross split, 0.001", ("gross", "p=0.001"), "relay", SPLIT, 2e-7, RELAYS, 150),
    Race("gross split, 0.003", ("gross", "p=0.003"), "relay", SPLIT, 4.0e-4, RELAYS, 150),
]


class Tally:
    def __init__(self):
        self.shots, self.failures, self.seconds = 0, 0, 0.0

    def run_ours(self, model, decoder, until):
        while self.seconds < until:
            detectors, observables = model.sample(BATCH, seed=self.shots)
            start = time.perf_counter()
            predicted = decoder.decode(detectors)
            self.seconds += time.perf_counter() - start
            self.shots += BATCH
            self.failures += int((predicted != observables).any(axis=1).sum())

    def run_peer(self, model, decode, until):
        while self.seconds < until:
            detectors = model.sample(1, seed=self.shots)[0]
            events = np.unpackbits(detectors[0], count=model.num_detectors, bitorder="little")
            start = time.perf_counter()
            decode(events)
            self.seconds += time.perf_counter() - start
            self.shots += 1


def run(race, folder, seconds):
    path = next(it for it in folder.rglob("*.stim") if all(word in it.name for word in race.words))
    circuit = stim.Circuit.from_file(path)
    model = qk.FaultModel.from_circuit(circuit)
    decoder = qk.make_decoder(model, race.decoder, **race.options)
    decoder.decode(model.sample(1000, seed=1)[0])
    peers = [(peer.__name__, peer(circuit, model), Tally()) for peer in race.peers]
    ours = Tally()
    for turn in range(1, TURNS + 1):
        ours.run_ours(model, decoder, race.longer * seconds * turn / TURNS)
        for _, decode, theirs in peers:
            theirs.run_peer(model, decode, seconds * turn / TURNS)
    rate, own_time = ours.failures / ours.shots, ours.seconds / ours.shots
    low, high = scipy.stats.binomtest(ours.failures, ours.shots).proportion_ci()
    print(
        f"{race.label}: {decoder.name} fails {rate:.2e} ({low:.2e} to {high:.2e}; {ours.failures} "
        f"of {ours.shots}), {rate / race.published:.2f}x the published, in {own_time * 1e6:.0f} µs",
        flush=True,
    )
    for name, _, theirs in peers:
        peer_time = theirs.seconds / theirs.shots
        verdict = "met" if peer_time / own_time >= race.target else "NOT met"
        print(
            f"  {name} takes {peer_time * 1e3:.1f} ms over {theirs.shots} shots: "
            f"{peer_time / own_time:.0f}x, target {race.target}x {verdict}",
            flush=True,
        )


if __name__ == "__main__":
    for each in RACES:
        run(each, Path(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else 20)
