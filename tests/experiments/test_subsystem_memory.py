"""Subsystem codes on the road from a code to its error rate."""

import math
from pathlib import Path

import pytest

import qeckit as qk


@pytest.mark.parametrize("d", [3, 5])
def test_the_bacon_shor_memory_keeps_its_distance(d, command):
    circuit = qk.memory_circuit(f"bacon-shor:{d}", "circuit", 1e-3)
    assert len(circuit.to_stim().shortest_graphlike_error()) == d
    found = command.json("circuit", f"bacon-shor:{d}", "--workers", 1)
    assert (found["rounds"], found["layers_per_round"]) == (d, 4)
    assert found["circuit_distance"]["lower"] == found["circuit_distance"]["upper"] == d


def test_bit_flips_see_a_repetition_code_of_the_rows():
    row_flips = (1 - (1 - 2 * 0.05) ** 5) / 2
    rate = sum(math.comb(3, it) * row_flips**it * (1 - row_flips) ** (3 - it) for it in (2, 3))
    (result,) = qk.simulate("bacon-shor:3x5", noise="bit-flip", p=0.05, workers=1)
    assert result.rate == pytest.approx(rate)


def test_the_distance_is_the_dressed_one(command):
    """The five-qubit code, with one stabilizer given up for a gauge qubit."""
    Path("gauge.txt").write_text("XZZXI\nIXZZX\nXIXZZ\nZXIXZ\nXIIII\n")
    code = qk.load_code("gauge.txt", gauge=True)
    assert qk.distance(code).upper < 3
    (result,) = command.json("simulate", "gauge.txt", "--gauge", "-p", 0.01)
    assert (result["k"], result["d"]) == (1, qk.distance(code).upper)
    assert result["rate"] == qk.simulate("gauge.txt", gauge=True, p=0.01)[0].rate
    assert command.json("circuit", "gauge.txt", "--gauge")["rounds"] == result["d"]


@pytest.mark.parametrize(
    "function",
    [
        qk.CorrectionRound,
        qk.encoding_circuit,
        qk.plot_check_matrix,
        qk.plot_tanner_graph,
        qk.preparation_circuit,
        lambda code: qk.physical_circuit(code, "H 0"),
    ],
)
def test_protocols_and_plots_that_need_a_stabilizer_code_say_so(function):
    with pytest.raises(qk.QecKitError, match="needs a stabilizer code"):
        function("bacon-shor:2")
