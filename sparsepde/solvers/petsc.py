"""PETSc, an optional extra."""

import importlib.util
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .._support.arrays import Array
from .._support.checks import one_of
from ..errors import ProblemError
from ..operators.base import Operator
from ..operators.coupled import CoupledOperator
from ..operators.given import as_operator
from .base import Solver
from .iterations import Inverse, Norms
from .method import Method
from .petsc_bridge import as_mat, load_petsc, on_arrays, petsc_errors, temporarily
from .petsc_recipes import MAXITER, PC_TYPES, Recipe, coupled_recipes, plain_recipe
from .regularity import pinned

if TYPE_CHECKING:
    from petsc4py.PETSc import KSP, Options

_BLOW_UP = 1e12  # The growth of the residual at which PETSc gives up.
_TIGHTEST_RTOL = 1e-15  # Rounding puts anything less out of reach.
_DRIFT = 100  # By this factor the true residual may exceed that which GMRES reports.


@dataclass(frozen=True, kw_only=True)
class Petsc(Solver):
    """PETSc's CG, or GMRES if the matrix is not symmetric, with algebraic multigrid.

    Several unknowns get a multigrid each. Where that does not converge, LU factors take over.
    Under ``mpiexec``, `solve` shares the problem among the ranks. It needs petsc4py and mpi4py, and a real matrix.

    Parameters
    ----------
    maxiter : int, optional
        The most iterations of one solve; 500 by default.
    preconditioner : {"boomeramg", "gamg"}
        The algebraic multigrid of hypre, or that of PETSc itself.
    options : dict
        PETSc options, such as ``{"ksp_type": "bcgs", "ksp_monitor": None}``. ``PETSC_OPTIONS`` is read too.

    References
    ----------
    S. Balay et al., PETSc/TAO Users Manual, Argonne National Laboratory, report ANL-21/39.

    V. E. Henson and U. M. Yang, BoomerAMG: a parallel algebraic multigrid solver and preconditioner, Appl. Numer.
    Math. 41 (2002), 155-177.

    Examples
    --------
    >>> import sparsepde as spd
    >>> solver = spd.solvers.Petsc(preconditioner="gamg", options={"ksp_type": "bcgs"})
    >>> spd.solve(spd.gallery.stationary_elliptic(), n=40, solver=solver).solver  # doctest: +SKIP
    'petsc'
    """

    name = "petsc"
    preconditioner: str = "boomeramg"
    options: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("preconditioner of petsc", self.preconditioner, PC_TYPES)
        if not isinstance(self.options, Mapping):
            raise ProblemError('options of petsc must be a dict, such as {"ksp_type": "gmres"}.')

    @classmethod
    def _is_installed(cls) -> bool:
        return all(importlib.util.find_spec(name) for name in ("petsc4py", "mpi4py"))

    def setup(self, A: Operator) -> Inverse:
        """PETSc's preconditioner alone, as a function of the residual.

        Parameters
        ----------
        A : Operator
            A real matrix.
        """
        A = as_operator(A)
        ksp = self._ksp(A, plain_recipe(A, self.preconditioner))
        return on_arrays(A, ksp, ksp.getPC().apply)

    def _method(self, A: Operator) -> Method:
        is_told = "pc_type" in self._given_options or "pc_type" in load_petsc().Options()
        if is_told or not isinstance(A, CoupledOperator):
            return _iterating(A, self._ksp(A, plain_recipe(A, self.preconditioner)))
        recipes = list(coupled_recipes(A, self.preconditioner))
        if self.maxiter is not None:
            del recipes[1:]
        return self._in_turn(A, recipes)

    def _in_turn(self, A: Operator, recipes: list[Recipe]) -> Method:
        """By the first that has not failed."""
        ksp = self._ksp(A, recipes.pop(0))
        current = _iterating(A, ksp)

        def iterate(A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
            nonlocal current, ksp
            while recipes:
                trial = x.copy()
                history = list(current.iteration(A, M, b, trial, r.copy(), target))
                if ksp.getConvergedReason() > 0 and history[-1] <= _DRIFT * max(target, _TIGHTEST_RTOL * A.norm(b)):
                    x[:] = trial
                    yield from history
                    return
                ksp = self._ksp(A, recipes.pop(0))
                current = _iterating(A, ksp)
            yield from current.iteration(A, M, b, x, r, target)

        return Method(inverse=lambda r: current.inverse(r), iteration=iterate, maxiter=MAXITER, patience=MAXITER)

    def _ksp(self, A: Operator, recipe: Recipe) -> "KSP":
        """PETSc's solver, set up for ``A``."""
        PETSc = load_petsc()
        with A.ranks.agreed():
            self._require_real(A)
        comm = getattr(A.ranks, "comm", PETSc.COMM_SELF)
        database = PETSc.Options()
        PETSc.garbage_cleanup(comm)  # Parallel objects are freed only when all ranks do it together.
        options = self._options_for(recipe.options, database)
        ksp = PETSc.KSP().create(comm)
        with temporarily(database, options), petsc_errors():
            regular = as_mat(pinned(A), comm, must_be_regular=True)
            if A.null_space is None:
                ksp.setOperators(regular, regular)
            else:
                ksp.setOperators(as_mat(A, comm, must_be_regular=False), regular)
            ksp.setTolerances(atol=0, divtol=_BLOW_UP, max_it=self.maxiter or recipe.maxiter)
            ksp.setFromOptions()
            if recipe.splits:
                _split(ksp, recipe.splits)
            ksp.setUp()
            ksp.getPC().setUpOnBlocks()  # The solvers of the parts read their options only now.
        return ksp

    def _options_for(self, usual: Mapping[str, object], database: "Options") -> dict[str, object]:
        """The options to set. Those of this object outrank the database's, which outrank the usual ones."""
        usual = dict(usual)
        given = self._given_options
        if "ksp_type" in given or "ksp_type" in database:
            del usual["ksp_norm_type"]  # Not every method has it; the true residual is checked in any case.
        still_open = {name: value for name, value in usual.items() if name not in database}
        return still_open | given

    @property
    def _given_options(self) -> dict[str, object]:
        return {name.lstrip("-"): value for name, value in self.options.items()}


def _iterating(A: Operator, ksp: "KSP") -> Method:
    def iterate(A: Operator, M: Inverse, b: Array, x: Array, r: Array, target: float) -> Norms:
        """One whole solve by PETSc, whose history is then told step by step."""
        start = A.norm(r)
        ksp.setTolerances(rtol=max(target / start, _TIGHTEST_RTOL))
        ksp.setConvergenceHistory(reset=True)
        x += M(r)
        history = ksp.getConvergenceHistory()
        if len(history) > 2:
            yield from history[1:-1] * (start / history[0])
        yield A.norm(A.apply(x, -1.0, b, out=r))

    return Method(
        inverse=on_arrays(A, ksp, ksp.solve),
        iteration=iterate,
        maxiter=MAXITER,
        patience=MAXITER,
        make_preconditioner=lambda: on_arrays(A, ksp, ksp.getPC().apply),
    )


def _split(ksp: "KSP", splits: Mapping[str, Array]) -> None:
    PETSc = load_petsc()
    matrix, _ = ksp.getOperators()
    first, _ = matrix.getOwnershipRange()
    pc = ksp.getPC()
    for name, entries in splits.items():
        pc.setFieldSplitIS((name, PETSc.IS().createGeneral((first + entries).astype(PETSc.IntType), comm=ksp.comm)))
