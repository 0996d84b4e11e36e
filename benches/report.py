"""Turns measurements into tables and plots: `report.py RESULTS.json [DOCS]`."""

from __future__ import annotations

import json
import os
import re
import statistics
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import scipy
from compare import PEERS, PROBLEMS, RUNS, STEPPING_TARGET
from matplotlib import colormaps
from matplotlib.figure import Figure

Row = dict[str, Any]


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def duration(seconds: float) -> str:
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{float(f'{seconds * factor:.3g}'):g} {unit}"


def names(rows: list[Row], key: str) -> list[str]:
    return list(dict.fromkeys(row[key] for row in rows))


def exponential_tables(results: list[Row]) -> dict[str, str]:
    one_call, prepared, details = [], [], []
    for case in names(results, "case"):

        def best(key: str, *solvers: str, case: str = case) -> Row | None:
            runs = [row for row in results if row["case"] == case and row["solver"] in solvers]
            return min(runs, key=lambda row: row[key], default=None)

        def beside(key: str, *solvers: str) -> list[str]:
            peer, ours = best(key, *PEERS), [best(key, solver) for solver in solvers]
            if not (peer and all(ours)):
                return []
            cells = [f"{duration(r[key])}, **{peer[key] / r[key]:.1f}×**" for r in ours if r]
            return [f"`{peer['solver']}`", duration(peer[key]), *cells]

        label = f"`{case.replace(',', '`, ', 1)}" if "," in case else f"`{case}`"
        label = label.replace(",columns", ", columns").replace(",times", ", times")
        one_call += [[label, *cells] for cells in [beside("seconds", "hamkrylov")] if cells]
        prepared += [
            [label, *cells] for cells in [beside("prepared", "sparse", "stencil")] if cells
        ]
        runs = [best("seconds", solver) for solver in (*PEERS, "hamkrylov")]
        details.append(
            [label, *(f"{duration(r['seconds'])}, {r['error']:.0e}" if r else "-" for r in runs)]
        )
    return {
        "one-call": table(["Case", "Best peer", "Its time", "hamkrylov"], one_call),
        "prepared": table(["Matrix", "Best peer", "Its time", "Sparse", "Stencil"], prepared),
        "peers": table(["Case", *(f"`{peer}`" for peer in PEERS), "hamkrylov"], details),
    }


def stepping_table(results: list[Row]) -> str:
    rows, ratios = [], []
    for case in names(results, "case"):
        good = [r for r in results if r["case"] == case and r["error"] <= STEPPING_TARGET]
        good.sort(key=lambda row: row["seconds"])
        rival = next(row for row in good if row["solver"] == "rival")
        ours = next(row for row in good if row["solver"] != "rival")
        auto = next(row for row in good if row["solver"] == "auto")
        ratios.append(rival["seconds"] / ours["seconds"])
        theirs = [duration(rival["seconds"]), "{}, {}, {}".format(*rival["setting"].split())]
        mine = [duration(ours["seconds"]), f"`{ours['solver']}`, {ours['steps']}"]
        lag = f"{auto['seconds'] / ours['seconds']:.2f}"
        rows.append([f"`{case}`", *theirs, *mine, f"**{ratios[-1]:.1f}×**", lag])
    rows.append(["Geometric mean", *[""] * 4, f"**{statistics.geometric_mean(ratios):.1f}×**", ""])
    ways = ["Rival", "Its method and steps", "hamkrylov", "Its stepper and steps"]
    return table(["Problem", *ways, "Ratio", "`auto` over our best"], rows)


def machine_table(results: list[Row]) -> str:
    value = {row["name"]: row["value"] for row in sorted(results, key=lambda row: -row["value"])}

    def ratio(top: str, bottom: str, factor: float = 1.0) -> str:
        return f"{factor * value[top] / value[bottom]:.2f}×"

    def speed_up(case: str) -> str:
        return ratio(f"{case} 1", f"{case} 2")

    def row(label: str, cell: Callable[[str], str], of_triad: str = "") -> list[str]:
        return [label, cell("1-D"), cell("2-D"), of_triad]

    large = [
        row("Two threads against one, 10⁶ unknowns", lambda d: speed_up(f"expv 1e6 {d}")),
        row("The same, 10⁷ unknowns", lambda d: speed_up(f"expv 1e7 {d}"), speed_up("triad")),
        row(
            "Time an unknown, 10⁷ against 10⁶",
            lambda d: ratio(f"expv 1e7 {d} 1", f"expv 1e6 {d} 1", 0.1),
        ),
    ]
    rows = [
        ["Two threads against one, 800 unknowns", speed_up("expv small")],
    ]
    for t in ("1e-5", "1e-3"):
        if f"irregular call {t}" in value:
            label = f"bcsstk13 at t = {t}: the call against its bare products"
            rows.append([label, ratio(f"irregular call {t}", f"irregular products {t}")])
    waves = table(["Measure", "1-D wave", "2-D wave", "Triad"], large)
    steps = [
        [
            f"`{kind}`, {small}{power}",
            duration(value[f"{kind} {small} 1"]),
            speed_up(f"{kind} {small}"),
            ratio(f"{kind} {big} 1", f"{kind} {small} 1", 10 * (small / big) ** axes),
        ]
        for kind in ("wave", "schrodinger")
        for small, big, axes, power in ((256, 810, 2, "²"), (64, 140, 3, "³"))
    ]
    runs = [
        [
            f"`{name}`",
            duration(value[f"{name} default"]),
            *(ratio(f"{name} default", f"{name} {it}") for it in ("avf", "unchecked", "unlogged")),
            ratio(f"{name} avf checked", f"{name} avf"),
        ]
        for name in PROBLEMS
    ]
    over = ["Over unchecked `exp-avf`", "Over unchecked", "Over unlogged"]
    return "\n\n".join(
        [
            waves,
            table(["Measure", "Result"], rows),
            table(["A step of `split4`", "Time", "Two threads", "Ten times the points"], steps),
            table(["Default run", "Time", *over, "`exp-avf`: checked over unchecked"], runs),
        ]
    )


def job_tables(results: list[Row]) -> str:
    jobs, formulas = [], []
    for case in names(results, "case"):
        rows = [row for row in results if row["case"] == case]
        theirs, ours = (min(row[side] for row in rows) for side in ("theirs", "ours"))
        if "formula" in rows[0]:
            formulas.append([f"`{case}`", f"`{rows[0]['formula']}`", f"{ours / theirs:.2f}×"])
        else:
            method, steps = rows[0]["settings"]
            times = [duration(theirs), method, duration(ours), str(steps)]
            jobs.append(
                [
                    f"`{case}`",
                    *times,
                    f"**{theirs / ours:.1f}×**",
                    f"{rows[0]['strang'] / ours:.0f}×",
                ]
            )
    ways = ["NumPy", "Its method and steps", "hamkrylov", "Its steps", "Ratio", "Against Strang's"]
    costs = table(["Default run", "Formula", "Over the built-in potential"], formulas)
    return table(["Job", *ways], jobs) + "\n\n" + costs


def structure_table(results: list[Row]) -> str:
    rows = []
    for row in results:
        peer = next(r for r in results if (r["case"], r["solver"]) == (row["case"], "newmark"))
        work = [str(row["steps"]), f"{row['error']:.0e}", duration(row["seconds"])]
        ratio = peer["seconds"] / row["seconds"]
        shown = "" if row is peer else f"**{ratio:.{int(ratio < 100)}f}×**"
        rows.append(
            [f"`{row['case']}`", f"`{row['solver']}`", *work, shown, f"{row['bytes'] >> 20}"]
        )
    return table(["Structure", "Solver", "Steps", "Error", "Time", "Ratio", "MiB"], rows)


def dynamics_table(results: list[Row]) -> str:
    rows = []
    for case in names(results, "case"):
        runs = sorted((r for r in results if r["case"] == case), key=lambda row: -row["seconds"])
        best = {row["solver"]: row for row in runs}
        for solver, row in best.items():
            ratio = f"{row['seconds'] / best['hamkrylov']['seconds']:.1f}×"
            rows.append(
                [f"`{case}`", solver, f"{row['error']:.0e}", duration(row["seconds"]), ratio]
            )
    return table(["Case", "Solver", "Error", "Time", "Over ours"], rows)


def default_run_tables(results: list[Row]) -> str:
    def one_table(peer: str, cases: list[Row]) -> str:
        keys = ["seconds", "two frames"]
        ratios = [[row[key] / row["peer seconds"] for key in keys] for row in cases]
        rows = [
            [row["case"], f"{row['error']:.0e}", duration(row["seconds"]), row["peer"]]
            + [f"{ratio:.2f}×" for ratio in pair]
            for row, pair in zip(cases, ratios, strict=True)
        ]
        means = [statistics.geometric_mean(column) for column in zip(*ratios, strict=True)]
        rows.append(["Geometric mean", "", "", "", *(f"**{mean:.2f}×**" for mean in means)])
        return table(
            ["Case", "Error", "Time", peer, "Our time over that", "With `frames: 0`"], rows
        )

    xmds = [row for row in results if row["peer"].startswith("XMDS2")]
    plain = [row for row in results if row not in xmds]
    return one_table("Cheapest run", plain) + "\n\n" + one_table("Peer", xmds)


def field_tables(results: list[Row]) -> str:
    contests = [row for row in results if "solver" in row]
    ours, rows = ["auto", "exp-adams", "default"], []
    for case in names(contests, "case"):
        runs = {row["solver"]: row for row in contests if row["case"] == case}
        peers = [row for row in contests if row["case"] == case and row["solver"] not in ours]
        peer = min(peers, key=lambda row: row["seconds"])
        cells = [f"`{case}`", f"{peer['solver']}, {peer['setting']}", duration(peer["seconds"])]
        cells += [f"**{peer['seconds'] / runs[solver]['seconds']:.2g}×**" for solver in ours]
        rows.append([*cells, runs["auto"]["setting"]])
    header = ["Config", "Best peer", "Its time", "`auto`", "`exp-adams`", "No option", "Our steps"]
    families = [
        [row["case"], duration(row["family"]), f"{row['seconds'] / row['family']:.2f}×"]
        for row in results
        if "family" in row
    ]
    comparison = table(["Equation", "As its family", "As `fields`, over that"], families)
    return table(header, rows) + "\n\n" + comparison


def plot(results: list[Row], measure: str, label: str, path: Path) -> None:
    figure = Figure(figsize=(11, 8), layout="constrained")
    steppers = sorted(name for name in names(results, "solver") if name != "rival")
    handles = {}
    for index, case in enumerate(RUNS[:4]):
        axes = figure.add_subplot(2, 2, index + 1, title=case, xscale="log", yscale="log")
        axes.set(xlabel="seconds", ylabel=label)
        for number, name in enumerate([*steppers, "rival"]):
            runs = [r for r in results if (r["case"], r["solver"]) == (case, name) and measure in r]
            # The front of the runs that no other beats in both time and error.
            front: list[Row] = []
            for run in sorted(runs, key=lambda row: row["seconds"]):
                if not front or run["error"] < front[-1]["error"]:
                    front.append(run)
            if front:
                points = [[r["seconds"] for r in front], [max(r[measure], 1e-16) for r in front]]
                peer = name == "rival"
                color = "black" if peer else colormaps["tab20"](2 * number % 20 + number // 10)
                marker, size = ("*", 12) if peer else ("os^"[number % 3], 3)
                handles[name] = axes.plot(*points, color=color, lw=1, marker=marker, ms=size)[0]
        axes.grid(alpha=0.3)
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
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
    blocks = {"hardware": hardware()}
    if "expv" in results:
        blocks |= exponential_tables(results["expv"])
    for part, make in (
        ("stepping", stepping_table),
        ("machine", machine_table),
        ("jobs", job_tables),
        ("structures", structure_table),
        ("dynamics", dynamics_table),
        ("default_runs", default_run_tables),
        ("fields", field_tables),
    ):
        if part in results:
            blocks[part] = make(results[part])
    print(*blocks.values(), sep="\n\n")
    for docs in map(Path, sys.argv[2:]):
        page = (docs / "performance.md").read_text()
        for name, block in blocks.items():
            before, rest = page.split(f"<!-- {name} -->\n")
            page = f"{before}<!-- {name} -->\n{block}\n{rest[rest.index('<!-- end -->') :]}"
        (docs / "performance.md").write_text(page)
        if "stepping" not in results:
            continue
        plot(results["stepping"], "error", "relative error at t = 1", docs / "img/work-error.png")
        plot(results["stepping"], "drift", "energy drift", docs / "img/work-drift.png")


if __name__ == "__main__":
    main()
