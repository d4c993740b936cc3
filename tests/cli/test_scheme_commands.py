"""``compare-schemes``, and the modified equation of ``stability``."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import sparsepde as spd
from sparsepde.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(spd.gallery.text("cauchy_transport"))

    def run(command, status=0):
        assert main(command.split()) == status
        printed = capsys.readouterr()
        if "--json" in command:
            return json.loads(printed.out)
        return printed.out + printed.err

    yield run
    plt.close("all")


@pytest.mark.parametrize("command", ["compare-schemes", "compare"])
def test_compare_schemes(run, command):
    facts = run(f"{command} p.toml --schemes upwind,one-sided-3 -n 10 --dt 0.05 --json -o t.csv --plot t.png")
    assert facts["statuses"] == ["ok", "unstable"]
    assert facts["rows"][0]["max error"] == pytest.approx(0.05)
    assert "unstable at dt = 0.05" in Path("t.csv").read_text()
    assert plt.imread("t.png").std() > 0.05


def test_refusals(run):
    assert "Did you mean 'upwind'" in run("compare-schemes p.toml --schemes upwnd", status=2)
    assert "takes no --solvers" in run("compare p.toml --schemes upwind --solvers cg", status=2)
    assert "No scheme ran" in run("compare-schemes p.toml --schemes upwind --steps 1 --plot t.png", status=2)


def test_stability_shows_and_draws_the_errors(run):
    command = "stability p.toml -n 10 --dt 0.05 --scheme upwind"
    assert "u_t + u_x = 0.025 u_xx" in run(command + " --plot s.png")
    assert [panel.get_title() for panel in plt.gcf().axes] == ["", "dissipation", "dispersion"]
    equation = run(command + " --json")["modified_equation"]["x"]
    assert (equation["order"], equation["coefficient"]) == (2, pytest.approx(0.025))
