"""Pictures of studies."""

from typing import Any

import numpy as np

from .canvas import axes_for, legend, line_style
from .fields import draw


def convergence(study: Any, ax: Any = None, *, label: str | None = None) -> Any:
    """The max-norm errors of a `convergence` study on log-log axes, with the nearest whole slope."""
    from matplotlib.ticker import NullFormatter

    (ax,), sizes = axes_for(ax), study.sizes
    style = line_style(sum(line.get_marker() == "o" for line in ax.lines))
    has_errors = len(study.errors) == len(sizes)
    series = [(study.errors, "error" if has_errors else "difference", "o")]
    series += [(study.differences, "difference", "s")] * (has_errors and study.from_differences)
    for values, name, marker in series:
        x = sizes[-len(values) :]
        name = name if label is None else label if marker == "o" else f"{label}, {name}"
        ax.plot(
            x,
            np.where(values > 0, values, np.nan),
            marker=marker,
            label=name,
            **style | ({"linestyle": "--"} if marker == "s" else {}),
        )
    if len(study.orders) and np.isfinite(study.orders[-1]):
        slope = round(study.orders[-1])
        ax.plot(x, 0.6 * values[-1] * (x / x[-1]) ** slope, ":", color=style["color"], label=f"slope {slope}")
    ax.set(xscale="log", xlabel=study.refined.split(" and ")[0], ylabel=f"largest {series[0][1]}")
    if np.any(study.errors):
        ax.set_yscale("log")
    ax.set_xticks(sizes, [f"{size:.3g}" for size in sizes])
    ax.xaxis.set_minor_formatter(NullFormatter())
    legend(ax)
    return ax


def residuals(result: Any, ax: Any = None) -> Any:
    """Residual histories: of `compare_solvers` on its last grid, of `linsolve`, or of a solution's last solve."""
    (ax,) = axes_for(ax)
    rows = [row for row in {row.solver: row for row in getattr(result, "rows", [result])}.values() if row.residuals]
    for row in rows:
        marker = "o" if len(row.residuals) < 20 else None
        values = np.maximum(row.residuals, 1e-17)
        ax.semilogy(values, label=row.solver, marker=marker, markersize=3, **line_style(len(ax.lines)))
    if max((len(row.residuals) for row in rows), default=0) > 100 and len(rows) > 1:
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
    ax.set(xlabel="iteration", ylabel="relative residual", xlim=(0, None))
    legend(ax)
    return ax


def cost(comparison: Any, ax: Any = None) -> Any:
    """Each solver's time against the number of unknowns, from `compare_solvers` over several grids."""
    (ax,), rows = axes_for(ax), [row for row in comparison.rows if row.converged]
    for name in dict.fromkeys(row.solver for row in rows):
        points = np.array([(row.unknowns, row.time) for row in rows if row.solver == name])
        ax.loglog(*points.T, marker="o", label=name, **line_style(len(ax.lines)))
    ax.set(xlabel="unknowns", ylabel="set-up and solve time (s)")
    legend(ax)
    return ax


def amplification(report: Any, ax: Any = None) -> Any:
    """The modulus of the von Neumann factor from `stability`. In 3D, its largest over the last axis."""
    (ax,), phi, factors = axes_for(ax), report.wave_numbers, report.factors
    name = f"{report.scheme}, dt = {report.dt:.4g}"
    if factors.ndim == 1:
        if not ax.lines:
            ax.axhline(1, color="grey", linewidth=0.8)
        ax.plot(phi, factors, label=name, **line_style(len(ax.lines) - 1))
        ax.set(xlabel="k h", ylabel="amplification")
        legend(ax)
    else:
        factors = factors.reshape(len(phi), len(phi), -1).max(axis=2)
        draw(ax, ["k h, first axis", "k h, second axis"], [phi, phi], factors, "amplification")
        if not report.stable:
            ax.contour(phi, phi, factors.T, [1 + 1e-9], colors="white", linewidths=1)
        ax.set_title(name)
    ax.set_xticks(np.pi * np.linspace(-1, 1, 5), ["-π", "-π/2", "0", "π/2", "π"])
    return ax
