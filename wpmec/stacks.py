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


def inverse(stack: Array) -> Array:
    """The inverse of each positive definite matrix, by Gauss-Jordan elimination if they are small."""
    if stack.shape[-1] > SMALL:
        return each_or_nan(np.linalg.inv, stack)
    A = stack.transpose(1, 2, 0).copy()
    for j in range(len(A)):
        column, pivot = A[:, j].copy(), 1 / A[j, j].real
        A[:, j], A[j, j] = 0, 1
        row = A[j] * pivot
        A -= column[:, None] * row
        A[j] = row
    return A.transpose(2, 0, 1).copy()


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
    """Factorise positive definite matrices once, to solve with them many times.

    `matrix` has shape (m, m, draws). Its lower triangle is read, and may be overwritten.
    """
    m = len(matrix)
    if m > 100:
        from scipy.linalg import cho_solve

        factors = each_or_nan(np.linalg.cholesky, matrix.transpose(2, 0, 1))
        return lambda right: np.column_stack(
            [cho_solve((L, True), b, check_finite=False) for L, b in zip(factors, right.T, strict=True)]
        )

    L, least = matrix, 1e-16 * matrix.diagonal().T  # round-off must not make a pivot negative
    scales = np.empty_like(least)
    for j in range(m):
        L[j:, j] -= np.einsum("ikd,kd->id", L[j:, :j], L[j, :j])
        scales[j] = 1 / np.sqrt(np.maximum(L[j, j], least[j]))
        L[j:, j] *= scales[j]

    def solve(right: Array) -> Array:
        x = np.empty_like(right)
        for j in range(m):
            x[j] = (right[j] - np.einsum("kd,kd->d", L[j, :j], x[:j])) * scales[j]
        for j in reversed(range(m)):
            x[j] = (x[j] - np.einsum("kd,kd->d", L[j + 1 :, j], x[j + 1 :])) * scales[j]
        return x

    return solve


def hermitian_part(stack: Array) -> Array:
    """The nearest Hermitian matrices."""
    return 0.5 * (stack + stack.conj().mT)
