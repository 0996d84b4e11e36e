"""Built-in problems and systems of Python callables."""

import _thread
import subprocess
import sys
import threading
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse import diags

import hamkrylov

DATA = Path(__file__).parents[2] / "data"


def energy(t, y):
    return y[1] ** 2 / 2 - np.cos(y[0])


def gradient(t, y):
    return [np.sin(y[0]), y[1]]


def jacobian(t, y, v):
    return [v[1], -np.cos(y[0]) * v[0]]


@pytest.mark.parametrize("problem", ["sine-gordon", DATA / "sine-gordon.ron"])
def test_a_model_problem_matches_its_reference(problem):
    solution = hamkrylov.run(problem, t_end=1, step_tol=1e-11, output_times=[0.5])
    assert solution.time.tolist() == [0, 0.5, 1] and solution.q.shape == (3, 512)
    assert solution.q[-1, 100] == pytest.approx(23.4307774, abs=1e-6)
    assert solution.diagnostics["energy"][0] == pytest.approx(1300.256, rel=1e-12)


def test_keywords_describe_a_whole_system():
    grid = [dict(points=n, lower=0, upper=2 * np.pi) for n in (16, 8)]
    fields = dict(equation="schrodinger", grid=grid, potential={"polynomial": [0, 0, 0.25]})
    x = np.arange(16) * np.pi / 8
    wave = np.tile(np.exp(1j * x), (8, 1))
    solution = hamkrylov.run(
        **fields, state=[wave.real, wave.imag], step=0.01, t_end=1, stepper="exprb54"
    )
    exact = wave * np.exp(-1j * (1 + (1 - np.cos(x[1])) / x[1] ** 2))
    assert abs(solution.q[-1] + 1j * solution.p[-1] - exact).max() < 1e-8
    assert solution.diagnostics["mass"] == pytest.approx(4 * np.pi**2)


@pytest.mark.parametrize("stepper", hamkrylov.STEPPERS)
@pytest.mark.parametrize("product", [None, jacobian])
def test_a_pendulum_of_callables(stepper, product):
    system = hamkrylov.System(energy, gradient, product, separable=True)
    system.check([2, 0])
    solution = hamkrylov.integrate(system, [2, 0], 1, 0.01, stepper=stepper)
    exact = solve_ivp(lambda t, y: [y[1], -np.sin(y[0])], (0, 1), [2, 0], rtol=1e-10, atol=1e-10)
    assert abs(solution.state - exact.y[:, -1]).max() < (1e-2 if stepper == "exp-euler" else 1e-4)
    assert stepper != "exp-avf" or solution.max_drift < 1e-14


def test_faults_in_callables_reach_the_caller(tmp_path):
    def failing(t, y):
        return gradient(t, y) if t < 0.5 else {}["lost"]

    with pytest.raises(KeyError, match="lost"):
        hamkrylov.integrate(
            hamkrylov.System(energy, failing), [2, 0], 1, 0.1, output=tmp_path / "a.h5"
        )
    with pytest.raises(ValueError, match="1 values"):
        hamkrylov.integrate(hamkrylov.System(energy, lambda t, y: [0]), [2, 0], 1, 0.1)
    with pytest.raises(ValueError, match="gradient disagrees"):
        hamkrylov.System(energy, lambda t, y: y).check([2, 0])
    mended = hamkrylov.System(energy, gradient)
    resumed = hamkrylov.integrate(mended, [2, 0], 1, 0.1, output=tmp_path / "a.h5", resume=True)
    assert (resumed.state == hamkrylov.integrate(mended, [2, 0], 1, 0.1).state).all()


def test_a_file_holds_what_the_arrays_do(tmp_path):
    path, fields = tmp_path / "run.h5", dict(points=64, t_end=0.25)
    arrays = hamkrylov.run("schrodinger-1", **fields)
    hamkrylov.run("schrodinger-1", **fields, output=path)
    with h5py.File(path) as file:
        assert (file["q"][:] == arrays.q).all() and file.attrs["config"] == arrays.config
        for name, column in arrays.diagnostics.items():
            assert (file["diagnostics"][name][:] == column).all()
    with pytest.raises(FileExistsError):
        hamkrylov.run("schrodinger-1", **fields, output=path)
    with pytest.raises(ValueError, match="step"):
        hamkrylov.run(step=0.5, output=path, resume=True)


def test_ctrl_c_saves_and_interrupts(tmp_path):
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        hamkrylov.run("sine-gordon", t_end=1e7, save_every=0, output=tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5") as file:
        assert file["time"][-1] == file["diagnostics/time"][-1] > 0


@pytest.mark.parametrize("work", ["ground state", "modes"])
def test_ctrl_c_interrupts_before_the_first_step(work):
    axis = {"points": 384, "lower": -12, "upper": 12}
    fields = {
        "ground state": {
            "equation": "schrodinger",
            "grid": [axis, axis],
            "derivatives": "spectral",
            "beta": 1000,
            "rotation": 0.9,
            "spatial_potential": "(x^2 + y^2)/2",
            "ground_state": {"mass": 1},
        },
        "modes": {
            "equation": "mechanical",
            "stiffness": diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(3500, 3500)),
            "stepper": "modal",
        },
    }[work]
    threading.Timer(0.3, _thread.interrupt_main).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        hamkrylov.run(t_end=1, **fields)
    assert time.monotonic() - began < 3


def test_errors_and_warnings():
    with pytest.raises(ValueError, match="klein-gordon-1"):
        hamkrylov.run("klein-gordon")
    with pytest.raises(hamkrylov.NumericalError, match="blew up"):
        hamkrylov.run("klein-gordon-2", stepper="verlet", step=0.1)
    with pytest.warns(RuntimeWarning, match="resonant"):
        hamkrylov.run("schrodinger-1", stepper="symplectic2", t_end=0.02)


def test_the_error_of_the_grid_is_estimated():
    soliton = dict(
        equation="schrodinger",
        grid=[dict(points=256, lower=-20, upper=20)],
        beta=-1,
        u="sech(x)*exp(2i*x)",
        t_end=4,
    )
    with pytest.warns(hamkrylov.AccuracyWarning, match="`derivatives`"):
        run = hamkrylov.run(**soliton)
    exact = np.exp(2j * run.axes[0] - 6j) / np.cosh(run.axes[0] - 8)
    error = np.linalg.norm(run.u[-1] - exact) / np.linalg.norm(exact)
    assert error / 3 < run.grid_error < 3 * error
    assert hamkrylov.run(**soliton, lattice=True).grid_error is None


def test_conserve_and_spectral_derivatives():
    options = dict(stepper="split4", step=0.025, t_end=0.5, derivatives="spectral")
    plain, kept = (hamkrylov.run("schrodinger-2", conserve=on, **options) for on in (False, True))
    assert kept.max_drift < 1e-13 < plain.max_drift
    assert plain.max_correction == 0 < kept.max_correction < 1e-5
    # The soliton of the continuum moves at speed 4.
    exact = 2 / np.cosh(2 * (kept.axes[0] - 2))
    assert abs(np.hypot(kept.q[-1], kept.p[-1]) - exact).max() < 1e-5


def test_a_run_estimates_its_error_and_warns():
    system = hamkrylov.System(energy, gradient)
    exact = solve_ivp(lambda t, y: [y[1], -np.sin(y[0])], (0, 20), [2, 0], rtol=1e-13, atol=1e-13)

    def error(solution):
        return np.linalg.norm(solution.state - exact.y[:, -1]) / np.linalg.norm(exact.y[:, -1])

    fine = hamkrylov.integrate(system, [2, 0], 20, 0.1)
    assert 0.1 < fine.error_estimate / error(fine) < 100 and fine.max_drift < 1e-14
    assert fine.diagnostics["error_estimate"][-1] == fine.error_estimate
    assert error(hamkrylov.integrate(system, [2, 0], 20)) < 1e-6
    assert error(hamkrylov.integrate(system, [2, 0], 20, accuracy=1e-9)) < 1e-9
    with pytest.warns(hamkrylov.AccuracyWarning, match="good only until"):
        hamkrylov.integrate(system, [2, 0], 20, 0.5, stepper="exprb2")
    assert hamkrylov.integrate(system, [2, 0], 20, 0.1, check=False).error_estimate is None
    with pytest.raises(hamkrylov.NumericalError, match="round-off") as caught:
        hamkrylov.run("sine-gordon", points=64, t_end=1, accuracy=1e-18)
    assert caught.value.solution.error_estimate < 1e-10


def test_arrays_stand_for_files_and_formulas(tmp_path):
    grid = [dict(points=12, lower=0, upper="2*pi"), dict(points=8, lower=0, upper="length")]
    x, y = np.meshgrid(np.arange(12) * np.pi / 6, np.arange(8) * np.pi / 4)
    fields = dict(equation="schrodinger", grid=grid, parameters={"length": 2 * np.pi}, step=0.01)
    fields |= dict(components=2, potential="rho1*rho2/50", observe={"first": "rho1"}, check=False)
    formulas = dict(u=["exp(1i*x)", 0.5j], damping="cos(y)^2/10", spatial_potential="sin(x)")
    arrays = dict(damping=np.cos(y) ** 2 / 10, spatial_potential=np.sin(x))
    expected = hamkrylov.run(**fields, **formulas, t_end=0.2)
    assert expected.u.shape == (3, 2, 8, 12) and expected.max_defect < 1e-8
    assert expected.diagnostics["first"] == pytest.approx(expected.diagnostics["mass1"])
    u = [np.exp(1j * x), 0.5j + 0 * x]
    for start in (u, np.array(u)):
        found = hamkrylov.run(**fields, **arrays, u=start, t_end=0.2)
        assert abs(found.u - expected.u).max() < 1e-13

    path = tmp_path / "run.h5"
    hamkrylov.run(**fields, **arrays, u=u, t_end=0.1, output=path)
    hamkrylov.run(t_end=0.2, output=path, resume=True)
    with h5py.File(path) as file:
        assert (file["q"][:] == found.q).all()
        assert (file["diagnostics/energy_lost"][:] == found.diagnostics["energy_lost"]).all()
    with pytest.raises(ValueError, match="shape"):
        hamkrylov.run(**fields, u=x.T, t_end=0.1)


OUTGROWS_THE_MEMORY = """
import resource
import numpy as np
import hamkrylov

with open("/proc/self/statm") as status:
    used = int(status.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300_000_000,) * 2)
fields = {"points": 4096, "step": 1e-3, "save_every": 1, "check": False}
try:
    hamkrylov.run("sine-gordon", t_end=1e3, **fields)
except MemoryError as error:
    kept = error.solution
assert len(kept.time) == len(kept.q) > 1000
assert np.array_equal(kept.q[10], hamkrylov.run("sine-gordon", t_end=kept.time[20], **fields).q[10])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads its size from Linux")
def test_a_run_that_outgrows_the_memory_keeps_its_frames():
    subprocess.run([sys.executable, "-c", OUTGROWS_THE_MEMORY], check=True)


def test_ground_states_in_spherical_traps_with_arrays():
    radius = {"points": 47, "lower": 0, "upper": 9, "geometry": "spherical"}
    r = np.arange(1, 48) * 9 / 48
    solution = hamkrylov.run(
        equation="schrodinger",
        grid=[radius],
        components=2,
        spatial_potential=[r**2 / 2, 2 * r**2],
        ground_state={"mass": 1, "imprint": np.full(47, 1j)},
        t_end=0.5,
    )
    found = solution.ground_state
    np.testing.assert_allclose(found.chemical_potential, [1.5, 3], rtol=1e-10)
    assert found.residual < 1e-9 and not found.is_metastable
    exact = 1j * np.exp(-(r**2) / 2 - 0.75j) / np.pi**0.75
    np.testing.assert_allclose(solution.u[-1, 0], exact, atol=1e-5)
