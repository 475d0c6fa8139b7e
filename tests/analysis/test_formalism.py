import itertools

import numpy as np
import pytest
import stim

import qeckit as qk
from tests.oracles import one_qubit_errors, random_code, shuffled, small_random_codes

NAMES = ["bit-flip", "five-qubit", "steane", "shor", "XXXX,ZZZZ,YYYY", "IXX,ZXI", "-ZI", "II"]
CODES = [*map(qk.load_code, NAMES), *small_random_codes(25)]


def after(circuit, n, first=""):
    simulator = stim.TableauSimulator()
    simulator.do(stim.Circuit(f"I {n - 1}\n{first}") + circuit.to_stim())
    return lambda pauli: simulator.peek_observable_expectation(stim.PauliString(str(pauli)))


def test_kets(command):
    assert command.json("analyze", "bit-flip", "--code-words")["code_words"] == {
        "0": "|000⟩",
        "1": "|111⟩",
    }
    assert qk.format_ket(qk.code_words(qk.load_code("five-qubit"))["0"]).count("-") == 10


@pytest.mark.parametrize("code", [code for code in CODES if code.n <= 4], ids=repr)
def test_classification_matches_the_action_on_code_words(code):
    words = np.array(list(qk.code_words(code).values())).T
    classes = qk.logical_classes(code)
    for letters in itertools.product("IXYZ", repeat=code.n):
        pauli = qk.Pauli("".join(letters))
        found, action = qk.classify(code, pauli), words.conj().T @ pauli.to_matrix() @ words
        assert np.allclose(action, 0 if found.kind == "detectable" else found.logical.to_matrix())
        if found.kind != "detectable":
            assert (pauli if found.sign == 1 else -pauli) in classes[found.logical.letters]
    assert classes["I" * code.k] == qk.stabilizer_group(code)


@pytest.mark.parametrize("code", CODES[:16], ids=repr)
def test_the_stabilizer_test_agrees_with_the_matrices(code):
    errors = [qk.Pauli("iI0", code.n), *one_qubit_errors(code.n), -code.generators[0]]
    for chosen in (errors, errors[1:-1:3], errors[:1] + errors[-1:]):
        by_group, by_matrix = (
            qk.knill_laflamme(code, chosen),
            qk.knill_laflamme(code, [it.to_matrix() for it in chosen]),
        )
        assert bool(by_group) == bool(by_matrix)
        if by_group:
            assert np.allclose(by_group.matrix, by_matrix.matrix)
        else:
            assert qk.classify(code, by_group.pair[0] * by_group.pair[1]).kind == "logical"


def test_knill_laflamme_with_amplitude_damping():
    kraus = [(np.diag([1, 0.8]), [2]), (np.array([[0, 0.6], [0, 0]]), [2])]
    assert np.allclose(
        qk.knill_laflamme(qk.load_code("five-qubit"), kraus).matrix, np.diag([0.82, 0.18])
    )
    assert qk.knill_laflamme(qk.load_code("bit-flip"), kraus).pair == (0, 0)


def everywhere(name, n):
    return qk.Circuit().append(name, range(n))


def test_textbook_logical_gates():
    steane, five = qk.load_code("steane"), qk.load_code("five-qubit")
    assert [qk.logical_action(steane, everywhere(name, 7)).name for name in "HS"] == ["H", "S_DAG"]
    pairs = [qubit for first in range(7) for qubit in (first, first + 7)]
    assert qk.logical_action(steane, qk.Circuit().append("CX", pairs)).name == "CX"
    assert qk.logical_action([steane, steane], qk.Circuit().append("CZ", pairs)).name == "CZ"
    assert (
        qk.logical_action(five, everywhere("H", 5).append("SWAP", [1, 2, 1, 4, 1, 3])).name == "H"
    )
    assert qk.logical_action(five, everywhere("C_XYZ", 5)).name == "C_XYZ"
    with pytest.raises(qk.QecKitError, match="generator 0"):
        qk.logical_action(five, everywhere("H", 5))
    assert not qk.preserves_code(five, everywhere("X", 1))


# Published orders; Golay's is |M23| times the six one-qubit Cliffords.
@pytest.mark.parametrize(
    ("name", "order"),
    [("five-qubit", 360), ("steane", 1008), ("shor", 82944), ("golay", 6 * 10200960), ("II", 72)],
)
def test_automorphism_groups(name, order):
    group = qk.automorphism_group(qk.load_code(name))
    assert (group.order, group.exact) == (order, True)
    assert all(qk.preserves_code(qk.load_code(name), gate.circuit) for gate in group.gates)


def local_images(code):
    """The unsigned group under each permutation and each choice of one-qubit Cliffords."""
    group = [member.letters for member in qk.stabilizer_group(code)]
    tables = [str.maketrans("XYZ", "".join(order)) for order in itertools.permutations("XYZ")]
    for order in itertools.permutations(range(code.n)):
        for local in itertools.product(tables, repeat=code.n):
            yield {
                "".join(word[q].translate(table) for q, table in zip(order, local, strict=True))
                for word in group
            }


@pytest.mark.parametrize("seed", range(12))
def test_equivalence_and_order_match_brute_force(seed, monkeypatch):
    if seed % 2:  # too many light stabilizers to list, so that every map must be tested
        monkeypatch.setattr("qeckit.analysis.equivalence._MOST_KEPT", 0)
    code, other = (random_code(3, seed % 3, seed + step, gates=3) for step in (0, 100))
    images = list(local_images(code))
    own, others = ({member.letters for member in qk.stabilizer_group(it)} for it in (code, other))
    assert qk.automorphism_group(code).order == images.count(own)
    assert (qk.find_equivalence(code, other) is not None) == (others in images)


def scrambled(code, seed):
    rng = np.random.default_rng(seed)
    circuit = qk.Circuit().append("SWAP", rng.permutation(code.n)[: code.n // 2 * 2])
    for qubit in range(code.n):
        circuit.append(rng.choice(["I", "H", "S", "C_XYZ", "SQRT_X", "Y"]), qubit)
    rows = list(map(circuit.to_clifford(), code.generators))
    return qk.StabilizerCode([rows[0], *(a * b for a, b in itertools.pairwise(rows))])


@pytest.mark.parametrize(
    "code", [*CODES, qk.load_code("reed-muller-15"), qk.random_code(20, 2, seed=1)], ids=repr
)
def test_the_circuit_proves_an_equivalence(code):
    other = scrambled(code, code.n)
    tableau = qk.find_equivalence(code, other).to_stim().to_tableau()
    images = [str(tableau(stim.PauliString(str(it)))) for it in code.generators]
    assert qk.StabilizerCode([*other.generators, *images]).k == code.k  # refuses a wrong sign


@pytest.mark.slow
def test_large_codes_get_a_bound_or_an_open_answer():
    gross = qk.load_code("gross")
    group = qk.automorphism_group(gross)
    assert not group.exact
    assert group.order % 144 == 0
    assert qk.find_equivalence(gross, shuffled(gross, 1)) is not None
    with pytest.raises(qk.QecKitError, match="open"):
        qk.find_equivalence(gross, scrambled(gross, 1))


def test_commands(command):
    found = command.json("equivalent", "IXXXX,IZZZZ,XIXZY,ZIZYX", "five-qubit")
    assert found["equivalent"]
    assert stim.Circuit(found["circuit"]).num_qubits == 5
    assert "Only these maps" in command.text("equivalent", "shor", "surface:3")
    assert command.json("gates", "steane")["order"] == 1008


@pytest.mark.slow
def test_gf4_form():
    assert [qk.to_gf4(qk.load_code(name)).linear for name in ("five-qubit", "shor")] == [
        True,
        False,
    ]
    shor = qk.load_code("shor")
    assert qk.from_gf4(qk.to_gf4(shor).matrix, linear=False).generators == shor.generators
