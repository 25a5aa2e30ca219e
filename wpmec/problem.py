"""One scheme's (P1) in scaled units, with zero and infinite values settled once.

With the slots tau, offloaded nats u, local bits x and covariance X all scaled, every method solves::

    maximise    sum(local_worth * x + offload_worth * u)
    subject to  local_cost * x**3 + noise * tau * expm1(u / tau) + circuit * tau <= e^H X e + stored
                tr X + one_band * sum(tau) <= 1
                sum(tau) <= 1,  sum(u) <= capacity,  x <= local_cap,  u <= top_rate * tau,  X, tau, u, x >= 0

The first constraint holds for each user. `one_band` is 0 in the paper's model. In time duplex it is 1, and
X is the covariance averaged over the block, so that a slot takes its share from the power budget too.

Per-user arrays here have shape (K, draws), so that one number a draw broadcasts over the users and
a single draw simply loses the last axis. Vectors and matrices keep draws first, as LAPACK wants.

Whatever a user cannot do (compute, offload, or have energy at all) stays in the problem as a harmless
activity of no worth, which converts to zero bits. No method needs a special case.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from .arrays import Array
from .channels import Channels, power_gain
from .energy import LN2, cheapest_rate, cpu_cap, cpu_cost, effective_noise, radio_cap
from .system import System, as_arrays, user_weights

SCHEMES = ("joint", "local", "offload", "isotropic")


class Problem(NamedTuple):
    """The coefficients of the scaled problem. Its optimum is at most 1."""

    directions: Array  # the vectors e, of shape (draws, K, n), with |e|^2 + stored = 1
    stored: Array
    local_worth: Array
    local_cost: Array
    local_cap: Array  # at least 1, and possibly infinite
    offload_worth: Array
    noise: Array
    circuit: Array
    top_rate: Array  # the highest u / tau, which is infinite without a cap on the user's power
    efficient_rate: Array  # the u / tau, up to that, at which a nat costs the least energy
    capacity: Array
    server_can_bind: Array  # where it cannot, `capacity` is a finite stand-in
    most_nats: Array  # a bound on each user's u
    one_band: Array

    def airtime_price(self, prices: "Prices") -> Array:
        """What a radio pays for a unit of time: mu, and on one band rho, for the beams that it stops."""
        return prices.time + self.one_band * prices.power

    def is_capped(self) -> bool:
        """Whether any user has a top rate. The methods skip those terms if none has."""
        return bool(self.top_rate.min() < np.inf)

    def transfer_share(self, tau: Array) -> Array:
        """The share of the block for which energy flows."""
        return 1 - self.one_band * tau.sum(0)

    def radio_power(self, rate: Array) -> Array:
        """Scaled energy per unit of time, while offloading at `rate` nat/s/Hz."""
        return self.noise * np.expm1(rate) + self.circuit

    def worth(self, allocation: "Allocation") -> Array:
        """The scaled objective."""
        return (self.local_worth * allocation.local + self.offload_worth * allocation.nats).sum(0)

    def worth_of_budgets(self, prices: "Prices") -> Array:
        """The terms of the dual function that hold no profit: each budget times its price."""
        stored = (prices.energy * self.stored).sum(0)
        return stored + prices.time + prices.power + prices.capacity * self.capacity


class Units(NamedTuple):
    """What one scaled unit is in SI units: 0 for an activity that is impossible."""

    basis: Array | None  # orthonormal columns, such that Q = power * basis X basis^H
    power: Array
    time: Array
    energy: Array
    local_bits: Array
    offload_bits: Array
    bits_per_nat: Array
    objective: Array


class Allocation(NamedTuple):
    """The scaled primal variables X, tau, u and x."""

    covariance: Array
    time: Array
    nats: Array
    local: Array


class Prices(NamedTuple):
    """The scaled dual variables lambda, mu, rho and theta: one for each budget of the scaled problem."""

    energy: Array
    time: Array
    power: Array
    capacity: Array


Record = TypeVar("Record", bound=tuple[Array, ...])


def pick(record: Record, draws: int | np.integer | Array) -> Record:
    """Some draws of a record of arrays. Only those with three axes have draws first."""
    return type(record)(*(field.take(draws, axis=0 if field.ndim == 3 else -1) for field in record))


def put(record: Record, draws: int | np.integer | Array, part: Record) -> None:
    """Overwrite some draws of a record of arrays, in place."""
    for field, new in zip(record, part, strict=True):
        field[draws if field.ndim == 3 else (..., draws)] = new


@np.errstate(all="ignore")
def scale(system: System, channels: Channels, scheme: str, in_span: bool = True) -> tuple[Problem, Units]:
    """Scale (P1) for a batch of channels. With `in_span`, Q is kept to the span of the downlinks."""
    p, draws = as_arrays(system), len(channels.downlink)
    T, weights = p.block_time, user_weights(p, channels.users)

    def each_draw(value: float | Array) -> Array:
        return np.broadcast_to(value, (draws, 1))[:, 0]

    # A user's unit of energy is the most that it can have.
    directions, gain, basis = _directions(channels.downlink, scheme, in_span)
    most_harvest = T * p.efficiency * p.max_power * gain
    energy = most_harvest + p.stored_energy
    directions *= np.sqrt(np.where(energy > 0, most_harvest / energy, 0))[..., None]
    stored = np.where(energy > 0, p.stored_energy / energy, 1)

    # Its unit of local bits is the most that it can compute.
    local_bits = np.minimum(cpu_cap(p), np.cbrt(energy / cpu_cost(p))) * (scheme != "offload")
    computes = local_bits > 0
    local_cost = np.where(computes, cpu_cost(p) * local_bits**3 / energy, 1)
    local_cap = np.where(computes, cpu_cap(p) / local_bits, 1)

    # The unit of offloaded bits is what a whole block carries at 1 nat/s/Hz.
    bits_per_nat = T * p.bandwidth / LN2
    uplink_gain = channels.uplink_gain
    top_rate = radio_cap(p, uplink_gain)
    offloads = (energy > 0) & (top_rate > 0) & (p.server_capacity > 0) & (scheme != "local")
    top_rate = np.where(offloads, top_rate, np.inf)
    noise = np.where(offloads, T * effective_noise(p, uplink_gain) / energy, 1)
    circuit = np.where(offloads, T * p.circuit_power / energy, 1)

    # A nat costs at least noise + sqrt(2 noise circuit), since expm1(y) >= y + y**2 / 2.
    least_cost = noise + np.maximum(np.sqrt(2 * noise) * np.sqrt(circuit), circuit / top_rate)
    reach = np.minimum(np.minimum(np.log1p(1 / noise), top_rate), 1 / least_cost)
    total_reach = (reach * offloads).sum(-1)
    server_nats = each_draw(p.server_capacity / bits_per_nat)
    server_can_bind = server_nats < total_reach
    stand_in = 1 + 2 * total_reach  # a tiny one would take on a price, which the certificate cannot use
    capacity = np.where(server_can_bind, server_nats, stand_in)
    most_nats = np.minimum(reach, capacity[:, None])

    # The unit of the objective is a bound on the optimum.
    local_worth, offload_worth = weights * local_bits, weights * bits_per_nat * offloads
    offload_bound = np.minimum((offload_worth * most_nats).sum(-1), offload_worth.max(-1) * capacity)
    objective = local_worth.sum(-1) + offload_bound
    divisor = np.where(objective > 0, objective, 1)[:, None]

    if not np.isfinite(energy + noise + circuit + 1 / noise + local_cost + divisor).all():
        raise ValueError(
            f"the problem overflows double precision: check the units, and give a vanishing channel as 0"
            f"; got {system}"
        )
    problem = Problem(
        directions=directions,
        stored=stored.T.copy(),
        local_worth=(local_worth / divisor).T.copy(),
        local_cost=local_cost.T.copy(),
        local_cap=local_cap.T.copy(),
        offload_worth=(offload_worth / divisor).T.copy(),
        noise=noise.T.copy(),
        circuit=circuit.T.copy(),
        top_rate=top_rate.T.copy(),
        efficient_rate=np.minimum(cheapest_rate(circuit / noise), top_rate).T.copy(),
        capacity=capacity,
        server_can_bind=server_can_bind,
        most_nats=most_nats.T.copy(),
        one_band=np.full(draws, float(p.duplex == "time")),
    )
    units = Units(
        basis=basis,
        power=each_draw(p.max_power),
        time=each_draw(T),
        energy=energy.T,
        local_bits=local_bits.T,
        offload_bits=(bits_per_nat * offloads).T,
        bits_per_nat=each_draw(bits_per_nat),
        objective=objective,
    )
    return problem, units


def _directions(downlink: Array, scheme: str, in_span: bool) -> tuple[Array, Array, Array | None]:
    """Unit channel vectors in as few dimensions as the scheme allows, their gains, and that basis."""
    draws, users, antennas = downlink.shape
    gain = power_gain(downlink)
    if scheme == "isotropic":  # Q = pI acts as a single antenna with the mean gain
        return np.ones((draws, users, 1), complex), gain / antennas, None
    directions = np.ascontiguousarray(downlink / np.sqrt(np.where(gain > 0, gain, 1))[..., None])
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
    weighted *= energy_price.T.astype(complex, order="C")[..., None]
    return directions.mT @ weighted


def blank(problem: Problem) -> tuple[Allocation, Prices]:
    """A trivial allocation and prices for each draw, to fill in."""
    draws, users, n = problem.directions.shape
    allocation = Allocation(np.zeros((draws, n, n), complex), *np.zeros((3, users, draws)))
    return allocation, Prices(np.ones((users, draws)), *np.zeros((3, draws)))
