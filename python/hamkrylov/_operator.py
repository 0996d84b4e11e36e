"""Matrices of every kind, prepared for native code."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array = NDArray[Any]
REAL, COMPLEX, INDEX = np.dtype(float), np.dtype(complex), np.dtype(np.uint32)


def as_numbers(values: ArrayLike, what: str) -> Array:
    """An array of 64-bit real or complex numbers."""
    if type(values) is not np.ndarray:
        if isinstance(values, np.ndarray) and np.ma.is_masked(values):
            raise ValueError(f"{what} has masked values; fill them first")
        values = values.toarray() if hasattr(values, "toarray") else values
    array = np.asarray(values)
    if array.dtype is REAL:
        return array
    if array.dtype.kind not in "biufcO":
        raise TypeError(f"{what} must hold numbers, not {array.dtype}")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def packed(array: Array) -> Array:
    """The same values, contiguous and aligned."""
    flags = array.flags
    return array if flags.c_contiguous and flags.aligned else array.copy()


def as_real_vector(values: ArrayLike, what: str) -> Array:
    array = as_numbers(values, what)
    if array.dtype.kind == "c":
        raise TypeError(f"{what} must be real")
    return packed(array.reshape(-1))


class Operator:
    """A square matrix, checked and stored once for many calls.

    `A` is a SciPy sparse matrix or array of any format, a dense array, or a `LinearOperator`.
    Entries are copied, so later changes to `A` are not seen.
    """

    shape: tuple[int, int]
    dtype: np.dtype[Any]

    def __init__(self, A: Any) -> None:
        if isinstance(A, Operator):
            self.__dict__.update(A.__dict__)
            return
        is_sparse = hasattr(A, "tocoo")
        if not (is_sparse or hasattr(A, "matvec")):
            A = as_numbers(A, "the matrix")
        shape = A.shape
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(f"the matrix has shape {shape}, but must be square")
        self.shape = (int(shape[0]),) * 2
        self._products: Any = None
        dtype = getattr(A, "dtype", None)
        if dtype is None:
            dtype = np.asarray(A.matvec(np.ones(shape[0]))).dtype
        self.dtype = COMPLEX if np.dtype(dtype).kind == "c" else REAL
        if is_sparse:
            A = A.tocsr() if getattr(A, "format", None) in ("csc", "dia") else A
            has_rows = getattr(A, "format", None) == "csr"
            quick = _from_rows(A.indptr, A.indices, A.data) if has_rows else None
            self._prepared = quick or _from_entries(A.tocoo())
        elif hasattr(A, "matvec"):
            self._prepared, self._products = _from_products(A, self.dtype.kind == "c"), A
        else:
            self._prepared = _from_array(A)

    def _entries(self) -> tuple[Array, Array, Array]:
        """The values, the rows and the columns."""
        if self._products is not None:
            raise ValueError("this takes the entries of a matrix, not a LinearOperator")
        values, rows, cols = self._prepared.entries()
        return values if self.dtype.kind == "c" else values.real, rows, cols

    def __getstate__(self) -> tuple[Any, ...]:
        return (self._products,) if self._products is not None else (self.shape, *self._entries())

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if len(state) == 1:
            self.__dict__.update(Operator(*state).__dict__)
            return
        self.shape, values, rows, cols = state
        self.dtype, self._products = COMPLEX if values.dtype.kind == "c" else REAL, None
        self._prepared = _from_triplets(self.shape[0], rows, cols, values)

    def __repr__(self) -> str:
        return f"<hamkrylov.Operator of shape {self.shape}, {self.dtype}>"


def _from_triplets(dim: int, rows: Array, cols: Array, values: Array) -> _native.Prepared:
    values = packed(as_numbers(values, "the matrix"))
    return _native.Prepared.from_entries(dim, rows.astype(np.uintp), cols.astype(np.uintp), values)


def _from_entries(A: Any) -> _native.Prepared:
    return _from_triplets(A.shape[0], A.row, A.col, A.data)


def _from_array(A: Array) -> _native.Prepared:
    is_stored = A != 0
    counts, places = np.count_nonzero(is_stored, axis=1), np.flatnonzero(is_stored)
    rows, values = np.repeat(np.arange(len(A)), counts), A[is_stored]
    starts, columns = np.concatenate(([0], np.cumsum(counts))), places - rows * len(A)
    return _from_rows(starts, columns, values) or _from_triplets(len(A), rows, columns, values)


def _from_rows(starts: Array, columns: Array, values: Array) -> _native.Prepared | None:
    """The quick way in, for a matrix that is real or imaginary and fits 32-bit indices."""
    values = as_numbers(values, "the matrix")
    is_imaginary = values.dtype.kind == "c" and not values.real.any()
    if values.dtype.kind == "c":
        if not is_imaginary and values.imag.any():
            return None
        values = values.imag if is_imaginary else values.real
    if starts.itemsize != 4 or columns.itemsize != 4:
        if max(len(starts), len(columns)) >= 2**31 or abs(columns).max(initial=0) >= 2**31:
            return None
        starts, columns = starts.astype(INDEX), columns.astype(INDEX)
    starts, columns = packed(starts).view(INDEX), packed(columns).view(INDEX)
    return _native.Prepared.from_rows(starts, columns, packed(values), is_imaginary)


def _from_products(A: Any, is_complex: bool) -> _native.Prepared:
    def on_real(x: Array) -> Array:
        return as_real_vector(A.matvec(x), "the product of a LinearOperator with a real dtype")

    def on_complex(x: Array) -> Array:
        # A real operator need not accept complex vectors.
        y = A.matvec(x) if is_complex else on_real(x.real.copy()) + 1j * on_real(x.imag.copy())
        return np.array(y, dtype=complex).reshape(-1)

    return _native.Prepared.from_products(A.shape[0], on_real, on_complex)
