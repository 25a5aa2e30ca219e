"""What every recipe does around its mathematics: the checks, the span, the loop over draws, the warning."""

import re
import reprlib
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import wpmec
from wpmec import Channels, PerDraw, System

from .result import Array, Result

PARTS = "covariance", "offload_time", "offload_bits", "local_bits"
MAX_ENTRIES = 200_000_000  # complex numbers in the covariances of one answer: 3.2 GB
DELAY = 3.0  # seconds before a call counts as long


class Call:
    """One call of a recipe, checked and brought to one form. A recipe that takes draw after draw reads::

        call = Call(system, channels, tol, progress, tasks=tasks)
        parts = [solve_some(*call[run], call.per_user["tasks"][run]) for run in call.runs(100)]
        return call.result(parts)

    `channels` always has a draws axis, and at most as many antennas as users. Power outside the span of the
    downlinks reaches nobody, so a recipe works within that span, and `result` turns Q back.
    """

    def __init__(
        self, system: System, channels: Channels, tol: float, progress: bool | None, **per_user: object
    ) -> None:
        if not isinstance(channels, Channels):
            raise TypeError(f"channels must be wpmec.Channels, got {reprlib.repr(channels)}")
        if not isinstance(tol, float | int | np.floating) or not 0 < tol <= 0.5:
            raise ValueError(f"tol must be a number above 0 and at most 0.5, got {reprlib.repr(tol)}")
        K, N = channels.users, channels.antennas
        silent = Channels(np.zeros((K, 1), complex), axes=("users", "antennas"))
        wpmec.harvested_energy(system, silent, [[0]], 0)  # refuses all but a System for K users
        arrays = {name: _per_user(name, value, K) for name, value in per_user.items()}
        draws = _common_draws(
            system=system.draws,
            channels=channels.draws,
            **{name: len(array) for name, array in arrays.items() if array.ndim == 2},
        )
        self.has_draws, self.draws = draws is not None, draws or 1
        if self.draws * N**2 > MAX_ENTRIES:
            raise ValueError(
                f"draws * antennas**2 = {self.draws * N**2:,} entries of covariance are past the limit of "
                f"{MAX_ENTRIES:,}; solve fewer draws in a call"
            )

        downlink, self.basis = channels.downlink, None
        if N > K:
            self.basis, coordinates = np.linalg.qr(downlink.mT)
            downlink = coordinates.mT
        self.channels = Channels(
            np.broadcast_to(downlink, (self.draws, K, min(K, N))),
            uplink_gain=np.broadcast_to(channels.uplink_gain, (self.draws, K)),
            axes=("draws", "users", "antennas"),
        )
        self.system, self.tol, self.progress = system, float(tol), progress
        self.per_user = {name: np.broadcast_to(array, (self.draws, K)) for name, array in arrays.items()}

    def __getitem__(self, draws: int | slice | Array) -> tuple[System, Channels]:
        """The system and the channels of one draw, or of several."""
        return pick(self.system, self.channels, draws)

    def check_size(self, recipe: str, users: int, dimension: int) -> None:
        """Refuse more than `users`, or more than `dimension` for the smaller of users and antennas."""
        if self.channels.users > users or self.channels.antennas > dimension:
            raise ValueError(
                f"{recipe} has a limit of {users} users, and of {dimension} for the smaller of users and "
                f"antennas; got {self.channels.users} and {self.channels.antennas}"
            )

    def runs(self, size: int) -> Iterator[slice]:
        """The draws in runs of `size`, behind a progress bar."""
        from tqdm import tqdm

        hidden = None if self.progress is None else not self.progress  # None: unless on a terminal
        with tqdm(total=self.draws, unit="draw", delay=DELAY, miniters=0, smoothing=0, disable=hidden) as bar:
            done = threading.Event()

            def tick() -> None:  # one large draw can take minutes
                while not done.wait(DELAY / 3):
                    bar.update(0)

            if not bar.disable:
                threading.Thread(target=tick, daemon=True).start()
            try:
                for start in range(0, self.draws, size):
                    stop = min(start + size, self.draws)
                    yield slice(start, stop)
                    bar.update(stop - start)
            finally:
                done.set()

    def result(self, runs: Sequence[Mapping[str, Array]]) -> Result:
        """The record, and the call's one warning. The recipe itself must call this.

        Each run holds the fields of `Result` but for `gap` and `converged`, with draws first. A single run
        may give totals, which have no axes, in place of a number for each draw.
        """
        arrays = {name: _join([run[name] for run in runs]) for name in runs[0]}
        if self.basis is not None:
            arrays["covariance"] = self.basis @ arrays["covariance"] @ self.basis.conj().mT
        gap = relative_gap(arrays["objective"], arrays["bound"])
        arrays |= {"gap": gap, "converged": gap <= self.tol}
        if missed := np.sum(~arrays["converged"]):
            subject = f"{missed} of {gap.size} draws are" if gap.ndim else "the plan is"
            message = f"{subject} not certified to tol={self.tol:g}; worst gap {gap.max():.1e}"
            warnings.warn(message, wpmec.ConvergenceWarning, stacklevel=3)
        if not self.has_draws:
            arrays = {name: array[0] if array.ndim else array for name, array in arrays.items()}
        return Result(**arrays)


def pick(system: System, channels: Channels, draws: int | slice | Array) -> tuple[System, Channels]:
    """Some draws of a system and its channels. Only the channels must have a draws axis."""
    return system[draws] if system.draws else system, channels[draws]


def solve_quietly(system: System, channels: Channels, tol: float) -> wpmec.Solution:
    """`solve`, without a bar or a warning of its own: the recipe's gap says what matters.

    The filter hides only what this line causes. `warnings.catch_warnings` would not be safe among threads.
    """
    warnings.filterwarnings("ignore", category=wpmec.ConvergenceWarning, module=re.escape(__name__))
    return wpmec.solve(system, channels, tol=max(tol, 1e-14), progress=False)


def field(system: System, name: str) -> Array:
    """A numeric field of the system, in a form that broadcasts against an array of shape (draws, K)."""
    value = getattr(system, name)
    return value.values.reshape(len(value.values), -1) if isinstance(value, PerDraw) else np.asarray(value)


@np.errstate(invalid="ignore")
def relative_gap(objective: Array, bound: Array) -> Array:
    """One minus the smaller over the larger, or 0 if they are equal."""
    low, high = np.minimum(objective, bound), np.maximum(objective, bound)
    return np.where(low == high, 0, 1 - low / high)[()]


def _join(parts: list[Array]) -> Array:
    return np.concatenate(parts) if np.ndim(parts[0]) else np.asarray(parts[0])[()]


def _per_user(name: str, value: object, users: int) -> Array:
    """An argument as floats of shape (), (K,), (draws, 1) or (draws, K). The recipe checks their range."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or np.ma.is_masked(value) or value is None:
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(value)}") from None
    marked = isinstance(value, PerDraw)
    if marked and array.size == len(array):
        return array.reshape(-1, 1)
    if array.ndim > 2 or not array.size or array.shape[-1:] not in ((), (users,)):
        raise ValueError(
            f"{name} must be one number, or of shape ({users},) or (draws, {users}); got {array.shape}. "
            "Mark one number for each draw with wpmec.per_draw"
        )
    return array


def _common_draws(system: int | None, **others: int | None) -> int | None:
    """The number of draws on which the arguments agree. Beside a system, a single draw goes with any."""
    given = {name: draws for name, draws in {"system": system, **others}.items() if draws}
    fixed = {draws for name, draws in given.items() if draws > 1 or name == "system"}
    if len(fixed) > 1:
        listed = ", ".join(f"{name} has {draws}" for name, draws in given.items())
        raise ValueError(f"the numbers of draws do not match: {listed}")
    return max(given.values(), default=None)
