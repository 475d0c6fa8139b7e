"""The search for codes: python benchmarks/code_search.py [speed] [N...]

`speed` races the search against a plain loop at n = 56. Each N is searched for bicycle codes of
weight 6, and the best is set beside the published code of that size. The default is all of it.
"""

import sys
import time

import numpy as np

import qeckit as qk

# The k and d of the best codes on twisted tori: Liang, Liu, Song and Chen, arXiv:2503.03827.
PUBLISHED = {
    30: (4, 6),
    48: (4, 8),
    56: (6, 8),
    66: (4, 10),
    72: (8, 8),
    90: (8, 10),
    98: (6, 12),
    120: (8, 12),
    126: (12, 10),
    144: (12, 12),
    154: (6, 16),
    170: (16, 10),
    180: (8, 16),
}


def plain_loop(seconds):
    """Candidates per second. Only those with k > 0 get a distance, as anyone would write it."""
    rng, count, start = np.random.default_rng(0), 0, time.perf_counter()
    while time.perf_counter() - start < seconds:
        rows, columns = [(28, 1), (14, 2)][count % 2]
        terms = [divmod(it, columns) for _ in "AB" for it in rng.permutation(28)[:3]]
        a, b = ("+".join(f"x^{i}*y^{j}" for i, j in it) for it in (terms[:3], terms[3:]))
        code = qk.bivariate_bicycle(rows, columns, a, b)
        if code.k:
            qk.distance(code, workers=1)
        count += 1
    return count / (time.perf_counter() - start)


def speed():
    """One core each. The search's candidates are only those that it cannot skip."""
    plain_loop(1), qk.search_codes("bicycle", 56, workers=1)  # loads the kernels
    theirs, start = plain_loop(5), time.perf_counter()
    found = qk.search_codes("bicycle", 56, workers=1)
    ours = found.candidates / (time.perf_counter() - start)
    print(
        f"n = 56: {ours:,.0f} candidates/s against {theirs:,.0f}: {ours / theirs:.0f}x", flush=True
    )


def best_at(n):
    start = time.perf_counter()
    found = qk.search_codes("bicycle", n, time_limit=60 if n <= 144 else 300)
    best, (k, d) = found.codes[0], PUBLISHED.get(n, (0, 0))
    print(
        f"[[{n},{best.k},{best.distance}]] {best.merit:5.2f} against {k * d * d / n:5.2f} "
        f"in {time.perf_counter() - start:5.1f} s, {found.candidates:9,} candidates, "
        f"{'' if found.exhaustive else 'not '}exhaustive: {best.name}",
        flush=True,
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", *PUBLISHED]:
        if part == "speed":
            speed()
        else:
            best_at(int(part))
