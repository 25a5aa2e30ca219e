"""One scheme's (P1) in scaled units, with zero and infinite values settled once.

With time t, offloaded nats u, local bits x and covariance X all scaled, every method solves::

    maximise    sum(local_worth * x + offload_worth * u)
    subject to  local_cost * x**3 + noise * t * expm1(u / t) + circuit * t <= e^H X e    for each user
                tr X <= 1,  sum(t) <= 1,  sum(u) <= capacity,  x <= local_cap,  X, t, u, x >= 0

Per-user arrays here have shape (K, draws), so that one number a draw broadcasts over the users and
a single draw simply loses the last axis. Vectors and matrices keep draws first, as LAPACK wants.

Whatever a user cannot do (harvest, compute or offload) stays in the problem as a harmless activity
of no worth, which converts to zero bits. No method needs a special case.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from .channels import Channels, power_gain
from .energy import LN2, cpu_cap, cpu_cost, noise_floor
from .system import Array, System, user_weights

SCHEMES = ("joint", "local", "offload", "isotropic")


class Problem(NamedTuple):
    """The coefficients of the scaled problem. Its optimum is at most 1."""

    directions: Array  # the unit vectors e, of shape (draws, K, n)
    local_worth: Array
    local_cost: Array
    local_cap: Array  # at least 1, and possibly infinite
    offload_worth: Array
    noise: Array
    circuit: Array
    capacity: Array
    server_can_bind: Array  # where it cannot, `capacity` is a finite stand-in
    most_nats: Array  # a bound on each user's u


class Units(NamedTuple):
    """What one scaled unit is in SI units: 0 for an activity that is impossible."""

    basis: Array | None  # orthonormal columns, such that Q = P_max basis X basis^H
    energy: Array
    local_bits: Array
    offload_bits: Array
    bits_per_nat: float
    objective: Array


class Allocation(NamedTuple):
    """The scaled primal variables X, t, u and x."""

    covariance: Array
    time: Array
    nats: Array
    local: Array


class Prices(NamedTuple):
    """The scaled dual variables lambda, mu, rho and theta."""

    energy: Array
    time: Any  # an array over draws, or a float for one draw
    power: Any
    capacity: Any


Record = TypeVar("Record", bound=tuple[Any, ...])


def pick(record: Record, draws: Any) -> Record:
    """Some draws of a record of arrays. The complex arrays are those that keep draws first."""
    return type(record)(*(field.take(draws, axis=0 if field.dtype == complex else -1) for field in record))


def put(record: Record, draws: Any, part: Record) -> None:
    """Overwrite some draws of a record of arrays, in place."""
    for field, new in zip(record, part, strict=True):
        field[draws if field.dtype == complex else (..., draws)] = new


@np.errstate(all="ignore")
def scale(system: System, channels: Channels, scheme: str, in_span: bool = True) -> tuple[Problem, Units]:
    """Scale (P1) for a batch of channels. With `in_span`, Q is kept to the span of the downlinks."""
    T, weights = system.block_time, user_weights(system, channels.users)
    directions, gain, basis = _directions(channels.downlink, scheme, in_span)
    energy = T * system.efficiency * system.max_power * gain  # the most that each user can harvest

    cap = cpu_cap(system) * np.ones_like(energy)
    local_bits = np.minimum(cap, np.cbrt(energy / cpu_cost(system))) * (scheme != "offload")
    computes = local_bits > 0

    bits_per_nat = T * system.bandwidth / LN2
    offloads = (energy > 0) & (channels.uplink_gain > 0) & (system.server_capacity > 0) & (scheme != "local")
    noise = np.where(offloads, T * noise_floor(system, channels.uplink_gain) / energy, 1)
    circuit = np.where(offloads, T * system.circuit_power / energy, 1)

    # A nat costs at least noise + sqrt(2 noise circuit), since expm1(r) >= r + r**2 / 2.
    reach = np.minimum(np.log1p(1 / noise), 1 / (noise + np.sqrt(2 * noise) * np.sqrt(circuit)))
    total_reach = (reach * offloads).sum(-1)
    server_nats = system.server_capacity / bits_per_nat
    server_can_bind = server_nats < total_reach
    capacity = np.where(server_can_bind, server_nats, np.where(total_reach > 0, 2 * total_reach, 1))
    most_nats = np.minimum(reach, capacity[:, None])

    local_worth, offload_worth = weights * local_bits, weights * bits_per_nat * offloads
    offload_bound = np.minimum((offload_worth * most_nats).sum(-1), offload_worth.max(-1) * capacity)
    objective = local_worth.sum(-1) + offload_bound
    divisor = np.where(objective > 0, objective, 1)
    problem = Problem(
        directions=directions,
        local_worth=local_worth.T.copy() / divisor,
        local_cost=np.where(computes, cpu_cost(system) * local_bits**3 / energy, 1).T.copy(),
        local_cap=np.where(computes, cap / local_bits, 1).T.copy(),
        offload_worth=offload_worth.T.copy() / divisor,
        noise=noise.T.copy(),
        circuit=circuit.T.copy(),
        capacity=capacity,
        server_can_bind=server_can_bind,
        most_nats=most_nats.T.copy(),
    )
    if not np.isfinite(energy + noise + circuit + 1 / noise + problem.local_cost.T + divisor[:, None]).all():
        raise ValueError(
            f"the problem overflows double precision: check the units, and give a vanishing channel as 0"
            f"; got {system}"
        )
    return problem, Units(basis, energy.T, local_bits.T, bits_per_nat * offloads.T, bits_per_nat, objective)


def _directions(downlink: Array, scheme: str, in_span: bool) -> tuple[Array, Array, Array | None]:
    """Unit channel vectors in as few dimensions as the scheme allows, their gains, and that basis."""
    draws, users, antennas = downlink.shape
    gain = power_gain(downlink)
    if scheme == "isotropic":  # Q = pI acts as a single antenna with the mean gain
        return np.ones((draws, users, 1), complex), gain / antennas, None
    directions = np.where(gain[..., None] > 0, downlink / np.sqrt(gain)[..., None], antennas**-0.5)
    if antennas <= users or not in_span:
        return directions, gain, None
    basis, coordinates = np.linalg.qr(directions.mT)  # power outside the span reaches nobody
    return coordinates.mT.copy(), gain, basis


def dimension(channels: Channels, scheme: str) -> int:
    """The side n of the scaled covariance X."""
    return 1 if scheme == "isotropic" else min(channels.users, channels.antennas)


def price_matrix(directions: Array, energy_price: Array) -> Array:
    """The sum over users of lambda e e^H: what a watt in each direction is worth."""
    weighted = directions.conj()
    weighted *= energy_price.T.astype(complex)[..., None]
    return directions.mT @ weighted


def radio_power(problem: Problem, rate: Array) -> Array:
    """Scaled energy per unit of time, while offloading at `rate` nats."""
    return problem.noise * np.expm1(rate) + problem.circuit


def worth(problem: Problem, allocation: Allocation) -> Array:
    """The scaled objective."""
    return (problem.local_worth * allocation.local + problem.offload_worth * allocation.nats).sum(0)


def blank(problem: Problem) -> tuple[Allocation, Prices]:
    """A trivial allocation and prices for each draw, to fill in."""
    draws, users, n = problem.directions.shape
    allocation = Allocation(np.zeros((draws, n, n), complex), *np.zeros((3, users, draws)))
    return allocation, Prices(np.ones((users, draws)), *np.zeros((3, draws)))
