"""The instruction set and the threads that the kernels use, for the whole process."""

from collections.abc import Iterator
from contextlib import contextmanager

from . import checks, core, resources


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


core.set_num_threads(resources.default_threads())
