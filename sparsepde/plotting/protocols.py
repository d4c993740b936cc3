"""What the plots read from the results of studies, which import the plots and so cannot be imported here."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from .._support.arrays import Array
from ..results.fields import Fields


class ConvergenceLike(Protocol):
    """The result of `convergence`."""

    refined: str
    sizes: Array
    errors: Array
    differences: Array
    orders: Array
    from_differences: bool


class ResidualHistory(Protocol):
    """A `Solution`, a `LinearResult`, or a row of `compare_solvers`."""

    @property
    def solver(self) -> str: ...
    @property
    def residuals(self) -> Sequence[float]: ...


class TrialLike(ResidualHistory, Protocol):
    """A row of `compare_solvers`."""

    unknowns: int
    converged: bool

    @property
    def time(self) -> float: ...


class ComparisonLike(Protocol):
    """The result of `compare_solvers`."""

    @property
    def rows(self) -> Sequence[TrialLike]: ...


class SchemeTrialLike(Protocol):
    """A row of `compare_schemes`."""

    @property
    def scheme(self) -> str: ...
    @property
    def status(self) -> str: ...
    @property
    def solution(self) -> Fields | None: ...


class SchemeComparisonLike(Protocol):
    """The result of `compare_schemes`."""

    @property
    def rows(self) -> Sequence[SchemeTrialLike]: ...


class DispersionLike(Protocol):
    """The curves of a `stability` report along one axis."""

    @property
    def wave_numbers(self) -> Array: ...
    @property
    def factors(self) -> Array: ...
    @property
    def exact_factors(self) -> Array: ...
    @property
    def phase_error(self) -> Array: ...


class StabilityLike(Protocol):
    """The result of `stability`."""

    @property
    def scheme(self) -> str: ...
    @property
    def dt(self) -> float: ...
    @property
    def stable(self) -> bool: ...
    @property
    def wave_numbers(self) -> Array: ...
    @property
    def factors(self) -> Array: ...
    @property
    def dispersion(self) -> Mapping[str, DispersionLike]: ...


class ModesLike(Protocol):
    """The result of `eigenmodes`."""

    values: Array

    def __len__(self) -> int: ...
    def __getitem__(self, k: int, /) -> Fields: ...
