"""A file's bytes, unpacked and within the limits, without holding them all in memory."""

import bz2
import gzip
import lzma
import re
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from epb._support import limits
from epb.errors import InputError

BLOCK_BYTES = 1 << 23


def _blocks(stream: Any) -> Iterator[bytes]:
    return iter(partial(stream.read, BLOCK_BYTES), b"")


def _streams(decompressor: Callable[[], Any], packed: IO[bytes]) -> Iterator[bytes]:
    """Every stream of a file. Python's own readers stop in silence at padding between two."""
    current, rest = None, b""
    while (current and not current.needs_input) or (rest := rest or packed.read(1 << 16)):
        if current is None and not (rest := rest.lstrip(b"\0")):
            continue
        current = current or decompressor()
        yield current.decompress(rest, BLOCK_BYTES)
        current, rest = (None, current.unused_data) if current.eof else (current, b"")
    if current:
        raise EOFError("it ends within a stream")


_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Iterator[bytes]]] = {
    rb"\x1f\x8b": lambda packed: _blocks(gzip.GzipFile(fileobj=packed, mode="rb")),
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": partial(_streams, bz2.BZ2Decompressor),
    rb"\xfd7zXZ": partial(_streams, lzma.LZMADecompressor),
}


@contextmanager
def open_bytes(path: str, source: str) -> Iterator[IO[bytes]]:
    """A file that can be read more than once. "-" is standard input."""
    with ExitStack() as stack:

        def spooled(blocks: Iterator[bytes], packed: IO[bytes] | None = None) -> IO[bytes]:
            copy = stack.enter_context(tempfile.SpooledTemporaryFile(4 * BLOCK_BYTES))
            for block in blocks:
                copy.write(block)
                require_size(copy.tell(), packed.tell() if packed else copy.tell(), source)
            copy.seek(0)
            return copy

        try:
            file = sys.stdin.buffer if path == "-" else stack.enter_context(Path(path).open("rb"))
            if path == "-" or not Path(path).is_file():
                file = spooled(_blocks(file))
            size = file.seek(0, 2)
            require_size(size, size, source)
            start = peek(file, 10)
            for magic, unpack in _UNPACKERS.items():
                if re.match(magic, start):
                    file = spooled(unpack(file), file)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if reason := getattr(error, "strerror", None):
                raise InputError(f"cannot read {source}: {reason}") from None
            raise InputError(f"{source} is damaged or cut short: {error}") from None
        yield file


def peek(file: IO[bytes], size: int) -> bytes:
    """The file's first bytes. It is left at its start."""
    file.seek(0)
    start = file.read(size)
    file.seek(0)
    return start


def require_size(unpacked: int, packed: int, source: str) -> None:
    most, ratio = limits.UNPACKED_BYTES, limits.PACKING_RATIO
    if unpacked > most:
        raise InputError(f"{source} holds over {most >> 30} GiB, which is the limit")
    if unpacked > max(limits.RATIO_FROM_BYTES, ratio * packed):
        raise InputError(f"{source} unpacks to over {ratio} times its size; unpack it first")


def require_short_lines(file: IO[bytes], source: str) -> None:
    open_line = 0
    file.seek(0)
    while block := file.read(BLOCK_BYTES):
        mark = b"\n" if b"\n" in block else b"\r"
        first = block.find(mark)
        open_line += len(block) if first < 0 else first
        if open_line > limits.LINE_BYTES:
            raise InputError(f"{source} has a line of over {limits.LINE_BYTES >> 20} MiB")
        if first >= 0:
            open_line = len(block) - block.rfind(mark) - 1
    file.seek(0)
