"""SciPy's `expm_multiply`."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from ._functions import evaluate
from ._operator import Array, Operator

TOL = 1e-12
QUIET_ERROR = 1e-8
# The norm of one Taylor step on sparse columns, and the most steps.
STEP, MAX_STEPS = 4.0, 16
# Fuller columns are faster as dense vectors.
FILL = 1 / 32


def expm_multiply(
    A: Any,
    B: Any,
    start: float | None = None,
    stop: float | None = None,
    num: int | None = None,
    endpoint: bool | None = None,
    traceA: complex | None = None,
) -> Any:
    """A drop-in for `scipy.sparse.linalg.expm_multiply`, accurate to 1e-12 in double precision.

    Where round-off forbids that, it returns its best result, and warns with a bound on the error
    from 1e-8 on. It raises `NumericalError` if no digit is left. `traceA` is not needed.
    """
    times: Any = 1.0
    if start is not None or stop is not None or num is not None or endpoint is not None:
        if start is None or stop is None:
            raise TypeError("a time grid needs both start and stop")
        times = np.linspace(start, stop, 50 if num is None else num, endpoint is None or endpoint)
    if not hasattr(B, "toarray"):
        result, error = _solve(times, A, B)
        # As in SciPy, where a product with a matrix is one.
        is_matrix = isinstance(B, np.matrix) or isinstance(A, np.matrix) and np.ndim(B) == 2
        result = result.view(np.matrix) if is_matrix and np.ndim(times) == 0 else result
    elif np.ndim(times) > 0 or len(B.shape) != 2 or 0 in B.shape:
        result, error = _solve(times, A, B.toarray())
        result = result if np.ndim(times) > 0 else type(B)(result)
    else:
        result, error = _on_sparse_columns(A, B)
    if error > QUIET_ERROR:
        unit = 10.0 ** math.floor(math.log10(error))
        bound = math.ceil(error / unit) * unit
        message = f"round-off limits the relative error to about {bound:.0e}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result


def _solve(times: Any, A: Any, b: Any) -> tuple[Array, float]:
    result, info = evaluate(times, A, b, 0, TOL, True, True, max_products=10**8)
    return result, info.error_estimate


def _on_sparse_columns(A: Any, B: Any) -> tuple[Any, float]:
    """Only one column at a time is dense."""
    import scipy.sparse

    operator = Operator(A)
    if B.shape[0] != operator.shape[0]:
        raise ValueError(f"B has shape {B.shape}, but the matrix has {operator.shape}")
    columns = scipy.sparse.csc_array(B, dtype=np.result_type(operator.dtype, B.dtype))
    series = _local_series(A, columns) if scipy.sparse.issparse(A) else None
    if series is not None:
        return type(B)(series), QUIET_ERROR
    rows, values, worst = [], [], 0.0
    for first, end in zip(columns.indptr, columns.indptr[1:], strict=False):
        b = np.zeros(B.shape[0], columns.dtype)
        np.add.at(b, columns.indices[first:end], columns.data[first:end])
        y, error = _solve(1.0, operator, b)
        rows.append(np.flatnonzero(y))
        values.append(y[rows[-1]])
        worst = max(worst, error)
    parts = np.concatenate(values), np.concatenate(rows), np.cumsum([0, *map(len, rows)])
    return type(B)(scipy.sparse.csc_array(parts, shape=B.shape)), worst


def _local_series(A: Any, columns: Any) -> Any | None:
    """Taylor steps on all columns, if they stay sparse and a bound proves them right."""
    import scipy.sparse

    matrix = scipy.sparse.csc_array(A, dtype=columns.dtype)
    diagonal = matrix.diagonal()
    growth = (abs(matrix).sum(axis=0) - abs(diagonal) + diagonal.real).max()
    shift = diagonal.mean()
    matrix = matrix - shift * scipy.sparse.identity(A.shape[0], format="csc")
    norm = abs(matrix).sum(axis=0).max()
    if not (norm <= STEP * MAX_STEPS and abs(shift) < 100):
        return None
    steps, total = max(1, math.ceil(norm / STEP)), columns
    for _ in range(steps):
        term, order, rest = total, 0, math.exp(norm / steps) * norm / steps
        while rest > 0.1 * TOL / steps:
            order += 1
            term = matrix @ term
            term.data /= order * steps
            total, rest = total + term, rest * norm / steps / (order + 1)
            if total.nnz > FILL * math.prod(columns.shape):
                return None
        total = total * np.exp(shift / steps)
    # In the 1-norm, by the logarithmic norm of the matrix.
    bounds = 0.2 * TOL * math.exp(growth) * abs(columns).sum(axis=0)
    sizes = abs(total).sum(axis=0)
    return total if np.isfinite(sizes).all() and (bounds <= QUIET_ERROR * sizes).all() else None
