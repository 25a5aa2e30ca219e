"""A certified answer in SI units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .certificate import Certificate
from .channels import Channels
from .dual import Duals
from .energy import harvested_energy, local_energy, offload_energy, transmit_power
from .problem import Units
from .system import Array, System, user_weights


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """A feasible allocation, and prices that prove how near it is to the optimum.

    If the channels have a draws axis, every array here has it too, in front of the shape given.
    """

    covariance: Array  #: :math:`Q` in W, of shape (N, N)
    offload_time: Array  #: :math:`t_i` in s, of shape (K,)
    offload_bits: Array  #: :math:`\ell_i`, of shape (K,)
    local_bits: Array  #: :math:`q_i`, of shape (K,)
    objective: Any  #: The weighted bits of this allocation
    duals: Duals  #: Feasible prices. For the isotropic scheme, that means :math:`\operatorname{tr} G \le 0`
    upper_bound: Any  #: The scheme's dual function at `duals`, which no allocation can beat
    gap: Any  #: ``1 - objective / upper_bound``, or 0 when both are 0
    converged: Any  #: Whether `gap` is at most the tolerance that was asked for
    iterations: Any  #: The steps that the method took
    _system: System
    _channels: Channels

    @property
    def cpu_frequency(self) -> Array:
        """:math:`C_i q_i / T` in Hz, as in the paper's (10)."""
        return self._system.cycles_per_bit * self.local_bits / self._system.block_time

    @property
    def offload_rate(self) -> Array:
        r""":math:`r_i = \ell_i / t_i` in bit/s, or 0 without a slot, as in the paper's (5)."""
        return self.offload_bits / np.where(self.offload_time > 0, self.offload_time, 1)

    @property
    def offload_power(self) -> Array:
        """:math:`p_i` in W, the transmit power that gives that rate, as in the paper's (4)."""
        return transmit_power(self._system, self._channels.uplink_gain, self.offload_rate)

    @property
    def harvested_energy(self) -> Array:
        """:math:`E_i` in J, as in the paper's (2)."""
        return harvested_energy(self._system, self._channels, self.covariance)

    @property
    def spent_energy(self) -> Array:
        """The joules spent on computing and offloading, the left side of the paper's (13)."""
        radio = offload_energy(self._system, self._channels.uplink_gain, self.offload_time, self.offload_bits)
        return radio + local_energy(self._system, self.local_bits)

    @property
    def beams(self) -> Array:
        """The N energy beams as rows, strongest first. A row's squared norm is its power in W."""
        powers, directions = np.linalg.eigh(self.covariance)
        return np.sqrt(np.maximum(powers, 0))[..., ::-1, None] * directions.mT[..., ::-1, :]

    def __repr__(self) -> str:
        draws, certified = self._channels.draws, np.sum(self.converged)
        rows = {
            "weighted bits": np.mean(self.objective),
            "local bits per user": self.local_bits.mean(),
            "offloaded bits per user": self.offload_bits.mean(),
            "offloading time (ms)": 1e3 * self.offload_time.sum(-1).mean(),
        }
        lines = [f"Solution for {self._channels}" + (", mean over draws" if draws else "")]
        lines += [
            f"  {name:<24}{value:>10{'.4g' if value < 1e3 else ',.0f'}}" for name, value in rows.items()
        ]
        lines.append(f"  {'certified optimal':<24}{f'{certified} of {draws or 1}':>10}")
        if not np.all(self.converged):
            lines.append(f"  {'worst gap':<24}{np.max(self.gap):>10.1e}")
        return "\n".join(lines)


@np.errstate(all="ignore")
def in_si_units(
    system: System, channels: Channels, scheme: str, units: Units, found: Certificate
) -> dict[str, Array]:
    """Undo the scaling. Every array in the result has draws first."""
    T, P, unit = system.block_time, system.max_power, units.objective
    X = found.covariance
    if scheme == "isotropic":
        X = X * np.eye(channels.antennas) / channels.antennas
    elif units.basis is not None:
        X = units.basis @ X @ units.basis.conj().mT
    theta = found.capacity_price * unit / units.bits_per_nat
    if system.server_capacity == 0 and scheme != "local":  # the price at which nobody wants the server
        theta = np.full_like(theta, user_weights(system, channels.users).max())
    return {
        "covariance": P * X,
        "offload_time": T * found.time.T,
        "offload_bits": (units.offload_bits * found.nats).T,
        "local_bits": (units.local_bits * found.local).T,
        "objective": unit * found.value,
        "upper_bound": unit * np.maximum(found.bound, found.value),
        "gap": found.gap,
        "energy": np.where(units.energy > 0, found.energy_price * unit / units.energy, np.inf).T,
        "time": found.time_price * unit / T,
        "power": found.power_price * unit / (T * P or 1),
        "capacity": theta,
    }
