"""Symplectic exponential integrators and structure-preserving Krylov methods.

States are ordered ``[q; p]``. Bad input raises `ValueError`, and a computation that cannot be
trusted raises `NumericalError`.
"""

from ._expm_multiply import expm_multiply
from ._functions import Info, expv, phiv
from ._native import METHODS, PROBLEMS, STEPPERS, AccuracyWarning, NumericalError, __version__
from ._operator import Operator
from ._simulation import GroundState, Solution, System, integrate, run

__all__ = [
    "METHODS",
    "PROBLEMS",
    "STEPPERS",
    "AccuracyWarning",
    "GroundState",
    "Info",
    "NumericalError",
    "Operator",
    "Solution",
    "System",
    "__version__",
    "expm_multiply",
    "expv",
    "integrate",
    "phiv",
    "run",
]
