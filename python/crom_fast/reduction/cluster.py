"""Full-order runs and other jobs on any `concurrent.futures` executor."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from typing import Any, TypeVar

from ..base import ClusterError, CromError, InputTypeError, checks
from ..data import Snapshots
from ..forms import Formulated

_T = TypeVar("_T")


def solve_all(
    problems: Iterable[Formulated],
    steps: int,
    executor: Executor | None = None,
    device: str = "cpu",
) -> list[Snapshots]:
    """One full-order run for each problem, in order. Other processes get pickled problems."""
    listed = checks.instances("problems", problems, Formulated, "Problem")
    jobs = [(f"problem {i}", problem, steps, device) for i, problem in enumerate(listed)]
    runs = dict(completed(executor, solved, jobs))
    return [with_problem(runs[number], problem) for number, problem in enumerate(listed)]


def solved(name: str, problem: Formulated, steps: int, device: str) -> Snapshots:
    """A problem's run, without the problem, which the caller has."""
    try:
        run: Snapshots = problem.solve(steps, device)
    except CromError as error:
        raise type(error)(f"in {name}, {error}") from error
    run.problem = None
    return run


def with_problem(run: Snapshots, problem: Formulated) -> Snapshots:
    run.problem, run.points = problem, problem.points
    return run


def completed(
    executor: Executor | None, work: Callable[..., _T], jobs: Sequence[tuple[Any, ...]]
) -> Iterator[tuple[int, _T]]:
    """Each job's number and result, as they come. A failure is raised after all the others."""
    if executor is None:
        yield from ((number, work(*job)) for number, job in enumerate(jobs))
        return
    if not hasattr(executor, "submit"):
        raise InputTypeError(f"executor must be an Executor, but is a {type(executor).__name__}.")
    if hasattr(executor, "get_executor"):  # a Dask client's own futures are of another kind
        executor = executor.get_executor(pure=False)
    futures = {executor.submit(work, *job): number for number, job in enumerate(jobs)}
    failures = []
    try:
        for future in as_completed(futures):
            number = futures.pop(future)  # so that its result can be freed
            try:
                result = future.result()
            except Exception as error:
                failures.append(error)
            else:
                yield number, result
    finally:
        for future in futures:
            future.cancel()
    if failures and isinstance(failures[0], CromError):
        raise failures[0]
    if failures:
        raise ClusterError(
            f"{len(failures)} of {len(jobs)} jobs failed on their workers "
            f"({type(failures[0]).__name__}: {failures[0]})."
        ) from failures[0]
