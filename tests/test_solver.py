import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from reference import assert_feasible, assert_proved
from scipy.optimize import brentq

from wpmec import SCHEMES, Channels, ConvergenceWarning, System, rayleigh, solve

METHODS = ["interior-point", "ellipsoid", "cvxpy"]
ALONE = Channels([[3e-3, 1e-3j]], [[4e-3, 2e-3]])  # gains of 1e-5 and 2e-5
UNEQUAL = System(
    max_power=4, snr_gap=2, weights=[1, 3, 0.5], efficiency=[0.4, 0.8, 1], cycles_per_bit=[500, 1000, 2000],
    capacitance=[1e-28, 3e-28, 1e-29], circuit_power=[0, 1e-4, 1e-3], max_frequency=[2e7, np.inf, 1e8],
)  # fmt: skip


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("antennas", [1, 2, 7])
def test_feasible_and_proved(method, scheme, antennas):
    channels = rayleigh(3, antennas, seed=1)
    solution = solve(UNEQUAL, channels, scheme, method)
    assert_proved(UNEQUAL, channels, solution, scheme)
    assert solution.local_bits.any() == (scheme != "offload")
    assert not (scheme == "local" and solution.offload_time.any())
    assert scheme != "isotropic" or np.allclose(solution.covariance, 4 * np.eye(antennas) / antennas)


RANDOM_CASES = [
    *((seed, SCHEMES[seed % 4], ("frequency", "time")[seed // 4 % 2]) for seed in range(200)),
    (1851, "offload", "frequency"),  # a rate so near 0 that the logarithm of a ratio loses it
    (961, "local", "frequency"),  # less than one bit
]


@pytest.mark.parametrize(("seed", "scheme", "duplex"), RANDOM_CASES)
def test_random_systems_are_proved(seed, scheme, duplex):
    """Every parameter ranges over the literature's values and beyond, its zero or infinity included."""
    rng = np.random.default_rng(seed)
    K, N = rng.geometric([1 / 12, 1 / 4]).clip(1, [60, 12])

    def decades(low, high, size=None, extreme=None):
        value = 10 ** rng.uniform(low, high, size)
        return value if extreme is None else np.where(rng.random(size) < 0.2, extreme, value)

    def users(low, high, extreme=None):
        return decades(low, high, rng.choice([1, K]), extreme)

    system = System(
        max_power=decades(-3, 3),
        block_time=decades(-3, 0.5),
        bandwidth=decades(5, 8),
        noise_power=decades(-15, -8),
        snr_gap=decades(0, 1),
        server_capacity=decades(3, 9, extreme=np.inf),
        efficiency=users(-1, 0),
        cycles_per_bit=users(1, 4),
        capacitance=users(-29, -25),
        circuit_power=users(-6, -1, extreme=0),
        max_frequency=users(6, 9.5, extreme=np.inf),
        weights=users(-2, 1, extreme=0),
        stored_energy=users(-10, -3, extreme=0) * rng.integers(2),
        duplex=duplex,
    )
    # From pure scattering to a pure line of sight, with the users all round or nearly in one direction.
    scattered, direct = rayleigh(K, N, seed=rng, gain=1e-3), rng.choice([0, 0.8, 1])
    steering = np.exp(1j * np.outer(rng.normal(0, rng.choice([0.03, 3]), K), np.arange(N))) * 1e-3**0.5
    loss = np.sqrt(decades(-5.5, 0) * decades(-rng.choice([0, 2, 5]), 0, (K, 1)))
    links = (scattered.downlink, scattered.uplink)
    channels = Channels(*(loss * (direct**0.5 * steering + (1 - direct) ** 0.5 * link) for link in links))
    assert_proved(system, channels, solve(system, channels, scheme), scheme)

    capped = replace(system, max_transmit_power=users(-7, 0, extreme=rng.choice([0, np.inf])))
    assert_proved(capped, channels, solve(capped, channels, scheme), scheme)


@pytest.mark.parametrize("watts", [0.01, 0.3, 3, 10, 30, 1000])
def test_the_methods_agree(watts):
    channels = rayleigh(6, 4, seed=2)
    values = [solve(System(max_power=watts), channels, method=method).objective for method in METHODS]
    assert np.ptp(values) <= 1e-6 * max(values)


@pytest.mark.parametrize("method", METHODS)
def test_one_user_by_hand(method):
    nats = brentq(lambda y: (y - 1) * np.exp(y) + 1 - 1e-4 / 5e-5, 0, 10)
    per_bit = 5e-5 * np.exp(nats) * np.log(2) / 2e6
    local = np.sqrt(per_bit / 3e-17)
    offloaded = (0.1 * 0.8 * 1e-5 - 1e-17 * local**3) / per_bit
    solution = solve(System(max_power=1), ALONE, method=method)
    assert solution.objective == pytest.approx(local + offloaded, rel=1e-6)
    assert np.allclose([solution.local_bits, solution.duals.energy], [[local], [1 / per_bit]], rtol=1e-2)


@pytest.mark.parametrize("method", METHODS)
def test_time_runs_out(method):
    solution = solve(System(max_power=100, server_capacity=np.inf), ALONE, "offload", method)
    shannon = 0.1 * 2e6 * np.log2(1 + (0.8 * 100 * 1e-5 - 1e-4) * 2e-5 / 1e-9)
    assert solution.converged and solution.objective == pytest.approx(shannon, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_saturation(method):
    solution = solve(System(max_power=1000), rayleigh(4, 4, seed=0), method=method)
    assert np.allclose(solution.cpu_frequency, 1e8) and np.isclose(solution.offload_bits.sum(), 2e5)


def test_the_remark():
    channels = rayleigh(10, 4, draws=20, seed=0)
    scarce, plentiful = (solve(System(max_power=watts), channels) for watts in (1, 1000))
    assert scarce.local_bits.min() > 100 and np.allclose(scarce.spent_energy / scarce.harvested_energy, 1)
    assert (plentiful.spent_energy < 0.9 * plentiful.harvested_energy).any(axis=1).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "reach", "heard", "like"),
    [
        ({"server_capacity": 0}, 1, 1, "local"),
        ({}, 1, 0, "local"),
        ({"max_frequency": 0}, 1, 1, "offload"),
        ({"max_power": 0}, 1, 1, None),
        ({}, 0, 1, None),
        ({"max_frequency": 0, "server_capacity": 0}, 1, 1, None),
    ],
)
def test_zeros_act_as_benchmarks(method, changes, reach, heard, like):
    full, system = rayleigh(3, 2, seed=0), System(**{"max_power": 1, **changes})
    channels = Channels(reach * full.downlink, heard * full.uplink)
    solution = solve(system, channels, method=method)
    assert_proved(system, channels, solution)
    expected = solve(System(max_power=1), full, like).objective if like else 0
    assert solution.objective == pytest.approx(expected, rel=2e-6, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_user_out_of_reach_is_left_out(method):
    full, system = rayleigh(3, 4, seed=0), System(weights=1, server_capacity=np.inf, max_frequency=np.inf)
    solution = solve(system, Channels(full.downlink * [[1], [1], [0]], full.uplink), method=method)
    others = solve(system, Channels(full.downlink[:2], full.uplink[:2]))
    assert solution.objective == pytest.approx(others.objective, rel=2e-6)
    assert solution.duals.energy[2] == np.inf and solution.duals.capacity == 0


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_tolerance_gives_a_flagged_answer_and_one_warning(method):
    channels = rayleigh(5, 3, seed=0)
    with pytest.warns(ConvergenceWarning) as caught:
        solution = solve(System(max_power=1), channels, method=method, tol=1e-300)
        batch = solve(System(max_power=1), rayleigh(5, 3, draws=6, seed=0), method=method, tol=1e-15)
    assert len(caught) == 2 - solution.converged and caught[-1].filename == __file__
    assert not batch.converged.all() and batch.gap.max() < 1e-6
    assert_feasible(System(max_power=1), channels, solution)


def test_chunks_bound_the_memory_and_change_nothing():
    peaks, channels = [], rayleigh(10, 4, draws=6000, seed=0)
    for draws in (1500, 6000):
        tracemalloc.start()
        solution = solve(System(max_power=100), channels[:draws])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
    assert np.allclose(
        solution.objective[::999], solve(System(max_power=100), channels[::999]).objective, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scheme": "beam"}, "scheme must be one of 'joint', 'local', 'offload', 'isotropic'"),
        ({"method": "newton"}, "method must be one of 'interior-point', 'ellipsoid', 'cvxpy'"),
        ({"tol": 0}, "tol must be above 0"),
        ({"system": replace(UNEQUAL, weights=[1, 2])}, "weights has 2 entries, but there are 3 users"),
        ({"system": {"max_power": 1}}, "system must be a wpmec.System"),
        ({"channels": np.ones((3, 2))}, "channels must be wpmec.Channels"),
        (
            {"channels": rayleigh(101, 2), "method": "ellipsoid"},
            "limit of 100 users.*use solve with method='interior-point'",
        ),
        (
            {"channels": rayleigh(40, 40), "method": "cvxpy"},
            "limit.*32.*use solve with method='interior-point'",
        ),
        ({"channels": rayleigh(5001, 1)}, "limit of 5000 users"),
        ({"channels": rayleigh(1, 2000, draws=60)}, "limit of 200,000,000"),
        ({"system": System(max_power=1e-300, noise_power=1e300)}, "double precision"),
    ],
)
def test_a_mistake_is_refused_by_name(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(**{"system": System(), "channels": rayleigh(3, 2, seed=0), **arguments})


def test_the_default_method_loads_neither_cvxpy_nor_matplotlib():
    code = "import sys, wpmec; wpmec.solve(wpmec.System(), wpmec.rayleigh(2, 2)); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "wpmec.interior" in loaded and not {"cvxpy", "matplotlib"} & set(loaded)
