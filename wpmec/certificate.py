"""Turn any allocation and prices into an exactly feasible point and a valid bound on the optimum."""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .dual import respond
from .energy import quadratic_forms
from .problem import Allocation, Prices, Problem, pick, price_matrix, put
from .stacks import semidefinite_part, trace

LEAST_PRICE = 1e-100  # a floor on lambda, since free energy can make the dual function infinite
HUGE = 1e100  # a scaled number beyond this, or NaN, comes from a method that broke down
TOP_RATE = 300.0  # nat/s/Hz: far above any real rate, and far below overflow


class Certificate(NamedTuple):
    """A feasible allocation and its value, then feasible prices and their bound, all scaled."""

    covariance: Array  # of trace 1: on one band, it is the covariance while the beams are on
    time: Array
    nats: Array
    local: Array
    value: Array
    energy_price: Array
    time_price: Array
    power_price: Array
    capacity_price: Array
    bound: Array

    @property
    def gap(self) -> Array:
        """The most by which `value` can fall short of the optimum, as a share of it."""
        share = np.divide(self.value, self.bound, np.ones_like(self.bound), where=self.bound > 0)
        return np.maximum(1 - share, 0)


def fit_shared_budgets(time: Array, rate: Array, block: Array | float, capacity: Array | float) -> Array:
    """Shorten all slots by one factor, at the same rates, until the block and the server can hold them.

    Users are on the first axis. Any units will do.
    """
    load = (rate * time).sum(0)
    overuse = np.maximum(time.sum(0) / block, np.where(load > 0, load / capacity, 0))
    return time / np.maximum(overuse, 1)


def fit_energy(time: Array, power: Array, energy: Array) -> Array:
    """Shorten each slot, at the same rate, until `energy` pays for it. Any units will do."""
    return np.where(time * power > energy, energy / power, time)


def make_feasible(problem: Problem, allocation: Allocation) -> Allocation:
    """Repair an allocation, so that it meets every constraint to round-off."""
    X, time, nats, local = (np.where(abs(part) < HUGE, part, 0) for part in allocation)

    # Clip the covariance to the semidefinite cone, and use the whole power budget.
    X = semidefinite_part(X, least=1e-30)
    X /= trace(X)[:, None, None]
    received = np.maximum(quadratic_forms(problem.directions, X).T, 0)

    def supply(time: Array) -> Array:
        return np.maximum(problem.transfer_share(time), 0) * received + problem.stored

    # Hold each rate, and shorten the slots until time, capacity and energy fit.
    rate = np.where((time > 0) & (problem.offload_worth > 0), np.clip(nats / time, 0, TOP_RATE), 0)
    rate = np.minimum(rate, problem.top_rate)
    power = problem.radio_power(rate)
    time = fit_shared_budgets(np.where(rate > 0, time, 0), rate, 1, problem.capacity)
    time = fit_energy(time, power, supply(time))

    # Give the energy that is left to the CPU.
    left = np.maximum(supply(time) - time * power, 0)
    local = np.minimum(np.cbrt(left / problem.local_cost), problem.local_cap)
    return Allocation(X, time, rate * time, local)


def tightest_bound(problem: Problem, lam: Array, theta: Array) -> tuple[Prices, Array]:
    """Complete lambda and theta with the best mu and rho, and evaluate the dual function there."""
    _, local_profit, _, profit = respond(problem, lam, theta)
    rho = np.linalg.eigvalsh(price_matrix(problem.directions, lam))[:, -1]
    mu = np.maximum(profit.max(0) - problem.one_band * rho, 0)
    prices = Prices(lam, mu, rho, theta)
    return prices, local_profit.sum(0) + problem.worth_of_budgets(prices)


def raise_lagging_prices(problem: Problem, lam: Array, mu: Array, theta: Array) -> Array:
    """Raise each lambda by Newton's method, until a unit of time earns that user no more than mu.

    A user on the verge of offloading has a tiny slot, and a method is slow to settle its price.
    The dual function would multiply that small error by the whole block.
    """
    for _ in range(3):
        _, _, rate, profit = respond(problem, lam, theta)
        lam = lam + np.where(profit > mu, (profit - mu) / problem.radio_power(rate), 0)
    return lam


@np.errstate(all="ignore")
def certify(problem: Problem, allocation: Allocation, prices: Prices, tol: float) -> Certificate:
    """Certify what a method found for a batch of draws, however good or bad it is."""
    allocation = make_feasible(problem, allocation)
    value = problem.worth(allocation)

    prices = Prices(*(np.where((part > 0) & (part < HUGE), part, 0) for part in prices))
    useful = (problem.local_worth > 0) | (problem.offload_worth > 0)
    lam = useful * np.maximum(prices.energy, LEAST_PRICE)
    most_theta = problem.server_can_bind * problem.offload_worth.max(0)  # above it, the bound only rises
    theta = np.minimum(prices.capacity, most_theta)
    raised = raise_lagging_prices(problem, lam, problem.airtime_price(prices), theta)
    prices, bound = tightest_bound(problem, raised, theta)

    loose = np.flatnonzero(value < (1 - tol) * bound)
    if loose.size:  # the method's own prices may prove more
        own, own_bound = tightest_bound(pick(problem, loose), lam[:, loose], theta[loose])
        better = np.flatnonzero(own_bound < bound[loose])
        put(prices, loose[better], pick(own, better))
        bound[loose[better]] = own_bound[better]
    return Certificate(*allocation, value, *prices, bound)
