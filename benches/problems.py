"""The periodic problems on which steppers are compared: as arrays, and as hamkrylov's config."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class Problem:
    """On a cube, from ``q + ip``. A wave's force is ``-(c0·q + c1·q³ + c2·sin q)``."""

    config: str
    length: float
    start: Array
    t_end: float = 1.0
    force: tuple[float, float, float] | None = None
    alpha: float = 0.0
    beta: float = 0.0
    potential: Array | float = 0.0

    def eigenvalues(self) -> Any:
        """Of minus the three-point Laplacian."""
        n = len(self.start)
        line = (2 * n / self.length * np.sin(np.pi * np.arange(n) / n)) ** 2
        return sum(np.meshgrid(*[line] * self.start.ndim, indexing="ij"))


def preset(name: str, points: int) -> str:
    return f'problem: "{name}", points: {points}'


def klein_gordon(n: int, is_strong: bool) -> Problem:
    length, square, amplitude = (1.28, 1, 20) if is_strong else (1, 0.25, 1)
    q = amplitude * (1 + np.cos(2 * np.pi * np.arange(1, n + 1) / n))
    config = preset(f"klein-gordon-{1 + is_strong}", n)
    return Problem(config=config, length=length, start=q + 0j, force=(square, 1, 0))


def sine_gordon(n: int) -> Problem:
    p = 512**0.5 * (0.01 + np.sin(2 * np.pi * np.arange(1, n + 1) / n))
    return Problem(
        config=preset("sine-gordon", n), length=10, start=np.pi + 1j * p, force=(0, 0, 1)
    )


def soliton(n: int) -> Problem:
    x = 20 * np.arange(n) / n - 10
    u = 2 * np.exp(-1j * (2 * x + 1 + np.pi / 2)) / np.cosh(2 * x)
    return Problem(config=preset("schrodinger-2", n), length=20, start=u, alpha=1, beta=2)


def cube(n: int, axes: int, half: float) -> tuple[str, list[Array]]:
    places = np.meshgrid(*[half * (2 * np.arange(n) / n - 1)] * axes, indexing="ij")
    axis = f"(points: {n}, lower: {-half}, upper: {half}),"
    return f"grid: [{axis * axes}]", list(places[::-1])


def ring(n: int) -> Problem:
    grid, (x, y) = cube(n, 2, 12)
    config = f'equation: "wave", {grid}, potential: Sine(1), q: "4*atan(exp((16 - x^2 - y^2)/8))"'
    q = 4 * np.arctan(np.exp((16 - x * x - y * y) / 8))
    return Problem(config=config, length=24, start=q + 0j, t_end=4.0, force=(0, 0, 1))


def condensate(n: int, axes: int) -> Problem:
    grid, (x, *others) = cube(n, axes, 8)
    rest, text = sum(y * y for y in others), " + ".join(f"{name}^2" for name in "yz"[: axes - 1])
    fields = f'spatial_potential: "(x^2 + {text})/2", q: "exp(-((x - 1)^2 + {text})/2)"'
    return Problem(
        config=f'equation: "schrodinger", {grid}, beta: 10, {fields}',
        length=16,
        start=np.exp(-((x - 1) ** 2 + rest) / 2) + 0j,
        alpha=-0.5,
        beta=10,
        potential=(x * x + rest) / 2,
    )


PROBLEMS: dict[str, Callable[[], Problem]] = {
    "sine-gordon": lambda: sine_gordon(512),
    "klein-gordon-1": lambda: klein_gordon(400, False),
    "klein-gordon-2": lambda: klein_gordon(512, True),
    "schrodinger-2": lambda: soliton(512),
    "sine-gordon-8192": lambda: sine_gordon(8192),
    "klein-gordon-2-8192": lambda: klein_gordon(8192, True),
    "schrodinger-2-3000": lambda: soliton(3000),
    "schrodinger-2-4096": lambda: soliton(4096),
    "ring-250x250": lambda: ring(250),
    "ring-256x256": lambda: ring(256),
    "condensate-256x256": lambda: condensate(256, 2),
    "condensate-64x64x64": lambda: condensate(64, 3),
}
