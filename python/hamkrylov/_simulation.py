"""Time integration of the built-in systems and of the caller's own."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._fields import settings
from ._operator import Array, Operator, as_real_vector

Path = str | os.PathLike[str]


def _as_state(state: ArrayLike) -> Array:
    """``[q; p]``, also from the rows ``q`` and ``p``. As columns, the two would take turns."""
    flat, shape = as_real_vector(state, "the state"), np.shape(state)
    remedy = "join the halves by np.concatenate([q, p])"
    if len(shape) > 1 and shape[0] > 2 and shape[-1] == 2:
        raise ValueError(f"the state has the shape {shape}, but must be [q; p]: {remedy}")
    if shape == (2, 2) and isinstance(state, np.ndarray) and flat[1] != flat[2]:
        message = f"the rows of this 2 x 2 state are taken for q and p; to be plain, {remedy}"
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return flat


class System:
    """A Hamiltonian system ``y' = J ∇E(t, y)`` with ``y = [q; p]``.

    ``energy(t, y)`` and ``gradient(t, y)`` are enough. ``jacobian(t, y, v)``, the derivative of
    ``J ∇E`` along `v`, replaces finite differences. `linear` names the stiff part ``L`` of
    ``y' = L y + g``, as a matrix on all of ``y``. `separable` says that ``E = T(p) + V(t, q)``, and
    `autonomous` that it ignores ``t``, which saves some evaluations.
    """

    def __init__(
        self,
        energy: Callable[[float, Array], float],
        gradient: Callable[[float, Array], ArrayLike],
        jacobian: Callable[[float, Array, Array], ArrayLike] | None = None,
        *,
        linear: Any = None,
        separable: bool = False,
        autonomous: bool = False,
    ) -> None:
        operator = None if linear is None else Operator(linear)
        if operator is not None and operator.dtype.kind == "c":
            raise ValueError("linear must be real, and act on [q; p]")
        self._parts = energy, gradient, jacobian, operator, separable, autonomous

    @property
    def _callbacks(self) -> _native.Callbacks:
        def shaped(function: Callable[..., ArrayLike], what: str) -> Callable[..., Array]:
            return lambda *arguments: as_real_vector(function(*arguments), what)

        energy, gradient, jacobian, linear, separable, autonomous = self._parts
        product = None if jacobian is None else shaped(jacobian, "the Jacobian's product")
        slope, prepared = shaped(gradient, "the gradient"), linear._prepared if linear else None
        return _native.Callbacks(energy, slope, product, prepared, separable, autonomous)

    def check(self, y: ArrayLike, t: float = 0.0) -> None:
        """Raises `ValueError` if energy, gradient and Jacobian disagree near ``(t, y)``."""
        is_consistent, verdict = self._callbacks.check(t, _as_state(y))
        if not is_consistent:
            raise ValueError(verdict)


@dataclass(frozen=True, kw_only=True)
class GroundState:
    """What the search for a `ground_state` has found. The state solves ``H u = μ u``."""

    #: ``μ``; with several components, an array with that of each.
    chemical_potential: float | Array
    #: ``‖H u - μ u‖ / ‖u‖``.
    residual: float
    #: Whether it is only a local minimum, because much narrower states collapse.
    is_metastable: bool


def _ground_state(potentials: list[float], residual: float, is_metastable: bool) -> GroundState:
    mu = potentials[0] if len(potentials) == 1 else np.array(potentials)
    return GroundState(chemical_potential=mu, residual=residual, is_metastable=is_metastable)


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A run, laid out like a trajectory file.

    If the run went to a file, only the last frame is here, and `diagnostics` has no rows.
    """

    time: Array
    #: Indexed ``[frame, (component, z, y,) x]``. They are empty if there are named `fields`.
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
    #: The relative error that the grid causes in that state; `None` without a grid, on a
    #: `lattice`, or with ``check=False``.
    grid_error: float | None = None
    #: Under forcing or damping, the largest relative defect of the energy balance.
    max_defect: float | None = None
    #: If the run has searched for its `ground_state`, the chemical potential and the residual.
    ground_state: GroundState | None = None
    #: With ``equation="fields"``, the frames of each field, real or complex, by its name.
    fields: dict[str, Array] = field(default_factory=dict)

    @property
    def u(self) -> Array:
        """A wave function's frames ``q + ip``, or those of the field named ``u``."""
        if self.fields and "u" not in self.fields:
            raise AttributeError(f"the fields are {list(self.fields)}; take them from `fields`")
        return self.fields["u"] if self.fields else self.q + 1j * self.p

    @property
    def state(self) -> Array:
        """The last state ``[q; p]``, or all `fields` in turn, a complex one as its two parts."""
        if self.fields:
            last = [frames[-1].ravel() for frames in self.fields.values()]
            parts = [[u.real, u.imag] if np.iscomplexobj(u) else [u] for u in last]
            return np.concatenate([part for both in parts for part in both])
        return np.concatenate((self.q[-1].ravel(), self.p[-1].ravel()))


def run(
    problem: Path | None = None,
    *,
    state: ArrayLike | None = None,
    output: Path | None = None,
    resume: bool = False,
    force: Any = False,
    overwrite: bool = False,
    **fields: Any,
) -> Solution:
    """Runs a model problem, given by name, or a config, given by the path of its file.

    Other keywords set config fields, such as ``stepper="exprb43"`` or ``t_end=10``; they may also
    describe the whole system, with arrays in place of files. `state` replaces the initial
    ``[q; p]``. With `output` the run streams to an HDF5 trajectory, which it may `resume` or
    `overwrite`. ``force=True`` overwrites too; any `force` but a boolean is a structure's load.
    """
    if not isinstance(force, bool | np.bool_):
        force, fields = False, {"force": force, **fields}
    file = problem
    if isinstance(problem, str) and not (problem.endswith(".ron") or os.path.isfile(problem)):
        file, fields = None, {"problem": problem, **fields}
    return _simulate(file, fields, None, state, (output, resume, force or overwrite))


def integrate(
    system: System,
    state: ArrayLike,
    t_end: float,
    step: float | None = None,
    *,
    output: Path | None = None,
    resume: bool = False,
    force: bool = False,
    overwrite: bool = False,
    **fields: Any,
) -> Solution:
    """Advances the caller's system from `state`, which is not changed. Keywords are as in `run`."""
    fields = {"t_end": t_end, "step": step, **fields}
    return _simulate(None, fields, system._callbacks, state, (output, resume, force or overwrite))


def _named_fields(
    values: Array, kinds: list[tuple[str, bool]], shape: list[int]
) -> dict[str, Array]:
    """Cuts states into their fields, each given by its name and by whether it is complex."""
    if not kinds:
        return {}
    parts = sum(1 + is_complex for _, is_complex in kinds)
    frames = iter(values.reshape(-1, parts, *shape).swapaxes(0, 1))
    return {
        name: next(frames) + 1j * next(frames) if is_complex else next(frames)
        for name, is_complex in kinds
    }


def _simulate(
    file: Path | None,
    fields: Mapping[str, Any],
    system: _native.Callbacks | None,
    state: ArrayLike | None,
    output: tuple[Path | None, bool, bool],
) -> Solution:
    start = None if state is None else _as_state(state)
    found = _native.simulate(file, settings(fields), system, start, output)
    shape = [len(axis) for axis in reversed(found["axes"])]
    leading = [found["components"]] if found["components"] > 1 else []
    named = _named_fields(found["frames"], found["fields"], shape)
    if named:
        frames = np.empty((len(found["time"]), 2, 0))
    else:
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
        grid_error=found["grid_error"],
        max_defect=found["max_defect"],
        ground_state=found["ground_state"] and _ground_state(*found["ground_state"]),
        config=found["config"],
        fields=named,
    )
    if found["failure"]:
        kind: Any = MemoryError if found["is_out_of_memory"] else _native.NumericalError
        error = kind(found["failure"])
        error.solution = solution
        raise error
    return solution
