"""What a program does once, at its start: patch SciPy, or fill the cache."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Patch:
    """On leaving a ``with`` block, it puts back the state before `patch_scipy`."""

    was_patched: bool

    def __enter__(self) -> None:
        return None

    def __exit__(self, *_: object) -> None:
        if not self.was_patched:
            unpatch_scipy()


def patch_scipy() -> Patch:
    """Have ``fit`` of SciPy's own distributions use our engine, in this process.

    It serves the families that have a compiled law, with SciPy's arguments, errors and
    results. SciPy's own code still answers for ``method="MM"``, for ``optimizer=``, where it
    has a closed form, and where the likelihood is unbounded. Discrete families gain ``fit``,
    and our distributions appear in ``scipy.stats``.

    Returns
    -------
    context manager
        It may be ignored. Patching twice is harmless, and blocks nest.

    See Also
    --------
    unpatch_scipy

    Examples
    --------
    >>> import scipy.stats, scipy_ext
    >>> with scipy_ext.patch_scipy():
    ...     print(scipy.stats.poisson.fit([1, 2, 6]))
    (3.0, 0)
    """
    from scipy_ext.stats import _patch

    return Patch(_patch.apply())


def unpatch_scipy() -> None:
    """Put back every attribute that `patch_scipy` changed, if any."""
    from scipy_ext.stats import _patch

    _patch.undo()


def precompile(families: Iterable[object] | None = None, *, progress: bool = False) -> None:
    """Fill the cache with the code of univariate fits, as for a container image.

    Later processes then fit without compiling, even if they cannot write to the cache. The
    code suits one kind of processor.

    Parameters
    ----------
    families : sequence of distributions, optional
        By default all that are compiled, and the candidates of `compare_fits`. That takes
        some minutes.
    progress : bool, optional
        Show a progress bar, if tqdm is installed.
    """
    from scipy_ext.stats import _precompile

    _precompile.precompile(families, progress)
