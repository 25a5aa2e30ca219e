"""`recipes.least_power`, judged in SI units."""

from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest
from reference import assert_feasible, cpu_joules, each_user, radio_watts
from scipy.optimize import minimize_scalar

import wpmec
from wpmec import Channels, System, per_draw
from wpmec.recipes import least_power

pytestmark = pytest.mark.filterwarnings("error")

PARTS = "covariance", "offload_time", "offload_bits", "local_bits"
CHANNELS = wpmec.rayleigh(users=3, antennas=2, draws=2, seed=0)
ALONE = wpmec.rayleigh(users=1, antennas=2, draws=1, seed=2)
GAINS = np.array([2e-5, 5e-6, 1e-6])
ORTHOGONAL = Channels([np.diag(np.sqrt(GAINS))])
MASK = np.array([0, 1, 1])[:, None]
NO_UPLINK = Channels(CHANNELS.downlink, MASK * CHANNELS.uplink)
NO_DOWNLINK = Channels(MASK * CHANNELS.downlink, CHANNELS.uplink)
EVERY_FIELD = {
    "max_power": per_draw([0, 4]),
    "block_time": per_draw([0.05, 0.2]),
    "bandwidth": per_draw([1e6, 3e6]),
    "noise_power": per_draw([2e-9, 5e-10]),
    "snr_gap": per_draw([1.5, 2]),
    "server_capacity": per_draw([8e3, 5e4]),
    "efficiency": per_draw([[0.5, 0.7, 0.9], [0.9, 0.6, 0.3]]),
    "cycles_per_bit": [500, 1000, 2000],
    "capacitance": [1e-28, 3e-28, 5e-29],
    "circuit_power": [0, 1e-4, 1e-5],
    "max_frequency": [2e7, np.inf, 0],
    "weights": [1, 0, 5],
    "stored_energy": [0, 2e-7, 1e-7],
    "max_transmit_power": [np.inf, 1e-5, 1e-4],
    "duplex": "frequency",
}
PROVED = {
    "the paper's": (System(), CHANNELS, 20_000),
    "another budget": (System(max_power=1e-9, weights=[0, 1, 2]), CHANNELS, 20_000),
    "every field": (System(**EVERY_FIELD), CHANNELS, [[4e3, 6e3, 3e3], [3e4, 1e4, 2e4]]),
    "no limits": (System(server_capacity=np.inf, max_frequency=np.inf), CHANNELS, 5e5),
    "small tasks": (System(), wpmec.rayleigh(10, 4, draws=200, seed=11)[[2, 5]], 250),
    "one bit": (System(), CHANNELS, 1),
    "a millionth of a bit": (System(), CHANNELS, 1e-6),
    "radios at their cap": (System(max_transmit_power=1e-4), CHANNELS, 25_000),
    "a full server": (System(), CHANNELS, 76_000),
    "no uplink": (System(), NO_UPLINK, [9e3, 2e4, 2e4]),
    "no downlink, no task": (System(), NO_DOWNLINK, [0, 2e3, 2e4]),
    "orthogonal": (System(server_capacity=0), ORTHOGONAL, [2e3, 5e3, 8e3]),
    "full CPUs": (System(server_capacity=0), ORTHOGONAL, 10_000),
    "alone": (System(stored_energy=1e-7), ALONE, 15_000),
}
FREE = {
    "no tasks": (System(), CHANNELS, 0),
    "enough stored": (System(stored_energy=1e-5), CHANNELS, 11_000),
}
JUST_POSSIBLE = {  # in floating point, each of these is past its limit by round-off
    "a sixth of the server each": (System(), wpmec.rayleigh(6, 4, draws=1, seed=0), 1e4 + 2e5 / 6),
    "a cap of 29,000": (System(block_time=0.29, server_capacity=0), CHANNELS, 29_000),
}
IMPOSSIBLE = {
    "past the server": (System(), CHANNELS, 76_667),
    "past a CPU, with no uplink": (System(), NO_UPLINK, 10_001),
    "past the radios' cap": (System(max_transmit_power=1e-6), CHANNELS, 25_000),
    "past any radio": (System(server_capacity=np.inf), CHANNELS, 1e9),
    "no computer": (System(max_frequency=0, server_capacity=0), CHANNELS, 1),
}
REFUSED = {
    "duplex": (System(duplex="time"), CHANNELS, 1000),
    "negative": (System(), CHANNELS, -1),
    "finite": (System(), CHANNELS, np.nan),
    "downlink": (System(), NO_DOWNLINK, 1000),
}
MIXED = {"mixed": (System(server_capacity=per_draw([0, 2e5])), CHANNELS, 20_000)}


@pytest.fixture(scope="module")
def answers():
    cases = PROVED | FREE | JUST_POSSIBLE | IMPOSSIBLE | MIXED
    return {case: least_power(*arguments).to_dict() for case, arguments in cases.items()}


def assert_tasks_done(system, channels, tasks, answer):
    assert np.all(answer["local_bits"] + answer["offload_bits"] >= np.multiply(tasks, 1 - 1e-12))
    for d, power in enumerate(answer["objective"]):
        plan = SimpleNamespace(**{part: answer[part][d] for part in PARTS})
        plan.objective = (plan.local_bits + plan.offload_bits).sum()
        one = system[d] if system.draws else system
        assert_feasible(replace(one, max_power=power, weights=1), channels[d], plan)
        assert power == pytest.approx(np.trace(plan.covariance).real, rel=1e-14, abs=0)


def test_every_field_is_tried():
    assert set(EVERY_FIELD) == {field.name for field in fields(System)}


@pytest.mark.parametrize("case", PROVED)
def test_feasible_and_proved(answers, case):
    assert_tasks_done(*PROVED[case], answers[case])
    gap = 1 - answers[case]["bound"] / answers[case]["objective"]
    assert np.all((gap > -1e-9) & (gap < 1e-6))


@pytest.mark.parametrize("case", FREE)
def test_tasks_that_need_no_power(answers, case):
    assert_tasks_done(*FREE[case], answers[case])
    assert not answers[case]["objective"].any() and not answers[case]["bound"].any()


@pytest.mark.parametrize("case", JUST_POSSIBLE)
def test_round_off_makes_no_task_impossible(answers, case):
    assert_tasks_done(*JUST_POSSIBLE[case], answers[case])
    assert answers[case]["bound"] == pytest.approx(answers[case]["objective"], rel=1e-4)


@pytest.mark.parametrize("case", IMPOSSIBLE)
def test_tasks_that_no_power_can_do(answers, case):
    assert np.isposinf([answers[case]["objective"], answers[case]["bound"]]).all()
    assert not any(answers[case][part].any() for part in PARTS)


@pytest.mark.parametrize("word", REFUSED)
def test_refusals_name_their_cause(word):
    with pytest.raises(ValueError, match=word):
        least_power(*REFUSED[word])


def test_an_impossible_draw_leaves_the_others_alone(answers):
    assert answers["mixed"]["bound"] == pytest.approx([np.inf, answers["the paper's"]["objective"][1]])


def test_the_budget_and_the_weights_play_no_part(answers):
    assert answers["another budget"]["objective"] == pytest.approx(answers["the paper's"]["objective"])


@pytest.mark.parametrize("case", ["orthogonal", "full CPUs"])
def test_closed_form_for_cpus_on_orthogonal_channels(answers, case):
    watts = 1e-17 * np.power(PROVED[case][2], 3.0) / (0.1 * 0.8 * GAINS)
    assert answers[case]["objective"] == pytest.approx(watts.sum(), rel=1e-7)


def test_one_user_against_a_search(answers):
    system, channels, task = PROVED["alone"]
    ((_, user),) = each_user(system, channels[0])

    def joules(sent):
        def radio(t):
            return t * radio_watts(system, user, sent / t)

        slot = minimize_scalar(radio, bounds=(1e-4, system.block_time), options={"xatol": 1e-12})
        return slot.fun + cpu_joules(system, user, task - sent)

    lack = minimize_scalar(joules, bounds=(task - 10_000, task)).fun - user.stored_energy
    watts = lack / (system.block_time * user.efficiency * np.linalg.norm(user.h) ** 2)
    assert answers["alone"]["objective"] == pytest.approx(watts, rel=1e-7)


def test_marked_tasks_are_for_draws_even_if_there_are_as_many_users(answers):
    system, channels, tasks = PROVED["orthogonal"]
    watts = 1e-17 * np.power(tasks, 3.0) * np.sum(1 / (0.1 * 0.8 * GAINS))
    assert least_power(system, channels[0], per_draw(tasks)).objective == pytest.approx(watts, rel=1e-6)


@pytest.mark.parametrize("accuracy", [None, 0.1])
def test_mixtures_make_up_for_a_failed_or_rough_solve(answers, monkeypatch, accuracy):
    run_clarabel = wpmec.run_clarabel
    monkeypatch.setattr(wpmec, "run_clarabel", lambda problem: accuracy and run_clarabel(problem, accuracy))
    found, best = least_power(*PROVED["every field"]), answers["every field"]
    assert_tasks_done(*PROVED["every field"], found.to_dict())
    assert found.converged.all() and found.objective == pytest.approx(best["objective"], rel=1e-6)


def test_with_no_mixtures_a_failed_solve_shows_as_a_wide_gap(answers, monkeypatch):
    monkeypatch.setattr(wpmec, "run_clarabel", lambda problem: False)
    monkeypatch.setattr("wpmec.recipes.floors.MAX_MIXTURES", 0)
    with pytest.warns(wpmec.ConvergenceWarning, match="2 of 2 draws"):
        poor = least_power(*PROVED["every field"])
    assert_tasks_done(*PROVED["every field"], poor.to_dict())
    assert np.all(poor.bound <= answers["every field"]["objective"]) and np.all(poor.gap > 1e-4)
