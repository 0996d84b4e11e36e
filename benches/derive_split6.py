"""Derives `split6` with force gradients: `derive_split6.py [--starts N]`.

For ``q'' = F(q)``, let ``A = p·∂/∂q`` generate the flow and ``B = F·∂/∂p`` the kick. ``A`` may
also hold a linear force. Then ``[B,[A,B]] = 2F'F·∂/∂p`` is a kick too, and commutes with ``B``.
A step is the palindrome of 8 kicks and 7 flows

    K(b₀, c₀) exp(a₀hA) K(b₁, c₁) … exp(a₀hA) K(b₀, c₀),   K(b, c) = exp(bhB + ½ch³[B,[A,B]]).

Its logarithm is ``h(A + B) + h³E₃ + h⁵E₅ + h⁷E₇ + …``, which we compute as a series of words in
``A`` and ``B``. Modulo the ideal of ``[B,[B,[A,B]]] = 0``, ``E₃`` has 2 independent terms, ``E₅``
has 4, and ``E₇`` has 10. Order 6 is ``E₃ = E₅ = 0``. The ``aⱼ`` and the ``bⱼ`` each sum to 1, which
leaves ten coefficients for those six conditions. The other four minimise the norm of ``E₇``.

The norm is Euclidean in the coefficients of the words, each weighted by 0.3 for every ``B`` in it,
after the part in the ideal is projected out. So it needs no choice of a basis of commutators.

The script fails unless the library's coefficients meet the conditions to round-off. It then
minimises from them, and from random starts. The library's were optimised in a norm that was not
recorded, so they lie near a minimum of this one, but not at it.
"""

from __future__ import annotations

import argparse
import sys
from functools import cache, reduce
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

Array = NDArray[Any]
# Entry n has the coefficients of the 2ⁿ words of n letters along its last axis. The binary digits
# of an index spell the word, with 0 for A and 1 for B. Leading axes hold several series at once.
Series = list[Array]

ORDER = 6
DEGREE = ORDER + 1
# The exact flow carries most of a wave's motion, so a term counts less for each kick in it.
KICK_WEIGHT = 0.3
ROUND_OFF = 1e-15
# Two sets of coefficients this close are the same minimum.
SAME_MINIMUM = 1e-5
COMPLEX_STEP = 1e-30
DIFFERENCE_STEP = 1e-7
CONVERGED_STEP = 1e-4
MAX_STEP = 0.3
MAX_ITERATIONS = 200
MAX_PROJECTION_STEPS = 80

SOURCES = Path(__file__).resolve().parent.parent / "crates/hamkrylov-integrators/src"
LIBRARY = {
    "a₀": 0.11315266648886886,
    "a₁": 0.16891376767184532,
    "a₂": 0.25090359168364385,
    "b₀": 0.03522733084167268,
    "b₁": 0.16313791089680846,
    "b₂": 0.17493144916954867,
    "c₀": 0.00031469025425190936,
    "c₁": -0.0006304784544885497,
    "c₂": 0.0019922954291441484,
    "c₃": 0.0004956533461663539,
}
# Steps and distances measure each coefficient in units of its typical size.
UNITS = np.array([0.002 if name.startswith("c") else 0.15 for name in LIBRARY])

A, B = np.eye(2)


def concatenate(x: Array, y: Array) -> Array:
    """The product of two sums of words, each of one length."""
    pairs = x[..., :, None] * y[..., None, :]
    return np.asarray(pairs.reshape(*pairs.shape[:-2], -1))


def bracket(x: Array, y: Array) -> Array:
    return np.asarray(concatenate(x, y) - concatenate(y, x))


def series(terms: dict[int, Array]) -> Series:
    return [terms.get(n, np.zeros(2**n)) for n in range(DEGREE + 1)]


def multiply(x: Series, y: Series) -> Series:
    return [
        reduce(np.add, (concatenate(x[k], y[n - k]) for k in range(n + 1)))
        for n in range(DEGREE + 1)
    ]


def power_series(coefficients: Array, x: Series) -> Series:
    """By Horner's rule, for an `x` without a constant term."""
    result = series({})
    for coefficient in coefficients[::-1]:
        result = [np.array([coefficient]), *multiply(result, x)[1:]]
    return result


def exp(x: Series) -> Series:
    return power_series(1 / np.cumprod([1, *range(1, DEGREE + 1)]), x)


def log(x: Series) -> Series:
    n = np.arange(1, DEGREE + 1)
    return power_series(np.array([0, *((-1.0) ** (n + 1) / n)]), [np.zeros(1), *x[1:]])


def step_logarithm(coefficients: Array) -> Series:
    a0, a1, a2, b0, b1, b2, *gradients = np.moveaxis(coefficients, -1, 0)[..., None]
    flows = [exp(series({1: a * A})) for a in (a0, a1, a2, 1 - 2 * (a0 + a1 + a2))]
    kicks = [
        exp(series({1: b * B, 3: c / 2 * bracket(B, bracket(A, B))}))
        for b, c in zip((b0, b1, b2, 0.5 - (b0 + b1 + b2)), gradients, strict=True)
    ]
    *half, middle = [factor for stage in zip(kicks, flows, strict=True) for factor in stage]
    return log(reduce(multiply, [*half, middle, *half[::-1]]))


def commutators(seeds: list[Array], degree: int) -> Array:
    """Columns that span all brackets of the seeds with letters, of this degree."""
    while seeds[0].size < 2**degree:
        seeds = [bracket(letter, seed) for seed in seeds for letter in (A, B)]
    return np.array(seeds).T if seeds[0].size == 2**degree else np.zeros((2**degree, 1))


@cache
def independent_terms(degree: int) -> Array:
    """An orthonormal basis of the commutators that are orthogonal to all vanishing ones."""
    free = scipy.linalg.orth(commutators([A, B], degree))
    vanishing = commutators([bracket(B, bracket(B, bracket(A, B)))], degree)
    return np.asarray(free @ scipy.linalg.null_space(vanishing.T @ free))


def residuals(coefficients: Array) -> tuple[Array, Array]:
    """The order conditions, and the weighted terms of E₇."""
    logarithm = step_logarithm(coefficients)
    conditions = [logarithm[n] @ independent_terms(n) for n in range(3, DEGREE, 2)]
    # The ideal is spanned by terms with a definite number of kicks, so weighting preserves it.
    weights = np.array([KICK_WEIGHT ** word.bit_count() for word in range(2**DEGREE)])
    errors = (weights * logarithm[DEGREE]) @ independent_terms(DEGREE)
    return np.concatenate(conditions, axis=-1), errors


def objective(coefficients: Array) -> float:
    return float(np.linalg.norm(residuals(coefficients)[1]))


def defect(coefficients: Array) -> float:
    return float(np.max(np.abs(residuals(coefficients)[0])))


def derivatives(coefficients: Array) -> tuple[Array, Array]:
    """Of the conditions and of the squared objective, by a complex step in each coefficient."""
    conditions, errors = residuals(coefficients + 1j * COMPLEX_STEP * np.diag(UNITS))
    return conditions.imag.T / COMPLEX_STEP, np.sum(errors**2, axis=-1).imag / COMPLEX_STEP


def project(coefficients: Array) -> Array | None:
    """Nearby coefficients of order 6, by Newton's method; `None` if it finds none."""
    for _ in range(MAX_PROJECTION_STEPS):
        if defect(coefficients) <= ROUND_OFF:
            return coefficients
        step = np.linalg.pinv(derivatives(coefficients)[0]) @ residuals(coefficients)[0]
        coefficients = coefficients - UNITS * shortened(step)
    return None


def shortened(step: Array) -> Array:
    return np.asarray(step * MAX_STEP / max(MAX_STEP, float(np.linalg.norm(step))))


def newton_step(coefficients: Array) -> Array:
    """Downhill, along the four directions that keep the order."""
    jacobian, gradient = derivatives(coefficients)
    multipliers, tangents = gradient @ np.linalg.pinv(jacobian), scipy.linalg.null_space(jacobian)

    def lagrangian_gradient(shift: Array) -> Array:
        jacobian, gradient = derivatives(coefficients + UNITS * shift)
        return np.asarray((gradient - multipliers @ jacobian) @ tangents)

    slope = gradient @ tangents
    changes = [lagrangian_gradient(DIFFERENCE_STEP * tangent) - slope for tangent in tangents.T]
    curvatures, axes = np.linalg.eigh(np.array(changes) / DIFFERENCE_STEP)
    return np.asarray(-tangents @ axes @ (slope @ axes / np.abs(curvatures)))


def minimise(start: Array) -> Array | None:
    """A local minimum among the methods of order 6; `None` if the iteration finds none."""
    current = project(start)
    if current is None:
        return None
    for _ in range(MAX_ITERATIONS):
        step = shortened(newton_step(current))
        if np.linalg.norm(step) <= CONVERGED_STEP:
            return project(current + UNITS * step)
        while (trial := project(current + UNITS * step)) is None or (
            objective(trial) >= objective(current)
        ):
            step /= 4
            if np.linalg.norm(step) <= CONVERGED_STEP**2:
                return None
        current = trial
    return None


def show(title: str, coefficients: Array) -> None:
    print(f"\n{title}: objective {objective(coefficients):.6e}, defect {defect(coefficients):.1e}")
    for name, value in zip(LIBRARY, coefficients, strict=True):
        print(f"  {name} = {float(value)!r}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Derives split6 with force gradients.")
    parser.add_argument("--starts", type=int, default=10, help="the number of random starts")
    starts = parser.parse_args().starts

    source = "".join(path.read_text(encoding="utf-8") for path in SOURCES.rglob("*.rs"))
    if missing := [name for name, value in LIBRARY.items() if repr(value) not in source]:
        sys.exit(f"the library no longer has these values of {', '.join(missing)}")
    counts = {n: independent_terms(n).shape[1] for n in range(3, DEGREE + 1, 2)}
    print("independent terms:", ", ".join(f"{count} at degree {n}" for n, count in counts.items()))
    library = np.array(list(LIBRARY.values()))
    show("The library's coefficients", library)
    if not defect(library) <= ROUND_OFF:
        sys.exit("the library's coefficients do not have order 6")

    nearest = minimise(library)
    if nearest is None:
        sys.exit("the minimisation from the library's coefficients did not converge")
    show("The minimum nearest to them", nearest)
    distance = np.max(np.abs(nearest - library) / UNITS)
    verdict = "reproduces" if distance <= SAME_MINIMUM else "does not reproduce"
    print(f"It {verdict} the library's, at a relative distance of {distance:.1e}.")

    random = np.random.default_rng(0)
    centre = np.array([0.0 if name.startswith("c") else 1.0 for name in LIBRARY])
    found = [minimise(UNITS * random.normal(centre, 0.3)) for _ in range(starts)]
    minima = sorted((minimum for minimum in found if minimum is not None), key=objective)
    print(f"\n{len(minima)} of {starts} random starts converged. Their objectives:")
    print(*(f"{objective(minimum):.3e}" for minimum in minima))
    if minima:
        show("The best of them", minima[0])


if __name__ == "__main__":
    main()
