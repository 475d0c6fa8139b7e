"""Post-selected rates from their lowest orders, against exact tables and closed forms."""

import numpy as np
import pytest

import qeckit as qk
from qeckit.estimation.exact.table import exact_postselected
from qeckit.estimation.exact.undetected import list_undetected
from qeckit.estimation.task import Task
from tests.oracles import generated


@pytest.mark.parametrize(
    ("code", "noise", "p"),
    [
        ("4-2-2", "depolarizing", 0.01),
        ("steane", "data_x=p,data_z=3p", 0.02),
        ("five-qubit", "data_x=p,data_y=p", 1e-7),
        ("4-2-2", "circuit", 1e-3),
        ("repetition:3", "si1000", 2e-3),
    ],
)
def test_the_bracket_holds_the_exact_rate_at_every_order(code, noise, p):
    task = Task(qk.memory_circuit(code, noise, p), None)
    rate, discard_rate = exact_postselected(task.model)
    found = [list_undetected(task, 0.1, seconds) for seconds in np.geomspace(1e-7, 0.3, 8)]
    assert len({it.order for it in found}) > 1
    for it in found:
        assert it.low * (1 - 1e-9) <= rate <= it.high * (1 + 1e-9)
    assert found[-1].rate == pytest.approx(rate, rel=1e-3)
    assert found[-1].discard_rate == pytest.approx(discard_rate, rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "rare"])
def test_a_circuit_too_large_for_a_table_has_the_slope_of_its_distance(method):
    options = {"postselect": True, "method": method, "out": "r.jsonl"}
    low, high = (qk.simulate(generated(p=p, rounds=4), **options)[0] for p in (1e-6, 1e-5))
    assert (low.method, low.converged, high.converged) == ("rare", True, True)
    assert high.rate / low.rate == pytest.approx(1000, rel=0.01)
    assert [it.high for it in qk.load_results("r.jsonl")] == [low.high, high.high]


def test_a_rate_beyond_the_listed_orders_is_only_bounded():
    with pytest.warns(qk.QecKitWarning, match="only bound the rate"):
        (found,) = qk.simulate(generated(distance=7, p=1e-6), postselect=True, method="rare")
    assert (found.rate, found.low, found.converged) == (0, 0, False)
    assert 0 < found.high < 1e-6
    with pytest.raises(qk.QecKitError, match="too common"):
        qk.simulate("steane", p=0.8, postselect=True, method="rare")
