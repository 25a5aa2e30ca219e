"""The Newton equations of the interior-point method, reduced to K + 3 unknown prices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .energy import quadratic_forms
from .problem import Problem, price_matrix
from .stacks import cholesky_solver, each_or_nan, hermitian_part, inner, inverse
from .system import Array


class Point(NamedTuple):
    """An iterate, or a direction. Row j of `slacks` and row j of `prices` are a complementary pair.

    ======  ==========================================  ==================
    rows    slacks                                      prices
    ======  ==========================================  ==================
    4 K     x, the room under the CPU's cap, t and u    their multipliers
    K       spare energy                                lambda
    2       spare time, spare capacity                  mu, theta
    ======  ==========================================  ==================
    """

    slacks: Array
    prices: Array
    rho: Array
    X: Array
    S: Array  # rho I - sum(lambda e e^H), the partner of X


def unstack(rows: Array) -> tuple[Array, ...]:
    """Views of the five per-user blocks and the two last rows of `slacks` or `prices`."""
    return (*rows[:-2].reshape(5, -1, rows.shape[-1]), rows[-2], rows[-1])


def is_crowded(users: int, n: int) -> bool:
    """Whether there are so many users that the beam block's low rank is worth using."""
    return users > 4 * n**2 + 30


class NewtonSystem:
    """The optimality conditions linearised at one point, factorised once for two directions."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point = problem, point
        x, _, t, u, *_ = unstack(point.slacks)
        *_, lam, mu, theta = unstack(point.prices)
        self.stiffness = point.prices / point.slacks  # the curvature that each bound's barrier adds
        stiff_x, stiff_cap, stiff_t, stiff_u, stiff_spare, stiff_time, stiff_server = unstack(self.stiffness)

        # The energy E that each user spends, its slopes, and the slopes of the Lagrangian.
        rate = u / t
        transmit = problem.noise * np.expm1(rate)
        E_x, E_u = 3 * problem.local_cost * x * x, problem.noise + transmit
        E_t = problem.circuit + transmit - rate * E_u
        self.spent = E_x * x / 3 + E_t * t + E_u * u
        self.slopes = E_x, E_t, E_u
        reward = problem.offload_worth - theta
        self.gains = problem.local_worth - lam * E_x, -mu - lam * E_t, reward - lam * E_u

        # Invert each user's Hessian: a number for x, and a 2 by 2 block for (t, u).
        bend = lam * E_u / t
        bend_t = bend * rate * rate
        determinant = bend_t * stiff_u + (bend + stiff_u) * stiff_t
        xx = 1 / (2 * lam * E_x / x + stiff_x + stiff_cap)
        tt, tu, uu = np.array([bend + stiff_u, bend * rate, bend_t + stiff_t]) / determinant
        self.inverse = xx, tt, tu, uu

        # What is left couples the prices: a diagonal, a border for mu and theta, and the beams.
        by_x, by_t, by_u = self.respond(E_x, E_t, E_u)
        diagonal = by_x * E_x + by_t * E_t + by_u * E_u + 1 / stiff_spare
        mixed = tu.sum(0)
        corner = np.array([[tt.sum(0) + 1 / stiff_time, mixed], [mixed, uu.sum(0) + 1 / stiff_server]])
        self.S_inverse = hermitian_part(inverse(point.S))
        factorise = low_rank_solver if is_crowded(*problem.directions.shape[1:]) else dense_solver
        border = np.array([by_t, by_u])
        self.solve = factorise(diagonal, border, corner, problem.directions, point.X, self.S_inverse)

    def respond(self, push_x: Array, push_t: Array, push_u: Array) -> tuple[Array, Array, Array]:
        """How far each user's x, t and u move under a push: the inverse Hessian times it."""
        xx, tt, tu, uu = self.inverse
        return xx * push_x, tt * push_t + tu * push_u, tu * push_t + uu * push_u

    def direction(self, targets: Array, matrix_target: Array | None = None) -> Point:
        """The step that aims at slacks * prices = `targets`, and at X S = `matrix_target` or 0."""
        problem, (slacks, prices, _, X, _) = self.problem, self.point
        (E_x, E_t, E_u), (gain_x, gain_t, gain_u) = self.slopes, self.gains
        K, n = problem.directions.shape[1:]
        pulls = targets / slacks
        pull_x, pull_cap, pull_t, pull_u, *_ = unstack(pulls)
        _, _, t, u, *_ = unstack(slacks)

        # 1. By how much would each budget be overspent, if no price changed?
        push_x, push_t, push_u = gain_x + pull_x - pull_cap, gain_t + pull_t, gain_u + pull_u
        dx, dt, du = self.respond(push_x, push_t, push_u)
        spare = targets[4 * K :] / prices[4 * K :]
        excess = np.empty((K + 3, len(X)))
        excess[:K] = self.spent + E_x * dx + E_t * dt + E_u * du
        excess[K:] = (t + dt).sum(0) - 1, (u + du).sum(0) - problem.capacity, np.full(len(X), -1)
        excess[:-1] += spare
        aim = np.zeros(())
        if matrix_target is not None:
            aim = matrix_target @ self.S_inverse
            excess[:K] -= quadratic_forms(problem.directions, aim).T
            excess[-1] += np.einsum("dii->d", aim).real

        # 2. Find the changes of price that clear every budget.
        changes = self.solve(excess)
        d_lam, (d_mu, d_theta, d_rho) = changes[:K], changes[K:]

        # 3. Let everything else follow the prices.
        dx, dt, du = self.respond(
            push_x - E_x * d_lam, push_t - E_t * d_lam - d_mu, push_u - E_u * d_lam - d_theta
        )
        d_spare = spare - slacks[4 * K :] - changes[:-1] / self.stiffness[4 * K :]
        d_slacks = np.concatenate([dx, -dx, dt, du, d_spare])
        d_prices = pulls - prices - self.stiffness * d_slacks
        d_prices[4 * K :] = changes[:-1]
        dS = d_rho[:, None, None] * np.eye(n) - price_matrix(problem.directions, d_lam)
        new_X = aim - X @ dS @ self.S_inverse
        return Point(d_slacks, d_prices, d_rho, hermitian_part(new_X) - X, dS)


Solver = Callable[[Array], Array]


def dense_solver(
    diagonal: Array, border: Array, corner: Array, E: Array, X: Array, S_inverse: Array
) -> Solver:
    """Assemble the lower triangle of the K + 3 equations in (lambda, mu, theta, rho), and factorise it."""
    K, draws = diagonal.shape
    XE, SE = (E @ X.conj()).view(float), (E @ S_inverse.conj()).view(float)  # rows X e and S^-1 e
    matrix = np.zeros((K + 3, K + 3, draws))
    for part in (E, 1j * E):  # the real parts of e^H X e and e^H S^-1 e, and then the imaginary parts
        columns = part.view(float).mT.copy()
        products = XE @ columns
        products *= SE @ columns
        matrix[:K, :K] += products.transpose(1, 2, 0)
    matrix[range(K), range(K)] += diagonal
    matrix[K:-1, :K], matrix[K:-1, K:-1] = border, corner
    matrix[-1, :K], matrix[-1, -1] = -np.einsum("dkn,dkn->kd", XE, SE), inner(X, S_inverse)
    return cholesky_solver(matrix)


def low_rank_solver(
    diagonal: Array, border: Array, corner: Array, E: Array, X: Array, S_inverse: Array
) -> Solver:
    """Solve the same equations in time linear in K, through a factor F F^T of the beam block.

    With F^T (price changes) as extra unknowns, each user's equation has only a diagonal entry and a
    border, and can be eliminated. But a user at its CPU's cap has a diagonal that tends to 0, which would
    be a ruinous pivot. So the users with the smallest diagonals stay in a small dense core.
    """
    draws, K, n = E.shape
    rank, stack = 2 * n**2, np.arange(draws)[:, None]
    root_X, root_S = (each_or_nan(np.linalg.cholesky, matrix).conj() for matrix in (X, S_inverse))
    F = ((E @ root_X)[..., None] * (E @ root_S).conj()[..., None, :]).reshape(draws, K, -1).view(float)
    F_rho = -(root_X.mT @ root_S.conj()).reshape(draws, -1).view(float)
    order = np.argsort(diagonal.T / np.vecdot(F, F))
    core, rest = order[:, :rank], order[:, rank:]
    wide = np.concatenate([border.T, np.zeros((draws, K, 1)), F], axis=-1)
    weighted = wide[stack, rest] / diagonal.T[stack, rest, None]

    tail = np.zeros((draws, rank + 3, rank + 3))
    tail[:, :2, :2], tail[:, 2, 3:], tail[:, 3:, 2], tail[:, 3:, 3:] = corner.T, F_rho, F_rho, -np.eye(rank)
    tail -= weighted.mT @ wide[stack, rest]
    head = diagonal.T[stack, core, None] * np.eye(rank)
    matrix = np.block([[head, wide[stack, core]], [wide[stack, core].mT, tail]])

    def solve(right: Array) -> Array:
        users = right[:K].T
        shared = np.pad(right[K:].T, ((0, 0), (0, rank))) - (users[stack, rest][:, None] @ weighted)[:, 0]
        known = np.hstack([users[stack, core], shared])[..., None]
        found = each_or_nan(np.linalg.solve, matrix, known)
        d_lam = (users - (wide @ found[:, rank:])[..., 0]) / diagonal.T
        d_lam[stack, core] = found[:, :rank, 0]
        return np.vstack([d_lam.T, found[:, rank : rank + 3, 0].T])

    return solve
