"""Runs hamkrylov and its peers on the same inputs, and rewrites docs/performance.md.

It installs SciPy, the other peers from PyPI and our own package into a virtual environment
under target/, and SLEPc, XMDS2 and FFTW from Debian.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from operator import itemgetter
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target" / "compare"
PROBLEMS = [
    "linear-wave",
    "sine-gordon",
    "klein-gordon-1",
    "klein-gordon-2",
    "schrodinger-1",
    "schrodinger-2",
]
LARGE = ["wave-1d", "wave-2d"]
QUANTUM = ["heisenberg", "anderson"]
OTHERS = [f"{model},t={t}" for model in QUANTUM for t in (0.1, 2, 20)]
OTHERS += [f"{model},t=2,{more}" for model in QUANTUM for more in ("columns=16", "times=100")]
OTHERS += ["heat,t=1e-4", "heat,t=1e-2", *(f"{wave},t=10" for wave in PROBLEMS[:4] + LARGE)]
RUNS = [*PROBLEMS[1:4], "schrodinger-2", "sine-gordon-8192", "klein-gordon-2-8192"]
RUNS += ["schrodinger-2-3000", "schrodinger-2-4096", "ring-250x250", "ring-256x256"]
RUNS += ["condensate-256x256", "condensate-64x64x64"]
PARTS = ["expv", "stepping", "machine", "jobs", "structures", "dynamics"]
PARTS += ["default_runs", "fields"]
PEERS = ["chebyshev", "quspin", "slepc krylov", "slepc expokit"]
PEERS += ["funm_multiply_krylov", "expm_multiply"]
DEBIAN_PYTHON = "/usr/bin/python3"
STEPPING_TARGET = 1e-6
# Rivals take turns so often, lest a slow spell of the machine favour one.
ROUNDS = 3

Command = list[str | Path]
Rows = list[dict[str, Any]]


def scipy_python(with_ours: bool) -> Path:
    python = WORK / "venv" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", WORK / "venv"], check=True)
    pip: Command = [python, "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, "scipy>=1.17", "matplotlib", "parallel-sparse-tools"], check=True)
    if with_ours:
        subprocess.run([*pip, "exponax", "h5py", "qutip", "rkstiff", "scikit-fem"], check=True)
        subprocess.run([*pip, "--force-reinstall", "--no-deps", ROOT], check=True)
    return python


def install(*packages: str) -> None:
    apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
    subprocess.run([*apt, "update", "-qq"], check=True)
    subprocess.run([*apt, "install", "-y", "-qq", "--no-install-recommends", *packages], check=True)


def slepc_environment(scalars: str) -> dict[str, str]:
    def find() -> list[Path]:
        roots = [Path("/usr/lib/petscdir"), Path("/usr/lib/slepcdir")]
        pattern = f"*[0-9]/*-{scalars}/lib/python3/dist-packages"
        return [found.parents[2] for root in roots for found in sorted(root.glob(pattern))[-1:]]

    if len(find()) < 2 or subprocess.run([DEBIAN_PYTHON, "-c", "import scipy"]).returncode:
        install(f"python3-slepc4py-{scalars}", "python3-scipy")
    petsc, slepc = find()
    # One process needs no network, and no daemon.
    alone = {"OMPI_MCA_btl": "self", "OMPI_MCA_ess_singleton_isolated": "1"}
    return {"PETSC_DIR": str(petsc), "SLEPC_DIR": str(slepc), **alone}


def build() -> Path:
    # The dev profile is fully optimised, and is what `cargo run --example` gives.
    command = ["cargo", "build", "--bench", "ours"]
    messages = run([*command, "--message-format", "json-render-diagnostics"])
    built = [m for m in messages if m.get("executable") and m["target"]["name"] == "ours"]
    return Path(built[0]["executable"])


def run(command: Command, extra: dict[str, str] | None = None, limit: float | None = None) -> Rows:
    """The lines of JSON that a command prints on one thread, within a limit in seconds."""
    print(*command, file=sys.stderr, flush=True)
    # A forced BLAS kernel would hold the peers back.
    inherited = {key: value for key, value in os.environ.items() if "OPENBLAS" not in key}
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment = {**inherited, **threads, **(extra or {})}
    try:
        output = subprocess.check_output(command, cwd=ROOT, env=environment, timeout=limit)
    except subprocess.TimeoutExpired as stopped:
        output = stopped.output or b""
    return [json.loads(line) for line in output.splitlines()]


class Contest:
    """Runs all solvers on a case, and then the best peers and hamkrylov in turns."""

    def __init__(self, folder: str, is_quick: bool, needs_package: bool) -> None:
        self.python, self.program, self.folder = scipy_python(needs_package), build(), folder
        self.is_quick, self.rounds = is_quick, 1 if is_quick else ROUNDS

    def ours(self, task: str, *cases: str | Path) -> Rows:
        return run([self.program, task, self.folder, *cases])

    def solver(self, case: str, name: str, *setting: str, limit: float | None = None) -> Rows:
        arguments: Command = [ROOT / "benches/exponentials.py", self.folder, case, name, *setting]
        if not name.startswith("slepc"):
            return run([self.python, *arguments], limit=limit)
        scalars = "complex" if case.split(",")[0] in QUANTUM else "real"
        return run([DEBIAN_PYTHON, *arguments], slepc_environment(scalars), limit)

    def rival(self, *words: str) -> Rows:
        return run([self.python, ROOT / "benches/rival.py", self.folder, *words])

    def exponential(self, case: str) -> Rows:
        model, is_native = case.split(",")[0], case in PROBLEMS + LARGE
        if model in PROBLEMS + LARGE:
            self.ours("export", model)
        self.solver(case, "exact")
        rows = self.solver(case, PEERS[0])
        # A peer that cannot win is stopped. None has a chance where a plain series takes so long.
        seconds = min(row["seconds"] for row in rows)
        for peer in PEERS[1:] if seconds < 10 else []:
            rows += self.solver(case, peer, limit=(15 if model in LARGE else 5) + 6 * seconds)
        keys = ["seconds", "prepared"] if is_native else ["seconds"]
        best = [min(rows, key=itemgetter(key)) for key in keys]
        best += [] if self.is_quick else self.solver(case, "hamkrylov")
        rows += best
        for _ in range(self.rounds if seconds < 10 else 0):
            for name, setting in dict.fromkeys((row["solver"], row["setting"]) for row in best):
                rows += self.solver(case, name, setting)
            rows += self.ours("expv", case) if is_native else []
        return rows

    def stepping(self, case: str) -> Rows:
        rows = self.rival(case)
        setting, runs = (
            rows[0]["setting"],
            self.ours("contenders", case) + self.ours("others", case),
        )
        good = [row for row in runs if row["error"] <= STEPPING_TARGET]
        good.sort(key=itemgetter("seconds"))
        # Timed so briefly, the first need not be the fastest.
        finalists = [row for row in good if row["solver"] != "auto"][:2]
        finalists += [row for row in good if row["solver"] == "auto"][:1]
        settings = ["{case},{solver},{tol},{steps}".format(**row) for row in finalists]
        for _ in range(self.rounds):
            rows += self.rival(case, setting) + self.ours("stepper", *settings)
        return rows + runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="sine-Gordon in Rust only; no docs")
    parser.add_argument("--stiffness", type=Path, help="bcsstk13.mtx, a real structure")
    parser.add_argument("--only", choices=PARTS, help="measure and rewrite this part alone")
    arguments = parser.parse_args()
    if arguments.stiffness and not arguments.stiffness.is_file():
        parser.error(f"no such file: {arguments.stiffness}")
    parts = [arguments.only] if arguments.only else PARTS[:2] if arguments.quick else PARTS
    cases, runs = (["sine-gordon"],) * 2 if arguments.quick else (PROBLEMS + LARGE + OTHERS, RUNS)
    if not Path("/usr/include/fftw3.h").exists():
        install("libfftw3-dev")
    results, stiffness = {}, [arguments.stiffness.resolve()] if arguments.stiffness else []
    with tempfile.TemporaryDirectory() as folder:
        contest = Contest(
            folder,
            arguments.quick,
            bool({*parts} - {"stepping", "machine"}) and not arguments.quick,
        )
        if "expv" in parts:
            results["expv"] = [row for case in cases for row in contest.exponential(case)]
        if "stepping" in parts:
            results["stepping"] = [row for case in runs for row in contest.stepping(case)]
        if "machine" in parts:
            results["machine"] = contest.ours("machine", "scaling", "grids", "runs", *stiffness)
        if "jobs" in parts:
            results["jobs"] = run([contest.python, ROOT / "benches/jobs.py", folder])
        if {"default_runs", "fields"} & {*parts} and not shutil.which("xmds2"):
            install("xmds2")
        scripts = {
            "structures": [Path(folder), *stiffness],
            "dynamics": [],
            "default_runs": [Path(folder)],
            "fields": [Path(folder)],
        }
        for part, more in scripts.items():
            if part in parts:
                results[part] = run([contest.python, ROOT / f"benches/{part}.py", *more])
    saved = WORK / "results.json"
    saved.write_text(json.dumps(results))
    docs = [] if arguments.quick else [ROOT / "docs"]
    subprocess.run([contest.python, ROOT / "benches" / "report.py", saved, *docs], check=True)


if __name__ == "__main__":
    main()
