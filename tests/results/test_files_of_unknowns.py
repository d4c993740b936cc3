"""Files of solutions with several unknowns, or with other names than u."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from several import rough_solution, with_exact

import sparsepde as spd

VERSION_2 = Path(__file__).parents[1] / "data" / "solution_v2.npz"


def pinned():
    """What the file of version 2 holds. Its names are those of members of the archive."""
    solution = rough_solution(("rate", "θ"), ("u", "times"), order=4, periodic=(False, True), steps=5)
    return with_exact(solution, θ=0.5)


def assert_same(loaded, solution):
    for name in ("names", "grid", "t", "order", "periodic", "steps", "has_exact"):
        assert getattr(loaded, name) == getattr(solution, name), name
    for name in ("u", "rate", "times", "history"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(solution, name))
    if solution.has_exact:
        np.testing.assert_array_equal(loaded.exact(0.25), solution.exact(0.25))


@pytest.mark.parametrize(
    ("names", "axes", "version"),
    [(("u",), "xy", 1), (("T",), "xy", 2), (("u",), ("x", "file"), 2), (("u", "v"), "xy", 2)],
)
def test_npz_has_the_oldest_version_that_holds_the_solution(tmp_path, names, axes, version):
    solution = with_exact(rough_solution(names, axes, complex, order=6, periodic=(True, False)), **{names[-1]: 1})
    solution.save(tmp_path / "u.npz")
    with np.load(tmp_path / "u.npz") as archive:
        assert archive["version"] == version
    assert_same(spd.load_solution(tmp_path / "u.npz"), solution)


def test_a_file_of_format_version_2_still_opens_whole():
    assert_same(spd.load_solution(VERSION_2), pinned())


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({"names": "ab"}, "bad names"),
        ({"names": ["a", "a"]}, "a name each"),
        ({"names": ["a", "b", "c"]}, "do not fit"),
        ({"periodic": [True]}, "periodic does not fit"),
    ],
)
def test_facts_that_do_not_fit_are_refused(tmp_path, facts, message):
    members = dict(np.load(VERSION_2))
    members["facts"] = json.dumps(json.loads(str(members["facts"])) | facts)
    np.savez(tmp_path / "u.npz", **members)
    with pytest.raises(spd.ProblemError, match=f"damaged.*{message}"):
        spd.load_solution(tmp_path / "u.npz")


def saved_rows(solution, path):
    solution.save(path)
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def test_csv_has_a_column_for_each_unknown(tmp_path):
    solution = rough_solution(("ψ", "n"), "Sy", complex)
    header, *rows = saved_rows(solution, tmp_path / "u.csv")
    assert header == ["t", "S", "y", "ψ_real", "ψ_imag", "n_real", "n_imag"]
    table = np.array(rows, float).reshape(3, 5, 6, 7)
    np.testing.assert_array_equal(table[1, :, :, 4], solution.history[1, 0].imag)
    np.testing.assert_array_equal(table[2, :, :, 5], solution.u[1].real)

    header, *_ = saved_rows(rough_solution(("-max(a, b)",)), tmp_path / "u.csv")
    assert header == ["t", "x", "y", "'-max(a, b)"]


@pytest.mark.parametrize(("extension", "spelt"), [("vtu", 'θ < "1" & 5%'), ("vtk", "θ%20<%20%221%22%20&%205%25")])
def test_vtk_has_arrays_for_each_unknown(tmp_path, extension, spelt):
    solution = rough_solution(("h", 'θ < "1" & 5%'), ("S", "v"))
    solution.save(tmp_path / f"u.{extension}")
    mesh = meshio.read(tmp_path / f"u.{extension}")
    assert list(mesh.point_data) == [name + end for name in ("h", spelt) for end in ("", "_at_0", "_at_0.25", "_t")]
    S, v, _ = mesh.points.T
    np.testing.assert_allclose(mesh.point_data[f"{spelt}_at_0.25"].ravel(), solution.at(0.25, S=S, v=v)[1])
    np.testing.assert_array_equal(mesh.point_data["h_t"].ravel(), solution.rate[0].ravel())


def test_an_index_of_pieces_names_the_arrays_of_its_piece(tmp_path):
    rough_solution(("θ", "a < b"), dtype=complex).save(tmp_path / "u.pvtu")
    listed = [array.get("Name") for array in ElementTree.parse(tmp_path / "u.pvtu").iterfind(".//PPointData/*")]
    assert listed == list(meshio.read(tmp_path / "u_0.vtu").point_data)
