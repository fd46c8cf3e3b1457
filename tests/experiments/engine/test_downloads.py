"""Pinned downloads, against a server on loopback."""

from types import SimpleNamespace

import pytest
from epb.experiments.engine import downloads

import epb

# What `git hash-object` gives for b"hello\n".
BLOB = "git-blob:ce013625030ba8dba906f756967f9e9ca394464a"


@pytest.fixture
def fetch(server, tmp_path, monkeypatch):
    monkeypatch.delenv("EPB_DATA_DIR", raising=False)
    monkeypatch.setenv("EPB_OFFLINE", "0")
    cache = str(tmp_path / "cache")
    return lambda checksum=BLOB: downloads.PinnedFile("a.csv", checksum, cache, server[1]).location


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(downloads, "time", SimpleNamespace(sleep=taken.append))
    return taken


def test_downloads_are_verified_and_cached(fetch, server, tmp_path, monkeypatch):
    folder, _, requests, _ = server
    assert "HTTP 404" in fetch()
    (folder / "a.csv").write_bytes(b"hallo\n")
    with pytest.raises(epb.InputError, match="checksum"):
        fetch()
    assert not list((tmp_path / "cache").iterdir())
    (folder / "a.csv").write_bytes(b"hello\n")
    monkeypatch.setenv("EPB_OFFLINE", "1")
    assert "EPB_OFFLINE" in fetch()
    monkeypatch.setenv("EPB_OFFLINE", "0")
    assert fetch() == fetch() == tmp_path / "cache" / "a.csv"
    assert len(requests) == 3
    with pytest.raises(epb.InputError, match="checksum"):
        fetch("sha256:00")


def test_passing_failures_are_retried_after_the_pause_asked_for(fetch, server, pauses, capsys):
    (server[0] / "a.csv").write_bytes(b"hello\n")
    server[3].extend([(429, {"Retry-After": "7"}), (503, {}), (200, {"Content-Length": "6"})])
    assert fetch().read_bytes() == b"hello\n"
    assert pauses == [7, 2, 4]
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("refusal", "reason", "n_pauses"),
    [
        ((429, {}), "HTTP 429", 4),
        ((429, {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}), "asking for a pause", 0),
        ((200, {"Content-Length": "6"}), "cut short", 4),
    ],
)
def test_lasting_failures_give_their_reason(refusal, reason, n_pauses, fetch, server, pauses):
    server[3].extend([refusal] * 5)
    assert reason in fetch()
    assert len(pauses) == n_pauses


def test_make_data_fails_with_the_status(server, shell, tmp_path):
    command = f"python -m epb.experiments.paper targets=data data.url={server[1]}"
    done = shell(command, tmp_path, code=1, EPB_OFFLINE="0", EPB_DATA_DIR="", no_proxy="127.0.0.1")
    assert done.stderr.count("HTTP 404") == len(server[2]) == 3 + 8
