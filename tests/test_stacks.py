import numpy as np
import pytest

from wpmec.problem import Allocation, pick, put
from wpmec.stacks import cholesky_solver, inverse, is_positive_definite


def positive_definite(size, dtype=complex):
    roots = np.random.default_rng(0).standard_normal((4, size, 2 * size + 2)).view(dtype)
    return roots @ roots.conj().mT


@pytest.mark.parametrize("size", [1, 4, 12])
def test_definiteness_and_inverse_against_lapack(size):
    stack = positive_definite(size)
    assert np.allclose(inverse(stack), np.linalg.inv(stack))
    shifts = np.linalg.eigvalsh(stack)[:, 0] * [0.99, 1.01, 0.5, 2]
    assert is_positive_definite(stack - shifts[:, None, None] * np.eye(size)).tolist() == [
        True,
        False,
        True,
        False,
    ]


@pytest.mark.parametrize("size", [5, 120])
def test_one_bad_matrix_spoils_no_other_solution(size):
    stack, right = positive_definite(size, float), np.ones((size, 4))
    expected = np.linalg.solve(stack, right.T[..., None])[..., 0]
    stack[2] *= -1
    with np.errstate(all="ignore"):
        found = cholesky_solver(stack.transpose(1, 2, 0).copy())(right).T
    assert np.isnan(found[2]).all() and np.allclose(found[[0, 1, 3]], expected[[0, 1, 3]])


def test_a_real_covariance_has_its_draws_first_too():
    allocation = Allocation(np.arange(8.0).reshape(2, 2, 2), *np.zeros((3, 2, 2)))
    put(allocation, 0, pick(allocation, 1))
    assert allocation.covariance.tolist() == [[[4, 5], [6, 7]]] * 2
