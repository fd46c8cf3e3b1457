"""Messages on standard error and, on a terminal, a line that says what a slow step is doing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE_SECONDS = 2.0
_CLEAR_LINE = "\r\x1b[K"
_lock = threading.Lock()
_showing = threading.Event()


def say(text: str) -> None:
    with _lock:
        _clear()
        print(text, file=sys.stderr)


@contextmanager
def step(activity: str) -> Iterator[None]:
    """Show the activity and its seconds while the block runs, once it has proved slow."""
    if not sys.stderr.isatty():
        yield
        return
    start, done = time.monotonic(), threading.Event()

    def tick() -> None:
        pause = PATIENCE_SECONDS
        while not done.wait(pause):
            with _lock:
                line = f"{_CLEAR_LINE}{activity[:60]}... {time.monotonic() - start:.0f} s"
                print(line, end="", file=sys.stderr, flush=True)
                _showing.set()
            pause = 0.5

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
        _clear()


def _clear() -> None:
    if _showing.is_set():
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
        _showing.clear()
