"""A primal-dual interior-point method with Mehrotra's predictor and corrector, on many draws at once."""

import numpy as np

from .certificate import Certificate, certify
from .newton import NewtonSystem, Point, is_crowded, unstack
from .problem import Allocation, Prices, Problem, blank, pick, price_matrix, put, radio_power, worth
from .stacks import inner, is_positive_definite
from .system import Array

MAX_STEPS = 100
STEP_SHARE = 0.99  # of the way to the boundary


def working_size(users: int, n: int) -> int:
    """About how many numbers the largest working array holds for one draw."""
    return users * (2 * n**2 + 5) if is_crowded(users, n) else (users + 3) ** 2


def start(problem: Problem) -> Point:
    """A strictly feasible point with isotropic beams, at which every pair has the same product."""
    draws, K, n = problem.directions.shape
    budget = 0.4 / n  # for the CPU and for the radio: each user harvests 1 / n
    cap = np.minimum(problem.local_cap, 2)  # energy alone keeps x at most 1
    x = np.minimum(cap / 2, np.cbrt(budget / problem.local_cost))
    rate = np.log1p(np.sqrt(2 * problem.circuit / problem.noise) + np.minimum(K * budget / problem.noise, 1))
    power = radio_power(problem, rate)
    t = np.minimum(budget / power, np.minimum(problem.capacity / rate, 1) / (1.2 * K))
    u = rate * t
    spare = 1 / n - problem.local_cost * x**3 - t * power
    slacks = np.vstack([x, cap - x, t, u, spare, 1 - t.sum(0), problem.capacity - u.sum(0)])
    product = 0.1 / (K * n)
    prices = product / slacks
    A = price_matrix(problem.directions, unstack(prices)[4])
    rho = np.sqrt(inner(A, A)) + n * product  # the Frobenius norm is at least the top eigenvalue
    X = np.tile(np.eye(n, dtype=complex) / n, (draws, 1, 1))
    return Point(slacks, prices, rho, X, rho[:, None, None] * np.eye(n) - A)


def complementarity(point: Point) -> Array:
    """The sum of all pairs' products: the duality gap, once the other conditions hold."""
    return np.einsum("jd,jd->d", point.slacks, point.prices) + inner(point.X, point.S)


def vector_step(values: Array, change: Array) -> Array:
    """The longest step, up to 1, that keeps every row safely positive."""
    return STEP_SHARE / np.maximum(-(change / values).min(0), STEP_SHARE)


def matrix_step(matrix: Array, change: Array, length: Array) -> Array:
    """Shorten each step until it keeps the matrix safely positive definite."""
    length, trying, matrix = length.copy(), np.arange(len(length)), STEP_SHARE * matrix
    while trying.size:
        trial = matrix + (length[trying, None, None] * change.view(float)).view(complex)
        failed = np.flatnonzero(~is_positive_definite(trial) & (length[trying] > 1e-6))
        trying, matrix, change = trying[failed], matrix.take(failed, 0), change.take(failed, 0)
        length[trying] = np.maximum(0.8 * length[trying], 2 * length[trying] - 1.05)
    return length


def advance(point: Point, direction: Point, primal: Array, dual: Array) -> Point:
    """Move along a direction, with one step length for the allocation and one for the prices."""
    lengths = primal, dual, dual, primal[:, None, None], dual[:, None, None]
    return Point(*(old + size * change for old, size, change in zip(point, lengths, direction, strict=True)))


def tame_rates(old: Point, new: Point) -> None:
    """Adjust the new slots so that no rate moves by more than a nat: a tangent to exp holds no further."""
    (_, _, old_t, old_u, *_), (_, _, t, u, *_) = unstack(old.slacks), unstack(new.slacks)
    rate = old_u / old_t
    t[:] = u / np.clip(u / t, rate - 1, rate + 1)


def step(problem: Problem, point: Point, least_gap: Array) -> Point:
    """One step of the predictor-corrector method."""
    newton, n = NewtonSystem(problem, point), point.X.shape[-1]

    # Predict: aim straight at the optimum, where every product is 0.
    guess = newton.direction(np.zeros_like(point.slacks))
    primal, dual = vector_step(point.slacks, guess.slacks), vector_step(point.prices, guess.prices)

    # Centre: the further the guess got, the lower the target for each product.
    gap = complementarity(point)
    remaining = np.clip(complementarity(advance(point, guess, primal, dual)) / gap, 0, 1)
    target = np.maximum(remaining**3 * gap, least_gap) / (len(point.slacks) + n)

    # Correct: aim at that target, less the second-order error that the guess revealed.
    trust = np.minimum(primal, dual)
    direction = newton.direction(
        target - trust * guess.slacks * guess.prices,
        target[:, None, None] * np.eye(n) - trust[:, None, None] * guess.X @ guess.S,
    )

    # Move, and stay inside.
    lengths = vector_step(point.slacks, direction.slacks), vector_step(point.prices, direction.prices)
    both = (np.concatenate(pair) for pair in ((point.X, point.S), (direction.X, direction.S), lengths))
    primal, dual = matrix_step(*both).reshape(2, -1)
    new = advance(point, direction, primal, dual)
    tame_rates(point, new)
    return new


def read(point: Point) -> tuple[Allocation, Prices]:
    """The allocation and the prices of (P1) that a point holds."""
    (x, _, t, u, *_), (*_, lam, mu, theta) = unstack(point.slacks), unstack(point.prices)
    return Allocation(point.X, t, u, x), Prices(lam, mu, point.rho, theta)


@np.errstate(all="ignore")
def solve_interior(problem: Problem, tol: float) -> tuple[Certificate, Array]:
    """Step each draw until its certified gap is within `tol` or it stalls. Keep its best certificate."""
    point, active = start(problem), np.arange(len(problem.capacity))
    (allocation, prices), steps = blank(problem), np.zeros(len(active), int)
    best, gaps = Certificate(*allocation, 0.0 * steps, *prices, 0.0 * steps), np.full(len(active), np.inf)
    value = worth(problem, read(point)[0])
    for count in range(1, MAX_STEPS + 1):
        previous, point = point, step(problem, point, least_gap=0.3 * tol * value)
        steps[active] = count
        value = worth(problem, read(point)[0])
        estimate = complementarity(point) / value

        finished = ~(estimate > 1e-16) | (estimate == np.inf) | (count == MAX_STEPS)
        broken = np.flatnonzero(~np.isfinite(estimate))  # round-off has won: go back one step
        if broken.size:
            put(point, broken, pick(previous, broken))

        # A certificate costs about as much as a step, so ask for one only when it may succeed.
        near = np.flatnonzero(finished | (estimate < max(2 * tol, 1e-7)))
        if near.size:
            found = certify(pick(problem, near), *read(pick(point, near)), tol)
            better = np.flatnonzero(found.gap < gaps[active[near]])
            gaps[active[near[better]]] = found.gap[better]
            put(best, active[near[better]], pick(found, better))
            finished[near] |= found.gap <= tol
        if finished.all():
            break
        if finished.any():
            going = np.flatnonzero(~finished)
            problem, point = pick(problem, going), pick(point, going)
            active, value = active[going], value[going]
    return best, steps
