"""`mpirun hamkrylov run`. HAMKRYLOV_MPI_PROGRAM names a build with the feature `mpi`."""

import os
import subprocess

import h5py
import numpy as np
import pytest

import hamkrylov

PROGRAM = os.environ["HAMKRYLOV_MPI_PROGRAM"]
# Shared memory and loopback only, more ranks than cores, and root allowed as in a container.
MPIRUN = ["mpirun", "--oversubscribe", "--mca", "btl", "self,vader", "--mca", "pml", "ob1"]
MPIRUN += ["--mca", "oob_tcp_if_include", "lo", "--mca", "mpi_yield_when_idle", "1"]
MPIRUN += ["--allow-run-as-root"] * (os.geteuid() == 0)
GRID = """grid: [(points: 23, lower: -6, upper: 6, boundary: "neumann"),
                 (points: 37, lower: -6, upper: 6)], step: 0.02, t_end: 0.4,"""
CONFIGS = {
    "wave": f'(equation: "wave", {GRID} potential: Sine(1), q: "3*exp(-x^2 - (y - 1)^2)")',
    "schrodinger": f'(equation: "schrodinger", {GRID} beta: -1, q: "exp(-x^2 - y^2)", p: "y/9")',
    "soliton": '(problem: "schrodinger-2", points: 509, t_end: 0.05)',
}
WALLS = """grid: [(points: 9, lower: 0, upper: 4),
                  (points: 41, lower: -2, upper: 2, boundary: "dirichlet", values: [-1, 1])],"""
DRIVEN = """damping: "0.2*cos(y)^2", spatial_potential: "sin(t + y)", probes: {"at": [1, 0.02]}"""
KINK = f'equation: "wave", {WALLS} potential: "(1 - q^2)^2", q: "y/2", t_end: 0.4, {DRIVEN}'
OWN = {
    "short steps": f"({KINK}, step: 0.02)",
    "long steps": f"({KINK}, step: 0.2)",
    "medium": f'({KINK}, step: 0.1, speed: "2 + sin(x*y)")',
    "condensate": f'(equation: "schrodinger", {GRID} potential: "rho^3", u: "exp(1i*x - y^2)",'
    f"{DRIVEN})",
}


def run(folder, ranks, *flags, config="wave"):
    (folder / "run.ron").write_text(CONFIGS.get(config, config))
    launcher = [*MPIRUN, "-n", str(ranks)] if ranks else []
    command = [*launcher, PROGRAM, "run", "run.ron", *flags]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


def result(folder, ranks, *flags, config="wave"):
    done = run(folder, ranks, *flags, config=config)
    assert done.returncode == 0 and done.stdout.count("reached") == 1, done.stderr
    with h5py.File(folder / "run.h5") as file:
        return np.stack([file["q"][:], file["p"][:]]), file["diagnostics/energy_drift"][:].max()


def assert_agree(found, expected):
    assert np.linalg.norm(found - expected) <= 1e-10 * np.linalg.norm(expected)


@pytest.mark.parametrize("config", CONFIGS)
def test_any_number_of_ranks_agrees_with_the_serial_run(tmp_path, config):
    serial, _ = result(tmp_path, 0, config=config)
    for ranks in (1, 2, 3):
        frames, drift = result(tmp_path, ranks, "--force", config=config)
        assert_agree(frames, serial)
        assert drift < 1e-13


@pytest.mark.parametrize("name", OWN)
def test_an_own_equation_with_its_columns(tmp_path, name):
    found = []
    for ranks in (0, 3):
        frames, _ = result(tmp_path, ranks, "--force", "--tol", "1e-12", config=OWN[name])
        with h5py.File(tmp_path / "run.h5") as file:
            columns = [file["diagnostics"][key][:] for key in ("at", "energy", "energy_lost")]
        found.append(np.concatenate([frames.ravel(), *columns]))
    assert_agree(*found)


CHOICES = [["--stepper", stepper] for stepper in hamkrylov.STEPPERS] + [["--step-tol", "1e-8"]]
CHOICES += [["--stepper", "exprb43", "--method", m] for m in hamkrylov.METHODS if m != "extended"]


@pytest.mark.parametrize("flags", CHOICES, ids=" ".join)
def test_every_stepper_and_method(tmp_path, flags):
    flags = [*flags, "--force", "--no-check", "--save-every", "0", "--t-end", "0.08"]
    assert_agree(result(tmp_path, 2, *flags)[0], result(tmp_path, 0, *flags)[0])


def test_a_run_resumes_on_another_number_of_ranks(tmp_path):
    for ranks, end in [(2, "0.2"), (3, "0.4"), (0, "0.6")]:
        frames, _ = result(tmp_path, ranks, "--stepper", "exp-midpoint", "--resume", "--t-end", end)
    whole, _ = result(tmp_path, 0, "--stepper", "exp-midpoint", "--force", "--t-end", "0.6")
    assert_agree(frames, whole)


@pytest.mark.parametrize(
    ("config", "flags", "status", "message"),
    [
        (f'(equation: "wave", {GRID} q: "sqrt(5 - y)")', [], 2, "is NaN"),
        ("wave", ["-o", "no/folder.h5"], 1, "no/folder.h5"),
        (f'(equation: "wave", {GRID} dispersion: "k^4")', [], 2, "several ranks"),
        ("wave", ["--method", "extended"], 2, "one rank"),
        ('(problem: "klein-gordon-2", stepper: "verlet", step: 0.1)', [], 1, "blew up"),
    ],
)
def test_an_error_on_any_rank_ends_all_with_its_message(tmp_path, config, flags, status, message):
    done = run(tmp_path, 3, *flags, config=config)
    assert done.returncode == status and done.stderr.count(message) == 1, done.stderr
