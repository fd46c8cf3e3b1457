"""What a sweep under submitit needs beyond Hydra's launcher."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode

from epb.errors import InputError


def require_submission() -> None:
    """Hydra uses a launcher only in a sweep, and would otherwise run here, on the login node."""
    config = HydraConfig.get()
    if config.mode != RunMode.MULTIRUN and "Slurm" in config.launcher._target_:
        raise InputError(
            "without -m, Hydra ignores the Slurm launcher and runs on this machine; add -m"
        )


@contextmanager
def supervised(launcher: str) -> Iterator[None]:
    """Cancel the submitted jobs on Ctrl-C, so that resuming does not run them twice."""
    if "submitit" not in launcher:
        yield
        return
    if "Slurm" in launcher and not (shutil.which("sbatch") and shutil.which("srun")):
        raise InputError(
            "cluster=slurm needs Slurm's sbatch and srun, and this machine has none; leave it out "
            "to run here, or try -m hydra/launcher=submitit_local"
        )
    import submitit

    jobs: list[Any] = []
    submit = submitit.Executor.map_array

    def recording(*arguments: Any) -> list[Any]:
        jobs.extend(submitted := submit(*arguments))
        return submitted

    try:
        with mock.patch.object(submitit.Executor, "map_array", recording):
            yield
    except KeyboardInterrupt:
        for job in jobs:
            job.cancel(check=False)
        if jobs:
            print(
                f"Cancelled the {len(jobs)} submitted jobs, from {jobs[0].job_id}.", file=sys.stderr
            )
        raise
    except (
        submitit.core.utils.UncompletedJobError,
        submitit.core.utils.FailedSubmissionError,
    ) as error:
        message = f"the scheduler reports: {str(error).strip()[-600:]}"
        if len(jobs) > 1:
            message += " Other jobs of the sweep may still run; let them end first."
        raise InputError(message) from None
