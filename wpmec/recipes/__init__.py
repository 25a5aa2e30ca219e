"""Baselines beyond (P1), each with a feasible answer and a bound that proves it. Part III derives them.

They use only the public interface of `wpmec`, as a variant of your own would. The public interface of this
subpackage is the names below.
"""

from .binary import binary, solve_patterns
from .least_power import least_power
from .many_blocks import many_blocks
from .max_min import max_min
from .result import Result
from .saturating import saturating

__all__ = [
    "Result",
    "binary",
    "least_power",
    "many_blocks",
    "max_min",
    "saturating",
    "solve_patterns",
]
