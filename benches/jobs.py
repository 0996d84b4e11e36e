"""Times jobs against NumPy, and formulas against built-in potentials: `jobs.py FOLDER`."""

from __future__ import annotations

import json
import re
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft
from problems import Array
from rival import METHODS, TARGET, error

import hamkrylov

DATA = Path(__file__).resolve().parent.parent / "data"
ROUNDS = 3
FORMULAS = {
    "sine-gordon": "1 - cos(q)",
    "klein-gordon-1": "q^2/8 + q^4/4",
    "klein-gordon-2": "q^2/2 + q^4/4",
    "schrodinger-1": "rho^2/4",
    "schrodinger-2": "rho^2/2",
}

Solver = Callable[[int], Array]


@dataclass(frozen=True)
class Job:
    """``iu' = -Δu/2 + rate(t, u)·u``. A rate that is constant is tabulated."""

    t_end: float
    rate: Callable[[float, Array], Array] | Array


def describe(name: str, axes: list[Array]) -> Job:
    if name == "manakov":
        return Job(20, lambda t, u: -(u.real**2 + u.imag**2).sum(axis=0))
    if name == "tunnelling":
        [x] = axes
        return Job(85, 2 / np.cosh(x) ** 2 - 1j * (np.maximum(abs(x) - 90, 0) / 30) ** 4)
    x, y = axes[0], axes[1][:, None]
    trap = (x * x + y * y) / 2

    def stirred(t: float, u: Array) -> Array:
        across = 10 * np.tanh(t) * np.exp(-2 * (x - 2.5 * np.cos(0.8 * t)) ** 2)
        beam = across * np.exp(-2 * (y - 2.5 * np.sin(0.8 * t)) ** 2)
        return np.asarray(trap + beam + 500 * (u.real**2 + u.imag**2))

    return Job(2, stirred)


def split_step(job: Job, axes: list[Array], u: Array, method: str, steps: int) -> Array:
    (flows, kicks), h, along = METHODS[method], job.t_end / steps, range(-len(axes), 0)
    numbers = [2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]) for x in axes]
    energy = sum(k * k / 2 for k in np.meshgrid(*numbers))
    phases = [np.exp(-1j * a * h * energy) for a in flows]
    # The last kick of a step and the first of the next are one.
    shares = [*kicks[:-1], 2 * kicks[0]]
    tables = [] if callable(job.rate) else [np.exp(-1j * b * h * job.rate) for b in shares]

    def kick(index: int, t: float, u: Array) -> Array:
        if callable(job.rate):
            return np.asarray(u * np.exp(-1j * shares[index] * h * job.rate(t, u)))
        return np.asarray(u * tables[index])

    t, u = 0.0, kick(0, 0.0, u)
    forward, backward = (scipy.fft.fft, scipy.fft.ifft)
    if len(axes) > 1:
        forward, backward = (partial(f, axes=along) for f in (scipy.fft.fftn, scipy.fft.ifftn))
    for step in range(steps):
        for stage, (a, phase) in enumerate(zip(flows, phases, strict=True), 1):
            t, u = t + a * h, backward(phase * forward(u, overwrite_x=True), overwrite_x=True)
            u = kick(0 if (step + 1, stage) == (steps, len(flows)) else stage, t, u)
    return np.array([u.real, u.imag])


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def fewest_steps(solve: Solver, exact: Array) -> tuple[float, int]:
    """To within a twentieth, with their seconds."""
    too_few, steps = 0, 32
    while not error(solve(steps), exact) <= TARGET:
        too_few, steps = steps, 2 * steps
    while steps - too_few > steps // 20:
        middle = (too_few + steps) // 2
        is_enough = error(solve(middle), exact) <= TARGET
        too_few, steps = (too_few, middle) if is_enough else (middle, steps)
    return seconds(partial(solve, steps)), steps


def compare(folder: Path, name: str) -> None:
    start = hamkrylov.run(DATA / f"{name}.ron", t_end=0)
    job, config = describe(name, start.axes), folder / "job.ron"
    # Neither side finds the ground state, or logs an observable.
    config.write_text(re.sub(r"\s(ground_state|observe): .*", "", start.config))

    def ours(steps: int) -> Array:
        end, state = job.t_end, start.state
        return hamkrylov.run(
            config, state=state, check=False, t_end=end, step=end / steps, save_every=0
        ).state

    exact, best = ours(round(job.t_end * 400)), (np.inf, 0, "")
    for method in METHODS:
        solve = partial(split_step, job, start.axes, start.u[0], method)
        found = fewest_steps(solve, exact)
        best = min(best, (*found, method))
    _, steps = fewest_steps(ours, exact)
    for _ in range(ROUNDS):
        theirs = seconds(partial(split_step, job, start.axes, start.u[0], best[2], best[1]))
        row = {"case": name, "theirs": theirs, "ours": seconds(partial(ours, steps))}
        print(json.dumps(row | {"strang": found[0], "settings": [f"{best[2]}, {best[1]}", steps]}))


def main(folder: Path) -> None:
    # Steps that are too long are part of the search.
    warnings.simplefilter("ignore")
    for name in ("condensate-stirred", "manakov", "tunnelling"):
        compare(folder, name)
    for name, formula in [*FORMULAS.items()] * ROUNDS:
        theirs = seconds(partial(hamkrylov.run, name))
        ours = seconds(partial(hamkrylov.run, name, potential=formula))
        print(json.dumps({"case": name, "theirs": theirs, "ours": ours, "formula": formula}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
