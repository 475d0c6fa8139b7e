import numpy as np

import qeckit as qk


def test_a_css_codes_bracket_is_that_of_its_weaker_type():
    found = qk.distance("repetition:5", each_type=True)
    assert (found.lower, found.upper) == (1, 1)
    assert (str(found.x), str(found.z)) == ("5", "1")


def test_an_interrupted_search_claims_only_the_lower_bound_that_it_proved(monkeypatch):
    # The fault on qubit 2 fails alone, but the search is stopped with only the pair 0 and 1.
    text = "X_ERROR(0.1) 0 1 2\nM 0 1 2\nDETECTOR rec[-3] rec[-2]\n"
    text += "OBSERVABLE_INCLUDE(0) rec[-3] rec[-1]"
    assert str(qk.circuit_distance(text)) == "1"

    def find_the_pair_and_stop(bracket, sites, budget):
        bracket.offer(np.flatnonzero(bracket.problem.syndromes.weights))
        raise KeyboardInterrupt

    monkeypatch.setattr("qeckit.analysis.circuit_distance.narrow_over_time", find_the_pair_and_stop)
    found = qk.circuit_distance(text)
    assert (found.lower, found.upper, found.exact, found.interrupted) == (1, 2, False, True)
