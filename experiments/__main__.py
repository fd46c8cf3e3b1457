"""The `epb-study` command's door. It loads nothing heavy before it can answer Ctrl-C."""

from epb._support.exits import ends_in_one_line


def main() -> int:
    def start() -> None:
        from . import study

        study.main()

    return ends_in_one_line(start, "")


if __name__ == "__main__":
    raise SystemExit(main())
