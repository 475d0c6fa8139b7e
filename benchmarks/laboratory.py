"""Raw results and fitted noise, on simulated devices: python benchmarks/laboratory.py PART

  conversion      against Stim's converter
  memory          of decoding 10^6 and 10^7 shots of raw results
  priors [CODE]   failures with fitted priors, against the true ones and the starting model's
  fitting         the time to fit a surface code of distance 7 to 10^6 shots

A device has a rate for each qubit, pair and kind of operation, log-normal around the starting
model's. Its idle qubits dephase more than they flip, which the starting model does not know.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from racing import surface_circuit

import qeckit as qk

SPREAD, FAILURES = 0.8, 1500
# The code, the starting model's p, the rounds and the decoder.
DEVICES = [
    ("surface:5", 0.003, 5, "matching-correlated"),
    ("color:5", 0.002, 3, "relay"),
    ("bb:72", 0.004, 3, "relay"),
]


def mock_device(circuit, p, spread, seed):
    """The noiseless circuit with uneven noise."""
    rng, rows = np.random.default_rng(seed), ["kind,qubits,p"]
    gates = (it for it in circuit.instructions() if it.operation.group_size == 2)
    pairs = sorted({tuple(sorted(pair)) for gate in gates for pair in gate.groups()})
    kinds = ("one_qubit_gate", "readout", "reset", "idle")
    sites = [("two_qubit_gate", f"{one} {other}") for one, other in pairs]
    sites += itertools.product(kinds, range(circuit.num_qubits))
    for kind, qubits in sites:
        rows.append(f"{kind},{qubits},{p * rng.lognormal(-(spread**2) / 2, spread)}")
    Path("device.csv").write_text("\n".join(rows))
    return qk.add_noise(circuit, calibration="device.csv", bias=1.5 if spread else None)


def record(model, shots, seed):
    model.sample(shots, seed=seed)[0].tofile("events.b8")
    return "events.b8"


def failures(device, priors, decoder):
    """On the same fresh shots, until the first priors have failed often enough."""
    decoders = [qk.make_decoder(model, decoder) for model in priors]
    counts, shots = np.zeros(len(priors), int), 0
    while counts[0] < FAILURES:
        events, flips = device.sample(10_000, seed=99, first_shot=shots)
        counts += [(it.decode(events) != flips).any(axis=1).sum() for it in decoders]
        shots += len(events)
    return counts, shots


def priors(chosen):
    for code, p, rounds, decoder in (it for it in DEVICES if not chosen or it[0] in chosen):
        noisy = qk.memory_circuit(code, "circuit", p, rounds=rounds, basis="z")
        start = qk.add_noise(noisy.without_noise(), "circuit", p)
        starts = {"circuit": start, "model": qk.FaultModel.from_circuit(start).to_dem()}
        for spread, sizes in (SPREAD, (10**5, 200)), (0, (200,)):
            device = qk.FaultModel.from_circuit(mock_device(start.without_noise(), p, spread, 1))
            models = {"true": device, "start": qk.FaultModel.from_circuit(start)}
            for shots, (name, given) in itertools.product(sizes, starts.items()):
                fit = qk.fit_noise(given, record(device, shots, seed=2))
                models[f"{shots} shots from the {name}"] = fit.model
            # All are decoded as error models, which matching splits in the same way.
            written = [qk.FaultModel.from_dem(it.to_dem()) for it in models.values()]
            counts, shots = failures(device, written, decoder)
            listed = "; ".join(
                f"{name} {count}" for name, count in zip(models, counts, strict=True)
            )
            print(f"{code}, spread {spread}, failures in {shots} shots: {listed}", flush=True)


def best_time(work, *arguments, **options):
    times = []
    for _ in range(3):
        start = time.process_time()
        work(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times)


def run_command(*words):
    """Its seconds, and the peak memory of its largest process in MB."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "qeckit", *words], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def write_results(circuit, shots):
    circuit.to_file("circuit.stim")
    circuit.compile_sampler(seed=1).sample_write(shots, filepath="results.b8", format="b8")


def conversion(_):
    for distance, shots in (3, 4_000_000), (7, 1_000_000), (15, 100_000):
        circuit = surface_circuit(distance)
        results = circuit.compile_sampler(seed=1).sample(shots, bit_packed=True)
        ours = best_time(qk.detection_events, circuit, results)
        options = {"measurements": results, "separate_observables": True, "bit_packed": True}
        theirs = best_time(circuit.compile_m2d_converter().convert, **options)
        write_results(circuit, shots)
        flags = "--circuit circuit.stim --in results.b8 --in_format b8 --out_format b8"
        command = best_time(stim_command, ["m2d", *flags.split(), "--out", os.devnull])
        print(
            f"d = {distance}: {shots / ours:.3g} shots/s, {theirs / ours:.1f}x Stim's converter "
            f"and {command / ours:.1f}x its command m2d",
            flush=True,
        )


def stim_command(words):
    import stim

    assert stim.main(command_line_args=words) == 0


def memory(_):
    for shots in 10**6, 10**7:
        write_results(surface_circuit(5), shots)
        flags = ["--measurements", "results.b8", "--decoder", "matching", "--workers", "1"]
        seconds, peak = run_command("decode", "circuit.stim", *flags)
        print(f"decoding {shots:,} shots of d = 5: {seconds:.1f} s, {peak:.0f} MB", flush=True)


def fitting(_):
    write_results(surface_circuit(7), 10**6)
    flags = ["--measurements", "results.b8", "-o", "fitted.dem"]
    seconds, peak = run_command("fit-noise", "circuit.stim", *flags)
    print(f"fitting d = 7 to 10^6 shots: {seconds:.1f} s, {peak:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    parts = {it.__name__: it for it in (conversion, memory, priors, fitting)}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        parts[sys.argv[1]](sys.argv[2:])
