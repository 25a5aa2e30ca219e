import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from wpmec import System, dbm_to_watts


def test_dbm():
    assert np.allclose(dbm_to_watts([-np.inf, 0, 30, 43]), [0, 1e-3, 1, 19.9526], rtol=1e-5, atol=0)


@pytest.mark.parametrize(
    "weights", [[1, 2, 3], (1.0, 2.0, 3.0), np.float32([[1, 2, 3]]), np.uint8([[1], [2], [3]])]
)
def test_ordinary_forms_give_the_same_system(weights):
    system = System(weights=weights, max_power=np.array([[2]], np.uint8))
    assert system == System(weights=np.array([1.0, 2.0, 3.0]), max_power=2.0) != System(max_power=2.0)
    assert type(system.max_power) is float and system.weights.shape == (3,)
    assert len({system, replace(system), pickle.loads(pickle.dumps(system))}) == 1


def test_a_system_is_frozen_and_keeps_its_own_copy():
    weights = np.ones(2)
    system = System(weights=weights)
    weights[0] = 5
    assert system.weights[0] == 1
    with pytest.raises(FrozenInstanceError):
        system.max_power = 1
    with pytest.raises(ValueError, match="read-only"):
        system.weights[0] = 2


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("noise_power", -90, "got -90.*dBm"),
        ("circuit_power", [1e-4, -10], "got -10.*dBm"),
        ("max_power", np.nan, "got nan"),
        ("max_power", np.inf, "finite"),
        ("max_power", "40 dBm", "numbers, got '40 dBm'.*units"),
        ("max_power", True, "must hold numbers"),
        ("max_power", 1j, "real numbers"),
        ("max_power", None, "must hold numbers"),
        ("max_power", [1, 2], "one number"),
        ("block_time", 0, "positive"),
        ("efficiency", 80, r"\(0, 1\], got 80"),
        ("snr_gap", 0.5, "at least 1"),
        ("server_capacity", -1, "at least 0"),
        ("weights", [1, -1], "at least 0"),
        ("stored_energy", -1e-6, "at least 0"),
        ("duplex", "tdd", "'frequency', 'time'"),
        ("weights", [], "one for each user"),
        ("weights", np.ones((2, 2)), r"shape \(2, 2\).*per_draw"),
        ("weights", [[1, 2], [3]], "equal length"),
        ("weights", np.ma.array([1, 2], mask=[0, 1]), "masked"),
    ],
)
def test_a_mistake_is_refused_by_name(field, value, message):
    with pytest.raises((ValueError, TypeError), match=f"{field}.*{message}"):
        System(**{field: value})
