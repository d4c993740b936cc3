"""A fault in text reaches the user as one plain `ProblemError`."""

import traceback

import pytest

import sparsepde as spd

GOOD = {"equation": "u_xx = 1", "domain": {"x": (0, 1)}, "boundary": "u = 0"}


def assert_plain(error):
    assert type(error) is spd.ProblemError
    assert error.__cause__ is None
    assert error.__context__ is None
    last_line = traceback.format_exception(error)[-1]
    assert last_line == f"sparsepde.errors.ProblemError: {error}\n"


@pytest.mark.parametrize(
    ("change", "start"),
    [
        ({"equation": "u_xx = sinn(x)"}, "equation: Unknown function"),
        ({"equation": "x = 1"}, "equation: This equation has no unknown"),
        ({"equation": "u_xx = 9^9^9"}, "equation: A constant power"),
        ({"equation": "u_xx = floor(i)"}, "equation: floor takes no complex"),
        ({"equation": "u_t = u_xx"}, "The key 't_end' is missing"),
        ({"equation": None}, "The key 'equation' is missing"),
        ({"boundary": "x = 0"}, "boundary.x: The condition must contain u"),
        ({"boundary": {"x_min": "u = 0"}}, "boundary has no condition"),
        ({"parameters": {"a": "b", "b": "("}}, "parameters.b: Expected a number"),
        (
            {"parameters": {"a": "b", "b": "c", "c": "a"}},
            "parameters.a: It is defined through itself: a -> b -> c -> a",
        ),
        ({"parameters": {"a": []}, "domain": {}}, "domain: domain must map"),
        ({"format": 2}, "format: This sparsepde reads"),
    ],
)
def test_keys(change, start):
    with pytest.raises(spd.ProblemError, match=f"^{start}") as caught:
        spd.parse(**GOOD | change)
    assert_plain(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'equation = "u_xx = ("\ndomain.x = [0, 1]', "line 1, equation"),
        (b"t_end = pi", "not valid TOML"),
        (b"t_end = " + b"[" * 5000, "nested too deeply"),
        ("t_end = 1".encode("utf-16")[:-1], "cut short"),
    ],
    ids=["formula", "toml", "depth", "encoding"],
)
def test_files(tmp_path, content, message):
    path = tmp_path / "p.toml"
    path.write_bytes(content)
    with pytest.raises(spd.ProblemError, match=message) as caught:
        spd.load(path)
    assert_plain(caught.value)


@pytest.mark.parametrize(
    ("boundary", "exact", "message"), [("periodic", "x", "periodic"), ("u_n", "ceil(i x)", "complex")]
)
@pytest.mark.filterwarnings("ignore::sparsepde.AccuracyWarning")
def test_manufacture(boundary, exact, message):
    with pytest.raises(spd.ProblemError, match=message) as caught:
        spd.manufacture(**GOOD | {"boundary": boundary, "exact": exact})
    assert_plain(caught.value)


def test_a_formula_given_to_a_problem_class():
    with pytest.raises(spd.ProblemError, match="^source: A constant power") as caught:
        spd.Elliptic(domain={"x": (0, 1)}, boundary=spd.Dirichlet(0), source="9^9^9")
    assert_plain(caught.value)
