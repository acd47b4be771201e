import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

from gridveil.agent_node.answers import closed_form
from gridveil.physics.projection import project


def loads(seed):
    """Some periods have no room, and two of the loads have no freedom at all."""
    random = np.random.default_rng(seed)
    lower = random.uniform(-2, 3, (5, random.integers(1, 10))).round(1)
    upper = lower + np.maximum(random.uniform(-2, 4, lower.shape), 0).round(1)
    total = lower.sum(axis=1) + np.array([0, 1, *random.random(3)]) * (upper - lower).sum(axis=1)
    return random, lower, upper, total


@pytest.mark.parametrize("seed", range(25))
def test_the_projection_equals_a_qp_solve(seed):
    random, lower, upper, total = loads(seed)
    point, weight = random.normal(0, 4, lower.shape).round(), random.uniform(0.1, 3, lower.shape) ** (seed % 2)
    x = cp.Variable(lower.shape)
    distance = cp.sum(cp.multiply(1 / weight, cp.square(x - point)))
    cp.Problem(cp.Minimize(distance), [x >= lower, x <= upper, cp.sum(x, axis=1) == total]).solve(
        cp.OSQP, eps_abs=1e-10, eps_rel=1e-10, max_iter=100_000
    )
    projected = project(point, lower, upper, total, weight)
    assert projected == pytest.approx(x.value, abs=1e-6)
    assert projected.sum(axis=1) == pytest.approx(total, abs=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_best_responses_and_reach_equal_lp_solves(seed):
    random, lower, upper, total = loads(seed)
    periods = lower.shape[1]
    prices = np.vstack([random.normal(size=(2, periods)).round(), np.eye(periods)[0], -np.eye(periods)[0]])
    answers, (least, most) = closed_form.cheapest(prices, lower, upper, total), closed_form.reach(lower, upper, total)
    for n, own in enumerate(answers):
        bounds = np.column_stack([lower[n], upper[n]])
        best = [linprog(price, A_eq=np.ones((1, periods)), b_eq=total[[n]], bounds=bounds).fun for price in prices]
        assert (own * prices).sum(axis=1) == pytest.approx(best)
        assert own.sum(axis=1) == pytest.approx(total[n])
        assert ((lower[n] <= own) & (own <= upper[n] + 1e-12)).all()
        assert [least[n, 0], -most[n, 0]] == pytest.approx(best[2:])
