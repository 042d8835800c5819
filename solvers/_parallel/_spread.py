"""Independent solves spread over any executor, saved as they finish.

A task is a dataclass of problems and plain data that is called with one item. Its result must depend on those
two alone: it is then the same whoever solves it, in whatever order.
"""

from __future__ import annotations

import os
import pickle
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from plantopt.solvers._deadline import stop_if_due
from plantopt.solvers._errors import InputError
from plantopt.solvers._parallel._checkpoint import Checkpoint
from plantopt.solvers._parallel._plain_data import Plain, fingerprint
from plantopt.solvers._parallel._shipping import Reply, Task, own_tasks, packed, work
from plantopt.solvers._parallel._stages import advance, stage

FilePath = str | os.PathLike[str]
Progress = Callable[[str], object]
_Batch = dict[Hashable, Plain]  # items or results, by the item's key
_Running = dict[Future[Reply], tuple[list[Hashable], bool]]  # each call's keys, and whether it carries the task

_BATCH_SECONDS = 0.25  # long beside a round trip to a worker, and little to lose
_MOST_LOSSES = 3  # of one point's worker; the point itself is then what kills them
_MOST_GROWTH = 4  # a batch, over the points whose time is known
_PROGRESS_SECONDS = 5.0
_POINTS = "Points"
_FEWEST_COUNTED = 2  # a bar of so few parts says nothing


@dataclass(frozen=True)
class Spread:
    """Who solves, where finished points are saved, and who is told."""

    executor: Executor | None = None
    checkpoint: FilePath | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.executor is not None and (isinstance(self.executor, type) or not hasattr(self.executor, "submit")):
            raise InputError(
                "executor= must be a concurrent.futures executor, such as ProcessPoolExecutor(4), or a Dask client, "
                f"not {self.executor!r}."
            )
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress= must be a function that takes a line of text, not {self.progress!r}.")


HERE = Spread()


def run_points(task: Task, items: Sequence[Plain], **spread: Plain) -> list[Plain]:
    """``[task(item) for item in items]``. The keywords are those of a ``Spread``."""
    return Run(task, Spread(**spread), items).map(items)


class Run:
    """A task and what it has solved. ``options`` is whatever else a resumed run must have in common with this one."""

    def __init__(self, task: Task, spread: Spread, options: Plain = None, records: Iterable[type] = ()) -> None:
        self._task, self._progress = task, spread.progress
        self._workers = None if spread.executor is None else _Workers(task, spread.executor)
        self._file, self.has_workers = None, self._workers is not None
        self._results: _Batch = {}
        if spread.checkpoint is not None:
            self._file = Checkpoint(spread.checkpoint, fingerprint([task, options]), records)
            self._results = self._file.read()
        if self._results and self._progress:
            self._progress(f"Resuming with {len(self._results)} solved")

    def __call__(self, item: Plain) -> Plain:
        """One result. It is solved here if it is not known, since there is nothing to do while waiting."""
        return self._map([item], None)[0]

    def map(self, items: Sequence[Plain], counted_in: str = "") -> list[Plain]:
        """The results in order. Each advances the open stage named ``counted_in``, or else a stage of their own."""
        return self._map(items, self._workers, counted_in)

    def _map(self, items: Sequence[Plain], workers: _Workers | None, counted_in: str = "") -> list[Plain]:
        is_kept = self.has_workers or self._file is not None
        keys = [fingerprint(item) for item in items] if is_kept else range(len(items))
        results = self._results if is_kept else {}
        missing = {key: item for key, item in zip(keys, items, strict=True) if key not in results}
        left, told = len(missing), time.monotonic()
        is_shown = self._progress and not counted_in and left > _FEWEST_COUNTED
        with (
            stage(_POINTS, left) if is_shown else nullcontext(),
            closing(workers.solve(missing) if workers else _solve_here(self._task, missing)) as batches,
        ):
            for batch in batches:
                results |= batch
                if self._file:
                    self._file.add(batch)
                left -= len(batch)
                advance(_POINTS if is_shown else counted_in, len(batch))
                if self._progress and left and time.monotonic() - told > _PROGRESS_SECONDS:
                    self._progress(f"{len(items) - left} of {len(items)} solved")
                    told = time.monotonic()
        return [results[key] for key in keys]


def _solve_here(task: Task, items: _Batch) -> Generator[_Batch]:
    return ({key: task(item)} for key, item in items.items())


class _Workers:
    """Feeds an executor with batches. The task goes only to a worker that answers that it lacks it."""

    def __init__(self, task: Task, executor: Executor) -> None:
        self._task, self._name, self._attempts = task, uuid.uuid4().hex, count()
        self._executor: Executor | None = executor.get_executor() if hasattr(executor, "get_executor") else executor
        self._has_task: dict[tuple[str, int], bool] = {}
        self._seconds, self._solved = 0.0, 0

    @cached_property
    def _parcel(self) -> tuple[str, bytes]:
        return packed(self._task)

    def solve(self, items: _Batch) -> Generator[_Batch]:
        """Batches of results by key, as they come."""
        running: _Running = {}
        own_tasks[self._name] = self._task
        try:
            yield from self._dispatch(items, running)
        finally:
            for future in running:
                future.cancel()
            del own_tasks[self._name]

    def _dispatch(self, items: _Batch, running: _Running) -> Iterator[_Batch]:
        waiting, losses = deque(items), Counter[Hashable]()
        asking: set[tuple[str, int]] = set()  # the workers that lack the task. One batch in flight carries it for each.
        while waiting or running:
            stop_if_due()
            while waiting and self._executor and len(running) < self._most_running():
                keys = [waiting.popleft() for _ in range(self._batch_size(len(waiting)))]
                is_shipped = sum(shipped for _, shipped in running.values()) < len(asking)
                if future := self._submit([items[key] for key in keys], is_shipped):
                    running[future] = keys, is_shipped
                else:
                    waiting.extendleft(keys)
            if not running:
                yield from _solve_here(self._task, {key: items[key] for key in waiting})
                return
            for future in _finished(running):
                keys, is_shipped = running.pop(future)
                reply = _reply(future)
                if is_shipped and asking and (reply is None or reply.worker not in asking):
                    asking.pop()  # it went astray; a worker that is still alive will ask again
                if reply is None:
                    losses.update(keys)
                    if max(losses[key] for key in keys) >= _MOST_LOSSES:
                        self._give_up()
                elif reply.results is None:
                    if not self._has_task.setdefault(reply.worker, False) or not asking:
                        asking.add(reply.worker)
                else:
                    self._has_task[reply.worker] = True
                    asking.discard(reply.worker)
                    self._seconds, self._solved = self._seconds + reply.seconds, self._solved + len(keys)
                    yield dict(zip(keys, reply.results, strict=True))
                    continue
                waiting.extendleft(reversed(keys))

    def _batch_size(self, waiting: int) -> int:
        by_time = _BATCH_SECONDS * self._solved / self._seconds if self._seconds else 1
        return max(1, int(min(by_time, _MOST_GROWTH * self._solved, waiting / self._most_running())))

    def _most_running(self) -> int:
        """Two a worker keep each busy, and the spare ones find workers that have not answered yet."""
        return 2 * len(self._has_task) + 2

    def _submit(self, items: list[Plain], is_shipped: bool) -> Future[Reply] | None:
        assert self._executor is not None
        arguments = (self._name, next(self._attempts), pickle.dumps(items), self._parcel if is_shipped else None)
        try:
            return self._executor.submit(work, *arguments)
        except Exception as error:
            if not isinstance(error, BrokenExecutor | OSError) and not self._has_task:
                raise InputError(f"The executor takes no work: {error}") from error
            self._give_up()
            return None

    def _give_up(self) -> None:
        if self._executor is not None:
            warnings.warn("The workers were lost, so the rest is solved in this process.", RuntimeWarning, stacklevel=2)
        self._executor = None


def _finished(futures: Iterable[Future[Reply]]) -> list[Future[Reply]]:
    # With a timeout, because wait() can overlook a future that its executor cancels.
    while not (done := [future for future in futures if future.done()]):
        stop_if_due()
        wait(futures, timeout=1.0, return_when=FIRST_COMPLETED)
    return done


def _reply(future: Future[Reply]) -> Reply | None:
    """None if the worker or the way to it was lost. The task's own errors are raised."""
    try:
        return future.result()
    except Exception as error:
        if isinstance(error, BrokenExecutor | CancelledError | OSError) or type(error).__name__ == "KilledWorker":
            return None
        raise
