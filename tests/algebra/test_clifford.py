import collections

import numpy as np
import pytest
import stim

import qeckit as qk
from tests.oracles import WORD_BOUNDARIES


def as_stim(clifford):
    xs, zs = (
        [stim.PauliString(str(it)) for it in images]
        for images in (clifford.x_images, clifford.z_images)
    )
    return stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)


def test_textbook_facts():
    h, s = qk.Clifford.from_gate("H"), qk.Clifford.from_gate("S")
    assert [str(gate(letter)) for gate in (h, s) for letter in "XY"] == ["+Z", "-Y", "+Y", "-X"]
    assert qk.Circuit.from_stim("CX 0 1 1 0 0 1").to_clifford().name == "SWAP"
    mixed = qk.Circuit.from_stim("CX 0 1\nX 0\nH 1\nCX 1 0").to_clifford()
    assert [str(mixed(pauli)) for pauli in ("IZ", "XI", "ZI")] == ["+YY", "+XZ", "-ZZ"]
    plus, minus, (zero, one) = np.array([1, 1]), np.array([1, -1]), np.eye(2)
    columns = [np.kron(plus, zero), np.kron(plus, one), np.kron(minus, zero), -np.kron(minus, one)]
    assert np.allclose(qk.Clifford(["ZZ", "XX"], ["XI", "IZ"]).to_matrix().T * 2**0.5, columns)


@pytest.mark.parametrize("n", [1, 2, 5, *WORD_BOUNDARIES[:4]])
def test_algebra_agrees_with_stim(n):
    a, b = qk.Clifford.random(n, seed=1), qk.Clifford.random(n, seed=2)
    assert as_stim(a.then(b)) == as_stim(b @ a) == as_stim(a).then(as_stim(b))
    assert as_stim(a.inverse()) == as_stim(a).inverse()
    assert stim.PauliString(str(a(b.x_images[0]))) == as_stim(a)(as_stim(b).x_output(0))
    circuit = qk.Circuit.from_clifford(a)
    assert {item.name for item in circuit} <= {"H", "S", "CX"}
    assert circuit.to_stim().to_tableau() == as_stim(a)
    assert circuit.to_clifford() == a
    assert circuit.inverse().to_clifford() == a.inverse()


def test_unitaries_agree_with_stim():
    for seed in range(10):
        clifford = qk.Clifford.random(3, seed)
        theirs = as_stim(clifford).to_unitary_matrix(endian="big")
        assert abs(np.vdot(clifford.to_matrix(), theirs)) == pytest.approx(8, rel=1e-5)


@pytest.mark.slow
def test_random_cliffords_are_uniform():
    from scipy.stats import chisquare

    one = collections.Counter(qk.Clifford.random(1, seed) for seed in range(1200))
    unsigned = (qk.Clifford.random(2, seed) for seed in range(5000))
    two = collections.Counter(tuple(it.letters for it in c.x_images + c.z_images) for c in unsigned)
    assert len(one) == 24
    assert chisquare(list(one.values())).pvalue > 0.001
    assert chisquare([*two.values(), *[0] * (720 - len(two))]).pvalue > 0.001


@pytest.mark.parametrize("seed", range(10))
def test_stabilizer_states_agree_with_stim(seed):
    circuit = qk.Circuit.from_clifford(qk.Clifford.random(5, seed))
    ours, theirs = qk.TableauSimulator(5), stim.TableauSimulator()
    ours.run(circuit)
    theirs.do(circuit.to_stim())
    assert [
        stim.PauliString(str(it)) for it in ours.canonical_stabilizers()
    ] == theirs.canonical_stabilizers()
    assert abs(np.vdot(ours.to_state_vector(), theirs.state_vector(endian="big"))) == pytest.approx(
        1, rel=1e-5
    )
    assert str(ours).splitlines()[1].split() == [
        str(ours.destabilizers[0]),
        str(ours.stabilizers[0]),
    ]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: qk.Clifford(["X"], ["X"]), "must anticommute"),
        (lambda: qk.Clifford(["XI", "ZX"], ["ZI", "IZ"]), "X0.*X1.*must commute"),
        (lambda: qk.Clifford(["iX"], ["Z"]), "Hermitian"),
        (lambda: qk.Circuit.from_stim("H 0\nM 0").to_clifford(), "'M 0'"),
        (lambda: qk.Circuit().append("H", 0).append("T", 0).to_clifford(), "Instruction 2, 'T 0'"),
        (lambda: qk.TableauSimulator(3).apply("CCX", [0, 1, 2]), "StateVectorSimulator"),
        (lambda: qk.TableauSimulator(40).to_state_vector(), "26 qubits"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(qk.QecKitError, match=words):
        build()
