"""The paper's energy equations in SI units. Arguments broadcast, with users along the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from .channels import Channels, check_pair
from .system import NON_NEGATIVE, Array, System, as_numbers, checked, count_users

LN2 = float(np.log(2))


def quadratic_forms(vectors: Array, matrix: Array) -> Array:
    """The real part of v^H M v for every row v of `vectors`."""
    return np.einsum("...n,...n->...", vectors.view(float), (vectors @ matrix.mT).view(float))


def cpu_cost(system: System) -> Array:
    """Joules per cubed local bit: the coefficient of the paper's (12)."""
    return np.asarray(system.capacitance * np.power(system.cycles_per_bit, 3) / np.square(system.block_time))


def cpu_cap(system: System) -> Array:
    """The most bits that a CPU can compute in a block: the paper's (11)."""
    return np.asarray(system.block_time * system.max_frequency / system.cycles_per_bit)


@np.errstate(divide="ignore", over="ignore")
def noise_floor(system: System, uplink_gain: Array) -> Array:
    """The transmit power in W at which a user's SNR, after the gap, is 1. Infinite with no uplink."""
    return system.snr_gap * system.noise_power / uplink_gain


@np.errstate(invalid="ignore", over="ignore")
def transmit_power(system: System, uplink_gain: Array, rate: Array) -> Array:
    """The transmit power in W that `rate` bits per second take: the paper's (4), inverted."""
    return np.where(rate > 0, noise_floor(system, uplink_gain) * np.expm1(LN2 * rate / system.bandwidth), 0)


def harvested_energy(system: System, channels: Channels, covariance: ArrayLike) -> Array:
    r"""The joules :math:`T \eta_i h_i^H Q h_i` that each user harvests: the paper's (2).

    `covariance` is :math:`Q` in W, of shape (N, N) or (draws, N, N).

    >>> harvested_energy(System(), Channels([[0.01, 0]], [[0.01, 0]]), [[10, 0], [0, 0]])
    array([8.e-05])
    """
    check_pair(system, channels)
    matrix, N = as_numbers("covariance", covariance, "iufc"), channels.antennas
    if matrix.shape[-2:] != (N, N) or (channels.draws and matrix.shape[:-2] not in ((), (channels.draws,))):
        raise ValueError(f"covariance must be {N} by {N}, once or for each draw; got shape {matrix.shape}")
    return system.block_time * system.efficiency * quadratic_forms(channels.downlink, matrix.astype(complex))


def local_energy(system: System, bits: ArrayLike) -> Array:
    r"""The joules :math:`\zeta_i C_i^3 q_i^3 / T^2` that computing `bits` locally takes: the paper's (12).

    >>> print(f"{local_energy(System(), 10_000):.1e}")
    1.0e-05
    """
    bits = checked("bits", bits, NON_NEGATIVE)
    count_users(system, bits=bits)
    return cpu_cost(system) * bits**3


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def offload_energy(system: System, uplink_gain: ArrayLike, time: ArrayLike, bits: ArrayLike) -> Array:
    r"""The joules that offloading `bits` in `time` seconds takes: the paper's (7).

    This is :math:`t_i \beta(\ell_i / t_i) / \tilde g_i + p_{\mathrm{c},i} t_i`, where
    :math:`\beta(r) = \Gamma \sigma^2 (2^{r/B} - 1)`. Sending bits in no time takes infinite energy.

    >>> offload_energy(System(), 2e-5, time=[0.01, 0, 0], bits=[2e4, 0, 1])
    array([1.5e-06, 0.0e+00,     inf])
    """
    gain = checked("uplink_gain", uplink_gain, NON_NEGATIVE)
    time, bits = checked("time", time, NON_NEGATIVE), checked("bits", bits, NON_NEGATIVE)
    count_users(system, uplink_gain=gain, time=time, bits=bits)
    power = transmit_power(system, gain, bits / time) + system.circuit_power
    return np.where((time == 0) & (bits > 0), np.inf, time * power)
