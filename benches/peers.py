"""The peers' side of the benchmark: `peers.py TASK FOLDER CASE [SOLVER SETTING]`.

It prints a line of JSON for each solver, at its fastest setting whose true error meets the target.
A solver and a setting from such a line are timed again, alone.
"""

from __future__ import annotations

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Solve = Callable[[], Vector]
Ladder = list[tuple[str, Solve]]
Field = Callable[[float, Any], Any]

TIME = 0.01
TARGET = 1e-10
STEPPING_TARGET = 1e-6
RESTARTS = (2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 50, 60)
LARGE_RESTARTS = (28, 16, 10, 8, 6, 5, 4, 3, 2)
TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13)


class Result(NamedTuple):
    seconds: float
    error: float
    setting: str
    solve: Solve


def best_time(solve: Solve, budget: float, calls: int) -> float:
    began, times = time.perf_counter(), list[float]()
    while len(times) < calls or time.perf_counter() - began < budget:
        start = time.perf_counter()
        solve()
        times.append(time.perf_counter() - start)
    return min(times)


def climb(ladder: Ladder, exact: Vector, target: float, limit: float) -> Result | None:
    """The first setting that is accurate enough, unless one before it takes over `limit`."""
    for setting, solve in ladder:
        began, values = time.perf_counter(), solve()
        spent = time.perf_counter() - began
        error = float(np.linalg.norm(values - exact) / np.linalg.norm(exact))
        if error <= target:
            return Result(min(spent, best_time(solve, 0.05, 1)), error, setting, solve)
        if spent > limit:
            return Result(spent, error, setting, solve)
    return None


def report(case: str, solver: str, exact: Vector, target: float, ladders: list[Ladder]) -> None:
    """Prints the fastest of the ladders, each of which gets slower and more accurate."""
    best: Result | None = None
    for ladder in ladders:
        wanted = [rung for rung in ladder if sys.argv[4:] in ([], [solver, rung[0]])]
        limit = 2 * best.seconds + 0.05 if best else math.inf
        result = climb(wanted, exact, target, limit)
        # Large cases try ever shorter restarts, which past the best one soon take minutes.
        if result and result.seconds > limit + 1:
            break
        if result and result.error <= target and (not best or result.seconds < best.seconds):
            best = result
    if best:
        seconds = min(best.seconds, best_time(best.solve, 0.4, 3))
        row = {"seconds": seconds, "error": best.error, "setting": best.setting}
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

    # The shortest restarts may overflow, and then lose.
    np.seterr(all="ignore")
    (matrix, b), exact = load(folder, case), np.fromfile(folder / f"{case}.exact")
    scaled = TIME * matrix
    report(case, "expm_multiply", exact, TARGET, [[("", partial(expm_multiply, scaled, b))]])
    solve = partial(funm_multiply_krylov, scipy.linalg.expm, scaled, b, max_restarts=100)
    ladders: list[Ladder] = [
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

    def ladder(kind: str, restart: int) -> Ladder:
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
    task(Path(sys.argv[2]), sys.argv[3])
