"""SciPy's DOP853 on a model problem: `dop853.py FOLDER CASE [SETTING]`.

It prints a line of JSON for the loosest tolerance whose true error meets the target.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import DOP853
from timing import best_time

Vector = NDArray[np.float64]
Field = Callable[[float, Any], Any]

TARGET = 1e-6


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


def main(folder: Path, case: str, *settings: str) -> None:
    start: Any = np.fromfile(folder / f"{case}.start")
    n = start.size // 2
    is_complex = case.startswith("schrodinger")
    start, rate = start[:n] + 1j * start[n:] if is_complex else start, field(case, n)

    def solve(tol: float) -> Vector:
        solver = DOP853(rate, 0.0, start, 1.0, rtol=tol, atol=tol)
        while solver.status == "running":
            solver.step()
        return np.concatenate((solver.y.real, solver.y.imag) if is_complex else (solver.y,))

    # Rejected trial steps may overflow.
    np.seterr(all="ignore")
    exact = solve(3e-14)
    exact.tofile(folder / f"{case}.end")
    for tol in 10.0 ** np.arange(-3, -12, -0.25):
        setting = f"tolerance {tol:.1e}"
        if settings and setting not in settings:
            continue
        error = np.linalg.norm(solve(tol) - exact) / np.linalg.norm(exact)
        if error <= TARGET:
            row = {"seconds": best_time(partial(solve, tol), 0.4), "error": error}
            print(json.dumps({"case": case, "solver": "DOP853", "setting": setting, **row}))
            return


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
