"""Running Hydra applications, and expanding their sweeps."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from unittest import mock

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from epb.errors import ConvergenceError, InputError

CONFIG_ERRORS = (InputError, HydraException, OmegaConfBaseException)


def run_app(config_name: str, task: Callable[[DictConfig], None]) -> None:
    """Run `task` under Hydra's command line. Bad input exits 2, and failed fits exit 1."""
    # As `python -m` would: a researcher's own classes live in the working directory.
    sys.path.append(str(Path.cwd()))
    app = hydra.main("pkg://epb.configs", config_name, version_base="1.3")(task)
    try:
        with (
            # Hydra then raises errors rather than printing them with a traceback.
            mock.patch.dict(os.environ, HYDRA_FULL_ERROR="1"),
            # From Python 3.14, argparse refuses the lazy help text in Hydra 1.3's parser.
            mock.patch.object(argparse.ArgumentParser, "_check_help", create=True),
        ):
            app()
    except (*CONFIG_ERRORS, OSError) as error:
        raise refusal(error) from None
    except ConvergenceError as error:
        raise SystemExit(f"error: {error}") from None
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes from here.", file=sys.stderr)
        raise SystemExit(130) from None


def refusal(error: Exception) -> SystemExit:
    message = str(error).partition("Config search path:")[0].strip()
    print(f"error: {message}", file=sys.stderr)
    return SystemExit(2)


def expand(config_name: str, overrides: Sequence[str]) -> list[DictConfig]:
    """The config of every job in a sweep. Hydra must be initialised."""
    Plugins.instance()  # It reloads the sweeper's module, so the import must come after.
    from hydra._internal.core_plugins.basic_sweeper import BasicSweeper

    parser = OverridesParser.create()
    given = parser.parse_overrides(list(overrides))
    fixed = [str(override.input_line) for override in given if not override.is_sweep_override()]
    preset = hydra.compose(config_name, fixed, return_hydra_config=True).hydra.sweeper.params or {}
    swept = parser.parse_overrides([f"{key}={values}" for key, values in preset.items()])
    (jobs,) = BasicSweeper.split_arguments(swept + given, max_batch_size=None)
    return [hydra.compose(config_name, list(job)) for job in jobs]
