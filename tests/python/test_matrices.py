"""Structures, quantum systems and the caller's own, against SciPy and closed forms."""

import pickle
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.integrate import solve_ivp

import hamkrylov

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def assert_close(found, exact, tol):
    assert np.linalg.norm(found - exact) <= tol * np.linalg.norm(exact)


def reference(field, y, times):
    for span in zip(times, times[1:], strict=False):
        y = solve_ivp(field, span, y, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    return y


def chain(size):
    return scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))


@pytest.mark.parametrize("kind", ["csr", "coo", "dia", "dense", "lists", "operator"])
def test_a_structure_takes_any_kind_of_matrix(kind):
    stiffness, dense = chain(6), chain(6).toarray()
    made = {"dense": dense, "lists": dense.tolist(), "operator": hamkrylov.Operator(dense)}
    given = made[kind] if kind in made else stiffness.asformat(kind)
    q = np.arange(6.0)
    found = hamkrylov.run(equation="mechanical", stiffness=given, q=q, t_end=50)
    assert_close(found.q[-1], scipy.linalg.cosm(50 * scipy.linalg.sqrtm(dense)) @ q, 1e-12)
    assert found.max_drift < 1e-14


def test_a_table_a_damping_matrix_and_a_probe():
    mass, stiffness, damping = 6 * np.eye(4) - chain(4), 9 * chain(4), np.diag([0.5, 0, 0, 2])
    times, values, force = [0, 0.31, 0.7, 1.9], [0, 2, -1, 0.5], np.array([1, 0, 0, -2])

    def field(t, y):
        v = np.linalg.solve(mass, y[4:])
        return np.r_[v, np.interp(t, times, values) * force - stiffness @ y[:4] - damping @ v]

    system = {"mass": mass, "stiffness": stiffness, "damping": damping, "force": force}
    found = hamkrylov.run(
        equation="mechanical", amplitude=(times, values), probes={"tip": [3]}, t_end=3, **system
    )
    assert_close(found.state, reference(field, np.zeros(8), [*times, 3]), 1e-6)
    assert set(times) <= set(found.diagnostics["time"])
    assert found.diagnostics["tip"][-1] == found.q[-1, 3] and found.max_defect < 1e-13


def test_a_run_of_arrays_resumes_without_them(tmp_path):
    system = {"equation": "mechanical", "stiffness": chain(5), "mass": np.diag([1, 2, 0, 2, 1])}
    system |= {"force": np.ones(5), "amplitude": ([0, 3], [0, 1]), "step": 0.25}
    whole = hamkrylov.run(t_end=4, **system)
    hamkrylov.run(t_end=1, output=tmp_path / "a.h5", **system)
    hamkrylov.run(t_end=2, output=tmp_path / "a.h5", resume=True, **system)
    assert (
        hamkrylov.run(t_end=4, output=tmp_path / "a.h5", resume=True).state == whole.state
    ).all()
    with pytest.raises(ValueError, match="stiffness.*contradicts"):
        other = system | {"stiffness": 2 * chain(5)}
        hamkrylov.run(t_end=5, output=tmp_path / "a.h5", resume=True, **other)


def test_a_driven_spin():
    drives = [{"matrix": X, "amplitude": "0.3*cos(2*t)"}, (Y, "0.3*sin(2*t)")]
    found = hamkrylov.run(
        equation="quantum", hamiltonian=Z, drives=drives, u=[1, 0], observe={"z": Z}, t_end=7
    )
    assert_close(found.u[-1], [np.exp(-7j) * np.cos(2.1), -1j * np.exp(7j) * np.sin(2.1)], 1e-6)
    assert_close(found.diagnostics["z"], np.cos(0.6 * found.diagnostics["time"]), 1e-6)
    assert abs(found.diagnostics["mass"] - 1).max() < 1e-14
    with pytest.raises(ValueError, match="hamiltonian.*Hermitian"):
        hamkrylov.run(equation="quantum", hamiltonian=1j * X, u=[1, 0], t_end=1)


@pytest.mark.parametrize("mass", [1e-30, 1e-12, 1, 1e9])
def test_a_gyrating_charge_in_any_units(mass):
    def velocity(y):
        return y[2:] / mass - 0.5 * np.array([-y[1], y[0]])

    def gradient(t, y):
        v = velocity(y)
        return [-0.5 * mass * v[1], 0.5 * mass * v[0], *v]

    system = hamkrylov.System(lambda t, y: mass * velocity(y) @ velocity(y) / 2, gradient)
    found = hamkrylov.integrate(system, [1, 0, 0, -0.5 * mass], 5, 0.25)
    assert_close(found.q[-1], [np.cos(5), -np.sin(5)], 1e-9)


def beam(points):
    """``q'' = -L²q`` with the periodic Laplacian, and its matrix."""
    dx = 2 * np.pi / points
    laplacian = scipy.sparse.csr_array(scipy.linalg.circulant([-2, 1, *[0] * (points - 3), 1]))
    square = laplacian @ laplacian / dx**4
    parts = (
        lambda t, y: (y[points:] @ y[points:] + np.sum((laplacian @ y[:points] / dx**2) ** 2)) / 2,
        lambda t, y: np.r_[square @ y[:points], y[points:]],
    )
    linear = scipy.sparse.block_array([[None, scipy.sparse.eye_array(points)], [-square, None]])
    return parts, linear, np.sin(dx * np.arange(points)), (2 * np.sin(dx / 2) / dx) ** 2


@pytest.mark.parametrize("stepper", ["auto", "split4", "symplectic4", "exp-avf4", "gauss4"])
def test_a_stiff_linear_part_can_be_named(stepper):
    parts, linear, q, omega = beam(64)
    system = hamkrylov.System(*parts, linear=linear)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the step .* is resonant")
        found = hamkrylov.integrate(system, [q, 0 * q], 0.1, 0.05, stepper=stepper, check=False)
    assert_close(found.q[-1], np.cos(0.1 * omega) * q, 1e-8)
    with pytest.raises(ValueError, match="linear part"):
        hamkrylov.integrate(hamkrylov.System(*parts, linear=np.eye(128)), [q, q], 1, 1)


def energy(t, y):
    return y[1] ** 2 / 2 - np.cos(y[0])


def gradient(t, y):
    return [np.sin(y[0]), y[1]]


def test_auto_spends_few_callbacks_on_particles():
    calls = []
    system = hamkrylov.System(energy, lambda t, y: calls.append(t) or gradient(t, y))
    found = hamkrylov.integrate(system, [2, 0], 20, 0.2, check=False)
    assert_close(found.state, reference(lambda t, y: [y[1], -np.sin(y[0])], [2, 0], [0, 20]), 1e-9)
    assert len(calls) < 100 * 20


def test_the_advice_for_a_general_matrix_works():
    system = {"equation": "linear", "matrix": np.array([[-1, 2], [-3, 0.5]]), "q": 1, "t_end": 2}
    with pytest.raises(ValueError, match="arnoldi"):
        hamkrylov.run(**system)
    found = hamkrylov.run(method="arnoldi", **system)
    assert_close(found.state, scipy.linalg.expm(2 * system["matrix"])[:, 0], 1e-9)


def test_operators_systems_and_solutions_can_be_pickled():
    def again(value):
        return pickle.loads(pickle.dumps(value))

    for matrix in (chain(2), 1j * chain(2), Y + X, scipy.sparse.linalg.aslinearoperator(Y)):
        exact = hamkrylov.expv(0.5, matrix, [1, 2])
        found = hamkrylov.expv(0.5, again(hamkrylov.Operator(matrix)), [1, 2])
        assert found.dtype == exact.dtype and (found == exact).all()
    system = hamkrylov.System(energy, gradient, linear=[[0, 1], [0, 0]])
    solution = hamkrylov.integrate(system, [2, 0], 1, 0.1)
    assert (hamkrylov.integrate(again(system), [2, 0], 1, 0.1).q == again(solution).q).all()


def test_columns_are_not_taken_for_a_state():
    with pytest.raises(ValueError, match="concatenate"):
        hamkrylov.run("sine-gordon", points=8, state=np.column_stack([np.ones(8), np.zeros(8)]))


def test_a_list_holds_rows_and_a_tuple_columns():
    for table in ([[0, 0], [0.1, 5]], ([0, 0.1], [0, 5]), [[0, 0.1, 9], [0, 5, 5]]):
        system = {"stiffness": [[0]], "force": [1], "amplitude": table}
        assert hamkrylov.run(equation="mechanical", t_end=2, **system).p[-1] == pytest.approx(9.75)


def test_the_check_bears_a_constant_in_the_energy():
    hamkrylov.System(energy, gradient).check([1e-6, 0])
