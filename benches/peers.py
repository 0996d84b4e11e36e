"""The peers' side of the benchmark: `peers.py TASK FOLDER CASE...`, a line of JSON a result.

Each peer gets its fastest setting whose true error meets the target.
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Solve = Callable[[], Vector]
Field = Callable[[float, Any], Any]

TIME = 0.01
TARGET = 1e-10
STEPPING_TARGET = 1e-6
RESTARTS = (4, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 50, 60)
LARGE_RESTARTS = (28, 16, 10, 6, 4)
TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13)


def best_time(solve: Solve, budget: float) -> float:
    began, times = time.perf_counter(), list[float]()
    while not times or time.perf_counter() - began < budget:
        start = time.perf_counter()
        solve()
        times.append(time.perf_counter() - start)
    return min(times)


def report(
    case: str, solver: str, exact: Vector, target: float, ladders: list[list[tuple[str, Solve]]]
) -> None:
    """Takes the first setting of each ladder that is accurate enough, and prints the fastest."""
    found: list[tuple[float, float, str, Solve]] = []
    for ladder in ladders:
        for setting, solve in ladder:
            began, result = time.perf_counter(), solve()
            spent = time.perf_counter() - began
            error = float(np.linalg.norm(result - exact) / np.linalg.norm(exact))
            if error <= target:
                found.append((best_time(solve, 0.05), error, setting, solve))
            # A tighter tolerance is only slower, so this ladder can no longer win.
            if error <= target or any(spent > 2 * entry[0] + 0.05 for entry in found):
                break
    if found:
        seconds, error, setting, solve = min(found, key=lambda entry: entry[0])
        seconds = min(seconds, best_time(solve, max(0.4, 2 * seconds)))
        row = {"seconds": seconds, "error": error, "setting": setting}
        print(json.dumps({"case": case, "solver": solver, **row}), flush=True)


def load(folder: Path, case: str) -> tuple[Any, Vector]:
    b = np.fromfile(folder / f"{case}.b")
    rows, columns, values = np.fromfile(folder / f"{case}.matrix").reshape(-1, 3).T
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return scipy.sparse.csr_matrix((values, places), shape=(b.size, b.size)), b


def restarts(b: Vector) -> tuple[int, ...]:
    return LARGE_RESTARTS if b.size > 10_000 else RESTARTS


def write_reference(folder: Path, case: str) -> None:
    """Taylor steps so short that nothing cancels."""
    matrix, y = load(folder, case)
    steps = 16
    for _ in range(steps):
        term = y
        for order in range(1, 25):
            term = matrix @ term * (TIME / steps / order)
            y = y + term
    y.tofile(folder / f"{case}.exact")


def measure_scipy(folder: Path, case: str) -> None:
    from scipy.sparse.linalg import expm_multiply, funm_multiply_krylov

    (matrix, b), exact = load(folder, case), np.fromfile(folder / f"{case}.exact")
    scaled = TIME * matrix
    report(case, "expm_multiply", exact, TARGET, [[("", partial(expm_multiply, scaled, b))]])
    solve = partial(funm_multiply_krylov, scipy.linalg.expm, scaled, b, max_restarts=100)
    ladders: list[list[tuple[str, Solve]]] = [
        [
            (f"restart {restart}", partial(solve, rtol=tol, restart_every_m=restart))
            for tol in TOLERANCES
        ]
        for restart in restarts(b)
    ]
    report(case, "funm_multiply_krylov", exact, TARGET, ladders)


def measure_slepc(folder: Path, case: str) -> None:
    from petsc4py import PETSc
    from slepc4py import SLEPc

    (matrix, b), exact = load(folder, case), np.fromfile(folder / f"{case}.exact")
    operator = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    result, start = operator.createVecs()
    start.array[:] = b

    def ladder(kind: str, restart: int) -> list[tuple[str, Solve]]:
        solver = SLEPc.MFN().create()
        solver.setOperator(operator)
        solver.setType(kind)
        solver.getFN().setType("exp")
        solver.getFN().setScale(TIME)
        solver.setDimensions(restart)

        def solve(tol: float) -> Vector:
            if solver.getTolerances()[0] != tol:
                solver.setTolerances(tol, 100)
            solver.solve(start, result)
            values: Vector = result.array_r
            return values

        return [(f"restart {restart}", partial(solve, tol)) for tol in TOLERANCES]

    for kind in ("krylov", "expokit"):
        report(case, f"slepc {kind}", exact, TARGET, [ladder(kind, m) for m in restarts(b)])


def field(case: str, n: int) -> Field:
    """The right-hand side in NumPy, with as few array operations as it takes."""

    def second_difference(u: Any) -> Any:
        ends = (np.zeros(1), np.zeros(1)) if case == "linear-wave" else (u[-1:], u[:1])
        padded = np.concatenate((ends[0], u, ends[1]))
        return padded[2:] + padded[:-2] - 2 * u

    def wave(dx: float, force: Callable[[Vector], Vector]) -> Field:
        return lambda _, y: np.concatenate((y[n:], second_difference(y[:n]) / dx**2 + force(y[:n])))

    def schrodinger(weight: float, spatial: Any, beta: float) -> Field:
        def rate(_: float, u: Any) -> Any:
            density = (u * u.conj()).real
            return -1j * weight * second_difference(u) - 1j * (spatial + beta * density) * u

        return rate

    string, lattice = np.arange(1, n + 1) * 2 / (n + 1), 8 * np.pi * np.arange(n) / n
    source = (string * (string - 2)) ** 2 / 8
    return {
        "linear-wave": wave(2 / (n + 1), lambda _: source),
        "sine-gordon": wave(10 / n, lambda q: -np.sin(q)),
        "klein-gordon-1": wave(1 / n, lambda q: (-0.25 - q * q) * q),
        "klein-gordon-2": wave(1.28 / n, lambda q: (-1 - q * q) * q),
        "schrodinger-1": schrodinger(-0.5 * (n / (8 * np.pi)) ** 2, -(np.sin(lattice) ** 2), 1),
        "schrodinger-2": schrodinger((n / 20) ** 2, 0.0, 2),
    }[case]


def measure_dop853(folder: Path, case: str) -> None:
    from scipy.integrate import DOP853

    start: Any = np.fromfile(folder / f"{case}.start")
    n = start.size // 2
    is_complex = case.startswith("schrodinger")
    start, rate = start[:n] + 1j * start[n:] if is_complex else start, field(case, n)

    def solve(tol: float) -> Vector:
        solver = DOP853(rate, 0.0, start, 1.0, rtol=tol, atol=tol)
        while solver.status == "running":
            solver.step()
        return np.concatenate((solver.y.real, solver.y.imag) if is_complex else (solver.y,))

    def ladder() -> Iterator[tuple[str, Solve]]:
        for tol in 10.0 ** np.arange(-3, -12, -0.25):
            yield f"tolerance {tol:.0e}", partial(solve, tol)

    # Rejected trial steps may overflow.
    np.seterr(all="ignore")
    exact = solve(3e-14)
    exact.tofile(folder / f"{case}.end")
    report(case, "DOP853", exact, STEPPING_TARGET, [list(ladder())])


if __name__ == "__main__":
    task = {
        "reference": write_reference,
        "scipy": measure_scipy,
        "slepc": measure_slepc,
        "dop853": measure_dop853,
    }[sys.argv[1]]
    for name in sys.argv[3:]:
        task(Path(sys.argv[2]), name)
