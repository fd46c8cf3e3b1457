"""Work on blocks of a table side by side. Arrow releases Python's lock while it works."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

Block = TypeVar("Block")
Outcome = TypeVar("Outcome")
_MOST_THREADS = 4


def in_order(work: Callable[[Block], Outcome], blocks: Iterable[Block]) -> Iterator[Outcome]:
    """`map`, with few blocks in memory at once. OMP_NUM_THREADS limits the threads."""
    n_threads = min(pa.cpu_count(), _MOST_THREADS)
    if n_threads == 1:
        yield from map(work, blocks)
        return
    pending: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(n_threads) as pool:
        for block in blocks:
            pending.append(pool.submit(work, block))
            if len(pending) > n_threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
