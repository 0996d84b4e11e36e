"""The exponential and the φ-functions of a matrix, applied to vectors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._operator import COMPLEX, REAL, Array, Operator, as_numbers, packed

if TYPE_CHECKING:
    from typing_extensions import Unpack

#: The bytes from which a result is checked against the memory.
LARGE = 1 << 25


class Options(TypedDict, total=False):
    method: str
    atol: float
    dim: int | None
    max_dim: int
    max_products: int
    reorthogonalization: str
    threads: int


@dataclass(frozen=True, kw_only=True)
class Info:
    """What a call did: over several columns, the total work and the worst of the rest."""

    method: str
    dim: int
    products: int
    substeps: int
    fallbacks: int
    error_estimate: float


@overload
def expv(
    t: ArrayLike,
    A: Any,
    b: ArrayLike,
    tol: float = ...,
    *,
    return_info: Literal[False] = ...,
    **options: Unpack[Options],
) -> Array: ...
@overload
def expv(
    t: ArrayLike,
    A: Any,
    b: ArrayLike,
    tol: float = ...,
    *,
    return_info: Literal[True],
    **options: Unpack[Options],
) -> tuple[Array, Info]: ...
def expv(t: ArrayLike, A: Any, b: ArrayLike, tol: float = 1e-10, **options: Any) -> Any:
    """``exp(tA) b``, to the relative 2-norm error `tol`. See `phiv` for the arguments."""
    return evaluate(t, A, b, 0, tol, False, **options)


@overload
def phiv(
    t: ArrayLike,
    A: Any,
    b: ArrayLike,
    k: int = ...,
    tol: float = ...,
    *,
    return_info: Literal[False] = ...,
    **options: Unpack[Options],
) -> Array: ...
@overload
def phiv(
    t: ArrayLike,
    A: Any,
    b: ArrayLike,
    k: int = ...,
    tol: float = ...,
    *,
    return_info: Literal[True],
    **options: Unpack[Options],
) -> tuple[Array, Info]: ...
def phiv(t: ArrayLike, A: Any, b: ArrayLike, k: int = 1, tol: float = 1e-10, **options: Any) -> Any:
    """``φₖ(tA) b``, to the relative 2-norm error `tol`.

    `t` is a real or complex number, or a sequence of real or of imaginary ones, which adds a
    leading axis to the result. `A` is an `Operator` or anything that makes one. `b` is a vector,
    or a matrix of columns. The options are `method`, `atol`, `dim`, `max_dim`, `max_products`,
    `reorthogonalization` and `threads`. With ``return_info=True`` an `Info` comes too.
    """
    return evaluate(t, A, b, k, tol, False, **options)


def _along_a_ray(t: ArrayLike) -> tuple[complex, list[float], tuple[int, ...]]:
    """A direction in the complex plane, the distances along it, and the shape of `t`."""
    if isinstance(t, float):
        return 1, [t], ()
    times = as_numbers(t, "the time")
    flat = times.reshape(-1)
    if not flat.imag.any():
        return 1, flat.real.tolist(), times.shape
    if not flat.real.any():
        return 1j, flat.imag.tolist(), times.shape
    direction = complex(flat[np.argmax(abs(flat))])
    # A power of two leaves the furthest time as it is.
    length = math.ldexp(0.5, math.frexp(abs(direction))[1])
    distances = np.where(flat == direction, 1, flat / direction) * length
    direction /= length
    if (abs(distances.imag) > 1e-15 * length).any():
        raise ValueError("several complex times must lie on one line through 0")
    return direction, distances.real.tolist(), times.shape


def evaluate(
    t: ArrayLike,
    A: Any,
    b: ArrayLike,
    k: int,
    tol: float,
    lenient: bool,
    return_info: bool = False,
    *,
    method: str = "auto",
    atol: float = 0.0,
    dim: int | None = None,
    max_dim: int = 64,
    max_products: int = 1_000_000,
    reorthogonalization: str = "monitored",
    threads: int = 1,
) -> Any:
    operator = A if isinstance(A, Operator) else Operator(A)
    vectors, (direction, times, leading) = as_numbers(b, "b"), _along_a_ray(t)
    if vectors.ndim not in (1, 2) or len(vectors) != operator.shape[0]:
        raise ValueError(f"b has shape {vectors.shape}, but the matrix has {operator.shape}")
    if min(k, dim or 0, max_dim, max_products, threads) < 0:
        raise ValueError("k, dim, max_dim, max_products and threads cannot be negative")
    # As in a list of times, one column that underflows must not lose the others.
    atol = atol or (math.ulp(0) if vectors.ndim == 2 else 0.0)
    settings = (method, tol, atol, dim, max_dim, max_products, reorthogonalization, threads)
    is_complex = direction != 1 or vectors.dtype.kind == "c" or operator.dtype.kind == "c"

    dtype = COMPLEX if is_complex else REAL

    flat = packed(vectors.astype(dtype, order="C", copy=False)).reshape(-1)
    if len(times) * flat.nbytes > LARGE:
        _native.check_fits(len(times) * flat.nbytes)
    columns, result = (flat, math.prod(vectors.shape[1:])), np.empty(len(times) * flat.size, dtype)
    if is_complex:
        reports = operator._prepared.complex(
            (direction, times), columns, k, settings, lenient, result
        )
    else:
        reports = operator._prepared.real(times, columns, k, settings, lenient, result)
    result = result.reshape(leading + vectors.shape)
    if not return_info:
        return result
    reports = reports or [(method, 0, 0, 0, 0, 0.0)]
    methods, dims, products, substeps, fallbacks, estimates = zip(*reports, strict=True)
    return result, Info(
        method=methods[-1],
        dim=max(dims),
        products=sum(products),
        substeps=sum(substeps),
        fallbacks=sum(fallbacks),
        error_estimate=max(estimates),
    )
