"""The system's parameters, and the checks that every number from a caller passes."""

import reprlib
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
PerUser: TypeAlias = Any  # given as anything array-like; kept as a float or a read-only vector


class Range(NamedTuple):
    """The closed interval that a parameter must lie in, and how a message describes it."""

    low: float
    high: float
    wording: str


_TINY, _HUGE = float(np.finfo(float).tiny), float(np.finfo(float).max)
FINITE = Range(-_HUGE, _HUGE, "finite")
POSITIVE = Range(_TINY, _HUGE, "positive and finite")
NON_NEGATIVE = Range(0, _HUGE, "finite and at least 0")
UP_TO_INFINITY = Range(0, np.inf, "at least 0 (inf is allowed)")


def as_numbers(name: str, value: object, kinds: str = "iuf") -> Array:
    """View `value` as an array of one of NumPy's `kinds`, or say why it is not one."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        array = np.asarray(float(value) if type(value) is int else value)  # a Python int may pass 64 bits
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length, got {reprlib.repr(value)}") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise TypeError(f"{name} must hold {wanted}, got {reprlib.repr(value)}")
    return array


def checked(name: str, value: object, allowed: Range) -> Array:
    """A copy of `value` in double precision, with every entry in the `allowed` range."""
    array = np.asarray(as_numbers(name, value).astype(float) + 0.0)  # the sum turns -0.0 into 0.0
    wrong = array[~((array >= allowed.low) & (array <= allowed.high))]
    if wrong.size:
        hint = ""
        if wrong[0] < 0 and name.endswith("_power"):
            hint = "; powers are in watts, so convert dBm with wpmec.dbm_to_watts"
        elif wrong[0] < 0 and name.endswith("gain"):
            hint = "; gains are ratios, so convert dB with 10 ** (dB / 10)"
        raise ValueError(f"{name} must be {allowed.wording}, got {wrong[0]:.10g}{hint}")
    return array


def parameter(name: str, value: object, allowed: Range, per_user: bool = False) -> Any:
    """A float, or with `per_user` possibly a vector. MATLAB's rows and columns count as vectors."""
    array = checked(name, value, allowed)
    if array.size == 1:
        return array.item()
    if not per_user or array.size == 0 or array.squeeze().ndim != 1:
        wanted = "one number, or one for each user" if per_user else "one number"
        raise ValueError(f"{name} must be {wanted}, got shape {array.shape}")
    array = array.ravel()
    array.flags.writeable = False
    return array


def count(name: str, value: object) -> int:
    """`value` as a positive integer."""
    number = parameter(name, value, Range(1, _HUGE, "at least 1"))
    if not number.is_integer():
        raise ValueError(f"{name} must be an integer, got {number}")
    return int(number)


def choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Refuse a `value` that is not among the `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def dbm_to_watts(dbm: ArrayLike) -> Any:
    """Convert a power, or an array of powers, from dBm to watts.

    >>> dbm_to_watts(40)
    10.0
    """
    watts = 10 ** (checked("dbm", dbm, Range(-np.inf, 3000, "a number below 3000")) / 10 - 3)
    return watts if watts.ndim else float(watts)


_SHARED = {
    "max_power": NON_NEGATIVE,
    "block_time": POSITIVE,
    "bandwidth": POSITIVE,
    "noise_power": POSITIVE,
    "snr_gap": Range(1, _HUGE, "a finite ratio of at least 1"),
    "server_capacity": UP_TO_INFINITY,
}
_PER_USER = {
    "efficiency": Range(_TINY, 1, "a fraction in (0, 1]"),
    "cycles_per_bit": POSITIVE,
    "capacitance": POSITIVE,
    "circuit_power": NON_NEGATIVE,
    "max_frequency": UP_TO_INFINITY,
    "weights": POSITIVE,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class System:
    r"""The parameters of the system in SI units. The defaults are those of the paper's Section IV.

    The last six take one number, or one for each user. Vary a system with `dataclasses.replace`.

    Parameters
    ----------
    max_power
        :math:`P_{\max}`, the access point's power budget in W. May be 0.
    block_time
        :math:`T`, the length of a block in s.
    bandwidth
        :math:`B`, the offloading bandwidth in Hz.
    noise_power
        :math:`\sigma^2`, the access point's noise power in W.
    snr_gap
        :math:`\Gamma \ge 1`, the gap to capacity as a ratio.
    server_capacity
        :math:`L_{\max}`, the bits that the server can compute in a block. May be 0 or inf.
    efficiency
        :math:`\eta_i \in (0, 1]`, the share of received energy that is harvested.
    cycles_per_bit
        :math:`C_i`, the CPU cycles that one bit takes.
    capacitance
        :math:`\zeta_i`: a cycle at :math:`f` Hz costs :math:`\zeta_i f^2` J.
    circuit_power
        :math:`p_{\mathrm{c},i}`, what the radio draws while it is on, in W. May be 0.
    max_frequency
        :math:`f_i^{\max}`, the top CPU frequency in Hz. May be 0 or inf.
    weights
        :math:`\omega_i > 0`, the worth of a user's bit. `None` means :math:`1/K`.

    Examples
    --------
    >>> System(max_power=dbm_to_watts(30), weights=[1, 2]).weights
    array([1., 2.])
    """

    max_power: float = 10.0
    block_time: float = 0.1
    bandwidth: float = 2e6
    noise_power: float = 1e-9
    snr_gap: float = 1.0
    server_capacity: float = 2e5
    efficiency: PerUser = 0.8
    cycles_per_bit: PerUser = 1e3
    capacitance: PerUser = 1e-28
    circuit_power: PerUser = 1e-4
    max_frequency: PerUser = 1e8
    weights: PerUser = None

    def __post_init__(self) -> None:
        for name, allowed in (_SHARED | _PER_USER).items():
            value = getattr(self, name)
            if name != "weights" or value is not None:
                object.__setattr__(self, name, parameter(name, value, allowed, name in _PER_USER))

    def _values(self) -> tuple[Any, ...]:
        return tuple(tuple(np.ravel(getattr(self, field.name))) for field in fields(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())


def count_users(system: System, users: int | None = None, **vectors: object) -> int:
    """K, if need be from the longest per-user field or vector. Refuse one that was written for another K."""
    if not isinstance(system, System):
        raise TypeError(f"system must be a wpmec.System, got {reprlib.repr(system)}")
    vectors |= {name: getattr(system, name) for name in _PER_USER}
    sizes = {name: np.atleast_1d(np.asarray(value)).shape[-1] for name, value in vectors.items()}
    users = users or max(sizes.values())
    for name, size in sizes.items():
        if size not in (1, users):
            raise ValueError(f"{name} has {size} entries, but there are {users} users")
    return users


def user_weights(system: System, users: int) -> Array:
    """Every user's weight, with the default of 1/K filled in."""
    return np.broadcast_to(1 / users if system.weights is None else system.weights, users)
