"""An account of (P1) in SI units that shares no code with the package, and finds maxima by search."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import minimize_scalar


def each_user(system, channels):
    K = channels.users
    names = "efficiency", "cycles_per_bit", "capacitance", "circuit_power", "max_frequency", "stored_energy"
    values = {name: getattr(system, name) for name in (*names, "max_transmit_power")}
    values["weights"] = 1 / K if system.weights is None else system.weights
    for i in range(K):
        user = SimpleNamespace(**{name: np.broadcast_to(value, K)[i] for name, value in values.items()})
        user.h, user.gain = channels.downlink[i], np.linalg.norm(channels.uplink[i]) ** 2
        yield i, user


def cpu_joules(system, user, bits):
    cycles = user.cycles_per_bit * bits
    return cycles * user.capacitance * (cycles / system.block_time) ** 2


def radio_watts(system, user, rate):
    snr = np.expm1(np.log(2) * rate / system.bandwidth)
    return user.circuit_power + (snr * system.snr_gap * system.noise_power / user.gain if rate else 0)


def fastest(system, user):
    snr = user.max_transmit_power * user.gain / (system.snr_gap * system.noise_power) if user.gain else 0
    return system.bandwidth * np.log1p(snr) / np.log(2)


def assert_feasible(system, channels, solution):
    """Check one draw's allocation against every constraint, and its objective."""
    T, P, Q, slack = system.block_time, system.max_power, solution.covariance, 1 + 1e-10
    t, ell, q = solution.offload_time, solution.offload_bits, solution.local_bits
    assert np.min([t, ell, q]) >= 0 and t.sum() <= T * slack and ell.sum() <= system.server_capacity * slack
    assert abs(Q - Q.conj().T).max() <= 1e-12 * P and np.linalg.eigvalsh(Q)[0] >= -1e-12 * P
    assert np.trace(Q).real <= P * slack
    total, charging = 0, max(T - t.sum(), 0) if system.duplex == "time" else T
    for i, user in each_user(system, channels):
        assert ell[i] == 0 or (t[i] > 0 and ell[i] <= t[i] * fastest(system, user) * slack)
        radio = t[i] * radio_watts(system, user, ell[i] / t[i]) if t[i] else 0
        harvest = charging * user.efficiency * np.vdot(user.h, Q @ user.h).real
        round_off = 1e-12 * T * P * np.linalg.norm(user.h) ** 2
        assert cpu_joules(system, user, q[i]) + radio <= (harvest + user.stored_energy) * slack + round_off
        assert q[i] * user.cycles_per_bit <= T * user.max_frequency * slack
        total += user.weights * (q[i] + ell[i])
    assert np.isclose(solution.objective, total, rtol=1e-12, atol=0)


def maximum(function, top):
    """The maximum of a concave function on [0, top], however near to 0 it lies."""
    while top > 1e-30 and function(top / 4) > function(top / 2):  # the maximum is then below top / 2
        top /= 2
    found = minimize_scalar(lambda x: -function(x), bounds=(0, top), options={"xatol": 1e-13 * top})
    return max(-found.fun, function(0), function(top))


def searched_bound(system, channels, duals, scheme="joint"):
    """The dual function at one draw's prices, which must be feasible."""
    T, N = system.block_time, channels.antennas
    bound, worth = T * duals.time, np.zeros((N, N), complex)
    if system.duplex == "time":  # the beams pay for their time, and must make no profit
        assert duals.power * system.max_power <= duals.time * (1 + 1e-9)
    else:
        bound += T * duals.power * system.max_power
    bound += duals.capacity * system.server_capacity if duals.capacity else 0
    for i, user in each_user(system, channels):
        lam = duals.energy[i]
        if lam == np.inf:
            assert (system.max_power == 0 or not user.h.any()) and user.stored_energy == 0
            continue
        bound += lam * user.stored_energy
        if system.max_power:
            worth += lam * user.efficiency * np.outer(user.h, user.h.conj())

        def cpu(bits, user=user, lam=lam):
            return user.weights * bits - lam * cpu_joules(system, user, bits)

        def radio(rate, user=user, lam=lam):
            return (user.weights - duals.capacity) * rate - lam * radio_watts(system, user, rate) - duals.time

        if scheme != "offload":
            bound += maximum(cpu, min(T * user.max_frequency / user.cycles_per_bit, 1e9))
        if scheme != "local" and user.gain:
            bound += T * max(maximum(radio, min(100 * system.bandwidth, fastest(system, user))), 0)
    eigenvalues = np.linalg.eigvalsh(worth)
    assert (eigenvalues.mean() if scheme == "isotropic" else eigenvalues.max()) <= duals.power * (1 + 1e-9)
    return bound


def assert_proved(system, channels, solution, scheme="joint"):
    """Check that one draw is feasible, and that its own prices prove it optimal."""
    assert_feasible(system, channels, solution)
    bound = searched_bound(system, channels, solution.duals, scheme)
    assert np.isclose(solution.upper_bound, bound, rtol=1e-8, atol=0)
    assert solution.converged and solution.objective >= (1 - 1.01e-6) * bound
