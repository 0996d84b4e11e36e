"""Matrix functions against SciPy's dense exponential."""

import _thread
import threading
import time
import tracemalloc

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, expm_multiply

import hamkrylov

N = 20
RANDOM = np.random.default_rng(1)
K = 2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1)
H = np.block([[0 * K, np.eye(N)], [-K, 0 * K]])
B = RANDOM.normal(size=2 * N)
GENERAL = RANDOM.normal(size=(2 * N, 2 * N)) + 1j * RANDOM.normal(size=(2 * N, 2 * N))


def assert_close(found, exact, tol=1e-10):
    assert found.shape == exact.shape and found.dtype == exact.dtype
    assert np.linalg.norm(found - exact) <= tol * np.linalg.norm(exact)


def wide_indices():
    matrix = sp.csr_array(H)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


FORMATS = ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"]
MATRICES = [kind(H).asformat(name) for name in FORMATS for kind in (sp.csr_array, sp.csr_matrix)]
MATRICES += [wide_indices(), aslinearoperator(H), hamkrylov.Operator(H), H.tolist()]
MATRICES += [H.astype(dtype, order="F") for dtype in ("int8", "float32", ">f8", "longdouble")]


@pytest.mark.parametrize("matrix", MATRICES, ids=lambda matrix: type(matrix).__name__)
def test_every_kind_of_matrix(matrix):
    result, info = hamkrylov.expv(-1.5, matrix, B, return_info=True)
    assert_close(result, scipy.linalg.expm(-1.5 * H) @ B)
    assert info.method == "hamiltonian-lanczos"
    assert_close(hamkrylov.expv(0.5j, matrix, B), scipy.linalg.expm(0.5j * H) @ B)


@pytest.mark.parametrize("method", hamkrylov.METHODS)
def test_phi_by_every_method(method):
    exact = np.linalg.solve(2 * H, scipy.linalg.expm(2 * H) @ B - B)
    assert_close(hamkrylov.phiv(2, H, B, method=method), exact)


def test_every_layout_of_vector():
    columns = RANDOM.integers(-9, 9, size=(4 * N, 6))
    unaligned = np.frombuffer(b"\0" + B.tobytes(), offset=1)
    for b in (columns[::2, 0], columns[::-2, ::2], np.asfortranarray(columns[:40]), unaligned):
        assert_close(hamkrylov.expv(1, H, b), scipy.linalg.expm(H) @ b)


def test_hermitian_propagation_keeps_its_structure():
    hermitian = GENERAL + GENERAL.conj().T
    for matrix in (hermitian, aslinearoperator(hermitian)):
        result, info = hamkrylov.expv([-0.1j, -0.2j], matrix, B, return_info=True)
        assert_close(result[1], scipy.linalg.expm(-0.2j * hermitian) @ B)
        assert info.method != "arnoldi"


GRIDS = [{}, dict(start=0, stop=1), dict(start=2, stop=3, num=4, endpoint=False)]


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("matrix", [sp.csr_array(H), 0.1 * GENERAL, 0.1 * GENERAL.real[:7, :7]])
@pytest.mark.parametrize("shape", [(), (1,), (3,)])
def test_expm_multiply_replaces_scipys(grid, matrix, shape):
    b = RANDOM.normal(size=(matrix.shape[0], *shape))
    assert_close(
        hamkrylov.expm_multiply(matrix, b, **grid), expm_multiply(matrix, b, **grid), 1e-11
    )


def test_expm_multiply_on_sparse_columns_and_extreme_results():
    found = hamkrylov.expm_multiply(sp.csc_array(H), sp.csc_array(np.eye(2 * N, 2)))
    assert_close(found.toarray(), scipy.linalg.expm(H)[:, :2])
    assert hamkrylov.expm_multiply([[-800.0]], [1.0]) == 0
    rotated = hamkrylov.expm_multiply([[0, 1e5], [-1e5, 0]], [1, 0])
    assert_close(rotated, np.array([np.cos(1e5), -np.sin(1e5)]))


@pytest.mark.parametrize("size", [1.0, 1j, -1j - 1])
def test_a_sparse_block_of_columns_is_never_dense(size):
    n = 1500
    matrix = size * sp.diags_array([1.0, -2.0, 0.5], offsets=[-1, 0, 1], shape=(n, n), format="csc")
    identity = sp.eye_array(n, format="csr")
    tracemalloc.start()
    found = hamkrylov.expm_multiply(matrix, identity)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert type(found) is sp.csr_array and peak < 8 * n * n
    assert_close(found[:, :60].toarray(), expm_multiply(matrix, np.eye(n, 60)), 1e-12)


@pytest.mark.parametrize(
    ("matrix", "first"),
    [
        (86400 * np.diag([1, 1], 1), 3732566401),
        ([[-2, 2e6, 2e6], [1e-6, -2, -2], [-1e-6, -3, -3]], 171463.2503),
    ],
)
@pytest.mark.filterwarnings("error")
def test_expm_multiply_far_from_normal(matrix, first):
    assert hamkrylov.expm_multiply(matrix, np.ones(3))[0] == pytest.approx(first, rel=1e-9)


def test_expm_multiply_is_no_worse_than_its_warning():
    rough = LinearOperator(K.shape, lambda x: K.astype("f") @ x.astype("f"), dtype="f")
    with pytest.warns(RuntimeWarning, match="round-off") as warned:
        found = hamkrylov.expm_multiply(rough, B[:N])
    assert_close(found, scipy.linalg.expm(K) @ B[:N], float(str(warned[0].message).split()[-1]))
    # Only round-off feeds the growing mode, and nothing else is left of the result.
    saddle = LinearOperator((2, 2), lambda x: np.float32([x[1], 2 * x[0]]) * 30, dtype="f")
    with pytest.raises(hamkrylov.NumericalError, match="atol"):
        hamkrylov.expm_multiply(saddle, [1, -(2**0.5)])


@pytest.mark.parametrize("method", ["auto", "lanczos", "chebyshev", "taylor", "dense", "rational"])
@pytest.mark.parametrize("t", [-0.3j, -0.2, 0.1 + 0.2j])
def test_hermitian_matrices_in_every_disguise(method, t):
    hermitian = GENERAL + GENERAL.conj().T
    for matrix in (hermitian, hermitian.real, 1j * hermitian.imag):
        exact = scipy.linalg.expm(t * matrix) @ B
        for unit in (1, 1j):
            found = hamkrylov.expv(t / unit, sp.csr_array(unit * matrix), B, method=method)
            assert_close(found + 0j, exact + 0j)


def test_sparse_columns_that_spread_or_underflow():
    assert_close(hamkrylov.expm_multiply(H, sp.eye_array(2 * N)).toarray(), scipy.linalg.expm(H))
    assert_close(hamkrylov.expv(1, np.diag([-800.0, -1]), np.eye(2)), np.diag([0, np.exp(-1)]))


def test_atol_accepts_an_underflow():
    with pytest.raises(hamkrylov.NumericalError, match="atol"):
        hamkrylov.expv(1, [[-800.0]], [1.0])
    assert hamkrylov.expv(1, [[-800.0]], [1.0], atol=1e-300) == 0


@pytest.mark.parametrize(
    ("arguments", "options", "error", "cause"),
    [
        ((1, H, B[1:]), {}, ValueError, "shape"),
        ((1, H[1:], B), {}, ValueError, "square"),
        ((1, H, B * np.nan), {}, ValueError, "NaN"),
        ((1, H * np.nan, B), {}, ValueError, "NaN"),
        ((1, H, B), {"method": "cg"}, ValueError, "hamiltonian-lanczos"),
        ((1, H + np.eye(2 * N), B), {"method": "block-j"}, ValueError, "not Hamiltonian"),
        ((1, H, B), {"atol": -1}, ValueError, "atol"),
        ((1, H, B), {"dim": -1}, ValueError, "negative"),
        ((1, H, B), {"tolerance": 1}, TypeError, "tolerance"),
        ((1, H, B.astype(str)), {}, TypeError, "numbers"),
        ((1e15, H, B), {}, hamkrylov.NumericalError, "work limit"),
        ((1, H, B), {"tol": 1e-18}, hamkrylov.NumericalError, "round-off"),
    ],
)
def test_errors_name_their_cause(arguments, options, error, cause):
    with pytest.raises(error, match=cause):
        hamkrylov.expv(*arguments, **options)


@pytest.mark.parametrize("b", [B, B + 0j])
def test_an_exception_in_a_product_reaches_the_caller(b):
    calls = iter(range(6))
    operator = hamkrylov.Operator(
        LinearOperator(H.shape, lambda x: [H @ x, next(calls)][0], dtype=float)
    )
    with pytest.raises(StopIteration):
        hamkrylov.expv(5, operator, b)
    calls = iter(range(1000))
    assert_close(hamkrylov.expv(5, operator, b), scipy.linalg.expm(5 * H) @ b)


def test_other_threads_run_and_ctrl_c_interrupts():
    n = 50_000
    stiffness = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    operator = hamkrylov.Operator(sp.block_array([[None, sp.eye_array(n)], [-stiffness, None]]))
    # The timer's thread can fire only if the call has released the interpreter.
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        hamkrylov.expv(1e8, operator, RANDOM.normal(size=2 * n), tol=1e-4, max_products=10**12)
        time.sleep(1)


@pytest.mark.parametrize("columns", [3, 4, 9])
@pytest.mark.parametrize("k", [0, 2])
def test_a_block_of_columns_holds_each_to_the_tolerance(columns, k):
    couplings = sp.random_array((600, 600), density=1e-2, rng=1)
    matrix = sp.csr_array(couplings + couplings.T)
    b = RANDOM.normal(size=(600, columns)) * np.logspace(-80, 80, columns) * (1 + 2j)
    b[:, 1] = 0
    for t in (-2j, [0.5j, -1j], 0.7):
        block = hamkrylov.phiv(t, matrix, b, k)
        for j in range(columns):
            single = hamkrylov.phiv(t, matrix, b[:, j], k, 1e-12, method="taylor")
            assert_close(block[..., j], single)


def test_a_sparse_vector_a_matrix_and_an_operator_without_a_dtype():
    class Turn(scipy.sparse.linalg.LinearOperator):
        def __init__(self):
            super().__init__(None, (2, 2))

        def _matvec(self, x):
            return 1j * x

    b = np.array([[1.0], [0.0]])
    assert abs(hamkrylov.expv(1, Turn(), scipy.sparse.csc_array(b)) - np.exp(1j) * b).max() < 1e-12
    assert isinstance(hamkrylov.expm_multiply(np.eye(2), b.view(np.matrix)), np.matrix)
