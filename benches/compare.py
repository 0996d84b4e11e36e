"""Runs hamkrylov and its peers on the same inputs, and rewrites docs/performance.md.

It installs the peers: SciPy into a virtual environment under target/, and SLEPc from Debian.
"""

from __future__ import annotations

import argparse
import json
import os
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
DEBIAN_PYTHON = "/usr/bin/python3"
STEPPING_TARGET = 1e-6
# Rivals take turns so often, lest a slow spell of the machine favour one.
ROUNDS = 5

Command = list[str | Path]
Rows = list[dict[str, Any]]


def scipy_python() -> Path:
    python = WORK / "venv" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", WORK / "venv"], check=True)
    install: Command = [python, "-m", "pip", "install", "--quiet", "scipy>=1.17", "matplotlib"]
    subprocess.run(install, check=True)
    return python


def slepc_environment() -> dict[str, str]:
    def find() -> list[Path]:
        roots = [Path("/usr/lib/petscdir"), Path("/usr/lib/slepcdir")]
        pattern = "*[0-9]/*-real/lib/python3/dist-packages"
        return [found.parents[2] for root in roots for found in sorted(root.glob(pattern))[-1:]]

    if len(find()) < 2 or subprocess.run([DEBIAN_PYTHON, "-c", "import scipy"]).returncode:
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
        packages = ["--no-install-recommends", "python3-slepc4py", "python3-scipy"]
        subprocess.run([*apt, "update", "-qq"], check=True)
        subprocess.run([*apt, "install", "-y", "-qq", *packages], check=True)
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


def run(command: Command, extra: dict[str, str] | None = None) -> Rows:
    """The lines of JSON that a command prints, on one thread."""
    print(*command, file=sys.stderr, flush=True)
    # A forced BLAS kernel would hold the peers back.
    inherited = {key: value for key, value in os.environ.items() if "OPENBLAS" not in key}
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment = {**inherited, **threads, **(extra or {})}
    done = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


class Contest:
    """Runs all solvers on a case, and then the best peer and hamkrylov in turns."""

    def __init__(self, folder: str, rounds: int) -> None:
        self.python, self.slepc = scipy_python(), slepc_environment()
        self.program, self.folder, self.rounds = build(), folder, rounds

    def ours(self, task: str, *cases: str | Path) -> Rows:
        return run([self.program, task, self.folder, *cases])

    def peer(self, task: str, *words: str) -> Rows:
        arguments: Command = [ROOT / "benches" / "peers.py", task, self.folder, *words]
        if task == "slepc":
            return run([DEBIAN_PYTHON, *arguments], self.slepc)
        return run([self.python, *arguments])

    def exponential(self, case: str) -> Rows:
        self.ours("export", case)
        self.peer("reference", case)
        rows = self.peer("scipy", case) + self.peer("slepc", case)
        best = min(rows, key=itemgetter("seconds"))
        task = "slepc" if best["solver"].startswith("slepc") else "scipy"
        for _ in range(self.rounds):
            rows += self.peer(task, case, best["solver"], best["setting"])
            rows += self.ours("expv", case)
        return rows

    def stepping(self, case: str) -> Rows:
        self.ours("start", case)
        rows = self.peer("dop853", case)
        setting, runs = rows[0]["setting"], self.ours("steppers", case)
        good = [row for row in runs if row["error"] <= STEPPING_TARGET]
        good.sort(key=itemgetter("seconds"))
        # Timed so briefly, the first need not be the fastest.
        finalists = [row for row in good if row["solver"] != "verlet"][:3]
        finalists += [row for row in good if row["solver"] == "verlet"][:1]
        settings = ["{case},{solver},{tol},{steps}".format(**row) for row in finalists]
        for _ in range(self.rounds):
            rows += self.peer("dop853", case, "DOP853", setting) + self.ours("stepper", *settings)
        return rows + runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="sine-Gordon only; write no docs")
    parser.add_argument("--stiffness", type=Path, help="bcsstk13.mtx, for irregular sparsity")
    arguments = parser.parse_args()
    if arguments.stiffness and not arguments.stiffness.is_file():
        parser.error(f"no such file: {arguments.stiffness}")
    problems, large = (["sine-gordon"], []) if arguments.quick else (PROBLEMS, LARGE)
    with tempfile.TemporaryDirectory() as folder:
        contest = Contest(folder, 1 if arguments.quick else ROUNDS)
        results = {
            "expv": [row for case in problems + large for row in contest.exponential(case)],
            "stepping": [row for case in problems for row in contest.stepping(case)],
        }
        if not arguments.quick:
            stiffness = [arguments.stiffness.resolve()] if arguments.stiffness else []
            results["machine"] = contest.ours("machine", "scaling", "logging", *stiffness)
    saved = WORK / "results.json"
    saved.write_text(json.dumps(results))
    docs = [] if arguments.quick else [ROOT / "docs"]
    subprocess.run([contest.python, ROOT / "benches" / "report.py", saved, *docs], check=True)


if __name__ == "__main__":
    main()
