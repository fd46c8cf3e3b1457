"""Running Hydra applications, and expanding their sweeps."""

import argparse
import difflib
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any
from unittest import mock

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.errors import HydraException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from epb._support.exits import ends_in_one_line
from epb.errors import InputError

# These groups configure the sweep itself.
_NOT_SWEPT = ("sweep", "cluster")


class _Refusal(BaseException):
    """Hydra turns a callback's exceptions into warnings, but lets this kind through."""


def _return_value(job: JobReturn) -> Any:
    if job.status == JobStatus.FAILED:
        raise job._return_value
    return job._return_value


_QUIET_RETURN_VALUE = JobReturn.return_value.getter(_return_value)  # type: ignore[attr-defined]


def run_app(config_name: str, task: Callable[[DictConfig], None]) -> None:
    run_command(lambda: start(config_name, task, sys.argv[1:]))


def run_command(command: Callable[[], None]) -> None:
    """Bad input exits with 2, failed fits with 1, and Ctrl-C with 130."""
    if status := ends_in_one_line(command, "", " The same command resumes from here."):
        raise SystemExit(status)


def import_from_working_directory() -> None:
    """As `python -m` would: a researcher's own classes live there."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def start(config_name: str, task: Callable[[DictConfig], None], words: Sequence[str]) -> None:
    """Run `task` under Hydra's command line."""
    import_from_working_directory()
    app = hydra.main("pkg://epb.configs", config_name, version_base="1.3")(task)
    try:
        with (
            mock.patch.object(sys, "argv", [sys.argv[0], *words]),
            # Hydra then raises errors rather than printing them with a traceback.
            mock.patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
            # Nor does it announce them in a line of its own.
            mock.patch.object(JobReturn, "return_value", _QUIET_RETURN_VALUE),
            # From Python 3.14, argparse refuses the lazy help text in Hydra 1.3's parser.
            mock.patch.object(argparse.ArgumentParser, "_check_help", create=True),
        ):
            try:
                app()
            except _Refusal as refusal:
                raise refusal.args[0] from None
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_reworded(str(error), config_name)) from None


@contextmanager
def refusing() -> Iterator[None]:
    """Within a callback, let errors end the run."""
    try:
        yield
    except Exception as error:
        raise _Refusal(error) from None


def suggestion(key: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(key, list(known), 1)
    return f"unknown setting {key!r}" + (f"; did you mean {close[0]!r}?" if close else ".")


def _reworded(message: str, config_name: str) -> str:
    if "submitit" in message.partition("\n")[0] and "Could not find" in message:
        return 'the launcher is not installed; in epb\'s folder, run pip install ".[cluster]"'
    # Hydra advises adding the key with a +, which only a class's new argument can use.
    if unknown := re.match(r"Could not override '([^'.]+)'\.\s+To append", message):
        text = files("epb.configs").joinpath(f"{config_name}.yaml").read_text(encoding="utf-8")
        keys = set(re.findall(r"^(?:  - )?(\w+):", text, re.MULTILINE)) - {"defaults", "hydra"}
        # A researcher's own copy of the config may lack a key of ours, and there + does help.
        if unknown[1] not in keys:
            return f"{suggestion(unknown[1], keys)} The settings are {', '.join(sorted(keys))}"
    if re.match(r"Could not override 'method\.", message):
        return "a method's parameter is set as methods.NAME.KEY=..."
    text = " ".join(message.partition("Config search path:")[0].split())
    if own := re.match(
        r"Could not override '(\S+\.\S+)'\. To append to your config use (\S+)", text
    ):
        return (
            f"{own[1]} is not in its YAML. Check the spelling, against epb-study --cfg job; "
            f"to add an argument that the YAML leaves out, write {own[2]}"
        )
    if "Available options" in text:
        text += ". An option of your own needs --config-dir"
    return text


def expand(config_name: str, overrides: Sequence[str]) -> list[DictConfig]:
    """The config of every job in a sweep. Hydra must be initialised."""
    Plugins.instance()  # It reloads the sweeper's module, so the import must come after.
    from hydra._internal.core_plugins.basic_sweeper import BasicSweeper

    parser = OverridesParser.create(GlobalHydra.instance().config_loader())
    given = parser.parse_overrides(list(overrides))
    for override in given:
        if override.is_sweep_override() and override.key_or_group in _NOT_SWEPT:
            raise InputError(f"cannot sweep {override.input_line}; name the presets one by one")
    fixed = [str(override.input_line) for override in given if not override.is_sweep_override()]
    preset = hydra.compose(config_name, fixed, return_hydra_config=True).hydra.sweeper.params or {}
    swept = parser.parse_overrides([f"{key}={values}" for key, values in preset.items()])
    (jobs,) = BasicSweeper.split_arguments(swept + given, max_batch_size=None)
    return [hydra.compose(config_name, list(job)) for job in jobs]
