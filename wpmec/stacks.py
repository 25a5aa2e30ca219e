"""Linear algebra on stacks of matrices, in which one bad matrix never spoils the others.

NumPy's factorisations raise for the whole stack when one matrix fails, and pay for a LAPACK call on each.
For many small matrices it is faster to loop over the rows, and let NumPy loop over the stack.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Array

Solver = Callable[[Array], Array]

SMALL = 8  # the largest side at which a loop over the rows of complex matrices beats LAPACK
FEW = 32  # the most matrices for which LAPACK is faster at any side


def each_or_nan(function: Callable[[Array], Array], stack: Array) -> Array:
    """Apply a function of `numpy.linalg` to a stack. A matrix on which it fails gives NaN."""
    try:
        return function(stack)
    except np.linalg.LinAlgError:
        if len(stack) == 1:
            return np.full_like(stack, np.nan)
        return np.concatenate([each_or_nan(function, half) for half in np.array_split(stack, 2)])


def eigh_or_nan(stack: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors of Hermitian matrices. One that is not finite has NaN eigenvalues."""
    finite = np.asarray(np.isfinite(stack).all((1, 2)))
    values, vectors = np.linalg.eigh(np.where(finite[:, None, None], stack, 0))
    return np.where(finite[:, None], values, np.nan), vectors


def diagonal(stack: Array) -> Array:
    """A view of each diagonal, which can be written to."""
    return np.einsum("dii->di", stack)


def scaled(factors: Array, stack: Array) -> Array:
    """Each complex matrix times its real factor, without the cost of a complex product."""
    return (factors[:, None, None] * stack.view(float)).view(complex)


def trace(stack: Array) -> Array:
    """The real part of each trace."""
    return np.einsum("dii->d", stack).real


def inner(A: Array, B: Array) -> Array:
    """tr(A B) for each pair of Hermitian matrices."""
    return np.vecdot(A.reshape(len(A), -1), B.reshape(len(B), -1)).real


def hermitian_part(stack: Array) -> Array:
    """The nearest Hermitian matrices."""
    return 0.5 * (stack + stack.conj().mT)


def semidefinite_part(stack: Array, least: float = 0.0) -> Array:
    """The nearest Hermitian matrices with no negative eigenvalue. Such eigenvalues become `least`."""
    stack = hermitian_part(stack)
    outside = ~is_positive_definite(stack)
    if outside.any():
        values, vectors = np.linalg.eigh(stack[outside])
        stack[outside] = (vectors * np.maximum(values, least)[:, None]) @ vectors.conj().mT
    return stack


def inverse(stack: Array) -> Array:
    """The inverse of each positive definite matrix, by Gauss-Jordan elimination for many small ones.

    With LAPACK in the place of the loop, a solve of 100 to 2,000 draws takes 4 to 6% longer.
    """
    if stack.shape[-1] > SMALL or len(stack) <= FEW:
        return each_or_nan(np.linalg.inv, stack)
    A = stack.transpose(1, 2, 0).copy()
    for j in range(len(A)):
        column, pivot = A[:, j].copy(), A[j, j].real.copy()
        A[:, j], A[j, j] = 0, 1
        row = A[j] * (1 / pivot)
        A -= column[:, None] * row
        A[j] = row
    return A.transpose(2, 0, 1).copy()


@np.errstate(all="ignore")
def is_positive_definite(stack: Array) -> Array:
    """Whether each Hermitian matrix is positive definite: whether elimination meets only positive pivots."""
    if stack.shape[-1] > SMALL or len(stack) <= 2:  # with more, the failures would cost more than the loop
        return each_or_nan(np.linalg.cholesky, stack)[:, -1, -1].real > 0
    A = stack.transpose(1, 2, 0).copy()
    for j in range(1, len(A)):
        A[j:, j:] -= A[j:, j - 1, None] * (A[j - 1, j:] * (1 / A[j - 1, j - 1].real))
    return A.diagonal().real.min(1) > 0  # the pivots are left on the diagonal


def cholesky_solver(matrix: Array) -> Solver:
    """Factorise real positive definite matrices once, to solve with them many times.

    `matrix` has shape (m, m, draws). Its lower triangle is read, and may be overwritten. A right side has
    shape (m, draws) or (m, columns, draws).
    """
    m, _, draws = matrix.shape
    if m > 100 or draws <= FEW:
        try:
            return _solver_by_lapack(np.linalg.cholesky(matrix.transpose(2, 0, 1)))
        except np.linalg.LinAlgError:
            if m > 100:  # the loop, which can go on past a lost pivot, would be too slow
                return _solver_by_lapack(each_or_nan(np.linalg.cholesky, matrix.transpose(2, 0, 1)))
    return _solver_by_rows(matrix)


def _solver_by_lapack(factors: Array) -> Solver:
    from scipy.linalg.lapack import dpotrs

    def solve(right: Array) -> Array:
        x = np.empty(right.shape)
        for draw, L in enumerate(factors):
            x[..., draw], _ = dpotrs(L.T, right[..., draw])
        return x

    return solve


def _solver_by_rows(L: Array) -> Solver:
    m = len(L)
    least = 1e-16 * L.diagonal().T  # round-off must not make a pivot negative
    scales = np.empty_like(least)
    for j in range(m):
        L[j:, j] -= np.einsum("ikd,kd->id", L[j:, :j], L[j, :j])
        scales[j] = 1 / np.sqrt(np.maximum(L[j, j], least[j]))
        L[j:, j] *= scales[j]

    def solve(right: Array) -> Array:
        x = np.empty(right.shape)
        for j in range(m):
            x[j] = (right[j] - np.einsum("kd,k...d->...d", L[j, :j], x[:j])) * scales[j]
        for j in reversed(range(m)):
            x[j] = (x[j] - np.einsum("kd,k...d->...d", L[j + 1 :, j], x[j + 1 :])) * scales[j]
        return x

    return solve
