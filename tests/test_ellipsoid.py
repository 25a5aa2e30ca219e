import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from wpmec import ellipsoid_method
from wpmec.ellipsoid import shrink


@pytest.mark.parametrize("size", [1, 2, 8])
def test_a_kinked_function_with_a_known_minimum(size):
    target = np.linspace(-0.7, 0.9, size)
    result = ellipsoid_method(
        lambda x: (True, 3 + abs(x - target).sum(), np.sign(x - target)), -np.ones(size), np.ones(size)
    )
    assert result.status == "converged" and result.lower_bound <= 3 <= result.value <= 3 + 1e-8
    assert np.allclose(result.point, target, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_a_linear_program_against_scipy(seed):
    rng = np.random.default_rng(seed)
    A, cost = np.vstack([rng.standard_normal((8, 4)), np.eye(4), -np.eye(4)]), rng.standard_normal(4)

    def oracle(x):
        worst = np.argmax(A @ x)
        return (True, cost @ x, cost) if A[worst] @ x <= 1 else (False, A[worst] @ x - 1, A[worst])

    expected = linprog(cost, A, np.ones(16), bounds=(None, None)).fun
    assert ellipsoid_method(oracle, [-1] * 4, [3] * 4).value == pytest.approx(expected, rel=1e-8)


@given(st.integers(2, 6), st.floats(0, 0.95), st.integers(0, 1000))
def test_the_next_ellipsoid_holds_the_kept_part_and_is_smaller(size, depth, seed):
    rng = np.random.default_rng(seed)
    factor, sphere = rng.standard_normal((size, size)), rng.standard_normal((size, 500))
    sphere /= np.linalg.norm(sphere, axis=0)
    normal = -sphere[:, 0]
    centre, new = shrink(np.zeros(size), factor, normal, depth)
    kept = factor @ sphere[:, normal @ sphere <= -depth]
    assert np.linalg.norm(np.linalg.solve(new, kept - centre[:, None]), axis=0).max() == pytest.approx(1)
    assert abs(np.linalg.det(new) / np.linalg.det(factor)) <= np.exp(-1 / (2 * size + 2))


def test_it_says_why_it_stopped():
    nowhere = ellipsoid_method(lambda x: (False, 5 - x[0], [-1, 0]), [0, 0], [1, 1])
    assert nowhere.status == "infeasible" and nowhere.point is None
    seen = []
    short = ellipsoid_method(
        lambda x: (True, x @ x, 2 * x), [0, 0], [1, 2], max_steps=3, callback=seen.append
    )
    assert (short.status, short.steps, [state.steps for state in seen]) == ("step limit", 3, [0, 1, 2])


def test_mistakes_are_refused_by_name():
    with pytest.raises(ValueError, match="lower < upper"):
        ellipsoid_method(lambda x: (True, 0, x), [0, 1], [1, 1])
    with pytest.raises(ValueError, match="oracle must give finite"):
        ellipsoid_method(lambda x: (True, np.inf, x), [0, 0], [1, 1])
