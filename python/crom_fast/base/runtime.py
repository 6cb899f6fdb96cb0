"""The instruction set and the threads that the kernels use, for the whole process."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from . import checks, core, resources

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def backends() -> list[str]:
    """The back ends that this machine can run, best first."""
    return core.backends()


def get_backend() -> str:
    """The back end in use."""
    return core.backend()


def set_backend(name: str) -> None:
    """Use another of `backends()`."""
    core.set_backend(checks.choice("on this machine, the backend", name, backends()))


def get_num_threads() -> int:
    """The threads that a large job uses. At first, one for each core that the process may use,
    within OMP_NUM_THREADS and a container's quota."""
    return core.num_threads()


def set_num_threads(count: int) -> None:
    """Set the threads that a large job uses. No kernel's result depends on it."""
    core.set_num_threads(checks.integer("the number of threads", count, 1, 1024))


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = get_num_threads()
    set_num_threads(count)
    try:
        yield
    finally:
        set_num_threads(before)


def threaded(work: Callable[[_In], _Out], items: Iterable[_In]) -> list[_Out]:
    """`map` on all threads, for work that releases the GIL, as the kernels do."""
    with ThreadPoolExecutor(get_num_threads()) as pool:
        return list(pool.map(work, items))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limits NumPy and SciPy to one thread, since their idle ones spin against the kernels'."""
    import scipy.linalg  # noqa: F401  so that the limit covers its BLAS too
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield


core.set_num_threads(resources.default_threads())
