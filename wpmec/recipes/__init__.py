"""Baselines beyond (P1), each with a feasible answer and a bound that proves it. Part III derives them.

They use only the public interface of `wpmec`, as a variant of your own would. The public interface of this
subpackage is the names below.
"""

from .result import Result

__all__ = [
    "Result",
]
