"""The peers for equations of fields. Each takes a setting, and gives a run that can be timed."""

from __future__ import annotations

import subprocess
from collections.abc import Callable
from pathlib import Path

import exponax
import h5py
import jax
import numpy as np
from field_problems import Array, Fields, Script, Spectral
from rkstiff.etd35 import ETD35
from rkstiff.if45dp import IF45DP
from rkstiff.solveras import SolverConfig

Run = Callable[[], Fields]

CONTOUR_POINTS = 16
RKSTIFF_METHODS = {"ETD35": ETD35, "IF45DP": IF45DP}
XMDS_SCRIPT = """<?xml version="1.0" encoding="UTF-8"?>
<simulation xmds-version="2">
<name>peer</name>
<features><auto_vectorise/><fftw plan="measure"/></features>
<geometry><propagation_dimension>t</propagation_dimension>
<transverse_dimensions>{dimensions}</transverse_dimensions></geometry>
<vector name="field" type="complex"><components>{components}</components>
<initialisation kind="hdf5"><filename>start.h5</filename></initialisation></vector>
<sequence>
<integrate algorithm="{method}" interval="{t_end}" tolerance="{tolerance}">
<operators>{operators}<integration_vectors>field</integration_vectors>
<![CDATA[{rates}]]></operators></integrate>
<breakpoint filename="end.xsil" format="hdf5">
<dependencies basis="{basis}">field</dependencies></breakpoint>
</sequence>
<output format="hdf5"/>
</simulation>
"""
XMDS_OPERATOR = """<operator kind="{kind}" constant="yes"><operator_names>{name}</operator_names>
<![CDATA[{name} = {symbol};]]></operator>"""


def etdrk4(problem: Spectral, t_end: float, steps: int) -> Fields:
    """Cox and Matthews's method, with the weights from Kassam and Trefethen's contour integrals."""
    h, remainder = t_end / steps, problem.remainder
    circle = np.exp(2j * np.pi * (np.arange(CONTOUR_POINTS) + 0.5) / CONTOUR_POINTS)
    z = h * problem.linear[:, None] + circle
    grown, cube = np.exp(z), z * z * z
    half = h * np.mean((np.exp(z / 2) - 1) / z, axis=1)
    first = h * np.mean((-4 - z + grown * (4 - 3 * z + z * z)) / cube, axis=1)
    middle = 2 * h * np.mean((2 + z + grown * (z - 2)) / cube, axis=1)
    last = h * np.mean((-4 - 3 * z - z * z + grown * (4 - z)) / cube, axis=1)
    flow, half_flow, w = np.exp(h * problem.linear), np.exp(h / 2 * problem.linear), problem.start
    for _ in range(steps):
        halfway, at_start = half_flow * w, remainder(w)
        a = halfway + half * at_start
        at_a = remainder(a)
        at_b = remainder(halfway + half * at_a)
        at_c = remainder(half_flow * a + half * (2 * at_b - at_start))
        w = flow * w + first * at_start + middle * (at_a + at_b) + last * at_c
    return problem.fields(w)


def rkstiff(problem: Spectral, t_end: float, method: str, tolerance: float) -> Fields:
    config = SolverConfig(epsilon=tolerance)
    solver = RKSTIFF_METHODS[method](problem.linear, problem.remainder, config=config)
    return problem.fields(solver.evolve(problem.start, 0, t_end, store_data=False))


def exponax_kuramoto_sivashinsky(x: Array, u: Array, t_end: float, steps: int) -> Run:
    """Compiled once, and without its set-up. Its weights are real, which suits no dispersion."""
    jax.config.update("jax_enable_x64", True)
    stepper = exponax.stepper.KuramotoSivashinskyConservative(
        1, len(x) * (x[1] - x[0]), len(x), t_end / steps, order=4, dealiasing_fraction=1.0
    )
    advance = jax.jit(exponax.repeat(exponax.RepeatedStepper(stepper, steps), 1))
    return lambda: {"u": np.asarray(advance(u[None]))[0]}


def xmds(
    script: Script,
    axes: list[Array],
    start: Fields,
    setting: tuple[str, float, float],
    folder: Path,
) -> Run:
    """Compiles the program for a method, a tolerance and an end time."""
    method, tolerance, t_end = setting
    # XMDS2's last axis is the fastest.
    named_axes = list(zip("xy", axes, strict=False))[::-1]
    components = script.components(start)
    with h5py.File(folder / "start.h5", "w") as file:
        group = file.create_group("1")
        for name, x in named_axes:
            group[name] = x
        for name, values in components.items():
            group[f"{name}R"], group[f"{name}I"] = values.real, values.imag
    operators = [("ip", f"L{name}", symbol) for name, symbol in script.linear.items()]
    operators += [("ex", "D", script.multiplier)] if script.multiplier else []
    text = XMDS_SCRIPT.format(
        dimensions="".join(
            f'<dimension name="{name}" lattice="{len(x)}" domain="({x[0]}, {2 * x[-1] - x[-2]})"/>'
            for name, x in named_axes
        ),
        components=" ".join(components),
        method=method,
        tolerance=tolerance,
        t_end=t_end,
        operators="".join(
            XMDS_OPERATOR.format(kind=kind, name=name, symbol=symbol)
            for kind, name, symbol in operators
        ),
        rates=script.rates,
        basis=" ".join(name for name, _ in named_axes),
    )
    (folder / "peer.xmds").write_text(text)
    subprocess.run(["xmds2", "peer.xmds"], cwd=folder, check=True, capture_output=True)

    def run() -> Fields:
        subprocess.run(["./peer"], cwd=folder, check=True, capture_output=True)
        with h5py.File(folder / "end.h5") as file:
            end = {
                name: file[f"1/{name}R"][()] + 1j * file[f"1/{name}I"][()] for name in components
            }
        return script.fields(end)

    return run
