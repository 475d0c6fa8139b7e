import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import qeckit as qk
from qeckit.formats.calibration import read_calibration

CIRCUIT = "R 0 1 2\nTICK\nH 0\nTICK\nCX 0 1\nTICK\nCX 2 1\nTICK\nM 0 1 2"
ROWS = "two_qubit_gate,1 0,0.004\ntwo_qubit_gate,1 2,0.005\nreadout,1,0.02\n"
REST = "readout,*,0.01\nreset,*,0.003\none_qubit_gate,0,0.001\n"


def table(rows, name="device.csv"):
    Path(name).write_text("kind,qubits,p\n" + rows)
    return name


def lines(circuit):
    return str(circuit).split("\n")


@pytest.mark.filterwarnings("error")
def test_each_qubit_and_pair_gets_its_own_rate():
    noisy = qk.add_noise(CIRCUIT, calibration=table(ROWS + REST))
    assert [it for it in lines(noisy) if "(" in it] == [
        *(f"X_ERROR(0.003) {qubit}" for qubit in range(3)),
        "DEPOLARIZE1(0.001) 0",
        "DEPOLARIZE2(0.004) 0 1",
        "DEPOLARIZE2(0.005) 2 1",
        "M(0.01) 0",
        "M(0.02) 1",
        "M(0.01) 2",
    ]


@pytest.mark.filterwarnings("error")
def test_what_no_row_covers_comes_from_the_noise():
    noisy = lines(qk.add_noise(CIRCUIT, "circuit", 0.1, calibration=table(ROWS)))
    assert {"M(0.1) 0", "M(0.02) 1", "DEPOLARIZE2(0.004) 0 1", "DEPOLARIZE1(0.1) 2"} <= set(noisy)
    assert lines(qk.add_noise(CIRCUIT, p=0.1, calibration="device.csv")) == noisy


def test_an_even_table_is_the_model_of_that_name():
    kinds = ("one_qubit_gate", "two_qubit_gate", "idle", "reset", "readout")
    name = table("".join(f"{kind},*,0.002\n" for kind in kinds))
    for code, options in ("five-qubit", {"bias": 3}), ("bacon-shor:2", {"erasure_fraction": 0.5}):
        expected = qk.memory_circuit(code, "circuit", 0.002, **options)
        assert qk.memory_circuit(code, calibration=name, **options) == expected


def test_gaps_between_the_table_and_the_circuit_are_told():
    with pytest.warns(qk.QecKitWarning) as caught:
        qk.add_noise(CIRCUIT, calibration=table(ROWS + "two_qubit_gate,0 2,0.1\nidle,9,0.1\n"))
    unused, uncovered = (str(it.message) for it in caught)
    assert "line 5 (two_qubit_gate on 0 2), line 6 (idle on 9)" in unused
    assert "one_qubit_gate on 0; readout on 0, 2; reset on 0, 1, 2" in uncovered


def twirled(t1, t2, time):
    """From the Lindblad equation: the Pauli probabilities with the channel's diagonal."""
    paulis = [
        np.eye(2),
        np.array([[0, 1], [1, 0]]),
        np.array([[0, -1j], [1j, 0]]),
        np.diag([1, -1]),
    ]
    jumps = np.array([[0, 1], [0, 0]]) / t1**0.5, paulis[3] * ((1 / t2 - 1 / (2 * t1)) / 2) ** 0.5
    generator = sum(
        np.kron(it, it) - (np.kron(it.T @ it, np.eye(2)) + np.kron(np.eye(2), it.T @ it)) / 2
        for it in jumps
    )
    channel = scipy.linalg.expm(generator * time)
    x, y, z = ((it.conj().ravel() @ channel @ it.ravel()).real / 2 for it in paulis[1:])
    return np.array([1 + x - y - z, 1 - x + y - z, 1 - x - y + z]) / 4


@pytest.mark.filterwarnings("error")
def test_a_qubit_relaxes_for_the_rest_of_its_layer():
    times = "t1,*,20us\nt2,0,15us\nt2,2,30 µs\none_qubit_gate_time,*,25ns\nreadout_time,,0.5us\n"
    noisy = qk.add_noise("H 0\nM 1\nTICK\nH 2", "circuit", 0.01, calibration=table(times))
    found = [it for it in noisy.instructions() if it.name == "PAULI_CHANNEL_1"]
    waits = [(0, 15, 0.475), (2, 30, 0.5), (0, 15, 0.025), (1, 40, 0.025)]
    assert [it.targets for it in found] == [(qubit,) for qubit, _, _ in waits]
    for channel, (_, t2, time) in zip(found, waits, strict=True):
        assert channel.arguments == pytest.approx(twirled(20, t2, time), abs=1e-12)
    assert str(noisy).count("DEPOLARIZE1") == 2  # after the gates, and no idling besides


def test_an_operation_with_no_duration_is_told():
    with pytest.warns(qk.QecKitWarning, match="no reset_time on 0"):
        qk.add_noise("MR 0", "circuit", 0.1, calibration=table("t1,0,9\nreadout_time,0,1\n"))


def test_a_rate_by_qubit_has_its_exact_value_and_is_stored_under_its_table(command):
    a, b, c = 0.1, 0.2, 0.03
    name = table(f"data_x,0,{a}\ndata_x,1,{b}\ndata_x,2,{c}\n")
    (result,) = command.json("simulate", "bit-flip", "--calibration", name, "--out", "r.jsonl")
    assert result["rate"] == pytest.approx(a * b + a * c + b * c - 2 * a * b * c)
    assert result["p"] is None and result["calibration"].startswith("device.csv")
    table("data_x,*,0.1\n")
    command.text("simulate", "bit-flip", "--calibration", name, "--out", "r.jsonl")
    assert len({it.calibration for it in qk.load_results("r.jsonl")}) == 2
    assert command.json("polynomial", "bit-flip", "--calibration", name)["counts"] == [0, 0, 3, 1]


def test_a_sweep_with_a_table_is_never_pooled():
    name = table("readout,3,0.1\n")
    with warnings.catch_warnings(action="ignore"):
        found = qk.simulate(
            "bit-flip", noise="circuit", p=[1e-4, 1e-3], calibration=name, method="rare", seed=1
        )
    assert [it.tuned_at for it in found] == [None, None]


def test_trace_and_circuit_take_a_table(command):
    name = table("readout,3,1\n")
    traced = command.json("trace", "bit-flip", "--calibration", name, "--seed", 1)
    assert traced["rounds"][0]["syndrome"] == "10"
    command.text("circuit", "bit-flip", "--calibration", name, "-p", 0.01, "-o", "noisy.stim")
    assert "MR(1) 3" in Path("noisy.stim").read_text()
    assert "noise of its own" in command.error("simulate", "noisy.stim", "--calibration", name)


@pytest.mark.parametrize(
    "text",
    [
        "Device A, Monday\n\nKind ; Qubits ; P\nTwo-qubit gate;3-7;0,004\n;;\nreadout;5.0;2E-02\n",
        'p,note,kind,qubits\n0.004,"a, b",two_qubit_gate,"(7, 3)"\n# a remark\n.02,,readout,Q5',
        "two_qubit_gate\t3 7\t0.004\nreadout\t5\t0.02  # no header\n",
    ],
)
def test_a_table_as_people_save_it(text):
    Path("table").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    rows = [row[:3] for row in read_calibration("table").rows]
    assert rows == [("two_qubit_gate", (3, 7), 0.004), ("readout", (5,), 0.02)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("readout,5,2%", "percentage"),
        ("readout,5,2", "[0, 1]"),
        ("readout,5,0,02", "4 cells"),
        ("two_qubit_gate,7 3,0.1", "duplicate of line 2"),
        ("redout,5,0.1", "Did you mean 'readout'"),
        ("bias,5,0.1", "Unknown kind"),
        ("two_qubit_gate,5,0.1", "two different qubits"),
        ("readout,,0.1", "one qubit"),
        ("t1,5,80us", "durations"),
        ("readout_time,5,1us", "t1 or t2"),
        ("t1,5,80\nreadout_time,*,1us", "no unit"),
        ("t1,5,80\nreadout_time,*,500", "one unit"),
        ("t2,5,170\nt1,5,80\nreadout_time,*,1", "above 2"),
        ("t1,5,-1", "above 0"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(command, row, words):
    name = table(f"two_qubit_gate,3 7,0.004\n{row}\n")
    message = command.error("circuit", "steane", "--calibration", name)
    assert "device.csv, line 3" in message and words in message
