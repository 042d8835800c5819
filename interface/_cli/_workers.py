"""The commands' workers, local or on a Dask cluster, and their file of finished points."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_all_start_methods, get_context, parent_process, set_start_method
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plantopt._cli._support import Job, input_error, job
from plantopt.solvers._errors import ConvergenceError, InfeasibleError
from plantopt.solvers._types import Record

if TYPE_CHECKING:
    from distributed import Client

    from plantopt.solvers._parallel._plain_data import Plain
    from plantopt.solvers._parallel._spread import Progress

JobsOption = Annotated[int, typer.Option("--jobs", metavar="N", help="Solve in this many local processes.")]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Solve on the workers of a Dask scheduler that you trust."),
]

_CONNECT_SECONDS = 10
_MOST_ON_WINDOWS = 61  # processes in one pool, since Windows waits on only so many handles


@contextmanager
def spread_job(
    name: str, as_json: bool, out: Path | None, jobs: int, scheduler: str | None
) -> Iterator[tuple[Job, Record]]:
    """A ``job``, and the keywords that spread its solves. Finished points are kept until its results are written."""
    checkpoint = None if out is None else out / f"{name}.points.jsonl"
    is_new = out is not None and not os.path.lexists(out)
    with job(name, as_json, out) as work, workers(jobs, scheduler, work.progress) as executor:
        try:
            yield work, {"executor": executor, "checkpoint": checkpoint, "progress": work.progress}
        except (InfeasibleError, ConvergenceError):
            # That is this run's answer, and the next will have other options.
            _remove(checkpoint, is_new)
            raise
    _remove(checkpoint)


def _remove(checkpoint: Path | None, with_folder: bool = False) -> None:
    from plantopt.solvers._parallel._checkpoint import own_files

    with suppress(OSError):
        if checkpoint is not None and checkpoint in own_files:
            checkpoint.unlink()
            if with_folder:
                checkpoint.parent.rmdir()


@contextmanager
def workers(jobs: int, scheduler: str | None, progress: Progress) -> Iterator[Executor | Client | None]:
    if jobs < 1:
        raise input_error(f"--jobs must be at least 1, not {jobs}.")
    if scheduler is not None:
        if jobs != 1:
            raise input_error("--jobs does not go with --scheduler, whose own workers do the solving.")
        with _dask_client(scheduler) as client:
            if not client.nthreads():
                progress(f"Waiting for a worker to join {scheduler}")
            yield client
    elif jobs > 1:
        with LocalWorkers(jobs) as local:
            yield local
    else:
        yield None


def _dask_client(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise input_error("--scheduler needs Dask: pip install 'plantopt[dask]'.") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise input_error("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise input_error(f"Cannot reach a Dask scheduler at {address}: {error}") from None


class LocalWorkers(Executor):
    """A pool of processes that starts anew if one is killed, and that leaves none behind."""

    def __init__(self, count: int) -> None:
        self._count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._start()

    def _start(self) -> None:
        # Not forked, since the progress line runs in a thread.
        self._pool = ProcessPoolExecutor(self._count, get_context("spawn"), _prepare_worker)
        is_set = "OMP_NUM_THREADS" in os.environ
        os.environ.setdefault("OMP_NUM_THREADS", "1")  # else each worker starts a BLAS thread for every core
        try:
            for _ in range(self._count):  # they load their libraries while the plant is built
                self._pool.submit(int)
        finally:
            if not is_set:
                del os.environ["OMP_NUM_THREADS"]

    def submit(self, function: Callable[..., Plain], /, *arguments: object, **keywords: object) -> Future[Plain]:
        try:
            return self._pool.submit(function, *arguments, **keywords)
        except BrokenExecutor:
            self.shutdown()
            self._start()
            return self._pool.submit(function, *arguments, **keywords)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """At once: after an interrupt nobody wants the solves that are still running."""
        for process in list((self._pool._processes or {}).values()):
            process.terminate()
        self._pool.shutdown(wait, cancel_futures=cancel_futures)


def _prepare_worker() -> None:
    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches them all, and is the parent's to handle
    if "fork" in get_all_start_methods():  # else the locks that Pyomo makes would be reported as leaked
        set_start_method("fork", force=True)
    os.dup2(2, 1)  # standard output is for the results
    threading.Thread(target=end_with_parent, daemon=True).start()
    import plantopt.formulations._selection._held_set  # noqa: F401
