"""Binary offloading, proved by branch and bound, as Chapter 13 derives it."""

import heapq
import reprlib
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

import wpmec
from wpmec import Channels, System

from .call import Call, field, solve_quietly
from .result import Array, Result

MAX_USERS, MAX_DIMENSION = 200, 32
LOCAL, OFFLOAD, FREE = 0, 1, 2  # what a node says of each user
SMALL_BATCH, LARGE_BATCH = 32, 200  # nodes: fewer are hardly quicker to solve, and more hardly cheaper


def binary(
    system: System,
    channels: Channels,
    *,
    max_nodes: int = 20_000,
    tol: float = 1e-6,
    progress: bool | None = None,
) -> Result:
    r"""Solve (P1) with :math:`q_i \ell_i = 0`: each user either computes or offloads.

    The `objective` is the weighted bits. The result also has the `modes`, and the count of `nodes`. The
    limits are 200 users, and 32 for the smaller of users and antennas.

    Parameters
    ----------
    max_nodes
        The most nodes to solve for each draw. Users who are alike can need exponentially many. A draw
        that runs out keeps its best allocation, and a true bound.
    tol, progress
        As in `wpmec.solve`.

    Examples
    --------
    >>> best = binary(System(max_power=1000, weights=[1, 2]), Channels.from_gains([2e-5, 2e-5]))
    >>> print(best.modes, best.objective.round(-1))
    [False  True] 410000.0
    """
    call = Call(system, channels, tol, progress)
    call.check_size("binary", MAX_USERS, MAX_DIMENSION)
    if isinstance(max_nodes, bool) or not isinstance(max_nodes, int | np.integer) or max_nodes < 1:
        raise ValueError(f"max_nodes must be a positive integer, got {reprlib.repr(max_nodes)}")
    size = max(2000 // (call.channels.users * call.channels.antennas), 1)
    return call.result([grow_trees(call, run, int(max_nodes)) for run in call.runs(size)])


def solve_patterns(
    system: System, channels: Channels, modes: ArrayLike, *, tol: float = 1e-6, progress: bool | None = None
) -> Result:
    """Score given modes: solve (P1) with each user held to computing, or to offloading.

    The `bound` holds for these modes alone. The limits are those of `binary`.

    Parameters
    ----------
    modes
        1 or `True` for a user who offloads, and 0 or `False` for one who computes: (K,) or (draws, K).
        One draw of the channels goes with any number of rows.
    tol, progress
        As in `wpmec.solve`.

    Examples
    --------
    >>> system, channels = System(max_power=1000, weights=[1, 2]), Channels.from_gains([2e-5, 2e-5])
    >>> solve_patterns(system, channels, [[0, 0], [1, 0]]).objective.round(-1)
    array([ 30000., 220000.])
    """
    call = Call(system, channels, tol, progress, modes=modes)
    call.check_size("solve_patterns", MAX_USERS, MAX_DIMENSION)
    patterns = call.per_user["modes"]
    if (others := patterns[~np.isin(patterns, (LOCAL, OFFLOAD))]).size:
        raise ValueError(f"modes must be 0 or 1, got {others[0]}; round a network's outputs first")
    runs = call.runs(max(20_000 // (call.channels.users * call.channels.antennas), 1))
    return call.result([solve_nodes(*call[run], patterns[run], call.tol)[0] for run in runs])


def solve_nodes(
    system: System, channels: Channels, nodes: Array, tol: float
) -> tuple[dict[str, Array], Array, Array]:
    """(P1) for one node a draw: its bound and rounded answer, and the weighted bits sent and computed."""
    frequency = wpmec.per_draw(np.where(nodes == OFFLOAD, 0, field(system, "max_frequency")))
    gain = np.where(nodes == LOCAL, 0, channels.uplink_gain)
    masked = Channels(channels.downlink, uplink_gain=gain, axes=("draws", "users", "antennas"))
    solved = solve_quietly(replace(system, max_frequency=frequency), masked, tol)

    weights = 1 / channels.users if system.weights is None else field(system, "weights")
    sent, computed = weights * solved.offload_bits, weights * solved.local_bits
    modes = (nodes == OFFLOAD) | (sent > computed)
    objective = np.maximum(sent, computed).sum(axis=1)
    found = {
        "covariance": solved.covariance,
        "offload_time": solved.offload_time * modes,
        "offload_bits": solved.offload_bits * modes,
        "local_bits": solved.local_bits * ~modes,
        "modes": modes,
        "objective": objective,
        "bound": np.maximum(solved.upper_bound, objective),  # round-off can cross them
    }
    return found, sent, computed


class Tree:
    """One draw's search. Every pattern lies below a leaf that is open, or one that has been closed."""

    def __init__(self, users: int, tol: float, max_nodes: int) -> None:
        self.users, self.tol, self.max_nodes = users, tol, max_nodes
        self.nodes = 0
        self.open: list[tuple[float, int, bytes]] = []  # a heap of (-bound, user to branch on, node)
        self.closed = 0.0  # the largest bound of a leaf in which nobody splits
        self.best: dict[str, Array] = {}
        self.guesses: list[Array] = []

    def add(self, node: Array, found: dict[str, Array], sent: Array, computed: Array) -> None:
        """Take in a node that has been solved."""
        if not self.nodes:  # guess that the users who offload are the first few by this ranking
            rank = np.argsort(np.argsort(computed - sent))
            self.guesses = [(rank < count).astype(np.int8) for count in range(self.users + 1)]
        if not self.nodes or found["objective"] > self.best["objective"]:
            self.best = {name: array.copy() for name, array in found.items()}
        self.nodes += 1
        lost = np.minimum(sent, computed)
        if lost.any():
            heapq.heappush(self.open, (-float(found["bound"]), int(lost.argmax()), node.tobytes()))
        else:
            self.closed = max(self.closed, float(found["bound"]))

    def open_bound(self) -> float:
        return -self.open[0][0] if self.open else 0.0

    def is_proved(self) -> bool:
        """Whether no open leaf can beat the best allocation by more than the tolerance."""
        return (1 - self.tol) * self.open_bound() <= float(self.best["objective"])

    def next_nodes(self, wanted: int) -> list[Array]:
        """The children of the best open leaves, and the guesses once the tree is large or near its end."""
        room = self.max_nodes - self.nodes
        nodes: list[Array] = []
        if not self.is_proved() and (self.nodes > 4 * self.users or room < 4 * self.users):
            nodes, self.guesses = self.guesses[:room], []  # where leaves tie, rounding alone does poorly
        wanted = max(wanted, min(self.nodes // 4, LARGE_BATCH))
        while len(nodes) < wanted and len(nodes) + 2 <= room and not self.is_proved():
            _, user, parent = heapq.heappop(self.open)
            children = np.tile(np.frombuffer(parent, np.int8), (2, 1))
            children[:, user] = LOCAL, OFFLOAD
            nodes.extend(children)
        return nodes

    def answer(self) -> dict[str, Array]:
        bound = max(self.closed, self.open_bound())
        return self.best | {"bound": np.array(bound), "nodes": np.array(self.nodes)}


def grow_trees(call: Call, run: slice, max_nodes: int) -> dict[str, Array]:
    """Search a run of draws together, so that each round is one batch for `solve`."""
    K = call.channels.users
    trees = {draw: Tree(K, call.tol, max_nodes) for draw in range(run.start, run.stop)}
    work = [(draw, np.full(K, FREE, np.int8)) for draw in trees]
    while work:
        draws, nodes = map(np.array, zip(*work, strict=True))
        found, sent, computed = solve_nodes(*call[draws], nodes, call.tol / 4)
        for row, (draw, node) in enumerate(work):
            one = {name: array[row] for name, array in found.items()}
            trees[draw].add(node, one, sent[row], computed[row])
        busy = dict.fromkeys(draws.tolist())
        wanted = max(SMALL_BATCH // len(busy), 2)
        work = [(draw, node) for draw in busy for node in trees[draw].next_nodes(wanted)]
    answers = [tree.answer() for tree in trees.values()]
    return {name: np.array([answer[name] for answer in answers]) for name in answers[0]}
