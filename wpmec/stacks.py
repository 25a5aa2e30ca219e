"""Linear algebra on stacks of matrices, in which one bad matrix never spoils the others.

NumPy's factorisations raise for the whole stack when one matrix fails, and pay for a LAPACK call
on each. For small matrices it is faster to loop over the rows, and let NumPy loop over the stack.
"""

from collections.abc import Callable

import numpy as np

from .system import Array

SMALL = 8  # the largest side at which a loop over rows beats LAPACK


def each_or_nan(function: Callable[..., Array], *stacks: Array) -> Array:
    """Apply a function of `numpy.linalg` to stacks. A matrix on which it fails gives NaN."""
    try:
        return function(*stacks)
    except np.linalg.LinAlgError:
        if len(stacks[0]) == 1:
            return np.full_like(stacks[-1], np.nan)
        halves = zip(*(np.array_split(stack, 2) for stack in stacks), strict=True)
        return np.concatenate([each_or_nan(function, *half) for half in halves])


def inner(A: Array, B: Array) -> Array:
    """tr(A B) for each pair of Hermitian matrices."""
    return np.vecdot(A.reshape(len(A), -1), B.reshape(len(B), -1)).real


def is_positive_definite(stack: Array) -> Array:
    """Whether each Hermitian matrix is positive definite: whether elimination meets only positive pivots."""
    if stack.shape[-1] > SMALL:
        return each_or_nan(np.linalg.cholesky, stack)[:, -1, -1].real > 0
    rest, positive = stack.transpose(1, 2, 0).copy(), np.ones(len(stack), bool)
    while len(rest):
        pivot = rest[0, 0].real
        positive &= pivot > 0
        rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] * (1 / pivot))
    return positive


def cholesky_solver(matrix: Array) -> Callable[[Array], Array]:
    """Factorise positive definite matrices of shape (m, m, draws) once, to solve for right sides (m, draws)."""
    m = len(matrix)
    if m > 100:
        from scipy.linalg import cho_solve

        factors = each_or_nan(np.linalg.cholesky, matrix.transpose(2, 0, 1))
        return lambda right: np.stack(
            [cho_solve((L, True), b, check_finite=False) for L, b in zip(factors, right.T, strict=True)], axis=1
        )
    L = np.empty_like(matrix)
    for j in range(m):
        column = matrix[j:, j] - np.einsum("ikd,kd->id", L[j:, :j], L[j, :j])
        L[j:, j] = column / np.sqrt(np.maximum(column[0], 1e-16 * matrix[j, j]))
        L[j, j] = np.sqrt(np.maximum(column[0], 1e-16 * matrix[j, j]))

    def solve(right: Array) -> Array:
        x = right.copy()
        for j in range(m):
            x[j] /= L[j, j]
            x[j + 1 :] -= L[j + 1 :, j] * x[j]
        for j in reversed(range(m)):
            x[j] /= L[j, j]
            x[:j] -= L[j, :j] * x[j]
        return x

    return solve
