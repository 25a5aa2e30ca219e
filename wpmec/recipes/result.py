"""The record that every recipe returns. Pickles name this module, so the record must stay in it."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A feasible allocation, and a bound that proves how near it is to the optimum.

    If any argument of the recipe has a draws axis, every array here has it too, in front of the shape given.
    The fields after `converged` are `None` for a recipe that does not name them.
    """

    covariance: Array  #: :math:`Q` in W while the beams are on, of shape (N, N)
    offload_time: Array  #: :math:`t_i` in s, of shape (K,)
    offload_bits: Array  #: :math:`\ell_i`, of shape (K,)
    local_bits: Array  #: :math:`q_i`, of shape (K,)
    objective: Array  #: The value of this allocation, as the recipe defines it
    bound: Array  #: A value that no allocation can beat
    gap: Array  #: One minus the smaller of `objective` and `bound` over the larger, or 0 if they are equal
    converged: Array  #: Whether `gap` is at most the tolerance that was asked for
    #: For `max_min` and `least_power`, the weights at which (P1) gave `bound`, of shape (K,)
    weights: Array | None = None
    modes: Array | None = None  #: For `binary`, whether each user's mode is to offload, of shape (K,)
    nodes: Array | None = None  #: For `binary`, how many nodes of the tree were solved
    #: For `many_blocks`, the prices of energy that gave `bound`, in weighted bits per J, of shape (K,)
    prices: Array | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def to_dict(self) -> dict[str, Array]:
        """The fields that are not `None`, as plain arrays for `numpy.savez` or `scipy.io.savemat`."""
        return {name: np.array(value) for name, value in vars(self).items() if value is not None}

    def __repr__(self) -> str:
        means = {
            "objective": self.objective.mean(),
            "bound": self.bound.mean(),
            "local bits per user": self.local_bits.mean(),
            "offloaded bits per user": self.offload_bits.mean(),
        }
        rows = {name: format(mean, ".4g" if mean < 1e3 else ",.0f") for name, mean in means.items()}
        rows["certified optimal"] = f"{self.converged.sum()} of {self.converged.size}"
        if not self.converged.all():
            rows["worst gap"] = f"{self.gap.max():.1e}"
        heading = "Result" + (", mean over draws" if self.objective.ndim else "")
        return "\n".join([heading, *(f"  {name:<24}{text:>10}" for name, text in rows.items())])
