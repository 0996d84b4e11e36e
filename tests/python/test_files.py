"""Files as NumPy, SciPy, h5py, netCDF and MATLAB write them."""

import io
import subprocess
import sys
import tarfile

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import hamkrylov

GRID = [{"points": 3, "lower": 0, "upper": 3}] * 2
FIELD = np.arange(9.0).reshape(3, 3)
HERMITIAN = np.array([[1, 2j, 0, 0], [-2j, 0, 3, 0], [0, 3, 0, 1 + 1j], [0, 0, 1 - 1j, -1]])


def field(path, grid=GRID, **more):
    u = {"file": path, **more}
    return hamkrylov.run(equation="schrodinger", grid=grid, u=u, t_end=0, check=False).u[0]


def assert_is_hermitian(source):
    system = {"equation": "quantum", "u": [1, 2, 3, 4], "t_end": 1, "step": 1}
    found, exact = (hamkrylov.run(hamiltonian=h, **system).u[-1] for h in (source, HERMITIAN))
    assert abs(found - exact).max() < 1e-9


def save_matlab_hdf5(path, **variables):
    """As `save -v7.3` does."""

    def stored(values):
        if values.dtype.kind != "c":
            return values
        return np.rec.fromarrays([values.real, values.imag], names="real,imag")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if scipy.sparse.issparse(value):
                value, node = value.tocsc(), file.create_group(name)
                node.attrs["MATLAB_sparse"], node["data"] = np.uint64(4), stored(value.data)
                node["ir"], node["jc"] = np.uint64(value.indices), np.uint64(value.indptr)
            else:
                node = file.create_dataset(name, data=stored(value.T), compression="gzip")
            node.attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize("dtype", "f8 >f8 f4 f2 i1 >i4 i8 u2 ? c8 c16 >c16".split())
def test_every_dtype(tmp_path, dtype):
    kind = np.dtype(dtype).kind
    values = (FIELD * (1 + 2j if kind == "c" else 1) - 4 * (kind != "u")).astype(dtype)
    np.save(tmp_path / "c.npy", values)
    np.save(tmp_path / "f.npy", np.asfortranarray(values))
    np.savez_compressed(tmp_path / "a.npz", values)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["deep/u"] = values
    for name in ("c.npy", "f.npy", "a.npz", "a.h5"):
        assert (field(tmp_path / name) == values).all(), name


@pytest.mark.parametrize("shape", [(3, 3), (2, 3), (2, 3, 4)])
def test_matlab_arrays_are_read_as_they_are_shown(tmp_path, shape):
    grid = [{"points": points, "lower": 0, "upper": 1} for points in reversed(shape)]
    values = np.arange(np.prod(shape)).reshape(shape) * (1 - 0.5j)
    scipy.io.savemat(tmp_path / "5.mat", {"note": "text", "u": values})
    scipy.io.savemat(tmp_path / "7.mat", {"u": values}, do_compression=True)
    save_matlab_hdf5(tmp_path / "73.mat", u=values)
    for name in ("5.mat", "7.mat", "73.mat"):
        assert (field(tmp_path / name, grid) == values).all(), name


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "dia", "bsr"])
def test_sparse_npz(tmp_path, kind):
    matrix = scipy.sparse.csr_array(HERMITIAN)
    matrix = matrix.tobsr((2, 1)) if kind == "bsr" else matrix.asformat(kind)
    scipy.sparse.save_npz(tmp_path / "h.npz", matrix)
    assert_is_hermitian(tmp_path / "h.npz")


def test_several_variables_are_listed(tmp_path):
    variables = {"H": scipy.sparse.csc_array(HERMITIAN), "D": HERMITIAN}
    scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=True)
    save_matlab_hdf5(tmp_path / "b.mat", **variables)
    np.savez(tmp_path / "c.npz", H=HERMITIAN, D=HERMITIAN)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="several variables.*(H, D|D, H)"):
            assert_is_hermitian(path)
        assert_is_hermitian(f"{path}:H")
        assert_is_hermitian({"file": path, "dataset": "D"})


def test_the_suitesparse_downloads(tmp_path):
    matrix = scipy.sparse.csc_array(HERMITIAN)
    scipy.io.savemat(tmp_path / "h.mat", {"Problem": {"name": "a/h", "A": matrix, "id": 7}})
    assert_is_hermitian(f"{tmp_path}/h.mat:Problem.A")
    with tarfile.open(tmp_path / "h.tar.gz", "w:gz") as archive:
        for name, value in (("h/h_b.mtx", np.ones((4, 1))), ("h/h.mtx", matrix)):
            scipy.io.mmwrite(content := io.BytesIO(), value)
            member = tarfile.TarInfo(name)
            member.size = content.tell()
            archive.addfile(member, io.BytesIO(content.getvalue()))
    assert_is_hermitian(tmp_path / "h.tar.gz")
    assert (field(f"{tmp_path}/h.tar.gz:h_b", [GRID[0] | {"points": 4}]) == 1).all()


def test_netcdf_conventions(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        axes = [file.createDimension(name, 3) for name in "yx"]
        file.createVariable("marked", "f4", axes, fill_value=-999.9)[:2] = 1
        file.createVariable("unmarked", "f8", axes)[:2] = 1
        file.createVariable("whole", "i2", axes)[:2] = 1
        ranged = file.createVariable("ranged", "f8", axes)
        ranged[:], ranged.valid_range = FIELD, [0, 5]
        packed = file.createVariable("packed", "i2", axes, fill_value=-1)
        packed.scale_factor, packed.add_offset = 0.5, -3.0
        packed[:] = FIELD
    assert (field(tmp_path / "a.nc", dataset="packed") == FIELD).all()
    with pytest.raises(ValueError, match=": marked, packed, ranged, unmarked, whole$"):
        field(tmp_path / "a.nc")
    for name in ("marked", "unmarked", "whole", "ranged"):
        with pytest.raises(ValueError, match="_FillValue"):
            field(tmp_path / "a.nc", dataset=name)


def test_coordinates_before_the_values(tmp_path):
    x, y = np.meshgrid(np.arange(3), np.arange(3))
    np.savetxt(tmp_path / "2.txt", np.c_[x.ravel(), y.ravel(), FIELD.ravel()])
    assert (field(tmp_path / "2.txt") == FIELD).all()
    (tmp_path / "1.csv").write_text("x,value\n0,5\n1,6\n2,7\n")
    assert (field(tmp_path / "1.csv", GRID[:1]) == [5, 6, 7]).all()
    with pytest.raises(ValueError, match="row 2 has 1 for 2"):
        field(tmp_path / "1.csv", [GRID[0] | {"upper": 6}])


def test_a_damaged_file_is_never_misread_and_never_panics(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", FIELD)
    scipy.io.savemat(tmp_path / "a.mat", {"u": scipy.sparse.csc_array(FIELD)}, do_compression=True)
    scipy.io.savemat(tmp_path / "plain.mat", {"u": scipy.sparse.csc_array(FIELD)})
    np.save(tmp_path / "plain.npy", FIELD)
    random = np.random.default_rng(1)
    for path in list(tmp_path.iterdir()):
        whole = path.read_bytes()
        for at in range(len(whole)):
            changed = whole[:at] + random.bytes(1) + whole[at + 1 :]
            path.write_bytes(whole[:at] if at % 5 == 0 else changed)
            try:
                assert (field(path) == FIELD).all() or (path.stem == "plain" and at % 5), at
            except ValueError:
                pass


def test_a_missing_file_is_both_kinds_of_error(tmp_path):
    for call in (lambda: hamkrylov.run(tmp_path / "a.ron"), lambda: field(tmp_path / "a.csv")):
        with pytest.raises(FileNotFoundError) as caught:
            call()
        assert isinstance(caught.value, ValueError)


CAPPED = """
import resource, numpy as np, scipy.sparse, hamkrylov
A, b = scipy.sparse.diags_array([1.0, -2], offsets=[1, 0], shape=(10**6,) * 2), np.ones(10**6)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27,) * 2)
for call in (
    lambda: hamkrylov.expm_multiply(A, b, 0, 1, num=100_000),
    lambda: hamkrylov.expv(1, A, b, method="arnoldi", dim=500),
    lambda: hamkrylov.run("sine-gordon", points=2**14, stepper="verlet", step=1e-4, save_every=1),
):
    try:
        call()
    except MemoryError:
        print("refused")
"""


def test_a_failed_allocation_raises():
    assert subprocess.check_output([sys.executable, "-c", CAPPED]).split() == [b"refused"] * 3
