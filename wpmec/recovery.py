"""The paper's algorithm: the ellipsoid method on (D1), then an SDP that recovers the allocation."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .arrays import Array
from .certificate import TOP_RATE, Certificate, certify
from .cones import beam_variable, harvest_rows, run_clarabel
from .dual import as_prices, dual_cut, respond
from .ellipsoid import ellipsoid_method
from .energy import cheapest_rate
from .problem import Allocation, Prices, Problem, blank, pick, put


class Menu(NamedTuple):
    """What the SDP may choose from. Each row is one item, and each column one user."""

    rates: Array  # the SDP gives each rate a slot
    bits: Array  # and mixes these local bits, in shares that sum to 1


def printed_menu(problem: Problem, prices: Prices) -> Menu:
    """The paper's (24): Lemma 2's rate and Lemma 1's bits, and nothing else."""
    bits, _, rate, _ = respond(problem, prices.energy, prices.capacity)
    return Menu(rate[None], bits[None])


def wide_menu(problem: Problem, prices: Prices) -> Menu:
    """The lemmas' answers, their neighbours, and rates that stay meaningful when energy is free."""
    rate, bits = printed_menu(problem, prices)
    rates = [
        rate * [[0.999], [1], [1.001]],
        cheapest_rate((problem.circuit + problem.airtime_price(prices) / prices.energy) / problem.noise),
        problem.efficient_rate * [[1], [1.1], [1.4], [2], [3]],
        np.full_like(rate, problem.capacity),
    ]
    return Menu(np.vstack(rates), np.minimum(bits * [[0], [0.9], [0.999], [1], [1.001]], problem.local_cap))


def solve_menu(problem: Problem, menu: Menu) -> Allocation | None:
    """The best allocation on one draw's menu, or `None` if the SDP gives no point."""
    import cvxpy as cp

    rates = np.minimum(menu.rates, problem.top_rate)
    rates = np.where(rates < TOP_RATE, rates, 0)  # an item of rate 0 gets no time below
    power = problem.radio_power(rates)
    longest = (rates > 0) / np.maximum(np.maximum(power, rates / problem.capacity), 1)  # the slots' units

    X, entries, trace = beam_variable(problem.directions.shape[-1])
    harvest = harvest_rows(problem.directions) @ entries
    slots, shares = cp.Variable(rates.shape, nonneg=True), cp.Variable(menu.bits.shape, nonneg=True)
    time, nats, radio = (cp.sum(cp.multiply(longest * each, slots), axis=0) for each in (1, rates, power))
    local, cubes = (cp.sum(cp.multiply(menu.bits**exponent, shares), axis=0) for exponent in (1, 3))
    constraints = [
        cp.multiply(problem.local_cost, cubes) + radio <= harvest + problem.stored,
        cp.sum(time) <= 1,
        cp.sum(nats) / problem.capacity <= 1,
        cp.sum(shares, axis=0) == 1,
        slots <= 1,
        trace + problem.one_band * cp.sum(time) <= 1,
    ]
    program = cp.Problem(cp.Maximize(problem.local_worth @ local + problem.offload_worth @ nats), constraints)
    # Several items are always feasible, so a stalled solver is near the optimum. One item may be infeasible.
    solved = run_clarabel(program, accept_stalled=len(menu.bits) > 1)
    return Allocation(X.value, time.value, nats.value, local.value) if solved else None


def price_box(problem: Problem) -> Array:
    """The upper corner of a box that holds optimal prices for one draw. The lower corner is 0."""
    theta = min(1 / problem.capacity, problem.offload_worth.max() or 1)
    return np.append(np.ones(len(problem.noise) + 2), theta)


@np.errstate(all="ignore")
def solve_by_ellipsoid(problem: Problem, tol: float) -> tuple[Certificate, Array]:
    """Run the paper's algorithm on each draw. A draw whose SDP gives no point keeps a trivial one."""
    (allocation, prices), steps = blank(problem), np.zeros(len(problem.capacity), int)
    for draw in np.flatnonzero(problem.local_worth.any(0) | problem.offload_worth.any(0)):
        one = pick(problem, draw)
        box = price_box(one)
        result = ellipsoid_method(
            partial(dual_cut, one), 0 * box, box, rtol=max(tol / 1000, 1e-14), max_steps=200 * len(box) ** 2
        )
        steps[draw] = result.steps
        if result.point is not None:
            found = as_prices(result.point)
            put(prices, draw, found)
            if recovered := solve_menu(one, wide_menu(one, found)):
                put(allocation, draw, recovered)
    return certify(problem, allocation, prices, tol), steps
