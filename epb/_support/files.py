"""Atomic file writing."""

import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block ends without error.

    A replaced file keeps its permissions. A system error names `path`.
    """
    target = Path(path)
    is_device = target.exists() and not target.is_file() and not target.is_dir()
    is_stream = is_device or _descriptor(target) is not None
    try:
        with (_streamed if is_stream else _replaced)(target) as temporary:
            yield temporary
    except OSError as error:
        if error.errno and (error.filename is None or ".partial-" in str(error.filename)):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
        raise


@contextmanager
def _replaced(target: Path) -> Iterator[Path]:
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".partial-{secrets.token_hex(6)}-{target.name[-50:]}")
    old = target.stat() if target.is_file() else None
    try:
        temporary.touch(0o600 if old else 0o666)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if old:
            with suppress(OSError, AttributeError):  # Only some users and systems can.
                os.chown(temporary, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
            with suppress(OSError):
                temporary.chmod(old.st_mode & 0o777)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _streamed(target: Path) -> Iterator[Path]:
    """A pipe, a device or an open file is written to, not replaced."""
    with tempfile.TemporaryDirectory() as folder:
        yield (temporary := Path(folder) / target.name)
        # Opening /dev/stdout anew would empty a file that the shell appends to.
        descriptor = _descriptor(target)
        opened = target.open("wb") if descriptor is None else os.fdopen(os.dup(descriptor), "wb")
        with opened as stream, temporary.open("rb") as content:
            shutil.copyfileobj(content, stream)


def _descriptor(path: Path) -> int | None:
    """The open file of this process that a path such as /dev/stdout stands for."""
    for _ in range(10):
        place = path.parent.resolve() / path.name
        if found := re.fullmatch(rf"/(?:dev|proc/{os.getpid()})/fd/(\d+)", place.as_posix()):
            return int(found[1])
        if not place.is_symlink():
            break
        path = place.parent / place.readlink()
    return None


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as temporary:
        # A file name that is not UTF-8 reaches Python with surrogates in it.
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="\n")
