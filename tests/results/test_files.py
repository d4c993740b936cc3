import dataclasses
import io
import zipfile
from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pytest
import scipy.io
from helpers import assert_close, box, manufactured, smooth, stretched

import sparsepde as spd

DATA = Path(__file__).parents[1] / "data"


def wave(ndim=2):
    problem = manufactured(spd.Wave, smooth(ndim, moving=True), "DNRDDD"[: 2 * ndim])
    return spd.solve(problem, grid=stretched(box(ndim), (3, 4, 2)[:ndim]), steps=5, scheme="newmark", save_at=[0, 0.25])


COMPLEX = spd.solve(spd.Elliptic(domain=box(1), boundary=spd.Dirichlet(lambda x: 1j + x)), n=2)


@pytest.mark.parametrize("solution", [wave(1), wave(3), COMPLEX])
def test_npz_round_trip(solution, tmp_path):
    solution.save(tmp_path / "u.npz")
    loaded = spd.load_solution(tmp_path / "u.npz")
    for name in {field.name for field in dataclasses.fields(solution)} - {
        "problem",
        "_origin",
        "_recipe",
        "_saved_exact",
        "history",
    }:
        assert np.array_equal(getattr(loaded, name), getattr(solution, name)), name
    assert np.array_equal(loaded.history.ravel(), solution.history.ravel()) and loaded.integral() == solution.integral()
    assert not solution.has_exact or (loaded.error(), *loaded.errors()) == (solution.error(), *solution.errors())
    loaded.save(tmp_path / "again.NPZ")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["again.NPZ", "u.npz"]


def test_a_file_of_format_version_1_still_opens_whole():
    saved = spd.load_solution(DATA / "solution_v1.npz")
    assert (saved.t, saved.steps, saved.dt, saved.scheme, saved.grid.n) == (0.5, 5, 0.1, "newmark", (3, 4))
    assert saved.times.tolist() == [0, 0.25] and saved.grid.uniform == (False, False) and saved.iterations == 6
    for name in ("u", "rate", "history"):
        assert_close(getattr(saved, name), getattr(wave(), name), 1e-8)
    assert saved.error() == pytest.approx(wave().error())


def test_csv(tmp_path):
    wave().save(tmp_path / "u.csv")
    table = np.genfromtxt(tmp_path / "u.csv", delimiter=",", names=True).reshape(3, 4, 5)
    assert table["t"][:, 0, 0].tolist() == [0, 0.25, 0.5]
    assert np.array_equal(table["u"][2], wave().u) and np.array_equal(table["y"][0], wave().grid.mesh()[1])
    COMPLEX.save(tmp_path / "u.csv")
    assert (tmp_path / "u.csv").read_text().splitlines()[:2] == ["x,u_real,u_imag", "0.0,0.0,1.0"]


@pytest.mark.parametrize("extension", ["vtu", "vtk"])
@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_vtk(tmp_path, extension, ndim):
    solution = wave(ndim)
    solution.save(tmp_path / f"u.{extension}")
    mesh = meshio.read(tmp_path / f"u.{extension}")
    place = dict(zip(solution.grid.names, mesh.points.T, strict=False))
    assert_close(mesh.point_data["u_at_0.25"].ravel(), solution.at(t=0.25, **place), 1e-14)
    corners = mesh.points[mesh.cells[0].data]
    volumes = [np.linalg.det((c[[1, 3, 4][:ndim]] - c[0])[:, :ndim]) for c in corners]
    assert min(volumes) > 0 and sum(volumes) == pytest.approx(np.prod([b - a for a, b in box(ndim).values()]))


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "u.npz"
    COMPLEX.save(path)

    def fill_the_disk(draft, **arrays):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(spd.ProblemError, match="No space"):
        wave().save(path)
    assert list(tmp_path.iterdir()) == [path] and np.array_equal(spd.load_solution(path).u, COMPLEX.u)
    for name, message in (("u.np", "mean '.npz'"), ("nowhere/u.csv", "does not exist")):
        with pytest.raises(spd.ProblemError, match=message):
            COMPLEX.save(tmp_path / name)


def test_truncated_foreign_newer_and_oversized_files(tmp_path):
    whole, path = (DATA / "solution_v1.npz").read_bytes(), tmp_path / "bad.npz"
    arrays = dict(np.load(DATA / "solution_v1.npz"))

    def refused(message):
        with pytest.raises(spd.ProblemError, match=message):
            spd.load_solution(path)

    refused("no such file")
    for content in (b"", b"x,u\n", whole[:-30], whole[:900] + bytes(900) + whole[1800:]):
        path.write_bytes(content)
        refused("truncated, damaged")
    for changed, message in [
        ({"format": "other"}, "not a solution"),
        ({"version": 2}, "bad names for version 2"),
        ({"version": 3}, "version 3, and this sparsepde reads 1 to 2"),
        ({"u": np.zeros(3)}, "do not fit"),
        ({"u": np.array([None])}, "object"),
    ]:
        np.savez(path, **arrays | changed)
        refused(message)
    np.savez(path, **{name: values for name, values in arrays.items() if name != "u"})
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("u.npy", header.getvalue())
    refused("claims")
    np.savez_compressed(path, **arrays | {"u": np.zeros(3 * 10**7)})
    refused("unpacks to")


@pytest.mark.parametrize("kind", [spd.Parabolic, spd.Wave])
def test_a_run_continues_from_a_saved_solution(tmp_path, kind):
    problem = manufactured(kind, smooth(2, moving=True), "DNRD")
    spd.solve(replace(problem, t_end=0.2), n=6, dt=0.05).save(tmp_path / "half.npz")
    half = spd.load_solution(tmp_path / "half.npz")
    rest = replace(problem, initial=half, t_start=half.t, **({"initial_rate": half.rate} if kind is spd.Wave else {}))
    assert_close(spd.solve(rest, n=6, dt=0.05).u, spd.solve(problem, n=6, dt=0.05).u, 1e-13)


def test_matrix_market(tmp_path):
    A, path = spd.discretize(wave().problem, n=5).matrix / 3, tmp_path / "A.mtx"
    spd.save_matrix(path, A)
    assert (spd.load_matrix(path) != A).nnz == 0 and abs(scipy.io.mmread(path) - A).max() == 0
    banner = "%%MatrixMarket matrix coordinate real general\n"
    for text, message in [
        (path.read_text()[:400], "truncated"),
        ("1 2 3", "must begin"),
        (banner + "999999999999 999999999999 1\n1 1 1\n", "limits"),
        (banner + "9 9 900000000\n1 1 1\n", "too short"),
        (banner + "2 2 1\n3 1 1\n", "damaged"),
        (banner + "2 2 1\n1 1 nan\n", "NaN"),
    ]:
        path.write_text(text)
        with pytest.raises(spd.ProblemError, match=message):
            spd.load_matrix(path)
