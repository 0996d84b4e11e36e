"""Keywords as the fields of a config."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._operator import Array

#: These hold a value for each point, so an array can stand for them.
SAMPLED = {"q", "p", "velocity", "u", "speed", "spatial_potential", "source", "damping"}
SAMPLED |= {"constant", "force"}
#: The keys of these are the caller's own names.
MAPS = {"parameters", "observe", "probes"}

#: What stands for an array in the RON, its shape, and its real and imaginary parts.
Arrays = list[tuple[str, tuple[int, ...], list[Array]]]


def settings(fields: Mapping[str, Any]) -> tuple[list[tuple[str, str]], Arrays]:
    """Each field in RON, and the arrays that it refers to."""
    arrays: Arrays = []
    given = {name: value for name, value in fields.items() if value is not None}
    return [(name, _ron(name, value, arrays)) for name, value in given.items()], arrays


def _ron(name: str, value: Any, arrays: Arrays) -> str:
    if isinstance(value, str | os.PathLike):
        return '"' + str(os.fspath(value)).replace("\\", "\\\\").replace('"', '\\"') + '"'
    if callable(value):
        raise ValueError(f"{name} takes a formula in a string, or values, but no function")
    if name == "potential":
        if not (isinstance(value, Mapping) and len(value) == 1):
            kinds = '{"sine": amplitude} or {"polynomial": coefficients}'
            raise ValueError(f"potential must be a formula, {kinds}")
        [(kind, argument)] = value.items()
        return f"{kind.capitalize()}({_ron(kind, argument, arrays)})"
    if isinstance(value, Mapping) and name in MAPS:
        pairs = (f"{_ron('', key, arrays)}: {_ron('', value[key], arrays)}" for key in value)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, Mapping):
        return "(" + ", ".join(f"{key}: {_ron(key, value[key], arrays)}" for key in value) + ")"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, list | tuple | range):
        if name in SAMPLED and (array := _as_numbers(value)) is not None and array.size > 8:
            return _ron(name, array, arrays)
        return "[" + ", ".join(_ron(name, item, arrays) for item in value) + "]"
    if np.ndim(value) > 0:
        if np.ma.is_masked(value):
            raise ValueError(f"{name} has masked values; fill them first")
        if name not in SAMPLED or (array := _as_numbers(value)) is None:
            return _ron("", np.asarray(value).tolist(), arrays)
        parts = [np.asarray(part, dtype=float).ravel() for part in (array.real, array.imag)]
        arrays.append((f"\0{len(arrays)}\0", array.shape, parts))
        return arrays[-1][0]
    if np.iscomplexobj(value):
        return f'"{complex(value).real!r} + {complex(value).imag!r}*1i"'
    return repr(float(value)).replace("nan", "NaN")


def _as_numbers(value: Any) -> Array | None:
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array if array.dtype.kind in "biufc" else None
