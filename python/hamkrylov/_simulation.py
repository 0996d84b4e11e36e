"""Time integration of the built-in systems and of the caller's own."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._fields import settings
from ._operator import Array, as_real_vector

Path = str | os.PathLike[str]


class System:
    """A Hamiltonian system ``y' = J ∇E(t, y)`` with ``y = [q; p]``.

    ``energy(t, y)`` and ``gradient(t, y)`` are enough. ``jacobian(t, y, v)``, the derivative of
    ``J ∇E`` along `v`, replaces finite differences. `separable` allows `verlet`, and `autonomous`
    saves some evaluations.
    """

    def __init__(
        self,
        energy: Callable[[float, Array], float],
        gradient: Callable[[float, Array], ArrayLike],
        jacobian: Callable[[float, Array, Array], ArrayLike] | None = None,
        *,
        separable: bool = False,
        autonomous: bool = False,
    ) -> None:
        def shaped(function: Callable[..., ArrayLike], what: str) -> Callable[..., Array]:
            return lambda *arguments: as_real_vector(function(*arguments), what)

        product = None if jacobian is None else shaped(jacobian, "the Jacobian's product")
        slope = shaped(gradient, "the gradient")
        self._callbacks = _native.Callbacks(energy, slope, product, separable, autonomous)

    def check(self, y: ArrayLike, t: float = 0.0) -> None:
        """Raises `ValueError` if energy, gradient and Jacobian disagree near ``(t, y)``."""
        is_consistent, verdict = self._callbacks.check(t, as_real_vector(y, "the state"))
        if not is_consistent:
            raise ValueError(verdict)


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A run, laid out like a trajectory file.

    If the run went to a file, only the last frame is here, and `diagnostics` has no rows.
    """

    time: Array
    #: Indexed ``[frame, (component, z, y,) x]``.
    q: Array
    p: Array
    #: The coordinates along x, y and z.
    axes: list[Array]
    diagnostics: dict[str, Array]
    max_drift: float
    #: The whole resolved config, as RON.
    config: str
    #: The furthest that `conserve` moved the state in a step, relative to its size.
    max_correction: float = 0.0
    #: The relative error of the last state; `None` with ``check=False``.
    error_estimate: float | None = None
    #: Under forcing or damping, the largest relative defect of the energy balance.
    max_defect: float | None = None

    @property
    def u(self) -> Array:
        """A Schrödinger equation's frames ``q + ip``."""
        return self.q + 1j * self.p

    @property
    def state(self) -> Array:
        """The last state ``[q; p]``."""
        return np.concatenate((self.q[-1].ravel(), self.p[-1].ravel()))


def run(
    problem: Path | None = None,
    *,
    state: ArrayLike | None = None,
    output: Path | None = None,
    resume: bool = False,
    force: bool = False,
    **fields: Any,
) -> Solution:
    """Runs a model problem, given by name, or a config, given by the path of its file.

    Other keywords set config fields, such as ``stepper="exprb43"`` or ``t_end=10``; they may also
    describe the whole system, with arrays in place of files. `state` replaces the initial
    ``[q; p]``. With `output` the run streams to an HDF5 trajectory.
    """
    file = problem
    if isinstance(problem, str) and not (problem.endswith(".ron") or os.path.isfile(problem)):
        file, fields = None, {"problem": problem, **fields}
    return _simulate(file, fields, None, state, (output, resume, force))


def integrate(
    system: System,
    state: ArrayLike,
    t_end: float,
    step: float | None = None,
    *,
    output: Path | None = None,
    resume: bool = False,
    force: bool = False,
    **fields: Any,
) -> Solution:
    """Advances the caller's system from `state`, which is not changed. Keywords are as in `run`."""
    fields = {"t_end": t_end, "step": step, **fields}
    return _simulate(None, fields, system._callbacks, np.asarray(state), (output, resume, force))


def _simulate(
    file: Path | None,
    fields: Mapping[str, Any],
    system: _native.Callbacks | None,
    state: ArrayLike | None,
    output: tuple[Path | None, bool, bool],
) -> Solution:
    start = None if state is None else as_real_vector(state, "the state")
    found = _native.simulate(file, settings(fields), system, start, output)
    shape = [len(axis) for axis in reversed(found["axes"])]
    leading = [found["components"]] if found["components"] > 1 else []
    frames = found["frames"].reshape(-1, 2, *leading, *shape)
    columns = found["rows"].reshape(-1, len(found["columns"])).T
    solution = Solution(
        time=found["time"],
        q=frames[:, 0],
        p=frames[:, 1],
        axes=found["axes"],
        diagnostics=dict(zip(found["columns"], columns, strict=True)),
        max_drift=found["max_drift"],
        max_correction=found["max_correction"],
        error_estimate=found["error_estimate"],
        max_defect=found["max_defect"],
        config=found["config"],
    )
    if found["failure"]:
        error = _native.NumericalError(found["failure"])
        error.solution = solution
        raise error
    return solution
