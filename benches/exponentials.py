"""Times one solver on one exponential: `exponentials.py FOLDER CASE SOLVER [SETTING]`.

It prints a line of JSON for the fastest setting whose true error meets the target: the seconds of
one call from the CSR matrix, and those of a call after the solver has been prepared.
The solver `exact` writes the reference instead.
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
import scipy.sparse as sp
import scipy.special
from cases import Array, Case, exact, load, radius
from timing import best_time

Solve = Callable[[], Array]
# Each rung prepares a solver. Along a ladder they get slower and more accurate.
Ladder = list[tuple[str, Callable[[], Solve]]]

TARGET = 1e-10
RESTARTS = (28, 16, 10, 8, 6, 5, 4, 3, 2, 12, 14, 20, 24, 40, 60)
TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14)
NEAR_TARGET = (3e-8, 3e-9, 1e-9, 3e-10, 1e-10, 3e-11, 1e-11, 1e-12, 1e-13, 1e-14)
# Seconds after which no further ladder is begun.
SEARCH = 6


def stepped(case: Case, step: Callable[[Array], Array], takes_columns: bool = False) -> Solve:
    """From each time to the next, and a column at a time."""

    def solve(b: Array = case.b) -> Array:
        if b.ndim == 2 and not takes_columns:
            return np.stack([solve(np.ascontiguousarray(column)) for column in b.T], axis=-1)
        frames = [b := step(b) for _ in case.times]
        return np.array(frames) if len(frames) > 1 else b[np.newaxis]

    return solve


def hamkrylov(case: Case) -> Iterator[Ladder]:
    import hamkrylov

    def prepare(tol: float) -> Solve:
        t = case.factor * (case.times if len(case.times) > 1 else float(case.times[0]))
        return partial(hamkrylov.expv, t, hamkrylov.Operator(case.matrix), case.b, tol)

    yield [(f"tol {tol:.0e}", partial(prepare, tol)) for tol in NEAR_TARGET]


def chebyshev(case: Case) -> Iterator[Ladder]:
    """The plain expansion with Gershgorin's bounds, in the variants that an expert would try."""

    def prepare(variant: str, tol: float) -> Solve:
        times = case.times if variant == "block" else case.times[:1]
        centre, reach = 0.0, radius(case) if case.is_hamiltonian else 0.0
        if not case.is_hamiltonian:
            diagonal = case.matrix.diagonal()
            radii = abs(case.matrix) @ np.ones(len(diagonal)) - abs(diagonal)
            low, high = (diagonal - radii).min(), (diagonal + radii).max()
            centre, reach = (high + low) / 2, (high - low) / 2
        matrix = case.matrix - centre * sp.identity(len(case.b)) if centre else case.matrix
        matrix = matrix * (2 / reach + (0j if variant == "complex" else 0))
        z, decays = times[:, np.newaxis] * reach, case.factor == 1 and not case.is_hamiltonian
        k = np.arange(int(20 + 9 * z.max() ** 0.5 + (0 if decays else z.max())))
        c = scipy.special.ive(k, z) if decays else scipy.special.jv(k, z)
        if not case.is_hamiltonian:
            phases = np.exp(z / reach * (case.factor * centre + decays * reach))
            c = c * case.factor ** (k % 4) * phases
        c = (c * np.where(k, 2, 1))[:, : np.flatnonzero(abs(c).max(axis=0) > tol)[-1] + 1]

        def product(x: Array) -> Any:
            if x.dtype == matrix.dtype:
                return matrix @ x
            return (matrix @ x.view(float).reshape(len(x), -1)).view(complex).reshape(x.shape)

        def terms(b: Array) -> Iterator[Array]:
            before, last = b, product(b) / 2
            yield from (before, last)
            for _ in range(2, c.shape[1]):
                new = product(last)
                (np.add if case.is_hamiltonian else np.subtract)(new, before, out=new)
                before, last = last, new
                yield new

        def step(b: Array) -> Array:
            y = np.zeros_like(b)
            axpy = scipy.linalg.get_blas_funcs("axpy", [y])
            for coefficient, term in zip(c[0], terms(b), strict=True):
                axpy(term.reshape(-1), y.reshape(-1), a=coefficient)
            return y

        if variant == "block":
            return lambda: c @ np.array(list(terms(case.b)))
        return stepped(case, step, True)

    variants = ["real"] + ["complex"] * (case.factor != 1) + ["block"] * (len(case.times) > 1)
    tolerances = NEAR_TARGET[5:] if case.times[0] * radius(case) > 1000 else NEAR_TARGET[2:]
    for variant in variants:
        yield [(f"{variant} {tol:.0e}", partial(prepare, variant, tol)) for tol in tolerances]


def quspin(case: Case) -> Iterator[Ladder]:
    from parallel_sparse_tools.expm_multiply_parallel_core import ExpmMultiplyParallel

    def prepare(tol: float) -> Solve:
        solver = ExpmMultiplyParallel(case.matrix, a=case.factor * case.times[0])
        return stepped(case, partial(solver.dot, tol=tol))

    yield [(f"tol {tol:.0e}", partial(prepare, tol)) for tol in TOLERANCES[4:]]


def expm_multiply(case: Case) -> Iterator[Ladder]:
    from scipy.sparse.linalg import expm_multiply

    def prepare() -> Solve:
        if len(case.times) == 1:
            return partial(expm_multiply, case.factor * case.times[0] * case.matrix, case.b)
        grid = case.times[0], case.times[-1], len(case.times)
        return partial(expm_multiply, case.factor * case.matrix, case.b, *grid)

    yield [("", prepare)]


def funm_multiply_krylov(case: Case) -> Iterator[Ladder]:
    from scipy.sparse.linalg import funm_multiply_krylov

    def prepare(restart: int, tol: float) -> Solve:
        matrix = case.factor * case.times[0] * case.matrix
        options = {"rtol": tol, "restart_every_m": restart, "max_restarts": 100}
        return stepped(case, partial(funm_multiply_krylov, scipy.linalg.expm, matrix, **options))

    for m in RESTARTS:
        yield [(f"restart {m}, {tol:.0e}", partial(prepare, m, tol)) for tol in TOLERANCES]


def slepc(kind: str, case: Case) -> Iterator[Ladder]:
    from petsc4py import PETSc
    from slepc4py import SLEPc

    def prepare(restart: int, tol: float) -> Solve:
        rows = case.matrix.indptr, case.matrix.indices, case.matrix.data
        operator, solver = PETSc.Mat().createAIJ(case.matrix.shape, csr=rows), SLEPc.MFN().create()
        solver.setOperator(operator)
        solver.setType(kind)
        solver.getFN().setType("exp")
        solver.getFN().setScale(case.factor * case.times[0])
        solver.setDimensions(restart)
        solver.setTolerances(tol, 1000)
        result, start = operator.createVecs()

        def step(b: Array) -> Any:
            start.array[:] = b
            solver.solve(start, result)
            return result.array_r.copy() if case.b.ndim + len(case.times) > 2 else result.array_r

        return stepped(case, step)

    for m in RESTARTS:
        yield [(f"restart {m}, {tol:.0e}", partial(prepare, m, tol)) for tol in TOLERANCES]


SOLVERS: dict[str, Callable[[Case], Iterator[Ladder]]] = {
    "hamkrylov": hamkrylov,
    "chebyshev": chebyshev,
    "quspin": quspin,
    "expm_multiply": expm_multiply,
    "funm_multiply_krylov": funm_multiply_krylov,
    "slepc krylov": partial(slepc, "krylov"),
    "slepc expokit": partial(slepc, "expokit"),
}


def worst_error(values: Array, reference: Array) -> float:
    """Of any time and column."""
    gaps = np.linalg.norm(values.reshape(reference.shape) - reference, axis=1)
    return float((gaps / np.linalg.norm(reference, axis=1)).max())


def search(ladders: Iterator[Ladder], reference: Array) -> Iterator[dict[str, Any]]:
    """The first rung of each ladder that is accurate enough, unless it is sure to lose."""
    began, best = time.perf_counter(), float("inf")
    for ladder in ladders:
        for setting, prepare in ladder:
            start, values = time.perf_counter(), prepare()()
            seconds, error = time.perf_counter() - start, worst_error(values, reference)
            if seconds > 2 * best + 0.02:
                break
            if error <= TARGET:
                whole = best_time(lambda p=prepare: p()(), 0.2) if seconds < 2 else seconds
                prepared = best_time(prepare(), 0.2) if seconds < 2 else seconds
                best = min(best, seconds, whole)
                yield {"setting": setting, "error": error, "seconds": whole, "prepared": prepared}
                break
        if time.perf_counter() - began > SEARCH and best < float("inf"):
            return


def main(folder: Path, name: str, solver: str, *settings: str) -> None:
    case, saved = load(folder, name), folder / f"{name}.exact"
    if solver == "exact":
        exact(name, case).tofile(saved)
        return
    reference = np.fromfile(saved, case.b.dtype).reshape(len(case.times), *case.b.shape)
    # The shortest restarts may overflow, and then lose.
    np.seterr(all="ignore")
    ladders = (
        [rung for rung in ladder if rung[0] in settings or not settings]
        for ladder in SOLVERS[solver](case)
    )
    for row in search(ladders, reference):
        print(json.dumps({"case": name, "solver": solver, **row}), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
