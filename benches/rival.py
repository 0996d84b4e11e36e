"""Times the hand-written splitting code of `rival.c`: `rival.py FOLDER CASE [SETTING]`.

Without a setting it writes the case's config and reference, and finds its fastest way there.
"""

from __future__ import annotations

import ctypes
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from problems import PROBLEMS, Array, Problem

TARGET = 1e-6
REFERENCE = 2e-8


def palindrome(half: list[float], count: int) -> Array:
    middle = count - 2 * len(half)
    return np.array(half + [(1 - 2 * sum(half)) / middle] * middle + half[::-1])


# The flows and the kicks of Blanes and Moan (2002), and of Strang.
METHODS = {
    "rkn4": (
        palindrome([0.245298957184271, 0.604872665711080], 6),
        palindrome([0.0829844064174052, 0.396309801498368, -0.0390563049223486], 7),
    ),
    "rkn6": (
        palindrome(
            [
                0.123229775946271,
                0.290553797799558,
                -0.127049212625417,
                -0.246331761062075,
                0.357208872795928,
            ],
            11,
        ),
        palindrome(
            [
                0.0414649985182624,
                0.198128671918067,
                -0.0400061921041533,
                0.0752539843015807,
                -0.0115113874206879,
            ],
            12,
        ),
    ),
    "strang": (palindrome([], 1), palindrome([], 2)),
}


class Rival:
    def __init__(self, folder: Path, problem: Problem) -> None:
        if not (folder / "rival.so").exists():
            flags = ["-O3", "-march=native", "-ffast-math", "-fPIC", "-c"]
            subprocess.run(
                ["cc", *flags, Path(__file__).with_suffix(".c").resolve()], cwd=folder, check=True
            )
            link = "cc -shared rival.o -o rival.so -lfftw3 -lmvec -lm"
            subprocess.run(link.split(), cwd=folder, check=True)
        self.library, self.problem = ctypes.CDLL(str(folder / "rival.so")), problem

    def call(self, name: str, *arguments: int | float | Array) -> float:
        def convert(argument: int | float | Array) -> Any:
            if isinstance(argument, np.ndarray):
                return ctypes.c_void_p(argument.ctypes.data)
            return (
                ctypes.c_long(argument) if isinstance(argument, int) else ctypes.c_double(argument)
            )

        function = getattr(self.library, name)
        function.restype = ctypes.c_double
        return float(function(*map(convert, arguments)))

    def solve(self, kind: str, method: str, steps: int) -> tuple[Array, float]:
        """The last state ``[q; p]``, and the seconds."""
        problem, (flows, kicks) = self.problem, METHODS[method]
        u, shape, n = (
            problem.start.astype(complex),
            np.array(problem.start.shape, np.int32),
            len(problem.start),
        )
        scheme: tuple[int | float | Array, ...] = (
            len(flows),
            flows,
            kicks,
            problem.t_end / steps,
            steps,
        )
        if not problem.force:
            symbol, w = (
                -problem.alpha * problem.eigenvalues(),
                problem.potential + np.zeros(u.shape),
            )
            seconds = self.call(
                "schrodinger_fourier", u.ndim, shape, symbol, w, float(problem.beta), *scheme, u
            )
            return np.array([u.real, u.imag]), seconds
        y, force = np.array([u.real, u.imag]), np.array(problem.force, float)
        if kind == "explicit":
            return y, self.call("wave_explicit", n, problem.length / n, force, *scheme, *y)
        omega = np.ascontiguousarray(np.sqrt(problem.eigenvalues())[..., : n // 2 + 1])
        return y, self.call("wave_fourier", u.ndim, shape, omega, force, *scheme, *y)

    def reference(self) -> Array:
        """Halves the step until the difference, which is the coarser result's error, is small."""
        steps, before = 16, self.solve("fourier", "rkn6", 8)[0]
        while not error(before, after := self.solve("fourier", "rkn6", steps)[0]) <= REFERENCE:
            steps, before = 2 * steps, after
        return after

    def fewest_steps(self, kind: str, method: str, exact: Array, limit: float) -> tuple[float, int]:
        """To within a twentieth, with their seconds, which are infinite if they pass the limit."""
        too_few, steps = 0, 4
        while not error((found := self.solve(kind, method, steps))[0], exact) <= TARGET:
            if found[1] > limit:
                return np.inf, 0
            too_few, steps = steps, 2 * steps
        while steps - too_few > max(1, steps // 20):
            middle = (too_few + steps) // 2
            if error((trial := self.solve(kind, method, middle))[0], exact) <= TARGET:
                steps, found = middle, trial
            else:
                too_few = middle
        return min(found[1], self.solve(kind, method, steps)[1]), steps


def error(y: Array, exact: Array) -> float:
    return float(np.linalg.norm(y.ravel() - exact.ravel()) / np.linalg.norm(exact))


def main(folder: Path, case: str, setting: str = "") -> None:
    problem, saved = PROBLEMS[case](), folder / f"{case}.end"
    rival = Rival(folder, problem)
    # Unstable steps overflow, and then lose.
    np.seterr(all="ignore")
    if not setting:
        (folder / f"{case}.ron").write_text(f"({problem.config}, t_end: {problem.t_end})")
        rival.reference().tofile(saved)
        best = np.inf
        for kind in (
            ["fourier", "explicit"] if problem.force and problem.start.ndim == 1 else ["fourier"]
        ):
            for method in METHODS:
                seconds, count = rival.fewest_steps(kind, method, np.fromfile(saved), best)
                if seconds < best:
                    best, setting = seconds, f"{kind} {method} {count}"
    kind, method, steps = setting.split()
    began, runs = time.perf_counter(), list[tuple[Array, float]]()
    while len(runs) < 2 or time.perf_counter() - began < 0.4:
        runs.append(rival.solve(kind, method, int(steps)))
    row = {"seconds": min(run[1] for run in runs), "error": error(runs[0][0], np.fromfile(saved))}
    print(json.dumps({"case": case, "solver": "rival", "setting": setting, **row}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
