"""Times equations of fields to an error of 1e-6, beside XMDS2, rkstiff, exponax and NumPy."""

from __future__ import annotations

import json
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import field_peers as peers
import numpy as np
from default_runs import DATA, REFERENCE_ACCURACY, SECONDS_PER_TIMING, STEP_RESOLUTION, TARGET
from field_peers import Run
from field_problems import PROBLEMS, Fields
from timing import best_time

import hamkrylov

FIRST_STEPS, MOST_STEPS = 64, 16384
TOLERANCES = [factor * 10.0**-power for power in range(2, 12) for factor in (1, 0.3)]
#: A peer is stopped once a run takes so many times as long as the best peer's.
PATIENCE = 1.5
#: A run this short shows what a program of XMDS2 spends on starting, which is not counted.
NO_TIME = 1e-12


def ours(case: str, **options: Any) -> Fields:
    solution = hamkrylov.run(DATA / f"{case}.ron", threads=1, **options)
    return {name: frames[-1] for name, frames in solution.fields.items()}


def error_of(run: Run, reference: Fields) -> float:
    try:
        found = run()
    except (hamkrylov.NumericalError, RuntimeError) as failure:
        print(failure, file=sys.stderr)
        return np.inf
    gaps = [
        (found[name] if np.iscomplexobj(exact) else found[name].real) - exact
        for name, exact in reference.items()
    ]
    return float(np.linalg.norm(gaps) / np.linalg.norm(list(reference.values())))


def fewest_steps(make: Callable[[int], Run], reference: Fields) -> int:
    too_few, enough = 0, FIRST_STEPS
    while not error_of(make(enough), reference) <= TARGET:
        too_few, enough = enough, 2 * enough
        if enough > MOST_STEPS:
            raise RuntimeError("a solver does not converge to the reference")
    while enough > STEP_RESOLUTION * too_few:
        middle = (enough + too_few) // 2
        is_enough = error_of(make(middle), reference) <= TARGET
        enough, too_few = (middle, too_few) if is_enough else (enough, middle)
    return enough


def stop(*_: object) -> None:
    raise TimeoutError


def loosest_tolerance(
    make: Callable[[float], Run], reference: Fields, limit: float
) -> tuple[float, Run] | None:
    """None if no run within the limit in seconds reaches the target."""
    signal.signal(signal.SIGALRM, stop)
    least_useful = np.inf
    for tolerance in TOLERANCES:
        if tolerance > least_useful:
            continue
        run = make(tolerance)
        signal.setitimer(signal.ITIMER_REAL, limit)
        try:
            error = error_of(run, reference)
        except TimeoutError:
            return None
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
        if error <= TARGET:
            return tolerance, run
        # No method's error falls faster than the square of its tolerance.
        least_useful = tolerance * np.sqrt(TARGET / error) if error < 1 else np.inf
    return None


def contest(case: str, folder: Path) -> Iterable[dict[str, Any]]:
    solution = hamkrylov.run(DATA / f"{case}.ron", accuracy=10 * REFERENCE_ACCURACY, frames=0)
    axes, t_end = list(solution.axes), float(solution.time[-1])
    start, reference = ({k: v[frame] for k, v in solution.fields.items()} for frame in (0, -1))
    derive, script = PROBLEMS[case]
    problem = derive(axes, start)

    def row(solver: str, setting: str, run: Run, idle: float = 0) -> dict[str, Any]:
        error, seconds = error_of(run, reference), best_time(run, SECONDS_PER_TIMING, 1) - idle
        return dict(case=case, solver=solver, setting=setting, error=error, seconds=seconds)

    def at_fewest_steps(solver: str, make: Callable[[int], Run]) -> dict[str, Any]:
        steps = fewest_steps(make, reference)
        return row(solver, f"{steps} steps", make(steps))

    def plain(steps: int, **options: Any) -> Run:
        return partial(ours, case, step=t_end / steps, check=False, save_every=0, **options)

    yield row("default", "", partial(ours, case))
    yield at_fewest_steps("auto", plain)
    yield at_fewest_steps("exp-adams", partial(plain, stepper="exp-adams"))
    rows = [at_fewest_steps("NumPy", lambda steps: partial(peers.etdrk4, problem, t_end, steps))]
    if case == "kuramoto-sivashinsky":
        make = partial(peers.exponax_kuramoto_sivashinsky, axes[0], start["u"], t_end)
        rows.append(at_fewest_steps("exponax", make))

    def by_rkstiff(method: str, tolerance: float) -> Run:
        return partial(peers.rkstiff, problem, t_end, method, tolerance)

    def by_xmds(method: str, tolerance: float, until: float = t_end) -> Run:
        return peers.xmds(script, axes, start, (method, tolerance, until), folder)

    idle = best_time(by_xmds("ARK45", TARGET, NO_TIME), SECONDS_PER_TIMING)
    adaptive = [("rkstiff", name, partial(by_rkstiff, name), 0.0) for name in peers.RKSTIFF_METHODS]
    adaptive += [("XMDS2", name, partial(by_xmds, name), idle) for name in ("ARK89", "ARK45")]
    for solver, method, make_run, overhead in adaptive:
        limit = PATIENCE * min(row["seconds"] for row in rows) + overhead
        if found := loosest_tolerance(make_run, reference, limit):
            rows.append(row(solver, f"{method} at {found[0]:.0e}", found[1], overhead))
    yield from rows


def against_families() -> Iterable[dict[str, Any]]:
    """The time of the same steps, with the equation written out and as its own family."""
    for axes in (["x"], ["x", "y"]):
        grid = [{"points": 128 if axes[1:] else 1024, "lower": -15, "upper": 15}] * len(axes)
        bell = f"exp(-{' - '.join(f'{axis}^2' for axis in axes)})"
        gradient = " + ".join(f"abs(d{axis}(u))^2" for axis in axes)
        plain = partial(hamkrylov.run, check=False, save_every=0, threads=1)
        run = partial(plain, grid=grid, derivatives="spectral", step=0.02, t_end=10)
        write_out = partial(run, equation="fields", initial={"u": bell})
        pairs = {
            "sine-Gordon": (
                partial(run, equation="wave", q=bell, potential="1 - cos(q)"),
                partial(
                    write_out,
                    energy=f"(v^2 + {gradient})/2 + 1 - cos(u)",
                    rates={"u": "dE(v)", "v": "-dE(u)"},
                ),
            ),
            "Schrödinger": (
                partial(run, equation="schrodinger", u=bell, potential="-rho^2/4"),
                partial(
                    write_out,
                    energy=f"({gradient} - abs(u)^4)/2",
                    rates={"u": "-1i*dE(u)"},
                    invariants={"mass": "abs(u)^2"},
                ),
            ),
        }
        for name, runs in pairs.items():
            family, written_out = (best_time(own, SECONDS_PER_TIMING) for own in runs)
            yield {"case": f"{name}, {len(axes)}-D", "family": family, "seconds": written_out}


def main() -> None:
    # JAX has no setting for its threads.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # The searches try steps that are too long.
    warnings.simplefilter("ignore")
    for case in PROBLEMS:
        for row in contest(case, Path(sys.argv[1])):
            print(json.dumps(row), flush=True)
    for row in against_families():
        print(json.dumps(row), flush=True)


if __name__ == "__main__":
    main()
