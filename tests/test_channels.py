import numpy as np
import pytest

from wpmec import Channels, System, rayleigh, solve

H = np.array([[1, 2j, 3], [4, 5, -6j]]) / 1024


@pytest.mark.parametrize("form", [H.tolist(), H.astype(np.complex64), np.asfortranarray(H)])
def test_ordinary_forms_give_the_same_result(form):
    assert solve(System(), Channels(form, abs(H))).objective == solve(System(), Channels(H, abs(H))).objective


def test_the_callers_array_is_copied_and_left_alone():
    mine = H.copy()
    channels = Channels(mine, mine)
    mine[0, 0] = 0
    assert np.array_equal(channels.downlink, H) and not channels.uplink.flags.writeable


@pytest.mark.parametrize(
    ("downlink", "uplink", "message"),
    [
        (H[0], H[0], "downlink must have shape"),
        (H[:0], H[:0], "downlink must have shape"),
        (H, H.T, "uplink must have the downlink's shape"),
        (H, H * np.nan, "uplink must be finite"),
        ("h.mat", H, "downlink must hold numbers"),
    ],
)
def test_a_mistake_is_refused_by_name(downlink, uplink, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Channels(downlink, uplink)


def test_a_missing_path_loss_is_pointed_out():
    with pytest.warns(UserWarning, match="path loss"):
        Channels(H, 1024 * H)
    with pytest.warns(UserWarning, match="dB"):
        rayleigh(2, 2, gain=53)


def test_rayleigh_has_the_stated_moments():
    channels = rayleigh(2, 3, draws=20_000, seed=0, gain=[1e-6, 4e-6])
    entries = np.hstack([channels.downlink, channels.uplink]).reshape(20_000, -1) * 1e3
    expected = np.diag(np.tile(np.repeat([1, 4], 3), 2))
    assert abs(entries.T @ entries.conj() / 20_000 - expected).max() < 0.12
    assert abs(entries.T @ entries / 20_000).max() < 0.12  # circular symmetry


def test_more_draws_keep_the_first_ones():
    many = rayleigh(3, 2, draws=9, seed=1)
    assert np.array_equal(many[:4].uplink, rayleigh(3, 2, draws=4, seed=1).uplink)
    assert np.array_equal(many[0].downlink, rayleigh(3, 2, seed=1).downlink)
    assert [one.draws for one in many] == [None] * 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"users": 0}, "users must be at least 1"),
        ({"antennas": 2.5}, "antennas must be an integer"),
        ({"draws": 10**9}, "limit of 200,000,000"),
        ({"gain": -53}, "gain.*dB"),
        ({"gain": [1e-6] * 3}, "gain has 3 entries"),
        ({"seed": "a"}, "seed"),
    ],
)
def test_rayleigh_refuses_by_name(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rayleigh(**{"users": 2, "antennas": 2, **arguments})


def test_only_draws_can_be_indexed():
    with pytest.raises(TypeError, match="one draw"):
        rayleigh(2, 2)[0]
    with pytest.raises(IndexError, match="draws"):
        rayleigh(2, 2, draws=3)[:, 0]
