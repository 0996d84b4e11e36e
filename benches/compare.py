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

Command = list[str | Path]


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


def run(command: Command, extra: dict[str, str] | None = None) -> list[dict[str, Any]]:
    """The lines of JSON that a command prints, on one thread."""
    print(*command, file=sys.stderr, flush=True)
    # A forced BLAS kernel would hold the peers back.
    inherited = {key: value for key, value in os.environ.items() if "OPENBLAS" not in key}
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment = {**inherited, **threads, **(extra or {})}
    done = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="sine-Gordon only; write no docs")
    parser.add_argument("--stiffness", type=Path, help="bcsstk13.mtx, for irregular sparsity")
    arguments = parser.parse_args()
    python, slepc, peers = scipy_python(), slepc_environment(), ROOT / "benches" / "peers.py"
    ours = build()
    problems = ["sine-gordon"] if arguments.quick else PROBLEMS
    results: dict[str, list[dict[str, Any]]] = {"expv": [], "stepping": [], "machine": []}
    with tempfile.TemporaryDirectory() as folder:
        # Case by case, so that all solvers meet the machine in the same state.
        for case in problems + ([] if arguments.quick else LARGE):
            run([ours, "export", folder, case])
            run([python, peers, "reference", folder, case])
            results["expv"] += run([python, peers, "scipy", folder, case])
            results["expv"] += run([DEBIAN_PYTHON, peers, "slepc", folder, case], slepc)
            results["expv"] += run([ours, "expv", folder, case])
        for case in problems:
            run([ours, "start", folder, case])
            results["stepping"] += run([python, peers, "dop853", folder, case])
            results["stepping"] += run([ours, "steppers", folder, case])
        if not arguments.quick:
            stiffness = [arguments.stiffness.resolve()] if arguments.stiffness else []
            results["machine"] = run([ours, "machine", folder, "scaling", "logging", *stiffness])
    saved = WORK / "results.json"
    saved.write_text(json.dumps(results))
    docs = [] if arguments.quick else [ROOT / "docs"]
    subprocess.run([python, ROOT / "benches" / "report.py", saved, *docs], check=True)


if __name__ == "__main__":
    main()
