"""Other programs read the right values from a trajectory.

HAMKRYLOV_SAMPLE_WRITER is the path of the built `sample_writer` example, whose
formulas are repeated here. HAMKRYLOV_OTHER_SAMPLE_WRITER, if set, is the same
example built for the other back end.
"""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

import hamkrylov

STEPS, SAVE_EVERY = 12, 3
STEP = np.arange(STEPS + 1)
TIMES = STEP[::SAVE_EVERY] / 8
DIAGNOSTICS = {
    "time": STEP / 8,
    "energy": 5 + STEP / 8,
    "energy_drift": STEP / 8 / 5,
    "step_size": np.full(STEPS + 1, 0.125),
    "krylov_dim": STEP % 7,
    "products": 3 * STEP,
    "mass": 2 - STEP / 8,
}
# The origin, the spacing and the weight in q of each axis.
AXES = {"x": (-1, 0.5, 1), "y": (2, 0.25, 10), "z": (3, 2.0, 100)}
CONFIG = f'(problem: "échantillon", steps: {STEPS})'


@dataclass
class Sample:
    path: Path
    lengths: tuple
    level: int = 0

    def write(self, steps=STEPS, program="HAMKRYLOV_SAMPLE_WRITER"):
        numbers = map(str, [steps, SAVE_EVERY, self.level, *self.lengths])
        subprocess.run([os.environ[program], self.path, *numbers], check=True)
        return self

    @property
    def axes(self):
        return {
            name: AXES[name][0] + AXES[name][1] * np.arange(length)
            for name, length in zip(AXES, self.lengths, strict=False)
        }

    @property
    def fields(self):
        q = TIMES
        for name, axis in reversed(self.axes.items()):
            q = np.add.outer(q, AXES[name][2] * axis)
        return {"q": q, "p": -2 * q}

    @property
    def datasets(self):
        columns = {f"diagnostics/{name}": v for name, v in DIAGNOSTICS.items()}
        return {"time": TIMES, **self.axes, **self.fields, **columns}


def assert_same(found, expected):
    """Exact equality of shapes and values, which NaN fails."""
    assert np.array_equal(found, expected)


@pytest.fixture(
    scope="module",
    params=[
        (lengths, level, resumed)
        for lengths in [(7,), (5, 4), (5, 4, 3), (41, 33, 29)]
        for level, resumed in [(0, False), (0, True), (4, True)]
    ],
    ids=str,
)
def sample(request, tmp_path_factory):
    lengths, level, resumed = request.param
    sample = Sample(tmp_path_factory.mktemp("sample") / "run.h5", lengths, level)
    if resumed:
        sample.write(steps=4)
    return sample.write()


def check_with_h5py(sample):
    with h5py.File(sample.path) as file:
        assert file.attrs["format_version"] == 1
        assert file.attrs["config"] == CONFIG
        assert isinstance(file.attrs["software_version"], str)
        for name, expected in sample.datasets.items():
            assert_same(file[name], expected)
        assert file["q"].compression == ("gzip" if sample.level else None)
        scales = [dimension[0].name for dimension in file["q"].dims]
        assert scales == [f"/{name}" for name in ["time", *reversed(sample.axes)]]


def test_h5py(sample):
    check_with_h5py(sample)


def test_h5dump(sample, tmp_path):
    def h5dump(*arguments):
        command = ["h5dump", *arguments, sample.path]
        result = subprocess.run(command, check=True, capture_output=True)
        assert not result.stderr

    h5dump("--onlyattr")
    for name, expected in sample.datasets.items():
        h5dump("-d", name, "-b", "LE", "-o", tmp_path / "values")
        assert_same(np.fromfile(tmp_path / "values", expected.dtype), expected.ravel())


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray(sample, engine):
    with xarray.open_dataset(sample.path, engine=engine) as data:
        assert data.attrs["config"] == CONFIG
        for name, expected in {"time": TIMES, **sample.axes}.items():
            assert_same(data.coords[name], expected)
        for name, expected in sample.fields.items():
            assert data[name].dims == ("time", *reversed(sample.axes))
            assert_same(data[name], expected)
    with xarray.open_dataset(sample.path, engine=engine, group="diagnostics") as data:
        assert list(data.coords) == ["time"]
        for name, expected in DIAGNOSTICS.items():
            assert data[name].dims == ("time",)
            assert_same(data[name], expected)


def check_with_vtk(sample):
    reader = vtkXdmfReader()
    reader.SetFileName(str(sample.path.with_suffix(".xdmf")))
    reader.UpdateInformation()
    key = vtkStreamingDemandDrivenPipeline.TIME_STEPS()
    assert_same(reader.GetOutputInformation(0).Get(key), TIMES)
    padding = [0] * (3 - len(sample.lengths))
    for frame, time in enumerate(TIMES):
        reader.UpdateTimeStep(time)
        grid = reader.GetOutputDataObject(0)
        if grid.IsA("vtkMultiBlockDataSet"):
            grid = grid.GetBlock(0)
        assert grid.GetDimensions() == (*sample.lengths, 1, 1)[:3]
        for point, end in [(0, 0), (grid.GetNumberOfPoints() - 1, -1)]:
            corner = [axis[end] for axis in sample.axes.values()]
            assert_same(grid.GetPoint(point), corner + padding)
        for name, expected in sample.fields.items():
            values = vtk_to_numpy(grid.GetPointData().GetArray(name))
            assert values.dtype == np.float64
            assert_same(values, expected[frame].ravel())


def test_vtk(sample):
    check_with_vtk(sample)


@pytest.mark.parametrize(
    "name",
    ["two words", "q & p", "Schrödinger é", "12:30:05", "<'a\">", " lead", "a  b"],
)
def test_vtk_with_awkward_names(name, tmp_path):
    check_with_vtk(Sample(tmp_path / f"{name}.h5", (5, 4)).write())


def test_components_are_a_dimension_in_xarray_and_arrays_in_vtk(tmp_path):
    grid = [dict(points=n, lower=0, upper=n) for n in (5, 4)]
    fields = dict(equation="wave", grid=grid, components=2, q=["x", "y"], t_end=0, check=False)
    q = hamkrylov.run(**fields, output=tmp_path / "run.h5").q[0]
    with xarray.open_dataset(tmp_path / "run.h5", engine="h5netcdf") as dataset:
        assert (dataset.q.sel(component=2) == dataset.y).all()
    reader = vtkXdmfReader()
    reader.SetFileName(str(tmp_path / "run.xdmf"))
    reader.Update()
    arrays = reader.GetOutputDataObject(0).GetPointData()
    for name, values in zip(("q1", "q2"), q, strict=True):
        assert (vtk_to_numpy(arrays.GetArray(name)) == values.ravel()).all()


@pytest.mark.parametrize("compression", [0, 4])
def test_named_fields_in_every_viewer(compression, tmp_path):
    path = tmp_path / "run.h5"
    fields = dict(
        equation="fields",
        grid=[dict(points=n, lower=0, upper=n) for n in (5, 4)],
        initial={"E": "x + 1i*y", "n": "x*y"},
        rates={"E": "1i*E", "n": 1},
        t_end=1,
        frames=2,
        check=False,
    )
    hamkrylov.run(**fields, output=path, compression=compression)
    t, y, x = np.meshgrid([0, 0.5, 1], range(4), range(5), indexing="ij")
    expected = {"E": (x + 1j * y) * np.exp(1j * t), "n": x * y + t}
    with h5py.File(path) as file, xarray.open_dataset(path, engine="h5netcdf") as dataset:
        assert file.attrs["format_version"] == 3
        for name, values in expected.items():
            assert dataset[name].dims == ("time", "y", "x")
            assert np.allclose(file[name], values, rtol=0, atol=1e-12)
            assert_same(dataset[name], file[name])
    assert not subprocess.run(["h5dump", path], check=True, capture_output=True).stderr
    reader = vtkXdmfReader()
    reader.SetFileName(str(tmp_path / "run.xdmf"))
    reader.UpdateInformation()
    reader.UpdateTimeStep(1.0)
    grid = reader.GetOutputDataObject(0)
    arrays = (grid.GetBlock(0) if grid.IsA("vtkMultiBlockDataSet") else grid).GetPointData()
    shown = {"E_real": expected["E"].real, "E_imag": expected["E"].imag, "n": expected["n"]}
    for name, values in shown.items():
        assert np.allclose(vtk_to_numpy(arrays.GetArray(name)), values[-1].ravel(), atol=1e-6)


def test_an_open_viewer_does_not_stop_the_writer(tmp_path):
    sample = Sample(tmp_path / "run.h5", (7,)).write(steps=4)
    with h5py.File(sample.path):
        sample.write()
    check_with_h5py(sample)


def test_an_annotated_file_resumes(tmp_path):
    sample = Sample(tmp_path / "run.h5", (7,)).write(steps=4)
    with h5py.File(sample.path, "r+") as file:
        file.attrs.update({f"note {index}": "text" for index in range(10)})
    check_with_h5py(sample.write())
    with h5py.File(sample.path) as file:
        assert file.attrs["note 9"] == "text"


def test_added_objects_stop_a_resume_until_removed(tmp_path):
    sample = Sample(tmp_path / "run.h5", (7,)).write(steps=4)
    with h5py.File(sample.path, "r+") as file:
        file["analysis/mean"] = [1.0, 2.0]
    before = sample.path.read_bytes()
    with pytest.raises(subprocess.CalledProcessError):
        sample.write()
    assert sample.path.read_bytes() == before
    with h5py.File(sample.path, "r+") as file:
        del file["analysis"]
    check_with_h5py(sample.write())


@pytest.mark.skipif("HAMKRYLOV_OTHER_SAMPLE_WRITER" not in os.environ, reason="only one back end")
@pytest.mark.parametrize("level", [0, 4])
@pytest.mark.parametrize("first", [0, 1])
def test_back_ends_resume_each_other(first, level, tmp_path):
    programs = ["HAMKRYLOV_SAMPLE_WRITER", "HAMKRYLOV_OTHER_SAMPLE_WRITER"]
    sample = Sample(tmp_path / "run.h5", (5, 4), level)
    for turn, steps in enumerate([2, 5, 8, STEPS]):
        sample.write(steps, programs[(first + turn) % 2])
    check_with_h5py(sample)
    check_with_vtk(sample)
