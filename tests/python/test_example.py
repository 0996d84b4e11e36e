"""The file of `cargo run --example sine_gordon`, read without any of our code."""

from pathlib import Path

import h5py
import numpy as np


def test_the_logged_energy_is_that_of_the_saved_states():
    with h5py.File(Path(__file__).parents[2] / "out" / "sine_gordon.h5") as file:
        time, q, p = file["time"][:], file["q"][:], file["p"][:]
        log = {name: column[:] for name, column in file["diagnostics"].items()}
    dx = 10 / 512
    slope = (np.roll(q, -1, axis=1) - q) / dx
    energy = dx * (p**2 / 2 + slope**2 / 2 + 1 - np.cos(q)).sum(axis=1)
    rows = np.searchsorted(log["time"], time)
    assert (log["time"][rows] == time).all() and len(log["time"]) == 10_001
    assert all(np.isclose(time, whole, rtol=0, atol=1e-12).any() for whole in range(101))
    assert abs(energy / log["energy"][rows] - 1).max() < 1e-14
    assert abs(energy / 1300.256 - 1).max() < 1e-13 and log["energy_drift"].max() < 1e-13
