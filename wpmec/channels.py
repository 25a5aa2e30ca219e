"""Channel vectors, and the paper's Rayleigh model of them."""

import reprlib
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .system import NON_NEGATIVE, Array, System, as_numbers, count, count_users, parameter

MAX_ENTRIES = 200_000_000  # complex numbers in one array that the package makes: 3.2 GB


@np.errstate(over="ignore", invalid="ignore")
def power_gain(vectors: Array) -> Array:
    """The squared norm of each vector along the last axis."""
    return np.vecdot(vectors, vectors).real


@dataclass(frozen=True, init=False, eq=False)
class Channels:
    """The channel vectors of all users, for one draw or for many.

    Index it to pick draws: ``channels[0]`` is one draw and ``channels[:10]`` is ten.

    Parameters
    ----------
    downlink, uplink
        The complex amplitudes :math:`h_i` and :math:`g_i`, path loss included, one user to a row.
        Both have shape (K, N), or both (draws, K, N). They are copied. A zero channel is valid.

    Examples
    --------
    >>> channels = Channels(downlink=[[1e-3, 2e-3j]], uplink=[[3e-3, 4e-3]])
    >>> channels.users, channels.antennas, channels.draws
    (1, 2, None)
    >>> channels.uplink_gain
    array([2.5e-05])
    """

    downlink: Array
    uplink: Array

    def __init__(self, downlink: ArrayLike, uplink: ArrayLike) -> None:
        links = {"downlink": downlink, "uplink": uplink}
        arrays = {name: as_numbers(name, value, "iufc") for name, value in links.items()}
        shape = arrays["downlink"].shape
        if len(shape) not in (2, 3) or 0 in shape:
            raise ValueError(f"downlink must have shape (K, N) or (draws, K, N), none of them 0; got {shape}")
        if arrays["uplink"].shape != shape:
            raise ValueError(f"uplink must have the downlink's shape {shape}, got {arrays['uplink'].shape}")
        for name, array in arrays.items():
            if not np.isfinite(array).all():
                raise ValueError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}")
        _hold(self, *(np.array(array, complex, order="C") for array in arrays.values()))
        _warn_of_gain(max(self.downlink_gain.max(), self.uplink_gain.max()))

    def __getitem__(self, draws: Any) -> "Channels":
        if self.draws is None:
            raise TypeError("these channels are one draw, with no draws axis to index")
        if isinstance(draws, tuple) or (downlink := self.downlink[draws]).ndim > 3 or downlink.size == 0:
            raise IndexError(f"an index must pick one or more of the {self.draws} draws, got {draws!r}")
        return _hold(object.__new__(Channels), downlink, self.uplink[draws])

    def __repr__(self) -> str:
        return f"Channels(users={self.users}, antennas={self.antennas}, draws={self.draws})"

    @property
    def users(self) -> int:
        """K, the number of users."""
        return self.downlink.shape[-2]

    @property
    def antennas(self) -> int:
        """N, the number of antennas at the access point."""
        return self.downlink.shape[-1]

    @property
    def draws(self) -> int | None:
        """The number of draws, or `None` without a draws axis."""
        return len(self.downlink) if self.downlink.ndim == 3 else None

    @property
    def downlink_gain(self) -> Array:
        r"""The power gains :math:`\|h_i\|^2`."""
        return power_gain(self.downlink)

    @property
    def uplink_gain(self) -> Array:
        r"""The power gains :math:`\tilde g_i = \|g_i\|^2` of the paper's (4)."""
        return power_gain(self.uplink)


def _hold(channels: Channels, downlink: Array, uplink: Array) -> Channels:
    """Freeze two arrays that are known to be valid, and that no caller owns, into `channels`."""
    for name, array in (("downlink", downlink), ("uplink", uplink)):
        array.flags.writeable = False
        object.__setattr__(channels, name, array)
    return channels


def _warn_of_gain(gain: float) -> None:
    if gain > 1:
        message = f"a channel power gain of {gain:.3g} is above 1: is it in dB, or is the path loss missing?"
        warnings.warn(message, stacklevel=3)


def with_draws_axis(channels: Channels) -> Channels:
    """The same channels, as a batch of one if they are a single draw."""
    if channels.draws:
        return channels
    return _hold(object.__new__(Channels), channels.downlink[None], channels.uplink[None])


def check_pair(system: System, channels: Channels, one_draw: bool = False) -> None:
    """Refuse a system and channels that do not belong together."""
    if not isinstance(channels, Channels):
        raise TypeError(f"channels must be wpmec.Channels(downlink, uplink), got {reprlib.repr(channels)}")
    count_users(system, channels.users)
    if one_draw and channels.draws:
        raise ValueError(f"channels must be one draw, such as channels[0]; got {channels}")


def rayleigh(
    users: int, antennas: int, draws: int | None = None, seed: Any = None, gain: ArrayLike = 5e-6
) -> Channels:
    """Draw independent Rayleigh channels, as in the paper's Section IV.

    Parameters
    ----------
    users, antennas, draws
        The shape. Their product may be at most 2e8. Without `draws` there is no draws axis.
    seed
        Anything that `numpy.random.default_rng` takes. Asking for more draws keeps the first ones.
    gain
        The mean power gain per antenna, as a ratio: one number, or one for each user.

    Examples
    --------
    >>> rayleigh(users=10, antennas=4, draws=500, seed=0).downlink.shape
    (500, 10, 4)
    """
    users, antennas = count("users", users), count("antennas", antennas)
    size = 1 if draws is None else count("draws", draws)
    if size * users * antennas > MAX_ENTRIES:
        raise ValueError(
            f"draws * users * antennas = {size * users * antennas:,} is past the limit of {MAX_ENTRIES:,}; "
            "draw them in several calls"
        )
    gains = np.atleast_1d(parameter("gain", gain, NON_NEGATIVE, per_user=True))
    count_users(System(), users, gain=gains)
    _warn_of_gain(antennas * gains.max())
    try:
        generator = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(f"seed must be a non-negative integer or a NumPy Generator, got {seed!r}") from None
    both = generator.standard_normal((size, 2, users, 2 * antennas)).view(complex)
    both *= np.sqrt(gains / 2)[:, None]
    channels = _hold(object.__new__(Channels), both[:, 0], both[:, 1])
    return channels[0] if draws is None else channels
