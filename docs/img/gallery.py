"""Draws the pictures of the gallery, beside this file."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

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
}


def draw(name: str, reach: float | None, columns: list[str]) -> None:
    run = hamkrylov.run(HERE.parent.parent / "data" / f"{name}.ron", check=False)
    is_wave, x = '"wave"' in run.config, run.axes[0]
    frames, label = (run.q, "q") if is_wave else (abs(run.u), "|u|")
    if len(run.axes) == 2:
        titles, maps = [f"{label} at t = {run.time[-1]:g}"], [frames[-1]]
    else:
        maps = list(np.atleast_3d(frames.swapaxes(1, -1)).T)
        titles = [f"{label}, component {k + 1}" if maps[1:] else label for k in range(len(maps))]
    count = len(maps) + bool(columns)
    figure = Figure(figsize=(4.6 * count, 3.2), layout="constrained")
    panels = figure.subplots(1, count, squeeze=False)[0]
    for panel, values, title in zip(panels, maps, titles, strict=False):
        across = x if len(run.axes) == 2 else run.time
        figure.colorbar(panel.pcolormesh(across, run.axes[-1], values))
        x_range = reach and (0 if "geometry" in run.config else -reach, reach)
        panel.set(title=title, xlabel="t", ylabel="x", ylim=x_range)
        if len(run.axes) == 2:
            y_range = reach and (-reach, reach)
            panel.set(xlabel="x", ylabel="y", xlim=x_range, ylim=y_range, aspect=1)
    for column in columns:
        panels[-1].plot(run.diagnostics["time"], run.diagnostics[column], label=column)
        panels[-1].set(xlabel="t")
        panels[-1].legend()
    figure.savefig(HERE / f"{name}.png", dpi=80)


if __name__ == "__main__":
    for job, (reach, columns) in JOBS.items():
        draw(job, reach, columns)
