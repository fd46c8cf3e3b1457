"""The `epb` command."""

import os
import sys
from collections.abc import Sequence

from epb.cli.parser import build_parser
from epb.errors import ConvergenceError, InputError


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 2 on bad input and 1 if the NPMLE fails."""
    words = list(sys.argv[1:] if argv is None else argv)
    options = build_parser().parse_args(words)
    from epb.cli import commands  # Only now, so that --help need not wait for NumPy.

    try:
        commands.run(options, words)
    except BrokenPipeError:
        # The reader, such as head, has what it wants. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError, ConvergenceError) as error:
        print(f"epb: error: {error}", file=sys.stderr)
        return 1 if isinstance(error, ConvergenceError) else 2
    except KeyboardInterrupt:
        return 130
    return 0
