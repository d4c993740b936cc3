"""``--until``, and what the command keeps of a blow-up."""

import json
import math

import pytest

import sparsepde as spd
from sparsepde.cli import main

PROBLEM = 'equation = "u_t = u_xx + exp(u)"\nboundary = "u_n = 0"\ninitial = 0\nt_end = 2\n[domain]\nx = [0, 1]\n'


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(PROBLEM)
    return ["solve", "p.toml", "-n", "2", "--scheme", "esdirk4"]


def test_the_time_is_reported(command, capsys):
    assert main([*command, "--until", "u > 1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["t"] == pytest.approx(1 - 1 / math.e, rel=1e-4)


def test_a_blow_up_leaves_the_run_so_far(command, capsys):
    assert main([*command, "-o", "u.npz"]) == 1
    assert "error: The solution blows up at t = " in capsys.readouterr().err
    assert spd.load_solution("u_partial.npz").t == pytest.approx(1, rel=1e-3)
