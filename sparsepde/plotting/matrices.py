"""Pictures of matrices."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import ProblemError
from ..operators.base import as_operator
from .canvas import axes_for, line_style

_DENSE_LIMIT = 4000


def sparsity(A: Any, ax: Any = None) -> Any:
    """Where a matrix's entries are."""
    (ax,), A = axes_for(ax), sp.coo_array(A)
    ax.spy(A, markersize=float(np.clip(200 / max(A.shape), 0.3, 8)), color=line_style(0)["color"])
    ax.xaxis.tick_bottom()
    ax.set(xlabel="column", ylabel="row", title=f"{A.shape[0]} x {A.shape[1]}, {A.nnz} entries")
    return ax


def spectrum(A: Any, ax: Any = None) -> Any:
    """All eigenvalues of a matrix of up to 4,000 rows: in order if it is symmetric, else in the complex plane."""
    operator = as_operator(A)
    if operator.size > _DENSE_LIMIT:
        raise ProblemError(
            f"The spectrum is drawn for up to {_DENSE_LIMIT} rows, not {operator.size}. Use a coarser grid."
        )
    (ax,), dense = axes_for(ax), operator.tocsr().toarray()
    colour = line_style(len(ax.lines))["color"]
    if operator.is_hermitian:
        ax.plot(np.arange(1, operator.size + 1), np.linalg.eigvalsh(dense), ".", color=colour)
        ax.set(xlabel="number", ylabel="eigenvalue")
    else:
        values = np.linalg.eigvals(dense)
        ax.plot(values.real, values.imag, ".", color=colour)
        ax.set(xlabel="real part of the eigenvalue", ylabel="imaginary part")
    return ax
