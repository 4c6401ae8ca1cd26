"""Many independent jobs, on any executor. Each result is kept as it arrives, so that a killed run resumes."""

from __future__ import annotations

import contextlib
import json
import queue
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Executor, Future
from pathlib import Path
from types import TracebackType

from gmacs.errors import InputError, Place
from gmacs.estimation.settings import available_cores
from gmacs.interpreter import own_library_first
from gmacs.progress import status_line
from gmacs.results.summary import Json
from gmacs.spec.limits import whole
from gmacs.writing import write_files

# A job takes all that it needs with it and returns JSON, so workers share no disk.
Job = Callable[[], Json]
STORE_FOLDER = "unfinished"
STORE_VERSION = 1
_MANIFEST = "run.json"
_ATTEMPTS = 3


class Store:
    """The results of finished jobs, kept on disk so that a killed run can resume. With no folder, none are kept."""

    def __init__(self, out: Path | None, fingerprint: str) -> None:
        self.folder = out and out / STORE_FOLDER
        self._used = {_MANIFEST}
        manifest = json.dumps({"format_version": STORE_VERSION, "fingerprint": fingerprint}).encode()
        found = self.get(_MANIFEST)
        if found not in (None, manifest):
            raise Place(str(self.folder)).error(
                "holds an unfinished run of other inputs or options; "
                "repeat that run to finish it, delete this folder, or write to another"
            )
        # The manifest is written with the first result, so a run that finished no job does not block the folder.
        self._waiting = {} if found else {_MANIFEST: manifest}

    def get(self, name: str) -> bytes | None:
        self._used.add(name)
        return (self.folder / name).read_bytes() if self.folder and (self.folder / name).is_file() else None

    def put(self, name: str, content: bytes) -> None:
        if self.folder:
            files = self._waiting | {name: content}
            write_files(self.folder, files, replacing=files)
            self._waiting = {}

    def clear(self) -> None:
        if self.folder:
            drafts = [path.name for path in self.folder.glob(".*.part")]
            for name in (*drafts, *(self._used - {_MANIFEST}), _MANIFEST):
                (self.folder / name).unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                self.folder.rmdir()


def guarded(job: Job) -> str:
    """Run a job, and return its result or its error as JSON text, so that new and stored results are read alike."""
    try:
        return json.dumps(job())
    except MemoryError:
        raise
    except Exception as error:
        return json.dumps(
            {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}
        )


class Runner:
    def __init__(self, store: Store, executor: Executor | None = None, workers: int | None = None) -> None:
        self.store, self.executor = store, executor
        self.workers = available_cores() if workers is None else whole("workers", workers, 1, 1024)
        self.began = False
        self._keepers = 0
        self._kept = contextlib.ExitStack()
        self._pool: tuple[Executor, int] | None = None

    def __enter__(self) -> Runner:
        """Within this, runs share one pool of local workers, which saves starting them again for each."""
        self._keepers += 1
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._keepers -= 1
        if not self._keepers:
            self._pool = None
            self._kept.__exit__(kind, error, trace)

    def _workers_for(self, count: int, *, first: bool) -> contextlib.AbstractContextManager[Executor]:
        if self.executor:
            return contextlib.nullcontext(self.executor)
        count = min(self.workers, count)
        # After the first attempt, a worker has died and its pool is broken.
        if self._pool and (self._pool[1] < count or not first):
            self._pool = None
            self._kept.close()
        if not (self._keepers and first):
            return _local(count)
        self._pool = self._pool or (self._kept.enter_context(_local(count)), count)
        return contextlib.nullcontext(self._pool[0])

    def run(self, label: str, jobs: Mapping[int, Job]) -> dict[int, Json]:
        """Run the jobs that have no stored result, and return all results. A failed job gives `{"error": reason}`."""
        self.began = True
        done: dict[int, Json] = {}
        for number in jobs:
            with contextlib.suppress(ValueError):
                done[number] = json.loads(self.store.get(f"{label}_{number}.json") or b"")
        lost: dict[int, Json] = {}
        with status_line() as show:
            for attempt in range(_ATTEMPTS):
                left = {number: job for number, job in jobs.items() if number not in done}
                show(f"{label}: {len(done)} of {len(jobs)} done")
                # A worker that dies fails all the jobs in its pool, so on the last attempt each job is run alone.
                batches = [{number: job} for number, job in left.items()] if attempt == _ATTEMPTS - 1 else [left]
                for number, text in (each for batch in batches for each in self._results(batch, first=not attempt)):
                    if isinstance(text, BaseException):
                        lost[number] = {"error": f"its worker was lost: {type(text).__name__}: {text}"}
                        continue
                    self.store.put(f"{label}_{number}.json", text.encode())
                    done[number] = json.loads(text)
                    show(f"{label}: {len(done)} of {len(jobs)} done")
        return {number: done.get(number) or lost[number] for number in jobs}

    def _results(self, jobs: Mapping[int, Job], *, first: bool) -> Iterator[tuple[int, str | BaseException]]:
        if not jobs or (self.executor is None and first and min(self.workers, len(jobs)) == 1):
            yield from ((number, guarded(job)) for number, job in jobs.items())
            return
        futures: dict[Future[str], int] = {}
        with self._workers_for(len(jobs), first=first) as pool:
            try:
                for number, job in jobs.items():
                    try:
                        futures[pool.submit(guarded, job)] = number
                    except RuntimeError as error:
                        yield number, error
                for future in _as_finished(futures):
                    failure = RuntimeError("cancelled") if future.cancelled() else future.exception()
                    yield futures[future], failure or future.result()
            finally:
                for future in futures if self.executor else ():
                    future.cancel()


def _as_finished(futures: Collection[Future[str]]) -> Iterator[Future[str]]:
    """As `as_completed`, but in short waits: on Windows, Ctrl-C does not interrupt a wait that has no end."""
    finished: queue.SimpleQueue[Future[str]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    while left:
        try:
            future = finished.get(timeout=0.2)
        except queue.Empty:
            continue
        left -= 1
        yield future


@contextlib.contextmanager
def _local(workers: int) -> Iterator[Executor]:
    """A pool of local processes. Unlike the standard library's, loky's can be killed, and need no `__main__` guard."""
    from loky import ProcessPoolExecutor

    # An idle worker ends, so that none outlives a killed run. loky starts another when needed, and need not say so.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    environment = {"OPENBLAS_NUM_THREADS": "1", **own_library_first()}
    pool = ProcessPoolExecutor(workers, timeout=5, initializer=_leave_interrupts, env=environment)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _leave_interrupts() -> None:
    """Make a worker ignore Ctrl-C, which the main process handles."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """The executor of the Dask scheduler at an address, if one is given."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install gmacs with its extra, as in pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there: {error}") from None
    with client:
        yield client.get_executor(pure=False)
