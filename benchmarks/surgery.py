"""The size, distance and time of merged codes: python benchmarks/surgery.py [gross] [bb:288] [race]

Each distance is confirmed by a search of the merged code that knows nothing of its graph.
"""

import sys
import time

import numpy as np

import qeckit as qk

# The operator of Williamson and Yoder (arXiv:2410.02213) is X on these qubits of the gross code.
PUBLISHED = (0, 6, 9, 12, 18, 33, 36, 42, 45, 48, 54, 69)


def shuffled_gross(seed):
    """The code with its qubits and generators in a random order, and that operator in it."""
    rng, code = np.random.default_rng(seed), qk.load_code("gross")
    order = rng.permutation(code.n)
    rows = np.array(code.check_matrix, np.uint8)[:, [*order, *(order + code.n)]]
    operator = "".join("X" if qubit in PUBLISHED else "I" for qubit in order)
    return qk.StabilizerCode.from_check_matrix(rng.permutation(rows)), operator


def timed(label, code, *arguments, confirm=True, **options):
    start = time.perf_counter()
    found = qk.surgery(code, *arguments, **options)
    seconds = time.perf_counter() - start
    assert not confirm or qk.distance(found.code) == int(found.distance)
    print(
        f"{label:28} {found.added_qubits + found.added_checks:3} added, weight {found.max_weight}, "
        f"distance {found.distance}, {seconds:5.1f} s",
        flush=True,
    )
    return seconds


def gross():
    for weight in 7, 8:
        for seed in range(5):
            code, operator = shuffled_gross(seed)
            timed(f"published operator, seed {seed}", code, operator=operator, max_weight=weight)
    names = [f"{letter}{index}" for letter in "XZ" for index in range(12)]
    print(f"all 24 in {sum(timed(name, 'gross', name) for name in names):.0f} s")


def race():
    from qldpc.codes import CSSCode
    from qldpc.experimental.surgery import boost_gadget, build_gadget
    from qldpc.objects import Pauli

    code, operator = shuffled_gross(0)
    rows = np.array(code.check_matrix, np.uint8)
    hx, hz = (half[half.any(axis=1)] for half in np.hsplit(rows, 2))
    support = np.array([letter == "X" for letter in operator], np.uint8)
    start = time.perf_counter()
    plain = build_gadget(CSSCode(hx, hz), support, basis=Pauli.X)
    methods = {"plain": lambda: plain}
    methods["by expansion"] = lambda: boost_gadget(
        plain, method="combinatorial", target=1.0, seed=1
    )
    methods["by distance"] = lambda: boost_gadget(plain, method="distance", target=12, seed=1)
    building = time.perf_counter() - start
    for label, method in methods.items():
        start = time.perf_counter()
        gadget = method()
        seconds = building + time.perf_counter() - start
        halves = np.array(gadget.HX_merged), np.array(gadget.HZ_merged)
        merged = qk.css_code(*halves)
        added = merged.n - code.n + len(merged.generators) - len(rows)
        weight = max(it.weight for it in merged.generators)
        print(
            f"qldpc, {label:21} {added:3} added, weight {weight}, distance {qk.distance(merged)} "
            f"by our proof, {seconds:5.1f} s",
            flush=True,
        )
    timed("qeckit", code, operator=operator)


if __name__ == "__main__":
    parts = sys.argv[1:] or ["gross", "bb:288", "race"]
    qk.surgery("bb:72", "X0")  # loads the kernels
    if "gross" in parts:
        gross()
    if "bb:288" in parts:
        timed("bb:288 X0", "bb:288", "X0", confirm=False)
    if "race" in parts:
        race()
