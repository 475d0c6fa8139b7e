import time

import pytest

import qeckit as qk
from qeckit.analysis.error_problems import error_types
from qeckit.min_weight.brouwer_zimmermann import BrouwerZimmermann
from qeckit.min_weight.meet_in_middle.search import MeetInTheMiddle
from qeckit.min_weight.problem import Bracket
from qeckit.support.budget import Budget


def test_work_counts_against_every_budget_that_it_is_a_part_of():
    with Budget("", None) as budget:
        stage = budget.part(work=8)
        attempt = stage.share(0.5)
        step = attempt.share(0.5)
        step.spend(3)
    assert (stage.work_left, attempt.work_left, step.work_left) == (5, 1, -1)


def test_a_part_ends_on_its_own_time_and_never_outlasts_the_whole():
    budget, reached = Budget("", 100), []
    assert budget.part(seconds=1000).remaining <= 100
    with budget.part(seconds=1e-3) as turn:
        time.sleep(0.01)
        turn.check()
        reached.append("past the check")
    assert (reached, turn.is_over, budget.is_over) == ([], True, False)


def test_ctrl_c_in_a_part_ends_the_whole():
    budget = Budget("", None)
    with budget.part(seconds=100):
        raise KeyboardInterrupt
    assert budget.interrupted
    assert budget.is_over


@pytest.mark.parametrize("kind", [MeetInTheMiddle, BrouwerZimmermann])
def test_a_method_can_be_taken_up_again_in_a_later_turn(kind):
    code = qk.load_code("golay")
    problem = error_types(code, code.logical_z, code.logical_x)[0].bracket.problem
    budget, bracket = Budget("", None), Bracket(problem)
    with budget.part() as turn:
        method = kind(bracket, turn)
    while not bracket.is_closed:
        with budget.part() as turn:
            method.rule_out(bracket.lower, turn)
    assert bracket.upper == 7
