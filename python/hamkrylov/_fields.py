"""Keywords as the fields of a config."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._native import FIELDS
from ._operator import Array, Operator

#: These hold a value for each point, or a matrix, so an array can stand for them.
SAMPLED = {name for name, _, takes_array, _ in FIELDS if takes_array} | {"imprint"}
#: The keys of these are the caller's own names.
MAPS = {name for name, _, _, is_map in FIELDS if is_map}

#: What stands for an array in the RON, its shape, its real and imaginary parts, and the rows and
#: columns of a sparse one.
Arrays = list[tuple[str, tuple[int, ...], list[Array], list[Array] | None]]


def settings(fields: Mapping[str, Any]) -> tuple[list[tuple[str, str]], Arrays]:
    """Each field in RON, and the arrays that it refers to."""
    arrays: Arrays = []
    texts = []
    for name, value in fields.items():
        try:
            texts += [] if value is None else [(name, _ron(name, value, arrays))]
        except RecursionError:
            raise ValueError(f"{name} holds a value of a kind that no field takes") from None
    return texts, arrays


def _ron(name: str, value: Any, arrays: Arrays) -> str:
    if isinstance(value, str | os.PathLike):
        return '"' + str(os.fspath(value)).replace("\\", "\\\\").replace('"', '\\"') + '"'
    if isinstance(value, Operator):
        return _keep(arrays, value.shape, *value._entries())
    if hasattr(value, "tocoo"):
        return _sparse(name, value, arrays)
    if callable(value):
        kinds = "a formula in a string, or values, but no function or LinearOperator"
        raise ValueError(f"{name} takes {kinds}")
    if name == "potential":
        if not (isinstance(value, Mapping) and len(value) == 1):
            kinds = '{"sine": amplitude} or {"polynomial": coefficients}'
            raise ValueError(f"potential must be a formula, {kinds}")
        [(kind, argument)] = value.items()
        return f"{kind.capitalize()}({_ron(kind, argument, arrays)})"
    if name == "drives":
        return "[" + ", ".join(_ron("", _drive(drive), arrays) for drive in value) + "]"
    if isinstance(value, Mapping) and name in MAPS:
        inner = name if name in SAMPLED else ""
        pairs = (f"{_ron('', key, arrays)}: {_ron(inner, value[key], arrays)}" for key in value)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, Mapping):
        names = {key: "" if (name, key) == ("ground_state", "mass") else key for key in value}
        return "(" + ", ".join(f"{k}: {_ron(names[k], value[k], arrays)}" for k in value) + ")"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, list | tuple | range):
        if name == "amplitude":
            return _ron(name, _table(value), arrays)
        if name in SAMPLED and (array := _as_numbers(value)) is not None and array.size > 8:
            return _ron(name, array, arrays)
        return "[" + ", ".join(_ron(name, item, arrays) for item in value) + "]"
    if np.ndim(value) > 0:
        if np.ma.is_masked(value):
            raise ValueError(f"{name} has masked values; fill them first")
        if name not in SAMPLED or (array := _as_numbers(value)) is None:
            return _ron("", np.asarray(value).tolist(), arrays)
        return _keep(arrays, array.shape, array)
    if np.iscomplexobj(value):
        return f'"{complex(value).real!r} + {complex(value).imag!r}*1i"'
    return repr(float(value)).replace("nan", "NaN")


def _keep(arrays: Arrays, shape: tuple[int, ...], values: Array, *places: Array) -> str:
    parts = [np.asarray(part, dtype=float).ravel() for part in (values.real, values.imag)]
    indices = [np.asarray(part, dtype=np.uintp) for part in places]
    arrays.append((f"\0{len(arrays)}\0", shape, parts, indices or None))
    return arrays[-1][0]


def _sparse(name: str, matrix: Any, arrays: Arrays) -> str:
    if len(matrix.shape) != 2 or 1 in matrix.shape:
        return _ron(name, matrix.toarray(), arrays)
    # One order of the entries gives a matrix one fingerprint, whatever its format.
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    entries = rows.tocoo()
    return _keep(arrays, entries.shape, entries.data, entries.row, entries.col)


def _drive(drive: Any) -> Any:
    if isinstance(drive, list | tuple) and len(drive) == 2:
        return {"matrix": drive[0], "amplitude": drive[1]}
    if not isinstance(drive, Mapping):
        raise ValueError("drives is a list of dict(matrix=..., amplitude=...), or of such pairs")
    return drive


def _table(value: Any) -> Array:
    """The rows of ``(times, values)``. A list of pairs holds rows already, as in a config."""
    shapes = [np.shape(part) for part in value]
    if isinstance(value, list) and set(shapes) == {(2,)}:
        return np.array(value)
    if len(shapes) != 2 or len(shapes[0]) != 1 or shapes[0] != shapes[1]:
        raise ValueError("a table for amplitude is a tuple (times, values), or a list of pairs")
    return np.column_stack(value)


def _as_numbers(value: Any) -> Array | None:
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array if array.dtype.kind in "biufc" else None
