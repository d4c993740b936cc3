"""Reading a saved solution."""

from .._support.files import FilePath
from .npz import read_npz
from .shaped import on_its_body
from .solution import Solution


def load_solution(path: FilePath) -> Solution:
    """Read what `Solution.save` wrote as ``.npz``.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Solution
        With everything but the problem itself. Errors are still known at the saved times.

    Examples
    --------
    >>> import sparsepde as spd
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     spd.solve(spd.gallery.poisson(), n=8).save(f"{folder}/u.npz")
    ...     saved = spd.load_solution(f"{folder}/u.npz")
    >>> saved.grid.n
    (8, 8)
    """
    return on_its_body(Solution(**read_npz(path)))
