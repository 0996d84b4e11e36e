"""Equations for named fields, from Python."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import hamkrylov

DATA = Path(__file__).parents[2] / "data"
X = np.linspace(0, 2 * np.pi, 15, endpoint=False)
Y = np.linspace(0, 2 * np.pi, 8, endpoint=False)[:, None]
WAVE = np.exp(1j * (2 * X - Y))
COEFFICIENT = np.cos(X) + np.sin(Y)
EQUATION = dict(
    equation="fields",
    grid=[dict(points=n, lower=0, upper=2 * np.pi) for n in (15, 8)],
    rates={"u": "1i*lap(u)", "n": "c*abs(u)^2"},
)
ARRAYS = dict(initial={"u": WAVE}, define={"c": COEFFICIENT})


def assert_exact(solution, t):
    assert abs(solution.fields["u"][-1] - WAVE * np.exp(-5j * t)).max() < 1e-6
    assert abs(solution.fields["n"][-1] - t * COEFFICIENT).max() < 1e-6


def test_arrays_go_in_and_named_frames_come_out():
    solution = pickle.loads(pickle.dumps(hamkrylov.run(**EQUATION, **ARRAYS, t_end=2, frames=4)))
    assert_exact(solution, 2)
    assert solution.u.shape == (5, 8, 15) and solution.fields["n"].dtype == np.float64
    assert solution.state.shape == (3 * 8 * 15,)


def test_a_run_resumes_without_its_arrays(tmp_path):
    hamkrylov.run(**EQUATION, **ARRAYS, t_end=1, output=tmp_path / "run.h5")
    assert_exact(hamkrylov.run(output=tmp_path / "run.h5", resume=True, t_end=2), 2)


def test_an_array_of_the_wrong_shape_is_named():
    with pytest.raises(ValueError, match="initial"):
        hamkrylov.run(**EQUATION, initial={"u": WAVE[:, 1:]}, define={"c": 1}, t_end=1)


def test_a_ground_state_reports_its_chemical_potential():
    solution = hamkrylov.run(
        equation="schrodinger",
        grid=[dict(points=32, lower=0, upper=8, geometry="spherical")],
        spatial_potential="x^2/2",
        ground_state=dict(mass=1),
        t_end=0,
    )
    assert abs(solution.ground_state.chemical_potential - 1.5) < 1e-9


def test_a_config_of_the_gallery_runs():
    solution = hamkrylov.run(DATA / "rabi-solitons.ron", t_end=np.pi / 2)
    assert abs(abs(solution.fields["v"][-1]) - 1 / np.cosh(solution.axes[0])).max() < 1e-6
