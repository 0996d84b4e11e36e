"""Times structures against Newmark's rule on SciPy's `splu`: `structures.py FOLDER [STIFFNESS]`.

Each timed run has a process of its own, `structures.py FOLDER CASE SOLVER STEPS`, whose growth in
memory is measured too.
"""

from __future__ import annotations

import json
import math
import pickle
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse
from problems import Array
from scipy.sparse.linalg import splu

import hamkrylov

TARGET = 1e-5
YOUNG, DENSITY, POISSON = 2.1e11, 7850.0, 0.3
PULSE = 0.01
#: A search ends at a trial of about so many seconds, so a solver may end above the target.
PATIENCE = 60.0

Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """Released at rest from `q`, or else struck by `force` in a pulse."""

    mass: Any
    stiffness: Any
    t_end: float
    q: Array | None = None
    force: Array | None = None
    rayleigh: tuple[float, float] = (0.0, 0.0)


def cantilever(elements: int = 100) -> Case:
    """A steel bar of 1 m and 1 cm², released from under a load at its tip, for three periods."""
    h, size = 1 / elements, 2 * elements + 2
    scales = np.outer([1, h, 1, h], [1, h, 1, h])
    spring = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    inertia = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    stiffness, mass = np.zeros((2, size, size))
    for at in (slice(first, first + 4) for first in range(0, size - 2, 2)):
        stiffness[at, at] += YOUNG * 1e-8 / 12 / h**3 * scales * spring
        mass[at, at] += DENSITY * 1e-4 * h / 420 * scales * inertia
    q = np.linalg.solve(stiffness[2:, 2:], np.eye(size - 2)[-2])
    held = [scipy.sparse.csc_array(matrix[2:, 2:]) for matrix in (mass, stiffness)]
    return Case(held[0], held[1], 0.36, q)


def sagging(path: Path) -> Case:
    """Unit masses, released from their sag under gravity, for three periods of the lowest mode."""
    stiffness = scipy.sparse.csc_array(scipy.io.mmread(path))
    sag = splu(stiffness).solve(np.full(stiffness.shape[0], -9.81))
    return Case(scipy.sparse.eye_array(len(sag), format="csc"), stiffness, 1.12, sag)


def plate(unknowns: int) -> Case:
    """A clamped steel square of 1 m and 5 mm in Morley's elements, damped, under a pressure."""
    import skfem
    from skfem.helpers import dd, ddot, trace

    def bending(u: Any, v: Any, _: Any) -> Any:
        curvatures = (1 - POISSON) * ddot(dd(u), dd(v)) + POISSON * trace(dd(u)) * trace(dd(v))
        return YOUNG * 0.005**3 / 12 / (1 - POISSON**2) * curvatures

    lines = np.linspace(0, 1, round(math.sqrt(unknowns) / 2) + 2)
    basis = skfem.Basis(skfem.MeshTri.init_tensor(lines, lines), skfem.ElementTriMorley())
    free = basis.complement_dofs(basis.get_dofs())
    forms = [lambda u, v, _: DENSITY * 0.005 * u * v, bending]
    mass, stiffness = (skfem.BilinearForm(f).assemble(basis)[free][:, free].tocsc() for f in forms)
    force = skfem.LinearForm(lambda v, _: 1e3 * v).assemble(basis)[free]
    return Case(mass, stiffness, 0.05, None, force, (2.0, 1e-5))


def newmark(case: Case, steps: int) -> Array:
    """The trapezoidal rule, with the ordering that suits a symmetric matrix."""
    h, (a, b) = case.t_end / steps, case.rayleigh
    mass, stiffness = case.mass.tocsr(), case.stiffness.tocsr()
    matrix = ((1 + a * h / 2) * mass + (b * h / 2 + h * h / 4) * stiffness).tocsc()
    factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    v = np.zeros(mass.shape[0])
    q = v.copy() if case.q is None else case.q.copy()
    loads = np.sin(np.pi * np.minimum(np.arange(steps + 1) * h / PULSE, 1)) ** 2
    for step in range(steps):
        push = mass @ v - h / 2 * (stiffness @ q)
        if case.force is not None:
            push += h / 4 * (loads[step] + loads[step + 1]) * case.force
        mean = factor.solve(push)
        q += h * mean
        v = 2 * mean - v
    return q


def modal_sum(case: Case, steps: int) -> Array:
    squares, shapes = scipy.linalg.eigh(case.stiffness.toarray(), case.mass.toarray())
    phases = np.outer(np.linspace(0, case.t_end, steps + 1), np.sqrt(squares))
    return np.asarray(((np.cos(phases) * (shapes.T @ (case.mass @ case.q))) @ shapes.T)[-1])


def ours(case: Case, steps: int, stepper: str = "auto") -> Array:
    fields: dict[str, Any] = {"mass": case.mass, "stiffness": case.stiffness, "q": case.q}
    if case.force is not None:
        pulse = f"sin(pi*min(t/{PULSE}, 1))^2"
        fields |= {"force": case.force, "amplitude": pulse, "rayleigh": case.rayleigh}
    fields |= {"t_end": case.t_end, "step": case.t_end / steps, "check": False, "save_every": 0}
    return np.asarray(hamkrylov.run(equation="mechanical", stepper=stepper, **fields).q[-1])


SOLVERS: dict[str, Callable[[Case, int], Array]] = {"newmark": newmark, "eigh": modal_sum}
SOLVERS |= {"auto": ours, "gauss6": lambda case, steps: ours(case, steps, "gauss6")}


def resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def measure(folder: Path, name: str, solver: str, steps: int) -> Row:
    fields, exact = pickle.loads((folder / f"{name}.pickle").read_bytes())
    case = Case(**fields)
    before, times = resident(), list[float]()
    while sum(times) < 1:
        began = time.perf_counter()
        q = SOLVERS[solver](case, steps)
        times.append(time.perf_counter() - began)
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    error = float(np.linalg.norm(q - exact) / np.linalg.norm(exact))
    row = {"case": name, "solver": solver, "steps": steps, "seconds": min(times), "error": error}
    return row | {"bytes": 1024 * int(peak) - before}


def search(trial: Callable[[int], Row], steps: int, order: int) -> Row:
    """The quickest trial that meets the target, from a guess that the order corrects."""
    rows = [trial(steps)]
    while not 0.6 * TARGET <= (last := rows[-1])["error"] <= TARGET:
        is_met = any(row["error"] <= TARGET for row in rows)
        if is_met and (len(rows) >= 4 or last["seconds"] > 10) or last["seconds"] > 0.7 * PATIENCE:
            break
        wanted = max((last["error"] / (0.9 * TARGET)) ** (1 / order), 0.5)
        rows.append(trial(math.ceil(min(wanted, PATIENCE / last["seconds"]) * last["steps"])))
    return min(rows, key=lambda row: (max(row["error"], TARGET), row["seconds"]))


def compare(folder: Path, name: str, case: Case, guesses: dict[str, int]) -> Iterator[Row]:
    # The peer's convergence to it confirms this reference.
    exact = ours(case, 300 if case.q is None else 1)
    (folder / f"{name}.pickle").write_bytes(pickle.dumps((vars(case), exact)))
    for solver, steps in guesses.items():

        def trial(steps: int, solver: str = solver) -> Row:
            command = [sys.executable, __file__, str(folder), name, solver, str(steps)]
            return dict(json.loads(subprocess.check_output(command)))

        is_exact = case.q is not None and solver in ("auto", "eigh")
        yield trial(steps) if is_exact else search(trial, steps, 2 if solver == "newmark" else 4)


def main(folder: Path, stiffness: list[str]) -> None:
    free, struck = {"newmark": 10_000, "auto": 300}, {"newmark": 2000, "auto": 100}
    contests = [("cantilever", cantilever(), free | {"eigh": 300})]
    contests += [("bcsstk13", sagging(Path(path)), free | {"gauss6": 3000}) for path in stiffness]
    contests += [(f"plate-1e{power}", plate(10**power), struck) for power in (4, 5)]
    for contest in contests:
        for row in compare(folder, *contest):
            print(json.dumps(row), flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 5:
        print(json.dumps(measure(Path(sys.argv[1]), sys.argv[2], sys.argv[3], int(sys.argv[4]))))
    else:
        main(Path(sys.argv[1]), sys.argv[2:])
