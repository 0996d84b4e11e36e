"""Times runs with no option set: against the fewest steps that would do, and against XMDS2."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray
from timing import best_time

import hamkrylov

DATA = Path(__file__).resolve().parent.parent / "data"
TARGET = 1e-6
REFERENCE_ACCURACY = 1e-9
# The search for the fewest steps ends when it has them to within this factor.
STEP_RESOLUTION = 1.1
SECONDS_PER_TIMING = 0.5
XMDS_METHODS = ["ARK45", "ARK89"]
XMDS_TOLERANCES = [1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8, 1e-9]

Vector = NDArray[np.float64]


class Condensate(NamedTuple):
    """Its formulas read the same in a config and in C."""

    axes: str
    points: int
    half_width: float
    u: str
    potential: str
    beta: float
    t_end: float


CONDENSATES = {
    "bound solitons": Condensate("x", 512, 20, "2/cosh(x)", "0", -1, 10),
    "quench": Condensate("x", 512, 20, "exp(-(x-2)*(x-2)/4)", "x*x/8", 40, 3),
    "condensate, 192²": Condensate(
        "xy", 192, 10, "exp(-((x-1)*(x-1)+y*y)/2)", "(x*x+y*y)/2", 10, 2
    ),
    "condensate, 48³": Condensate(
        "xyz", 48, 8, "exp(-((x-1)*(x-1)+y*y+z*z)/2)", "(x*x+y*y+z*z)/2", 10, 1
    ),
}

XMDS_SCRIPT = """<?xml version="1.0" encoding="UTF-8"?>
<simulation xmds-version="2">
<name>peer</name>
<features><auto_vectorise/><fftw plan="measure"/>
</features>
<geometry><propagation_dimension>t</propagation_dimension>
<transverse_dimensions>{dimensions}</transverse_dimensions></geometry>
<vector name="trap" type="real"><components>w</components>
<initialisation><![CDATA[w = {case.potential};]]></initialisation></vector>
<vector name="field" type="complex"><components>u</components>
<initialisation><![CDATA[u = {case.u};]]></initialisation></vector>
<sequence>
<integrate algorithm="{method}" interval="{case.t_end}" tolerance="{tolerance}">
<operators><operator kind="ip"><operator_names>L</operator_names>
<![CDATA[L = -0.5*i*({wave_number_squared});]]></operator>
<integration_vectors>field</integration_vectors><dependencies>trap</dependencies>
<![CDATA[du_dt = L[u] - i*(w + ({case.beta})*mod2(u))*u;]]></operators></integrate>
<breakpoint filename="end.xsil" format="hdf5">
<dependencies basis="{basis}">field</dependencies></breakpoint>
</sequence>
<output format="hdf5"/>
</simulation>
"""


def relative_error(state: Vector, reference: Vector) -> float:
    return float(np.linalg.norm(state - reference) / np.linalg.norm(reference))


def last_state(*config: Path, **fields: Any) -> Vector:
    return np.asarray(hamkrylov.run(*config, threads=1, **fields).state)


def reference_state(config: Path) -> Vector:
    try:
        return last_state(config, accuracy=REFERENCE_ACCURACY, frames=0)
    except hamkrylov.NumericalError:
        # An unstable solution magnifies round-off beyond that accuracy.
        return last_state(config, accuracy=0.1 * TARGET, frames=0)


def fewest_steps(config: Path, duration: float, reference: Vector, enough: int) -> int:
    """By bisection, from a number of steps that is known to be enough."""

    def is_enough(steps: int) -> bool:
        try:
            state = last_state(config, step=duration / steps, check=False, save_every=0)
        except hamkrylov.NumericalError:
            return False
        return relative_error(state, reference) <= TARGET

    too_few = enough // 2
    while too_few > 0 and is_enough(too_few):
        enough, too_few = too_few, too_few // 2
    while enough > max(STEP_RESOLUTION * too_few, too_few + 1):
        middle = (enough + too_few) // 2
        enough, too_few = (middle, too_few) if is_enough(middle) else (enough, middle)
    return enough


def against_fewest_steps(source: Path, folder: Path) -> dict[str, Any]:
    config = folder / source.name
    config.write_text(re.sub(r"\n\s*(step|stepper|save_every|frames):.*", "", source.read_text()))
    solution = hamkrylov.run(config, threads=1)
    reference = reference_state(config)
    duration = float(solution.time[-1] - solution.time[0])
    steps = fewest_steps(config, duration, reference, len(solution.diagnostics["time"]))
    plain = partial(last_state, config, step=duration / steps, check=False, save_every=0)
    return {
        "case": source.stem,
        "error": relative_error(np.asarray(solution.state), reference),
        "seconds": best_time(partial(last_state, config), SECONDS_PER_TIMING, 1),
        "two frames": best_time(partial(last_state, config, frames=0), SECONDS_PER_TIMING, 1),
        "peer": f"{steps} steps",
        "peer seconds": best_time(plain, SECONDS_PER_TIMING),
    }


def run_xmds(case: Condensate, method: str, tolerance: float, folder: Path) -> tuple[Vector, float]:
    """The last state, and the time of a run that finds its FFTW plans on file."""
    domain = f'lattice="{case.points}" domain="(-{case.half_width}, {case.half_width})"'
    script = XMDS_SCRIPT.format(
        case=case,
        method=method,
        tolerance=tolerance,
        dimensions="".join(f'<dimension name="{axis}" {domain}/>' for axis in case.axes),
        wave_number_squared="+".join(f"k{axis}*k{axis}" for axis in case.axes),
        basis=" ".join(case.axes),
    )
    (folder / "peer.xmds").write_text(script)
    subprocess.run(["xmds2", "peer.xmds"], cwd=folder, check=True, capture_output=True)
    program = partial(subprocess.run, ["./peer"], cwd=folder, check=True, capture_output=True)
    seconds = best_time(program, 0)
    with h5py.File(folder / "end.h5") as file:
        return np.concatenate([file[f"1/u{part}"][()].T.ravel() for part in "RI"]), seconds


def against_xmds(name: str, case: Condensate, folder: Path) -> dict[str, Any]:
    axis = {"points": case.points, "lower": -case.half_width, "upper": case.half_width}
    ours = partial(
        last_state,
        equation="schrodinger",
        grid=[axis] * len(case.axes),
        derivatives="spectral",
        u=case.u,
        spatial_potential=case.potential,
        beta=case.beta,
        t_end=case.t_end,
    )
    reference, settings = ours(accuracy=REFERENCE_ACCURACY, frames=0), []
    for method in XMDS_METHODS:
        for tolerance in XMDS_TOLERANCES:
            state, seconds = run_xmds(case, method, tolerance, folder)
            if relative_error(state, reference) <= TARGET:
                settings.append((seconds, f"XMDS2, {method} at {tolerance:.0e}"))
                break
    return {
        "case": name,
        "error": relative_error(ours(), reference),
        "seconds": best_time(ours, SECONDS_PER_TIMING),
        "two frames": best_time(partial(ours, frames=0), SECONDS_PER_TIMING),
        "peer": min(settings)[1],
        "peer seconds": min(settings)[0],
    }


def main() -> None:
    folder = Path(sys.argv[1])
    # The search for the fewest steps tries some that are too long.
    warnings.simplefilter("ignore")
    for source in sorted(DATA.glob("*.ron")):
        # fields.py times those.
        if 'equation: "fields"' not in source.read_text():
            print(json.dumps(against_fewest_steps(source, folder)), flush=True)
    for name, case in CONDENSATES.items():
        print(json.dumps(against_xmds(name, case, folder)), flush=True)


if __name__ == "__main__":
    main()
