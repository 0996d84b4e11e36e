"""The exponentials of the benchmark, and their exact values.

A case is named like `heisenberg,t=2,columns=16`. The matrices of waves and of the paper come from
the folder, where `ours export` has put them.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[Any]
SPACING = 1 / 400


class Case(NamedTuple):
    """`exp(t·factor·matrix) b` for each of the evenly spaced `times`."""

    matrix: Any
    factor: complex
    times: Array
    b: Array
    is_hamiltonian: bool


def heisenberg(spins: int = 18) -> Any:
    """The ring of spins ½, without magnetisation."""
    everything = np.arange(2**spins)
    states = everything[sum(everything >> i & 1 for i in range(spins)) == spins // 2]
    matrix = sp.csr_matrix((states.size, states.size))
    for i in range(spins):
        pair = 1 << i | 1 << (i + 1) % spins
        is_opposed = (states & pair != 0) & (states & pair != pair)
        rows = np.flatnonzero(is_opposed)
        flips = np.full(rows.size, 0.5), (rows, np.searchsorted(states, states[rows] ^ pair))
        matrix += sp.csr_matrix(flips, matrix.shape) + sp.diags(0.25 - 0.5 * is_opposed)
    return matrix


def lattice(side: int, diagonal: float) -> Any:
    line = sp.diags([1.0, diagonal / 2, 1.0], [-1, 0, 1], (side, side))
    return sp.kronsum(line, line, "csr")


def load(folder: Path, name: str) -> Case:
    model, *words = name.split(",")
    settings = {key: float(value) for key, value in (word.split("=") for word in words)}
    t, count = settings.get("t", 0.01), int(settings.get("times", 1))
    times, random = np.linspace(t / count, t, count), np.random.default_rng(1)
    if model == "heat":
        return Case(201.0**2 * lattice(200, -4), 1, times, random.normal(size=200**2), False)
    if model in ("heisenberg", "anderson"):
        disorder = sp.diags(random.uniform(-2, 2, 300**2))
        matrix = heisenberg() if model == "heisenberg" else (disorder - lattice(300, 0)).tocsr()
        shape = (matrix.shape[0], *([int(settings["columns"])] if "columns" in settings else []))
        b = random.normal(size=shape) + 1j * random.normal(size=shape)
        return Case(matrix, -1j, times, b, False)
    b = np.fromfile(folder / f"{model}.b")
    rows, columns, values = np.fromfile(folder / f"{model}.matrix").reshape(-1, 3).T
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return Case(sp.csr_matrix((values, places), shape=(b.size, b.size)), 1, times, b, True)


def radius(case: Case) -> float:
    """Gershgorin's, with `q` and `p` in like units."""
    sums = abs(case.matrix) @ np.ones(len(case.b))
    halves = np.split(sums, 2) if case.is_hamiltonian else [sums, sums]
    return math.sqrt(halves[0].max() * halves[1].max())


def exact(name: str, case: Case) -> Array:
    if name.startswith("wave-"):
        return periodic_wave(case, int(name[5]))
    # Taylor steps so short that nothing cancels.
    steps = math.ceil(case.times[0] * radius(case) / 2)
    matrix, y, results = case.factor * case.times[0] / steps * case.matrix, case.b, []
    if case.is_hamiltonian:
        matrix = case.matrix.astype(np.longdouble) * (np.longdouble(case.times[0]) / steps)
    for _ in case.times:
        for _ in range(steps):
            term = y
            for order in range(1, 27):
                term = matrix @ term / order
                y = y + term
        results.append(y)
    return np.array(results, dtype=case.b.dtype)


def periodic_wave(case: Case, axes: int) -> Array:
    side, t = round((case.b.size / 2) ** (1 / axes)), case.times[0]
    line = (2 / SPACING * np.sin(np.pi * abs(np.fft.fftfreq(side)))) ** 2
    omega = np.sqrt(line if axes == 1 else np.add.outer(line, line))
    q, p = (np.fft.fftn(half.reshape(omega.shape)) for half in np.split(case.b, 2))
    cos, sinc = np.cos(omega * t), t * np.sinc(omega * t / np.pi)
    halves = cos * q + sinc * p, cos * p - omega**2 * sinc * q
    return np.concatenate([np.fft.ifftn(half).real.ravel() for half in halves])[np.newaxis]
