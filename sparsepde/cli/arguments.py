"""The command's arguments."""

import argparse
import re
from typing import Any


def _intervals(text: str) -> Any:
    if not re.fullmatch(r"[0-9]+([x×,][0-9]+){0,2}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of intervals such as 64 or 64x32")
    counts = tuple(map(int, re.split("[x×,]", text)))
    return counts if len(counts) > 1 else counts[0]


def _setting(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form name=value")
    return name.strip(), value


class _Series(argparse.Action):
    """Values separated by spaces or commas."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        try:
            setattr(namespace, self.dest, [self.const(item) for value in values for item in value.split(",") if item])
        except (ValueError, argparse.ArgumentTypeError) as error:
            parser.error(f"argument {option_string}: {error}")


_OPTIONS: dict[str, dict[str, Any]] = {
    "-n": {"type": _intervals, "help": "intervals: 64, or one count for each axis, as in 64x32"},
    "--steps": {"type": int, "help": "the number of time steps"},
    "--dt": {"type": float, "help": "the length of a time step"},
    "--scheme": {"help": "the time scheme, such as tr-bdf2, adi, leapfrog or upwind"},
    "--solver": {"help": "the linear solver (default: auto)"},
    "--solvers": {"type": str, "help": "the solvers to compare (default: all)"},
    "--rtol": {"type": float, "help": "the relative residual of the linear solves"},
    "--advection": {"help": "the stencil of first derivatives: central, upwind or fitted"},
    "--order": {"type": int, "help": "in space: 2, or 4 for the compact scheme"},
    "--count": {"type": int, "help": "how many modes (default: 6)"},
    "--time-tolerance": {"type": float, "help": "the relative error at which adaptive steps aim"},
    "--time-budget": {"type": float, "help": "seconds for each solver on each grid"},
    "--save-at": {"type": float, "help": "times whose fields are kept too"},
}


def _command(commands: Any, name: str, summary: str, single: str, series: str, output: str, plot: bool = True) -> Any:
    command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".", allow_abbrev=False)
    command.add_argument("file", help="a problem file (TOML)" + ", or a Matrix Market file" * (name == "compare"))
    for flag in single.split():
        command.add_argument(flag, **_OPTIONS[flag])
    for flag in series.split():
        option = _OPTIONS[flag]
        command.add_argument(
            flag, nargs="+", action=_Series, const=option["type"], help=f"one or more: {option['help']}"
        )
    command.add_argument(
        "--set", type=_setting, action="append", default=[], metavar="NAME=VALUE", help="change a parameter"
    )
    if output:
        command.add_argument("-o", "--output", required=name == "matrix", metavar="FILE", help=output)
    if plot:
        command.add_argument("--plot", metavar="FILE", help="save a picture, such as u.png")
    return command


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="sparsepde",
        description="Solve and study a PDE that is stated in a problem file.",
        epilog="Start with: sparsepde example anisotropic_heat -o p.toml && sparsepde solve p.toml --plot u.png",
    )
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    table = "write the table as .csv or .md"
    solve = _command(
        commands, "solve", "solve a problem",
        "-n --steps --dt --scheme --solver --rtol --advection --order --time-tolerance", "--save-at",
        "save the solution as .npz, .csv, .vtu, .vtk or .pvtu",
    )  # fmt: skip
    solve.add_argument("--no-check-stability", action="store_true", help="let an unstable step run")
    _command(
        commands,
        "converge",
        "measure the order of accuracy",
        "--scheme --solver --rtol --advection --order",
        "-n --steps --dt",
        table,
    )
    _command(
        commands,
        "compare",
        "compare the linear solvers",
        "--steps --dt --rtol --advection --order --time-budget",
        "-n --solvers",
        table,
    )
    _command(commands, "stability", "analyse a time scheme", "-n --steps --dt --scheme --advection --order", "", "")
    _command(commands, "modes", "find the lowest eigenvalues", "-n --count --solver --advection --order", "", table)
    matrix = _command(
        commands, "matrix", "export the matrix", "-n --advection --order", "", "the Matrix Market file to write"
    )
    matrix.add_argument("--rhs", metavar="FILE", help="write the right-hand side too")
    example = commands.add_parser("example", help="list the gallery, or write one of its problems as a file to edit")
    example.add_argument("name", nargs="?")
    example.add_argument("-o", "--output", metavar="FILE", help="a new file (default: print it)")
    for command in commands.choices.values():
        command.add_argument("--json", action="store_true", help="print one JSON object, for scripts")
    return top
