"""`recipes.saturating`, judged in SI units."""

from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest
from reference import assert_feasible, maximum

import wpmec
from wpmec import Channels, System, per_draw
from wpmec.recipes import saturating

pytestmark = pytest.mark.filterwarnings("error")

CEILING, KNEE = 12.3e-6, 44e-6
CHANNELS = wpmec.rayleigh(users=3, antennas=2, draws=2, seed=0)
GAINS, BUDGETS = np.array([2e-5, 5e-6]), [0.01, 3, 300]
PARTS = "covariance", "offload_time", "offload_bits", "local_bits", "objective"

EVERY_FIELD = {
    "max_power": per_draw([2, 20]),
    "block_time": per_draw([0.05, 0.3]),
    "bandwidth": per_draw([1e6, 3e6]),
    "noise_power": per_draw([1e-10, 2e-9]),
    "snr_gap": per_draw([2, 1.5]),
    "server_capacity": per_draw([5e3, np.inf]),
    "efficiency": per_draw([0.1, 0.9]),
    "cycles_per_bit": [500, 1000, 2000],
    "capacitance": per_draw([[1e-28, 2e-28, 5e-29], [3e-28, 1e-28, 1e-28]]),
    "circuit_power": [0, 1e-5, 1e-4],
    "max_frequency": [np.inf, 1e7, 1e8],
    "weights": per_draw([[1, 2, 3], [2, 0, 1]]),
    "stored_energy": per_draw([1e-7, 2e-6]),
    "max_transmit_power": [np.inf, 1e-5, 1e-4],
    "duplex": "frequency",
}


def dead_users():
    """User 0 harvests nothing, and user 1 cannot offload."""
    return Channels(CHANNELS.downlink * [[0], [1], [1]], CHANNELS.uplink * [[1], [0], [1]])


def call(system, channels=CHANNELS, ceiling=CEILING, knee=KNEE):
    return system, channels, ceiling, knee


SOLVED = {
    "paper": call(System(), wpmec.rayleigh(10, 4, 3, seed=1)),
    "weak signals": call(System(max_power=1e-5)),
    "strong signals": call(System(max_power=1000)),
    "far below the knee": call(
        System(max_power=0.1, stored_energy=np.linspace(0, 1e-5, 10)),
        wpmec.rayleigh(10, 4, 8, 3),
        0.024,
        0.03,
    ),
    "one user": call(System(), wpmec.rayleigh(1, 3, 2, seed=2)),
    "one antenna": call(System(), wpmec.rayleigh(3, 1, 2, seed=3)),
    "two beams": call(
        System(max_power=per_draw(BUDGETS), server_capacity=0, weights=1),
        Channels(np.tile(np.diag(np.sqrt(GAINS)), (3, 1, 1))),
    ),
    "every field": call(System(**EVERY_FIELD)),
    "other efficiency": call(System(**EVERY_FIELD | {"efficiency": 0.5})),
    "nearly linear": call(System(**EVERY_FIELD), ceiling=50, knee=100),
    "own curves": call(System(), ceiling=[5e-6, 2e-5, 3e-5], knee=[1e-5, 9e-5, 3e-5]),
    "dead users": call(System(), dead_users()),
    "dead user with a battery": call(System(stored_energy=[1e-6, 0, 0]), dead_users()),
    "batteries alone": call(System(max_power=0, stored_energy=[1e-6, 0, 1e-7])),
    "no energy": call(System(max_power=0)),
    "no cpus": call(System(max_frequency=0)),
    "no weights": call(System(weights=0)),
}
REFUSED = {
    "time duplex": ("duplex", call(System(duplex="time"))),
    "no ceiling": ("ceiling", call(System(), ceiling=0)),
    "swapped": ("ceiling <= knee", call(System(), ceiling=KNEE, knee=CEILING)),
    "infinite knee": ("knee", call(System(), knee=np.inf)),
    "nan": ("ceiling", call(System(), ceiling=np.nan)),
}


@pytest.fixture(scope="module")
def answers():
    return {name: saturating(*arguments).to_dict() for name, arguments in SOLVED.items()}


def assert_feasible_with_curve(found, system, channels, ceiling, knee):
    """At the power that a user receives, the curve is a linear harvester with the slope of its chord."""
    for d in range(channels.draws):
        one = SimpleNamespace(**{name: found[name][d] for name in PARTS})
        received = np.array([max(np.vdot(h, one.covariance @ h).real, 0) for h in channels.downlink[d]])
        chord = np.divide(ceiling, received + knee)
        assert_feasible(replace(system[d] if system.draws else system, efficiency=chord), channels[d], one)


@pytest.mark.parametrize("name", SOLVED)
def test_the_answer_is_feasible_and_meets_its_bound(answers, name):
    found = answers[name]
    assert_feasible_with_curve(found, *SOLVED[name])
    assert np.all(found["objective"] <= found["bound"] * (1 + 1e-9))
    assert np.all(found["objective"] >= found["bound"] * (1 - 1e-6))


def assert_optimum(found, expected):
    np.testing.assert_allclose(found["objective"], expected, rtol=1e-6)
    assert np.all(found["bound"] >= np.multiply(expected, 1 - 1e-9))


def test_two_beams_match_a_search_over_the_split(answers):
    def searched(watts):
        def bits(split):
            received = GAINS * watts * [split, 1 - split]
            return np.cbrt(0.1 * CEILING * received / (received + KNEE) / 1e-17).sum()

        return maximum(bits, 1)

    assert_optimum(answers["two beams"], [searched(watts) for watts in BUDGETS])


@pytest.mark.parametrize("name", ["one user", "one antenna"])
def test_a_known_beam_gives_a_linear_problem(answers, name):
    """Here one beam gives every user its most, so the received powers are known beforehand."""
    system, channels, *_ = SOLVED[name]
    chord = CEILING / (system.max_power * channels.downlink_gain + KNEE)
    linear = wpmec.solve(replace(system, efficiency=per_draw(chord)), channels, tol=1e-8)
    assert_optimum(answers[name], linear.objective)


def test_a_distant_knee_gives_p1_with_every_field(answers):
    assert set(EVERY_FIELD) == {field.name for field in fields(System)}
    linear = wpmec.solve(System(**EVERY_FIELD | {"efficiency": 0.5}), CHANNELS, tol=1e-8)
    most_received = np.asarray(EVERY_FIELD["max_power"]).max() * CHANNELS.downlink_gain.max()
    least_share = 100 / (100 + most_received)  # of the linear harvest, and so of the optimum
    found = answers["nearly linear"]
    assert np.all(found["objective"] <= linear.upper_bound)
    assert np.all(found["bound"] >= least_share * linear.objective)


def test_the_curve_replaces_the_efficiency(answers):
    assert_optimum(answers["other efficiency"], answers["every field"]["objective"])


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_not_supported_is_refused_by_name(name):
    words, arguments = REFUSED[name]
    with pytest.raises(ValueError, match=words):
        saturating(*arguments)


def test_marked_curves_are_for_draws_even_if_there_are_as_many_users():
    knees = [5e-5, 1e-4, 2e-4]
    each = [saturating(System(), CHANNELS[0], CEILING, knee).objective for knee in knees]
    assert_optimum(saturating(System(), CHANNELS[0], CEILING, per_draw(knees)).to_dict(), each)


@pytest.mark.parametrize("gives_a_point", [False, True])
def test_a_failed_solver_leaves_a_wide_but_valid_gap(answers, monkeypatch, gives_a_point):
    def broken(problem):
        rng = np.random.default_rng(0)
        for variable in problem.variables():
            variable.save_value(rng.normal(size=variable.shape))
        return gives_a_point

    monkeypatch.setattr(wpmec, "run_clarabel", broken)
    with pytest.warns(wpmec.ConvergenceWarning, match="3 of 3 draws"):
        found = saturating(*SOLVED["paper"])
    assert_feasible_with_curve(found.to_dict(), *SOLVED["paper"])
    assert np.all(found.bound >= answers["paper"]["objective"]) and np.all(found.gap > 1e-5)


def test_a_second_try_makes_up_for_a_failed_solve(answers, monkeypatch):
    run_clarabel, works = wpmec.run_clarabel, iter([False] * 3 + [True] * 3)
    monkeypatch.setattr(wpmec, "run_clarabel", lambda problem: next(works) and run_clarabel(problem))
    assert_optimum(saturating(*SOLVED["paper"]).to_dict(), answers["paper"]["objective"])
