import numpy as np
import pytest
from scipy.optimize import minimize

from wpmec import System, harvested_energy, local_energy, offload_energy, rayleigh


def test_harvest_by_simulation():
    rng, channels = np.random.default_rng(0), rayleigh(3, 2, seed=0)
    signal = rng.standard_normal((1000, 4)).view(complex) @ np.array([[1, 2j], [0.5, 1]])
    covariance = signal.T @ signal.conj() / 1000
    received = np.mean(abs(signal @ channels.downlink.conj().T) ** 2, axis=0)
    found = harvested_energy(System(efficiency=[0.2, 0.5, 1]), channels, covariance)
    assert np.allclose(found / received, [0.02, 0.05, 0.1])


def test_shannon_inverted():
    system, gain, power, time = System(snr_gap=2), 3e-6, 1e-3, 0.02
    bits = time * 2e6 * np.log2(1 + power * gain / (2 * 1e-9))
    assert offload_energy(system, gain, time, bits) == pytest.approx(time * (power + 1e-4), rel=1e-12, abs=0)


def test_offloading_at_the_edges():
    found = offload_energy(System(), uplink_gain=[1e-6, 1e-6, 0, 0], time=[0, 0, 1, 1], bits=[0, 1, 0, 1])
    assert found.tolist() == [0, np.inf, 1e-4, np.inf]


def test_no_schedule_is_cheaper():
    """Two bits of three cycles each, in two seconds, with the frequencies found by a general solver."""
    deadline = {"type": "ineq", "fun": lambda f: 2 - (1 / f).sum()}
    best = minimize(lambda f: 0.5 * f @ f, np.arange(3.0, 9), constraints=deadline, bounds=[(0.1, 20)] * 6)
    system = System(block_time=2, cycles_per_bit=3, capacitance=0.5)
    assert local_energy(system, 2) == pytest.approx(best.fun, rel=1e-5)


def test_mistakes_are_refused_by_name():
    with pytest.raises(ValueError, match="bits"):
        local_energy(System(), -1)
    with pytest.raises(ValueError, match="covariance must be 2 by 2"):
        harvested_energy(System(), rayleigh(3, 2), np.eye(3))
    with pytest.raises(ValueError, match="bits has 2 entries, but there are 3 users"):
        local_energy(System(capacitance=[1e-28] * 3), [1, 2])
    with pytest.raises(TypeError, match="system must be"):
        offload_energy(None, 1, 1, 1)
