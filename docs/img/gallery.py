"""Draws the pictures of the gallery, beside this file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import hamkrylov

HERE = Path(__file__).resolve().parent
#: Each job's range of x, and the columns to draw beside its field.
JOBS: dict[str, tuple[float | None, list[str]]] = {
    "phi4-collision": (20, ["centre"]),
    "double-sine-gordon": (12, []),
    "coupled-fields": (None, []),
    "condensate-quench": (7, ["centre"]),
    "condensate-stirred": (7, ["work"]),
    "condensate-rotating": (7, ["mean_x", "mean_y"]),
    "manakov": (16, []),
    "tunnelling": (None, ["mass", "right"]),
    "layered-medium": (None, ["trace"]),
    "nonlinear-beam": (None, []),
    "fractional": (None, []),
    "peregrine": (5, []),
    "spherical-oscillon": (20, ["centre"]),
    "cylindrical-trap": (7, ["axial", "radial"]),
    "kdv-solitons": (20, []),
    "zabusky-kruskal": (None, []),
    "kp-lump": (8, []),
    "boussinesq": (70, []),
    "zakharov": (15, []),
    "dirac-packet": (None, []),
    "maxwell-layers": (None, ["transmitted"]),
    "rabi-solitons": (8, []),
    "spinor": (6, []),
    "dipolar-condensate": (4, []),
    "schrodinger-poisson": (7, []),
    "raman-fibre": (None, []),
    "fput": (None, ["first_mode"]),
    "kuramoto-sivashinsky": (None, []),
    "lugiato-lefever": (None, ["power"]),
}

Array = NDArray[Any]


def frames_by_title(run: hamkrylov.Solution) -> dict[str, Array]:
    """Those of each field or component, with the modulus in place of a complex value."""
    fields = run.fields or ({"q": run.q} if '"wave"' in run.config else {"u": run.u})
    found = {}
    for name, frames in fields.items():
        label, values = (f"|{name}|", abs(frames)) if np.iscomplexobj(frames) else (name, frames)
        if values.ndim == 1 + len(run.axes):
            found[label] = values
        else:
            components = enumerate(values.swapaxes(0, 1), start=1)
            found |= {f"{label}, component {k}": own for k, own in components}
    return found


def draw(name: str, reach: float | None, columns: list[str]) -> None:
    run = hamkrylov.run(HERE.parent.parent / "data" / f"{name}.ron", check=False)
    maps = frames_by_title(run)
    count = len(maps) + bool(columns)
    figure = Figure(figsize=(4.6 * count, 3.2), layout="constrained")
    panels = figure.subplots(1, count, squeeze=False)[0]
    x_range = reach and (0 if "geometry" in run.config else -reach, reach)
    for panel, (title, frames) in zip(panels, maps.items(), strict=False):
        if len(run.axes) == 1:
            mesh = panel.pcolormesh(run.time, run.axes[0], frames.T)
            panel.set(title=title, xlabel="t", ylabel="x", ylim=x_range)
        else:
            last = frames[-1] if len(run.axes) == 2 else frames[-1][len(run.axes[2]) // 2]
            mesh = panel.pcolormesh(run.axes[0], run.axes[1], last)
            y_range = reach and (-reach, reach)
            panel.set(title=f"{title} at t = {run.time[-1]:g}", xlabel="x", ylabel="y")
            panel.set(xlim=x_range, ylim=y_range, aspect=1)
        figure.colorbar(mesh)
    for column in columns:
        panels[-1].plot(run.diagnostics["time"], run.diagnostics[column], label=column)
        panels[-1].set(xlabel="t")
        panels[-1].legend()
    figure.savefig(HERE / f"{name}.png", dpi=80)


if __name__ == "__main__":
    for job, (reach, columns) in JOBS.items():
        draw(job, reach, columns)
