"""Channels as people hold them, through files that are written and read back."""

from itertools import permutations

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

from wpmec import Channels, System, per_draw, rayleigh, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

AXES = "draws", "users", "antennas"
TRUE = rayleigh(4, 4, draws=4, seed=0)  # all sizes equal, so that only the values can reveal a swap
H, G = TRUE.downlink, TRUE.uplink
GAINS = rayleigh(10, 1, draws=6, seed=0).downlink_gain


def assert_same(channels, downlink, uplink_gain):
    assert channels.downlink.shape == downlink.shape
    assert np.allclose(channels.downlink, downlink, rtol=1e-12, atol=0)
    assert np.allclose(channels.uplink_gain, uplink_gain, rtol=1e-12, atol=0)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_axes_in_any_order(order):
    axes = [AXES[axis] for axis in order]
    assert_same(Channels(H.transpose(order), G.transpose(order), axes=axes), H, TRUE.uplink_gain)
    gains = (abs(G.transpose(order)) ** 2).sum(order.index(2))
    assert_same(Channels(H.transpose(order), uplink_gain=gains, axes=axes), H, TRUE.uplink_gain)


def test_an_axis_that_is_left_out_has_length_one():
    assert_same(Channels(H[..., 0].T, axes=("users", "draws")), H[..., :1], abs(H[..., 0]) ** 2)


def test_the_uplink_may_be_absent_or_on_other_antennas_or_a_gain():
    assert_same(Channels(H), H, TRUE.downlink_gain)
    assert_same(Channels(H, G[..., :2]), H, (abs(G[..., :2]) ** 2).sum(-1))
    by_gain = solve(System(max_power=1), Channels(H, uplink_gain=TRUE.uplink_gain))
    assert np.allclose(by_gain.objective, solve(System(max_power=1), TRUE).objective, rtol=1e-9)


def test_gains_are_powers():
    solution = solve(System(max_power=0.1), Channels.from_gains(GAINS), "local")
    assert np.allclose(solution.local_bits, np.cbrt(0.08 * 0.1 * GAINS / 1e-17))
    transposed = Channels.from_gains(GAINS.T, 2 * GAINS.T, axes=("users", "draws"))
    assert_same(transposed, np.sqrt(GAINS)[..., None], 2 * GAINS)


def test_a_matlab_struct(tmp_path):
    struct = {"h": H.transpose(1, 2, 0), "g": G.transpose(1, 2, 0), "gains": GAINS}
    savemat(tmp_path / "run.mat", {"run": struct})
    run = loadmat(tmp_path / "run.mat")["run"]
    assert_same(Channels(run["h"], run["g"], axes=("users", "antennas", "draws")), H, TRUE.uplink_gain)
    assert_same(Channels.from_gains(run["gains"]), np.sqrt(GAINS)[..., None], GAINS)
    with pytest.raises(TypeError, match="struct.*h, g, gains"):
        Channels(run)


def test_parameters_from_a_matlab_struct(tmp_path):
    savemat(tmp_path / "run.mat", {"run": {"P": 3, "w": [1, 1.5], "P_each": [[1], [2]], "name": "office"}})
    run = loadmat(tmp_path / "run.mat")["run"]
    assert System(max_power=run["P"], weights=run["w"]) == System(max_power=3, weights=[1, 1.5])
    assert System(max_power=per_draw(run["P_each"])) == System(max_power=per_draw([1, 2]))
    with pytest.raises(TypeError, match="max_power must hold numbers.*office"):
        System(max_power=run["name"])


def test_a_matlab_73_file(tmp_path):
    """MATLAB's users by antennas by draws are stored in reverse, with a record for each complex number."""
    reverse = H.transpose(0, 2, 1)
    with h5py.File(tmp_path / "run.mat", "w", userblock_size=512) as file:
        file["h"] = np.rec.fromarrays([reverse.real, reverse.imag], names="real,imag")
        file["gains"] = GAINS.T
        file["h"].attrs["MATLAB_class"] = file["gains"].attrs["MATLAB_class"] = np.bytes_("double")
    with h5py.File(tmp_path / "run.mat") as file:
        for h in (file["h"], file["h"][()]):
            assert_same(Channels(h, axes=("draws", "antennas", "users")), H, TRUE.downlink_gain)
            with pytest.raises(ValueError, match="reverses.*axes="):
                Channels(h)
        assert np.allclose(
            Channels.from_gains(file["gains"], axes=("users", "draws")).uplink_gain, GAINS, atol=0
        )
        with pytest.raises(ValueError, match=r"draws by users, pass axes=\('users', 'draws'\)"):
            Channels.from_gains(file["gains"])


@pytest.mark.parametrize("form", ["{:.17g}{:+.17g}i", "({:.17g}{:+.17g}j)", " {:.17e} {:+.17e}i"])
def test_a_csv_of_complex_text(tmp_path, form):
    rows = [",".join(form.format(entry.real, entry.imag) for entry in row) for row in H[0]]
    (tmp_path / "h.csv").write_text("\n".join(["a,b,c,d", *rows]))
    assert_same(Channels(pd.read_csv(tmp_path / "h.csv")), H[0], TRUE.downlink_gain[0])
    with pytest.raises(TypeError, match="got 'a'.*header"):
        Channels(pd.read_csv(tmp_path / "h.csv", header=None))


def test_pandas_columns_of_dtype_object():
    assert_same(Channels(pd.Series(list(H[0]))), H[0], TRUE.downlink_gain[0])
    assert_same(Channels.from_gains(pd.Series(GAINS[0], dtype=object)), np.sqrt(GAINS[0])[:, None], GAINS[0])


@pytest.mark.parametrize(
    ("arguments", "axes", "remedy"),
    [
        ((GAINS,), None, "from_gains"),
        ((GAINS,), ("draws", "users"), "from_gains"),
        ((H, TRUE.uplink_gain[..., None]), None, "uplink_gain"),
        ((H, TRUE.uplink_gain[..., None].repeat(4, -1)), None, "uplink_gain"),
    ],
)
def test_gains_in_the_place_of_amplitudes_are_pointed_out(arguments, axes, remedy):
    with pytest.warns(UserWarning, match=remedy) as caught:
        Channels(*arguments, axes=axes)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Channels(np.ones((5, 1, 4, 1))), "Index away.*axes="),
        (lambda: Channels(np.ones((2, 5, 1, 1, 4, 1, 1))), "Index away.*axes="),
        (lambda: Channels(H, axes=("users", "antennas")), "one axis for each"),
        (lambda: Channels(H, axes=("users", "users", "draws")), "distinct names"),
        (lambda: Channels(H, TRUE.uplink_gain), "uplink_gain"),
        (lambda: Channels(H, G, uplink_gain=TRUE.uplink_gain), "not both"),
        (lambda: Channels(H, uplink_gain=GAINS), r"4 users and 4 draws; got shape \(6, 10\)"),
        (lambda: Channels(GAINS[0]), "from_gains"),
        (lambda: Channels.from_gains(GAINS[:, :1]), "could be either.*axes="),
        (lambda: Channels.from_gains(10 * np.log10(GAINS)), "dB"),
        (lambda: Channels.from_gains(H[0]), "complex amplitudes"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
