from collections.abc import Callable
from os import PathLike
from typing import Any, final

from numpy.typing import NDArray

__version__: str
METHODS: list[str]
STEPPERS: list[str]
PROBLEMS: list[str]
#: The name and meaning of each config field, whether it takes an array, and whether it is a map.
FIELDS: list[tuple[str, str, bool, bool]]

_Array = NDArray[Any]
_Path = str | PathLike[str]
_Settings = tuple[str, float, float, int | None, int, int, str, int]
_Kept = tuple[str, tuple[int, ...], list[_Array], list[_Array] | None]
_Report = tuple[str, int, int, int, int, float]

class AccuracyWarning(RuntimeWarning): ...

class NumericalError(RuntimeError):
    solution: Any

@final
class Prepared:
    @staticmethod
    def from_entries(dim: int, rows: _Array, cols: _Array, values: _Array) -> Prepared: ...
    @staticmethod
    def from_rows(
        starts: _Array, columns: _Array, values: _Array, is_imaginary: bool
    ) -> Prepared: ...
    @staticmethod
    def from_products(
        dim: int, real: Callable[[_Array], _Array], complex: Callable[[_Array], _Array]
    ) -> Prepared: ...
    def entries(self) -> tuple[_Array, _Array, _Array]: ...
    def real(
        self,
        times: list[float],
        b: tuple[_Array, int],
        k: int,
        settings: _Settings,
        lenient: bool,
        out: _Array,
    ) -> list[_Report]: ...
    def complex(
        self,
        times: tuple[Any, list[float]],
        b: tuple[_Array, int],
        k: int,
        settings: _Settings,
        lenient: bool,
        out: _Array,
    ) -> list[_Report]: ...

@final
class Callbacks:
    def __new__(
        cls,
        energy: Callable[..., float],
        gradient: Callable[..., _Array],
        jacobian: Callable[..., _Array] | None,
        linear: Prepared | None,
        separable: bool,
        autonomous: bool,
    ) -> Callbacks: ...
    def check(self, t: float, y: _Array) -> tuple[bool, str]: ...

def check_fits(bytes: float) -> None: ...
def simulate(
    file: _Path | None,
    settings: tuple[list[tuple[str, str]], list[_Kept]],
    system: Callbacks | None,
    state: _Array | None,
    output: tuple[_Path | None, bool, bool],
) -> dict[str, Any]: ...
