"""Matrices of every kind, prepared for native code."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array = NDArray[Any]


def as_numbers(values: ArrayLike, what: str) -> Array:
    """An array of 64-bit real or complex numbers."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufcO":
        raise TypeError(f"{what} must hold numbers, not {array.dtype}")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def packed(array: Array) -> Array:
    """The same values, contiguous and aligned."""
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()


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
        if not (hasattr(A, "tocoo") or hasattr(A, "matvec")):
            A = as_numbers(A, "the matrix")
        if len(A.shape) != 2 or A.shape[0] != A.shape[1]:
            raise ValueError(f"the matrix has shape {A.shape}, but must be square")
        dim = int(A.shape[0])
        self.shape = (dim, dim)
        self.dtype = np.dtype(complex if np.dtype(A.dtype).kind == "c" else float)
        if hasattr(A, "matvec"):
            self._prepared = _from_products(A, self.dtype.kind == "c")
            return
        if hasattr(A, "tocoo"):
            entries = A.tocoo()
            rows, cols, values = entries.row, entries.col, entries.data
        else:
            rows, cols = np.nonzero(A)
            values = A[rows, cols]
        values = packed(as_numbers(values, "the matrix"))
        rows, cols = rows.astype(np.uintp), cols.astype(np.uintp)
        self._prepared = _native.Prepared.from_entries(dim, rows, cols, values)

    def __repr__(self) -> str:
        return f"<hamkrylov.Operator of shape {self.shape}, {self.dtype}>"


def _from_products(A: Any, is_complex: bool) -> _native.Prepared:
    def on_real(x: Array) -> Array:
        return as_real_vector(A.matvec(x), "the product of a LinearOperator with a real dtype")

    def on_complex(x: Array) -> Array:
        # A real operator need not accept complex vectors.
        y = A.matvec(x) if is_complex else on_real(x.real.copy()) + 1j * on_real(x.imag.copy())
        return np.array(y, dtype=complex).reshape(-1)

    return _native.Prepared.from_products(A.shape[0], on_real, on_complex)
