"""How a command ends. This module must stay quick to import."""

import os
import sys
from collections.abc import Callable, Iterator

from epb.errors import ConvergenceError, InputError

# How the loader and the threading library say that memory ran out.
_NO_MEMORY = ("failed to map segment", "Cannot allocate memory", "can't start new thread")


def ends_in_one_line(command: Callable[[], None], prefix: str, resumes: str = "") -> int:
    """Run the command and give its exit status. `resumes` follows whatever cuts a run short."""
    try:
        command()
    except BrokenPipeError:
        # The reader, such as head, has what it wants. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Exception, KeyboardInterrupt) as error:
        # Ctrl-C during the import of a compiled module surfaces as another error.
        causes = list(_chain(error))
        if any(isinstance(cause, KeyboardInterrupt) for cause in causes):
            status, text = 130, f"Interrupted.{resumes}"
        elif isinstance(error, InputError | ConvergenceError):
            status, text = 1 + isinstance(error, InputError), f"error: {error}"
        elif any(
            isinstance(c, MemoryError) or any(s in str(c) for s in _NO_MEMORY) for c in causes
        ):
            status, text = 2, f"error: out of memory; this input needs more than there is.{resumes}"
        elif isinstance(error, OSError):
            reason = f"{error.filename}: {error.strerror}" if error.filename else str(error)
            status, text = 2, f"error: {reason}.{resumes}"
        else:
            raise
        print(prefix + text, file=sys.stderr)
        return status
    return 0


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
