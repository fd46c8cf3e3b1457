"""Compute the replicates that a store lacks, in parallel."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from epb._support.arrays import Floats

from .plan import Outcome
from .store import Run


class Task(NamedTuple):
    """`compute` maps a replicate number to an `Outcome`, or to its values and errors alone."""

    run: Run
    compute: Callable[[int], Outcome | tuple[Floats, dict[int, str]]]
    replicates: int
    chunk_size: int


def complete(tasks: Sequence[Task], n_jobs: int, label: str) -> None:
    """Share the missing chunks of all tasks among `n_jobs` workers; -1 uses every core."""
    pending = [
        (task, chunk)
        for task in tasks
        for chunk in task.run.missing(task.replicates, task.chunk_size)
    ]
    if not pending:
        return
    total = sum(task.replicates for task in tasks)
    done = total - sum(len(chunk) for _, chunk in pending)
    # Without a terminal every update is a line in a log, so they come rarely.
    interval = 0.5 if os.isatty(2) else 30
    with (
        parallel_config("loky", inner_max_num_threads=1),
        tqdm(
            desc=label, total=total, initial=done, unit="rep", smoothing=0, mininterval=interval
        ) as bar,
    ):
        pool = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
        try:
            for count in pool(delayed(_run_chunk)(*work, os.getpid()) for work in pending):
                bar.update(count)
        except BrokenProcessPool as error:
            if "SIGKILL" not in str(error):
                raise
            raise MemoryError from None  # That is how the system ends a worker that takes too much.


def _run_chunk(task: Task, chunk: range, parent: int) -> int:
    if os.getpid() != parent and not any(t.name == "orphan-watch" for t in threading.enumerate()):
        threading.Thread(target=_exit_with, args=[parent], name="orphan-watch", daemon=True).start()
    # Freeing one large block teaches glibc to keep memory, rather than return it to the system
    # after every replicate and fault it in again: a tenth of the study's time.
    np.empty(16 << 20, dtype=np.uint8)
    # Even one worker gets one thread: threaded BLAS sums in another order.
    with threadpool_limits(1):
        outcomes = [Outcome(*task.compute(replicate)) for replicate in chunk]
    failures = [
        {"replicate": replicate, "position": position, "error": error}
        for replicate, outcome in zip(chunk, outcomes, strict=True)
        for position, error in outcome.errors.items()
    ]
    values, checksums = [own.values for own in outcomes], [own.checksums for own in outcomes]
    task.run.write(chunk, np.array(values), failures, checksums)
    return len(chunk)


def _exit_with(parent: int) -> None:
    """Workers of a killed run would otherwise linger for minutes."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
