"""Improve each draw's allocation and bound, round by round, until they meet."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

import numpy as np

import wpmec
from wpmec import Channels, ConicModel, System

from .call import PARTS, Call, relative_gap
from .result import Array

if TYPE_CHECKING:
    import cvxpy

Found: TypeAlias = dict[str, Array]  # fields of a `Result`, with draws first
Round: TypeAlias = Callable[[Call, Array, Found], Found]  # from some draws and a copy of their best, a try
Variant = TypeVar("Variant")

MAX_USERS, MAX_DIMENSION = 1000, 32  # those of `conic_model`


def in_rounds(
    call: Call, start: Callable[[Call, Array], Found], rounds: Sequence[Round], minimise: bool = False
) -> list[Found]:
    """For each run of draws, the best that was found. A round gets the draws that still miss `tol`."""
    work = 50 + call.channels.users * call.channels.antennas**2  # for a draw; 10,000 take about a second
    runs = []
    for run in call.runs(max(10_000 // work, 1)):
        draws = np.arange(run.start, run.stop)
        best = {name: np.array(array) for name, array in start(call, draws).items()}
        for one_round in rounds:
            missed = np.flatnonzero(relative_gap(best["objective"], best["bound"]) > call.tol)
            if missed.size:
                found = one_round(call, draws[missed], {name: array[missed] for name, array in best.items()})
                keep_better(best, missed, found, minimise)
        runs.append(best)
    return runs


def keep_better(best: Found, rows: Array, found: Found, minimise: bool) -> None:
    """In these rows of `best`, overwrite each allocation that `found` beats, and each bound that it beats."""
    sign = -1 if minimise else 1
    better = sign * found["objective"] > sign * best["objective"][rows]
    tighter = sign * found["bound"] < sign * best["bound"][rows]
    for name, array in found.items():
        wins = better if name in (*PARTS, "objective") else tighter
        best[name][rows[wins]] = array[wins]


def clarabel_answer(model: ConicModel, problem: "cvxpy.Problem") -> Found | None:
    """The allocation that Clarabel proposes, or `None` if it gives none."""
    if not wpmec.run_clarabel(problem):
        return None
    plan = {name: getattr(model, name).value for name in PARTS}
    return plan if all(np.all(abs(part) < 1e100) for part in plan.values()) else None


class Models(Generic[Variant]):
    """Gives each draw its CVXPY problem, which `state` builds on the model of (P1).

    No parameter may multiply a reusable model's expressions, so a variant scales its constraints by
    constants. A compiled problem serves until a draw needs a scale that is 30 times larger or smaller.
    """

    def __init__(self, call: Call, state: Callable[[ConicModel, Array], Variant]) -> None:
        K, N = call.channels.users, call.channels.antennas
        self.state, self.reusable = state, call.draws > 1 and K <= 100 and K * N**2 <= 2000
        self.last: tuple[ConicModel, Variant, Array] | None = None

    def load(self, system: System, channels: Channels, scale: Array) -> tuple[ConicModel, Variant, Array]:
        """One draw's model, the variant on it, and the scale that this was built for."""
        scale = np.where(scale > 0, scale, 1)
        if self.reusable and self.last and np.all(abs(np.log(scale / self.last[2])) < np.log(30)):
            self.last[0].load(system, channels)
        else:
            model = wpmec.conic_model(system, channels, reusable=self.reusable)
            self.last = model, self.state(model, scale), scale
        return self.last
