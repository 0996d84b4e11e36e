"""Turns measurements into tables and plots: `report.py RESULTS.json [DOCS]`."""

from __future__ import annotations

import json
import math
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import scipy
from matplotlib import colormaps
from matplotlib.figure import Figure

Row = dict[str, Any]
PEERS = ("expm_multiply", "funm_multiply_krylov", "slepc krylov", "slepc expokit")
STEPPING_TARGET = 1e-6


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def duration(seconds: float) -> str:
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{float(f'{seconds * factor:.3g}'):g} {unit}"


def names(rows: list[Row], key: str) -> list[str]:
    return list(dict.fromkeys(row[key] for row in rows))


def exponential_tables(results: list[Row]) -> dict[str, str]:
    summary, details, stencil_ratios = [], [], []
    for case in names(results, "case"):
        runs = [row for row in results if row["case"] == case]
        # Of a solver's runs, the fastest is kept.
        found = {row["solver"]: row for row in sorted(runs, key=lambda row: -row["seconds"])}
        preparation = min(row.get("preparation", math.inf) for row in runs)
        best = min(found[peer]["seconds"] for peer in PEERS if peer in found)
        row = [f"`{case}`", duration(best)]
        for ours in (found["sparse"], found["stencil"]):
            row += [duration(ours["seconds"]), f"**{best / ours['seconds']:.1f}×**"]
        scipy_ratio = found["funm_multiply_krylov"]["seconds"] / found["sparse"]["seconds"]
        summary.append([*row, f"{scipy_ratio:.0f}×", duration(preparation)])
        if not case.startswith("wave"):
            stencil_ratios.append(best / found["stencil"]["seconds"])
        cells = [
            f"{duration(r['seconds'])}, {r['error']:.0e}, {r['setting']}".rstrip(", ") if r else "-"
            for r in map(found.get, (*PEERS, "sparse"))
        ]
        details.append([f"`{case}`", *cells])
    mean = math.prod(stencil_ratios) ** (1 / len(stencil_ratios))
    header = ["Matrix", "Best peer", "Sparse", "Ratio", "Stencil", "Ratio"]
    header += ["Sparse against SciPy's Krylov", "Preparing sparse"]
    return {
        "expv": table(header, summary)
        + f"\n\nGeometric mean of the model matrices as stencils: **{mean:.1f}×**.",
        "peers": table(["Matrix", *(f"`{peer}`" for peer in PEERS), "hamkrylov"], details),
    }


def stepping_table(results: list[Row]) -> str:
    rows = []
    for case in names(results, "case"):
        good = [r for r in results if r["case"] == case and r["error"] <= STEPPING_TARGET]
        good.sort(key=lambda row: row["seconds"])
        peer = next(row for row in good if row["solver"] == "DOP853")
        ours = next(row for row in good if row["solver"] not in ("DOP853", "verlet"))
        verlet = next((duration(r["seconds"]) for r in good if r["solver"] == "verlet"), "-")
        ratio = f"**{peer['seconds'] / ours['seconds']:.1f}×**"
        stepper = f"`{ours['solver']}`, h = 1/{ours['steps']}".removesuffix("/1")
        times = [duration(peer["seconds"]), duration(ours["seconds"])]
        rows.append([f"`{case}`", *times, ratio, stepper, verlet])
    return table(["Problem", "DOP853", "hamkrylov", "Ratio", "Best exponential", "`verlet`"], rows)


def machine_table(results: list[Row]) -> str:
    value = {row["name"]: row["value"] for row in sorted(results, key=lambda row: -row["value"])}

    def ratio(top: str, bottom: str, factor: float = 1.0) -> str:
        return f"{factor * value[top] / value[bottom]:.2f}×"

    def speed_up(case: str) -> str:
        return ratio(f"{case} 1", f"{case} 2")

    def bandwidth(axes: str, threads: int) -> str:
        # A pair of columns moves three vectors as it is built and one in the result.
        moved = (2 * value[f"dim 1e7 {axes}"] + 7) * 8e7
        return f"{moved / value[f'expv 1e7 {axes} {threads}'] / 1e9:.1f} GB/s"

    def triad(threads: int) -> str:
        return f"{24e7 / value[f'triad {threads}'] / 1e9:.1f} GB/s"

    def row(label: str, cell: Callable[[str], str], of_triad: str = "") -> list[str]:
        return [label, cell("1-D"), cell("2-D"), of_triad]

    large = [
        row("Two threads against one, 10⁶ unknowns", lambda d: speed_up(f"expv 1e6 {d}")),
        row("The same, 10⁷ unknowns", lambda d: speed_up(f"expv 1e7 {d}"), speed_up("triad")),
        row(
            "Time an unknown, 10⁷ against 10⁶",
            lambda d: ratio(f"expv 1e7 {d} 1", f"expv 1e6 {d} 1", 0.1),
        ),
        row("Bandwidth at 10⁷ unknowns, one thread", lambda d: bandwidth(d, 1), triad(1)),
        row("The same, two threads", lambda d: bandwidth(d, 2), triad(2)),
    ]
    rows = [
        ["Two threads against one, 800 unknowns", speed_up("expv small")],
        [
            "Sine-Gordon run with its trajectory against without",
            ratio("run logged", "run unlogged"),
        ],
    ]
    for t in ("1e-5", "1e-3"):
        if f"irregular call {t}" in value:
            label = f"bcsstk13 at t = {t}: the call against its bare products"
            rows.append([label, ratio(f"irregular call {t}", f"irregular products {t}")])
    waves = table(["Measure", "1-D wave", "2-D wave", "Triad"], large)
    return f"{waves}\n\n{table(['Measure', 'Result'], rows)}"


def plot(results: list[Row], measure: str, label: str, path: Path) -> None:
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    steppers = sorted(name for name in names(results, "solver") if name != "DOP853")
    handles = {}
    for index, case in enumerate(names(results, "case")):
        axes = figure.add_subplot(2, 3, index + 1, title=case, xscale="log", yscale="log")
        axes.set(xlabel="seconds", ylabel=label)
        for number, name in enumerate([*steppers, "DOP853"]):
            runs = [r for r in results if (r["case"], r["solver"]) == (case, name) and measure in r]
            # The front of the runs that no other beats in both time and error.
            front: list[Row] = []
            for run in sorted(runs, key=lambda row: row["seconds"]):
                if not front or run["error"] < front[-1]["error"]:
                    front.append(run)
            if front:
                points = [[r["seconds"] for r in front], [max(r[measure], 1e-16) for r in front]]
                peer = name == "DOP853"
                color = "black" if peer else colormaps["tab20"](2 * number % 20 + number // 10)
                marker, size = ("*", 12) if peer else ("os^"[number % 3], 3)
                handles[name] = axes.plot(*points, color=color, lw=1, marker=marker, ms=size)[0]
        axes.grid(alpha=0.3)
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=7)
    figure.savefig(path, dpi=90)


def hardware() -> str:
    info = Path("/proc/cpuinfo").read_text()
    model = re.findall(r"model name\s*: (.*)", info) or ["an unknown processor"]
    simd = " with AVX-512" if "avx512f" in info else ""
    return (
        f"Measured on {os.cpu_count()} cores of {model[0]}{simd}, with SciPy {scipy.__version__}."
    )


def main() -> None:
    results = json.loads(Path(sys.argv[1]).read_text())
    blocks = {"hardware": hardware(), **exponential_tables(results["expv"])}
    blocks["stepping"] = stepping_table(results["stepping"])
    if "machine" in results:
        blocks["machine"] = machine_table(results["machine"])
    print(*blocks.values(), sep="\n\n")
    for docs in map(Path, sys.argv[2:]):
        page = (docs / "performance.md").read_text()
        for name, block in blocks.items():
            before, rest = page.split(f"<!-- {name} -->\n")
            page = f"{before}<!-- {name} -->\n{block}\n{rest[rest.index('<!-- end -->') :]}"
        (docs / "performance.md").write_text(page)
        plot(results["stepping"], "error", "relative error at t = 1", docs / "img/work-error.png")
        plot(results["stepping"], "drift", "energy drift", docs / "img/work-drift.png")


if __name__ == "__main__":
    main()
