import itertools
import xml.etree.ElementTree as ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.patches import Circle

import qeckit as qk
from qeckit.plots.circuit_diagram import columns_of

MARKUP = "<script>$x$</script>"


@pytest.mark.parametrize("name", ["five-qubit", "-YYI,ZZI", "gross"])
def test_the_cells_are_the_ones_of_the_matrix(name):
    code = qk.load_code(name)
    drawn = np.zeros(code.check_matrix.shape, int)
    for cells in qk.plot_check_matrix(code).collections[:2]:
        for path in cells.get_paths():
            column, row = np.rint(path.vertices[:4].mean(axis=0)).astype(int)
            drawn[row, column] += 1
    assert (drawn == np.array(code.check_matrix)).all()


@pytest.mark.parametrize(("name", "error"), [("five-qubit", "Y1"), ("color:5", "X2 Z7")])
def test_the_tanner_graph_marks_the_error_and_its_syndrome(name, error):
    code, ax = qk.load_code(name), qk.plot_tanner_graph(name, error)
    text_at = {text.xy: text.get_text() for text in ax.texts}
    marked = {it.get_label(): {text_at[tuple(xy)] for xy in it.get_xydata()} for it in ax.lines}
    assert marked["error"] == set(error.split())
    assert marked["flipped check"] == set(map(str, np.flatnonzero(code.syndrome(error))))
    edges = sum(len(lines.get_segments()) for lines in ax.collections)
    assert edges == sum(generator.weight for generator in code.generators)
    places = np.array(list(text_at))
    assert len(places) == code.n + len(code.generators)
    closest = min(np.linalg.norm(a - b) for a, b in itertools.combinations(places, 2))
    assert closest > 0.04 * np.ptp(places, axis=0).max()


def test_circuit_symbols_and_their_order():
    circuit = qk.Circuit.from_stim("H 2\nCX 2 0\nXCZ 0 1\nX_ERROR(0.1) 0\nM 1 0\nCZ rec[-2] 3")
    circuit.append("CCX", [3, 0, 1]).append("T_DAG", 2, condition={-1: 0})
    found = [[(it.labels, it.remark) for it in gates] for gates, _ in columns_of(circuit, False)]
    assert found == [
        [({2: "H"}, "")],
        [({2: "•", 0: "⊕"}, "")],
        [({0: "⊕", 1: "•"}, "")],
        [({1: "M"}, "m0"), ({0: "M"}, "m1")],
        [({3: "Z"}, "m0=1")],
        [({3: "•", 0: "•", 1: "⊕"}, "")],
        [({2: "T†"}, "m1=0")],
    ]
    ax = qk.plot_circuit(circuit, noise=True)
    assert "X(0.1)" in {patch.get_label() for patch in ax.patches}
    assert sum(isinstance(patch, Circle) for patch in ax.patches) == 7


def test_a_repeated_block_is_drawn_once():
    ax = qk.plot_circuit("REPEAT 1000000000 {\nH 0\n}")
    assert [it.get_label() for it in ax.patches if it.get_label()] == [
        "q0",
        "repeat 1,000,000,000×",
        "H",
        "end",
    ]


def test_each_pole_is_drawn_towards_its_label():
    poles = {"|0⟩": [1, 0], "|+⟩": [0.5**0.5] * 2, "|−i⟩": [0.5**0.5, -1j * 0.5**0.5]}
    for name, amplitudes in poles.items():
        ax = qk.plot_bloch_sphere(qk.StateVectorSimulator(amplitudes).bloch_vector())
        tip = ax.lines[-1].get_xydata()[1]
        nearest = min(ax.texts, key=lambda text: np.linalg.norm(text.get_position() - tip))
        assert nearest.get_text() == name


def test_pictures_draw_on_the_axes_given():
    figure, axes = plt.subplots(1, 6)
    odd = qk.StabilizerCode(["ZZI", "III"], name="$\\nonsense$")
    assert qk.plot_check_matrix(odd, axes[0]) is axes[0]
    assert qk.plot_tanner_graph(odd, "X2", axes[1]) is axes[1]
    assert qk.plot_tanner_graph(qk.StabilizerCode(["Z" + "I" * 20]), ax=axes[2]) is axes[2]
    assert qk.plot_circuit("H 0", axes[3], labels=[odd.name]) is axes[3]
    assert qk.plot_circuit("", axes[4]) is axes[4]
    assert qk.plot_bloch_sphere({odd.name: [0, 0, 0]}, axes[5]) is axes[5]
    qk.plot_bloch_sphere([0, 1, 0], figure.add_subplot(projection="3d"))
    figure.canvas.draw()
    assert plt.get_fignums() == [figure.number]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: qk.plot_bloch_sphere([1, 1, 0]), "length at most 1"),
        (lambda: qk.plot_bloch_sphere([0.6, 0.8j]), "bloch_vector"),
        (lambda: qk.plot_circuit("H 500"), "save_circuit"),
        (lambda: qk.plot_circuit("H 1", labels=["a"]), "Give 2"),
        (lambda: qk.plot_tanner_graph("surface:41"), "3,361 nodes"),
        (lambda: qk.plot_tanner_graph("steane", "X9"), "9"),
    ],
)
def test_refusals_leave_no_figure(draw, message):
    with pytest.raises(qk.QecKitError, match=message):
        draw()
    assert not plt.get_fignums()


def test_what_jupyter_shows():
    def shown(item):
        return DisplayFormatter().format(item)[0]

    code = qk.load_code("five-qubit").renamed(MARKUP)
    results = qk.simulate(code, p=0.01)
    for item in (code, results, results[0], results + results):
        assert "&lt;script&gt;" in shown(item)["text/html"]
        assert "<script>" not in shown(item)["text/html"]
    assert "+XZZXI" in shown(code)["text/html"]
    assert "9.779551e-04" in shown(results)["text/plain"]
    assert shown(qk.syndrome_table(code))["text/html"].count("<tr>") == 17
    assert len(shown(qk.load_code("surface:45"))["text/html"]) < 5000
    assert "192 more" in shown(qk.syndrome_table(qk.load_code("shor")))["text/html"]
    assert ElementTree.fromstring(shown(qk.encoding_circuit(code))["image/svg+xml"]).get("width")
    assert shown(qk.Circuit().append("T", 0)) == {"text/plain": "T 0"}
