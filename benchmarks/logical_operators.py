"""From a shuffled CSS pair to its logical operators, against qLDPC."""

import numpy as np
import qldpc
from racing import race, report, shuffled_matrix

import qeckit as qk


def compare(label, code):
    x, z = np.hsplit(shuffled_matrix(code), 2)
    hx, hz = x[x.any(axis=1)], z[z.any(axis=1)]
    times = race(
        lambda: qk.StabilizerCode.from_css(hx, hz).logical_x,
        lambda: qldpc.codes.CSSCode(hx, hz).get_logical_ops(),
        repeats=3,
    )
    report(label, *times, "qLDPC", 10)


compare("surface:45, n = 2,025", "surface:45")
classical = (np.random.default_rng(0).random((27, 36)) < 0.12).astype(int)
compare("hypergraph product, n = 2,025", qk.hypergraph_product(classical))
