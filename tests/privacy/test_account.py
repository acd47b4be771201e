"""An agent's own account, against an operator that asks for too much."""

import math
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.agent_node.network.guards import Unwilling
from gridveil.agent_node.privacy.account import ACCOUNT_FILE
from gridveil.agent_node.privacy.answers import NoisyAnswers
from gridveil.protocol.accounting import Budget
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.messages import Start
from gridveil.protocol.noisy import Noisy
from gridveil.protocol.questions import BestResponses
from gridveil.protocol.steps import Step

HORIZON = Horizon(int(datetime(2026, 6, 12, tzinfo=UTC).timestamp()), 3600, 4, "UTC")
START = Start(b"1" * 16, 1, HORIZON, "proximal", "neighbours", 2, (), 60.0)
NEXT_RUN = replace(START, run=b"2" * 16)
EXACT = BestResponses(np.ones((1, 4)))


def question(number, share, epsilon=1.0):
    sigma = 1 / math.sqrt(share * Budget(epsilon).loss)
    return Noisy(Step(number, np.arange(4.0), 5.0, number - 1), np.full(4, 0.1), False, sigma, epsilon, 1e-6)


class Agent:
    """A new one in the same folder stands for a restarted process."""

    def __init__(self, folder, max_epsilon=None):
        (folder / "a.toml").write_text("[[flexible_load]]\nenergy_kwh = 3\nmax_kw = 2\n")
        self.group = HouseholdGroup([folder / "a.toml"], HORIZON, "proximal", 3)
        self.noisy = NoisyAnswers([folder], max_epsilon)

    def answer(self, asked, start=START):
        return self.noisy.answer(asked, self.group, start, 3).tolist()


def test_the_agent_stops_at_the_budget_even_if_the_operator_raises_it(tmp_path):
    agent = Agent(tmp_path)
    for number in (1, 2, 3):
        agent.answer(question(number, 0.33))
    for greedy in (question(4, 0.02), question(4, 0.02, epsilon=50)):
        with pytest.raises(Unwilling, match="more than the run's budget of ε = 1"):
            agent.answer(greedy)


def test_a_repeated_question_gets_the_same_noise_after_a_fault_and_after_a_restart(tmp_path):
    agent, asked = Agent(tmp_path), question(1, 0.9)
    first = agent.answer(asked)
    assert agent.answer(asked, replace(START, attempt=2)) == first
    assert Agent(tmp_path).answer(asked, replace(START, attempt=3)) == first
    with pytest.raises(Unwilling):
        Agent(tmp_path).answer(question(2, 0.2))


def test_a_question_that_differs_at_all_is_paid_for(tmp_path):
    agent, asked = Agent(tmp_path), question(1, 0.6)
    agent.answer(asked)
    with pytest.raises(Unwilling):
        agent.answer(replace(asked, gains=asked.gains * 1.001))
    with pytest.raises(Unwilling):
        agent.answer(asked, replace(START, absent=(3,)))


def test_a_restarted_agent_takes_the_earlier_steps_again(tmp_path):
    first = Agent(tmp_path)
    first.answer(question(1, 0.1))
    first.answer(question(2, 0.1))
    (again := Agent(tmp_path)).answer(question(3, 0.1))
    step = question(3, 0.1).step
    assert again.group.total(step).tolist() == first.group.total(step).tolist()


def test_nothing_exact_is_answered_once_noise_was(tmp_path):
    Agent(tmp_path).noisy.admit(EXACT, START)
    Agent(tmp_path).answer(question(1, 0.1))
    with pytest.raises(Unwilling, match="no noise, after sums with noise"):
        Agent(tmp_path).noisy.admit(EXACT, NEXT_RUN)


def test_a_restarted_operator_gets_no_second_budget_until_a_schedule_is_adopted(tmp_path):
    (agent := Agent(tmp_path)).answer(question(1, 0.5))
    with pytest.raises(Unwilling, match="unfinished run has spent 50%"):
        Agent(tmp_path).answer(question(1, 0.1), NEXT_RUN)
    Agent(tmp_path).answer(question(1, 0.1, epsilon=0.5), NEXT_RUN)
    agent.noisy.close()
    Agent(tmp_path).answer(question(1, 0.99), replace(START, run=b"3" * 16))


def test_an_account_for_another_day_lapses(tmp_path):
    Agent(tmp_path).answer(question(1, 0.9))
    tomorrow = replace(NEXT_RUN, horizon=replace(HORIZON, start_s=HORIZON.start_s + 86_400))
    Agent(tmp_path).answer(question(1, 0.9), tomorrow)


def test_a_damaged_account_counts_as_spent(tmp_path):
    (tmp_path / ACCOUNT_FILE).write_bytes(b"\x93junk")
    with pytest.raises(Unwilling, match="cannot be read"):
        Agent(tmp_path).answer(question(1, 0.1))


@pytest.mark.parametrize(
    ("asked", "reason"),
    [
        (EXACT, "no noise"),
        (question(1, 0.01, epsilon=1.1), "larger than --max-epsilon 1"),
        (replace(question(1, 0.01), delta=1e-2), "larger than --max-epsilon 1"),
    ],
)
def test_max_epsilon_declines(tmp_path, asked, reason):
    with pytest.raises(Unwilling, match=reason):
        Agent(tmp_path, max_epsilon=1).noisy.admit(asked, START)
    Agent(tmp_path, max_epsilon=1).answer(question(1, 0.5))
