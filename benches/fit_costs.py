"""Fits the solver's model of its own cost to this machine: `fit_costs.py [--quick]`.

It reads the constants of core's `functions/prices.rs` and `cost.rs`, lets `benches/ours` time each
method on a set of matrices, and prints refitted values beside the present ones. It changes no file.
Run it on an idle machine. With `--quick` it only shows that the fit works.

There are two least-squares fits, both to logarithms, since only ratios of costs matter. The first
fits the Krylov methods' numbers of products. The second fits the times, given the products that
were made. Each constant is drawn weakly towards its present value, so one that the measurements
do not determine stays where it is. Those that the output lists as not fitted count the operations
of an algorithm, or cannot be told apart from the price that they multiply.
"""

from __future__ import annotations

import argparse
import itertools
import math
import re
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse as sp
from compare import ROOT, build, run

Constants = dict[str, float]

FUNCTIONS = ROOT / "crates/hamkrylov-core/src/functions"
KRYLOV = ("Arnoldi", "SymplecticArnoldi", "Lanczos", "HamiltonianLanczos")
PRODUCT_COUNTS = (
    "KRYLOV_BASE_PRODUCTS",
    "OSCILLATION_PRODUCTS",
    "DECAY_DIMENSION_SQUARED",
    "MAX_DECAY_PRODUCTS",
)
UPDATE_COUNTS = (
    "HAMILTONIAN_LANCZOS_UPDATES",
    "LANCZOS_UPDATES",
    "ARNOLDI_UPDATES",
    "TAYLOR_UPDATES",
)
# The defaults of the solver's options.
TOLERANCE = 1e-10
MAX_BASIS_DIM = 64
# So close to round-off, only extended precision can confirm a result.
TIGHT_TOLERANCE = 5e-16
MAX_TIGHT_DIM = 150
MAX_DENSE_DIM = 600
# Moving a constant by some factor counts as much as this share of a measurement that is off by it.
PRIOR_WEIGHT = 0.3


@dataclass(frozen=True)
class Case:
    """`exp(t·matrix) b` at `outputs` times, of which the last has `t·ρ = angle`."""

    kind: str
    matrix: Any
    radius: float
    angle: float
    outputs: int
    tol: float

    @property
    def dim(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def row_length(self) -> float:
        """Of the matrix that is stored, which for a wave is only its Laplacian."""
        if self.kind == "wave":
            return float(2 * self.matrix.nnz / self.dim - 1)
        return float(self.matrix.nnz / self.dim)

    @property
    def envelope_width(self) -> float:
        lower = sp.tril(abs(self.matrix) + abs(self.matrix.T) + sp.identity(self.dim), format="csr")
        first_columns = np.minimum.reduceat(lower.indices, lower.indptr[:-1])
        return float(np.mean(np.arange(self.dim) - first_columns))


@dataclass(frozen=True)
class Sample:
    """One attempt of the solver."""

    case: Case
    method: str
    is_extended: bool
    products: int
    substeps: int
    envelope_width: float
    nanoseconds: float

    @property
    def algorithm(self) -> str:
        name = self.method
        if name == "Dense":
            is_modal = self.case.kind != "advection" and not self.is_extended
            name = "Eigendecomposition" if is_modal else "Squaring"
        return name + ", extended" * self.is_extended


def cases(is_quick: bool) -> Iterator[Case]:
    grids = [(16,), (64,), (12, 12), (256,), (24, 24), (4000,), (16, 16, 16), (150, 150)]
    angles = [3.0, 30.0, 300.0]
    if is_quick:
        grids, angles = [(16,), (12, 12)], [3.0, 300.0]
    for grid in grids:
        size, radius = math.prod(grid), 4.0 * len(grid)
        laplacian = sp.csr_matrix((1, 1))
        for n in grid:
            laplacian = sp.kronsum(laplacian, sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n)))
        drift = sp.diags([-0.2, 0.2], [-1, 1], (size, size))
        matrices = [
            ("heat", laplacian, radius),
            ("advection", laplacian + drift, radius),
            ("wave", sp.bmat([[None, sp.identity(size)], [laplacian, None]]), math.sqrt(radius)),
        ]
        for (kind, matrix, rho), angle, outputs in itertools.product(matrices, angles, (1, 8)):
            matrix = sp.csr_matrix(matrix)
            matrix.eliminate_zeros()
            yield Case(kind, matrix, rho, angle, outputs, TOLERANCE)
            if matrix.shape[0] <= MAX_TIGHT_DIM:
                yield Case(kind, matrix, rho, angle, outputs, TIGHT_TOLERANCE)


def measure(program: Path, problems: list[Case], rounds: int) -> list[Sample]:
    """The shortest time of each attempt that succeeded."""
    with tempfile.TemporaryDirectory() as folder:
        for name, case in enumerate(problems):
            entries, end = case.matrix.tocoo(), case.angle / case.radius
            parts = {
                "matrix": np.column_stack([entries.row, entries.col, entries.data]),
                "b": np.random.default_rng(name).normal(size=case.dim),
                "times": np.linspace(end / case.outputs, end, case.outputs),
                "settings": np.array([case.tol, MAX_DENSE_DIM]),
            }
            for part, values in parts.items():
                values.tofile(Path(folder, f"{name}.{part}"))
        names = [str(name) for name in range(len(problems))]
        rows = run([program, "attempts", folder, *names * rounds])

    times = defaultdict[tuple[int, str], list[float]](list)
    for row in rows:
        times[int(row["case"]), row["message"]].append(1e9 * row["seconds"])
    pattern = r"method: (\w+).*is_extended: (\w+).* took (\d+) products: Ok.*substeps: (\d+)"
    samples = []
    for (name, message), nanoseconds in times.items():
        if match := re.search(pattern, message):
            method, is_extended, products, substeps = match.groups()
            case = problems[name]
            work = (int(products), int(substeps), case.envelope_width)
            samples.append(Sample(case, method, is_extended == "true", *work, min(nanoseconds)))
    return samples


def krylov_products(c: Constants, sample: Sample) -> float:
    angle, dim = sample.case.angle, sample.case.dim
    if sample.case.kind == "wave":
        converging = c["OSCILLATION_PRODUCTS"] * angle
    else:
        squared = c["DECAY_DIMENSION_SQUARED"] * angle
        converging = max(math.sqrt(squared), squared / min(dim, MAX_BASIS_DIM))
        converging = min(converging, c["MAX_DECAY_PRODUCTS"] * angle)
    products = converging + c["KRYLOV_BASE_PRODUCTS"]
    return min(products, dim) if dim <= MAX_BASIS_DIM else products


def nanoseconds(c: Constants, sample: Sample) -> float:
    """The formulas of `cost.rs` and `chebyshev/plan.rs`, at the products that were made."""
    case, products = sample.case, sample.products
    dim, row, outputs = case.dim, case.row_length, case.outputs
    product = c["PRODUCT_START_NS"] + dim * (c["PRODUCT_ROW_NS"] + c["PRODUCT_ENTRY_NS"] * row)
    update = c["UPDATE_START_NS"] + c["UPDATE_ELEMENT_NS"] * dim
    match sample.algorithm:
        case "Chebyshev":
            degree = products / sample.substeps
            series = degree * (
                c["CHEBYSHEV_COEFFICIENT_NS"] + c["CHEBYSHEV_QUADRATURE_NS"] * degree
            )
            sums = (outputs + sample.substeps - 1) * degree * update
            return products * product + sums + (outputs + (sample.substeps > 1)) * series
        case "Taylor":
            return products * (product + c["TAYLOR_TERM_NS"] + c["TAYLOR_UPDATES"] * update)
        case "Taylor, extended":
            per_row = c["EXTENDED_ROW_NS"] + c["EXTENDED_ENTRY_NS"] * row
            return products * (c["EXTENDED_TERM_NS"] + dim * per_row)
        case "Eigendecomposition":
            n = dim / 2 if case.kind == "wave" else dim
            entry = c["EIGEN_CUBIC_NS"] * n + c["EIGEN_QUADRATIC_NS"] + c["EIGEN_RESIDUAL_NS"] * row
            output = n * (n * c["EIGEN_OUTPUT_ENTRY_NS"] + c["EIGEN_OUTPUT_MODE_NS"])
            return c["EIGEN_START_NS"] + n * n * entry + outputs * output
        case "Squaring" | "Squaring, extended":
            squarings = math.log2(max(case.angle, 1)) + c["EXTRA_SQUARINGS"]
            density = (row + c["SERIES_EXTRA_ENTRIES"]) / dim
            terms = c["SERIES_TERMS"] * min(c["SPARSE_SLOWDOWN"] * density, 1)
            multiply = c["DENSE_MULTIPLY_NS"]
            if sample.is_extended:
                terms, multiply = c["EXTENDED_SERIES_TERMS"] * density, c["EXTENDED_MULTIPLY_NS"]
            matrix = c["DENSE_START_NS"] + dim * dim * (multiply * dim + c["DENSE_ENTRY_NS"])
            vector = dim * (c["DENSE_VECTOR_ROW_NS"] + c["VECTOR_SLOWDOWN"] * multiply * dim)
            vectors = outputs * (squarings + c["OUTPUT_PRODUCTS"])
            return (squarings + terms) * matrix + vectors * vector
        case "Rational":
            # The times of a case are close enough for one shift.
            factors = 2 * (row + c["FILL_FACTOR"] * math.sqrt(sample.envelope_width))
            entries = factors + c["REFINEMENT_PASSES"] * row + c["ORTHOGONALISATION_ENTRIES"]
            factoring = c["FACTOR_MULTIPLY_NS"] * sample.envelope_width**2 + c["FACTOR_ROW_NS"]
            return c["RATIONAL_START_NS"] + dim * (factoring + c["SOLVES_ENTRY_NS"] * entries)
    basis_dim = min(products, dim, MAX_BASIS_DIM)
    updates = {
        "HamiltonianLanczos": c["HAMILTONIAN_LANCZOS_UPDATES"],
        "Lanczos": c["LANCZOS_UPDATES"],
    }.get(sample.method, c["ARNOLDI_UPDATES"] * basis_dim)
    basis = products * (product + c["KRYLOV_STEP_NS"] + updates * update)
    return basis + outputs * basis_dim * (update + c["KRYLOV_OUTPUT_NS"])


def fit(
    present: Constants,
    names: list[str],
    samples: list[Sample],
    model: Callable[[Constants, Sample], float],
    measured: Callable[[Sample], float],
) -> None:
    """Prints the best values of the named constants, and how well each algorithm is predicted."""

    def scaled(logarithms: Any) -> Constants:
        factors = zip(names, np.exp(logarithms), strict=True)
        return present | {name: present[name] * factor for name, factor in factors}

    def misfits(constants: Constants, some: list[Sample]) -> list[float]:
        return [math.log(model(constants, sample) / measured(sample)) for sample in some]

    def residuals(logarithms: Any) -> Any:
        return np.concatenate([misfits(scaled(logarithms), samples), PRIOR_WEIGHT * logarithms])

    fitted = scaled(scipy.optimize.least_squares(residuals, np.zeros(len(names))).x)
    print(f"\n{'constant':<32}{'present':>10}{'fitted':>10}")
    for name in names:
        print(f"{name:<32}{present[name]:>10.3g}{fitted[name]:>10.3g}")
    print(f"\n{'typically off by a factor of':<32}{'present':>10}{'fitted':>10}{'samples':>10}")
    for algorithm in sorted({sample.algorithm for sample in samples}):
        own = [sample for sample in samples if sample.algorithm == algorithm]
        before, after = (
            math.exp(statistics.median(map(abs, misfits(constants, own))))
            for constants in (present, fitted)
        )
        print(f"{algorithm:<32}{before:>10.2f}{after:>10.2f}{len(own):>10}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Fits the solver's cost model to this machine.")
    parser.add_argument("--quick", action="store_true", help="a few small matrices, timed once")
    parser.add_argument("--program", type=Path, help="benches/ours, if it is already built")
    arguments = parser.parse_args()

    source = "".join((FUNCTIONS / name).read_text("utf-8") for name in ("prices.rs", "cost.rs"))
    declared = re.findall(r"const (\w+): f64 = ([\d.e]+);", source)
    present = {name: float(value) for name, value in declared}
    problems, rounds = list(cases(arguments.quick)), 1 if arguments.quick else 3
    samples = measure(arguments.program or build(), problems, rounds)
    if not samples:
        raise SystemExit("no attempt was timed: has the debug message of verify.rs changed?")

    krylov = [s for s in samples if s.method in KRYLOV and s.case.tol == TOLERANCE]
    fit(present, list(PRODUCT_COUNTS), krylov, krylov_products, lambda sample: sample.products)
    prices = [name for name in present if name.endswith("_NS") or name in UPDATE_COUNTS]
    fit(present, prices, samples, nanoseconds, lambda sample: sample.nanoseconds)
    unfitted = [name for name in present if name not in (*PRODUCT_COUNTS, *prices)]
    print("\nNot fitted:", ", ".join(unfitted))


if __name__ == "__main__":
    main()
