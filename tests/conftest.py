"""The fixtures that every folder uses: real data, the command, a shell and a server."""

import io
import os
import shlex
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from checkout import REFERENCE, ROOT

import epb
from epb.cli import main
from epb.omics.tables import sheets
from epb.omics.tables.options import Reading

# test_alarms.py sets off each of them, so that none can go out of date.
ALARMS = ("identical", "log scale", "logged", "look like", "librar", "TMM")


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time at which they were made, and parallel workers need equal test IDs."""
    return argname if isinstance(val, bytes) else None


def real_file(variable, default, name):
    """A real data file. Its absence skips, or fails if EPB_REQUIRE_DATA=1 and its folder is set."""
    path = Path(os.environ.get(variable, default)) / name
    if not path.is_file():
        reason = f"{name} is not in {path.parent}; see data/README.md, or set {variable}"
        if os.environ.get("EPB_REQUIRE_DATA") == "1" and variable in os.environ:
            pytest.fail(reason)
        pytest.skip(reason)
    return path.resolve()


@pytest.fixture
def paper_file():
    return lambda name: real_file("EPB_DATA_DIR", ROOT / "data", name)


@pytest.fixture
def matrix_file():
    return lambda name: real_file("EPB_MATRIX_DIR", ROOT / "data", name)


@pytest.fixture
def reference():
    """Reads a table that scripts/make_references.R wrote."""
    return lambda name, **options: pd.read_csv(REFERENCE / f"{name}.csv", **options)


@pytest.fixture
def alarms():
    return ALARMS


@pytest.fixture
def assert_no_false_alarm():
    """Tests a design's first factor on the data, and on their log ratios to its first level."""

    def check(matrix, samples, design):
        factor = design.split()[1]
        control, *_, last = sorted(set(samples[factor]))
        options = {"samples": samples, "design": design, "contrast": (factor, last, control)}
        is_counts = bool((matrix % 1 == 0).all(axis=None))
        results = [epb.compare(matrix, **options, counts=is_counts)]
        if is_counts:
            matrix = np.log2((matrix[results[0].pvalue >= 0] + 0.5) / matrix.sum())
        ratios = matrix.sub(
            matrix.loc[:, (samples[factor] == control).to_numpy()].mean(axis=1), axis=0
        )
        results += [epb.compare(ratios, **options), epb.compare(2**ratios, **options, log2=True)]
        texts = [text for result in results for text in result.cautions]
        assert [text for text in texts if any(word in text for word in ALARMS)] == []

    return check


@pytest.fixture
def read_sheet():
    """Reads a sample sheet for a design, with the column of names that its header suggests."""

    def read(path, variables, labels):
        reading = Reading(variables=variables, labels=labels)
        table = sheets.read_sheet_table(path, reading)
        return sheets.as_sheet(table, next(iter(sheets.namings(table, reading))), reading)

    return read


@pytest.fixture(scope="session")
def shell_environment():
    """The environment of a user who has activated this Python, and is offline."""
    programs = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return os.environ | {"PATH": programs, "EPB_OFFLINE": "1", "MPLBACKEND": "agg"}


@pytest.fixture(scope="session")
def shell(shell_environment):
    """Runs a command line in a folder, and checks its exit code."""

    def run(command, folder, code=0, **variables):
        done = subprocess.run(
            ["bash", "-ec", command],
            cwd=folder,
            env=shell_environment | variables,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == code, done.stderr
        return done

    return run


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `epb` in this process and in tmp_path. Gives the piped table and the messages."""
    monkeypatch.chdir(tmp_path)

    def run(command, code=0):
        assert main(shlex.split(command)) == code, capsys.readouterr().err
        out, messages = capsys.readouterr()
        if not out:
            return None, messages
        missing = {
            name: [""]
            for name in ("estimate", "se", "df", "pvalue", "adjusted_pvalue", "ci_low", "ci_high")
        }
        return pd.read_csv(
            io.StringIO(out), dtype={"id": str}, keep_default_na=False, na_values=missing
        ), messages

    return run


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves a folder on loopback. Gives the folder, its URL, the requests made, and a list of
    (status, headers) to answer with first, without a body."""
    folder, requests, refusals = tmp_path / "served", [], []
    folder.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            if not refusals:
                return super().do_GET()
            status, headers = refusals.pop(0)
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as httpd:
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        yield folder, f"http://127.0.0.1:{httpd.server_port}", requests, refusals
        httpd.shutdown()
