"""Times a driven spin chain against QuTiP and DOP853, and Python callbacks against DOP853."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy.sparse
from problems import Array
from scipy.integrate import solve_ivp
from timing import best_time

import hamkrylov

TARGET = 1e-6
ROUNDS = 3
TOLERANCES = [10 ** (-k / 5) for k in range(30, 53)]

#: Each solver, with its settings from the coarsest on.
Solvers = dict[str, tuple[Callable[[float], Array], list[float]]]


def ladder(first: int) -> list[float]:
    return [round(first * 1.05**k) for k in range(31)]


def dop853(field: Callable[[float, Array], Array], y: Array, t_end: float, tol: float) -> Array:
    found = solve_ivp(field, (0, t_end), y, "DOP853", [t_end], rtol=tol, atol=tol / len(y) ** 0.5)
    return np.asarray(found.y[:, -1])


def spin_chain(spins: int = 16, t_end: float = 5.0) -> tuple[Solvers, Array]:
    """Ising's chain in a tilted field, whose transverse part oscillates, from all spins up."""
    import qutip

    def at(site: int, *paulis: Any) -> Any:
        ends = [scipy.sparse.eye_array(2**count) for count in (site, spins - site - len(paulis))]
        return reduce(partial(scipy.sparse.kron, format="csr"), [ends[0], *paulis, ends[1]])

    x, z = (scipy.sparse.csr_array(a) for a in ([[0.0, 1], [1, 0]], [[1.0, 0], [0, -1]]))
    drive = sum(at(i, x) for i in range(spins))
    fixed = sum(at(i, z, z) for i in range(spins - 1)) + 0.5 * sum(at(i, z) for i in range(spins))
    u = np.eye(1, 2**spins, dtype=complex)[0]

    def ours(steps: float) -> Array:
        fields: dict[str, Any] = {"hamiltonian": fixed, "drives": [(drive, "cos(2*t)")], "u": u}
        fields |= {"t_end": t_end, "step": t_end / steps, "check": False, "save_every": 0}
        return np.asarray(hamkrylov.run(equation="quantum", **fields).u[-1])

    def sesolve(method: str, tol: float) -> Array:
        terms = [qutip.Qobj(fixed), [qutip.Qobj(drive), lambda t: np.cos(2 * t)]]
        options = {"method": method, "rtol": tol, "atol": tol / len(u) ** 0.5, "nsteps": 10**6}
        found = qutip.sesolve(terms, qutip.Qobj(u), [0, t_end], options=options)
        return np.asarray(found.states[-1].full().ravel())

    rates = -1j * fixed, -1j * drive
    scipy_run = partial(
        dop853, lambda t, u: rates[0] @ u + np.cos(2 * t) * (rates[1] @ u), u, t_end
    )
    solvers: Solvers = {"hamkrylov": (ours, ladder(40)), "DOP853": (scipy_run, TOLERANCES)}
    solvers |= {f"sesolve {m}": (partial(sesolve, m), TOLERANCES) for m in ("adams", "vern9")}
    return solvers, scipy_run(1e-11)


def recurrence(masses: int = 32, t_end: float = 10_000.0) -> tuple[Solvers, Array]:
    """Fermi, Pasta, Ulam and Tsingou's chain, until its first mode returns."""

    def stretches(y: Array) -> Array:
        return np.diff(np.concatenate(([0.0], y[:masses], [0.0])))

    def tensions(y: Array) -> Array:
        stretch = stretches(y)
        return np.asarray(stretch + 0.25 * stretch * stretch)

    def energy(t: float, y: Array) -> float:
        stretch = stretches(y)
        return float((y[masses:] @ y[masses:] + stretch @ stretch) / 2 + (stretch**3).sum() / 12)

    def gradient(t: float, y: Array) -> Array:
        tension = tensions(y)
        return np.concatenate((tension[:-1] - tension[1:], y[masses:]))

    def field(t: float, y: Array) -> Array:
        tension = tensions(y)
        return np.concatenate((y[masses:], tension[1:] - tension[:-1]))

    y = np.concatenate((np.sin(np.pi * np.arange(1, masses + 1) / (masses + 1)), np.zeros(masses)))
    system = hamkrylov.System(energy, gradient, separable=True, autonomous=True)

    def ours(steps: float) -> Array:
        return hamkrylov.integrate(system, y, t_end, t_end / steps, check=False, save_every=0).state

    peer = partial(dop853, field, y, t_end)
    return {"hamkrylov": (ours, ladder(4000)), "DOP853": (peer, TOLERANCES)}, peer(3e-14)


def main() -> None:
    # Steps that are too long are part of the search.
    warnings.simplefilter("ignore")
    for case, (solvers, exact) in [("spin-chain", spin_chain()), ("fput", recurrence())]:
        found = {}
        for name, (solve, settings) in solvers.items():
            # The coarsest that meets the target, by bisection.
            coarse, fine = -1, len(settings)
            while fine - coarse > 1:
                middle = (coarse + fine) // 2
                error = np.linalg.norm(solve(settings[middle]) - exact) / np.linalg.norm(exact)
                coarse, fine = (coarse, middle) if error <= TARGET else (middle, fine)
                if error <= TARGET:
                    found[name] = partial(solve, settings[middle]), settings[middle], error
        for name, (run, setting, error) in [*found.items()] * ROUNDS:
            row = {"case": case, "solver": name, "setting": setting, "error": error}
            print(json.dumps(row | {"seconds": best_time(run, 0, 1)}), flush=True)


if __name__ == "__main__":
    main()
