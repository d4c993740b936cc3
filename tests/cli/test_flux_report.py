"""The fluxes that the ``solve`` command reports."""

import json
import math

import pytest

from sparsepde.cli import main

BALL = """
unknowns = ["T"]
equation = "50 laplace(T) = -3000"
geometry = "spherical"
boundary = "T = 20"
domain = { r = [0, 0.1] }
"""
ONE_WITHOUT_A_FLUX = """
unknowns = ["u", "v"]
equation = ["2 u_xx = 0", "v = u^2"]
boundary = { x_min = "u = 3", x_max = "u = 1" }
domain = { x = [0, 1] }
"""


def printed(text, tmp_path, capsys, *options):
    file = tmp_path / "problem.toml"
    file.write_text(text)
    assert main(["solve", str(file), "-n", "8", *options]) == 0
    output = capsys.readouterr()
    assert not output.err
    return output.out


def test_each_side_has_a_line_but_the_centre(tmp_path, capsys):
    words = " ".join(printed(BALL, tmp_path, capsys).split())
    assert words.endswith(f"Flux of T into the body r_max {-4 * math.pi:.6g}")


def test_json_has_the_fluxes_of_the_unknowns_that_have_any(tmp_path, capsys):
    unknowns = json.loads(printed(ONE_WITHOUT_A_FLUX, tmp_path, capsys, "--json"))["unknowns"]
    assert unknowns["u"]["fluxes"] == pytest.approx({"x_min": 4, "x_max": -4})
    assert "fluxes" not in unknowns["v"]
