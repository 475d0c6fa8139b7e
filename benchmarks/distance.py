"""Exact distances from shuffled matrices, against qLDPC, and those that need the trellis.

    python benchmarks/distance.py [TABLE]
    python benchmarks/distance.py --trellis

TABLE adds dense codes from Grassl's tables. It is examples/codeTables/QECC_sample.txt of the
repository m-webster/codeDistancePYPI: blocks of a line `n,k,d` and then the [X|Z] rows.
"""

import functools
import multiprocessing
import sys
from pathlib import Path

import numpy as np
from racing import report, seconds, shuffled_matrix

import qeckit as qk

PEER_SECONDS = 25
SPARSE = ["bb:72", "bb:144", "bb:288", "surface:25"]
DENSE = ["32,5,8", "40,5,9", "46,7,9", "51,12,9", "52,10,10"]
# A code, its levels of concatenation, and the target in seconds.
TRELLIS = [("color:25", 1, 30), ("color:31", 1, 300), ("steane", 4, 10), ("five-qubit", 3, 10)]


def run_peer(matrix, connection):
    import qldpc

    x, z = np.hsplit(matrix, 2)
    is_css = not (x.any(axis=1) & z.any(axis=1)).any()
    qldpc.codes.SteaneCode().get_distance()
    connection.send("ready")

    def work():
        halves = x[x.any(axis=1)], z[z.any(axis=1)]
        (qldpc.codes.CSSCode(*halves) if is_css else qldpc.codes.QuditCode(matrix)).get_distance()

    connection.send(seconds(work))


def peer_seconds(matrix):
    """qLDPC's time, or None if it has no answer in time."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=run_peer, args=(matrix, theirs))
    process.start()
    ours.recv()
    answer = ours.recv() if ours.poll(PEER_SECONDS) else None
    process.kill()
    return answer


def compare(label, code):
    matrix, found = shuffled_matrix(code), []

    def work():
        found.append(qk.distance(qk.StabilizerCode.from_check_matrix(matrix)))

    ours, theirs = min(seconds(work) for _ in range(5)), peer_seconds(matrix)
    label = f"{label}: d = {found[0]}"
    if theirs is None:
        print(f"{label:34} qeckit {ours:9.4f} s   qLDPC has no answer in {PEER_SECONDS} s")
    else:
        report(label, ours, theirs, "qLDPC", 20 if theirs > 0.5 else 1)


def mixed(matrix):
    """Another basis of the rows, by a random invertible matrix."""
    rng = np.random.default_rng(0)
    for triangle in (np.tril, np.triu):
        mixing = triangle(rng.integers(2, size=(len(matrix),) * 2)).astype(np.float32)
        np.fill_diagonal(mixing, 1)
        matrix = (mixing @ matrix % 2).astype(np.uint8)
    return matrix


def time_alone(label, matrix, target):
    code, found = qk.StabilizerCode.from_check_matrix(matrix), []
    ours = seconds(lambda: found.append(qk.distance(code, time_limit=target)))
    verdict = "met" if found[0].exact and ours <= target else "NOT met"
    label = f"{label}: [[{code.n},{code.k},{found[0]}]]"
    print(f"{label:46} qeckit {ours:7.2f} s   target {target} s {verdict}", flush=True)


def time_the_trellis():
    """Each code is run once, after two short searches have compiled the kernels."""
    qk.distance("color:31", time_limit=1)
    qk.distance(qk.concatenate(qk.load_code("color:7"), qk.load_code("five-qubit")))
    for name, levels, target in TRELLIS:
        matrix = shuffled_matrix(functools.reduce(qk.concatenate, [qk.load_code(name)] * levels))
        time_alone(f"{name}, shuffled", matrix, target)
        time_alone(f"{name}, mixed generators", mixed(matrix), target)


def race_the_peer(tables):
    for name in SPARSE:
        compare(name, name)
    for path in tables:
        for header, *rows in map(str.split, Path(path).read_text().strip().split("\n\n")):
            if header in DENSE:
                matrix = [[int(bit) for bit in row] for row in rows]
                compare(f"Grassl {header}", qk.StabilizerCode.from_check_matrix(matrix))


if __name__ == "__main__":
    if sys.argv[1:] == ["--trellis"]:
        time_the_trellis()
    else:
        race_the_peer(sys.argv[1:])
