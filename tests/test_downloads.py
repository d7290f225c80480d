"""Downloading, against a server on the loopback address."""

import hashlib
import subprocess
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import panel_effects as pe
from panel_effects.datasets.downloads import Source, fetch

BODY = b"a,b\n1,2\n"
DIGEST = hashlib.sha256(BODY).hexdigest()


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A served file and its address, with an empty cache."""
    monkeypatch.delenv("PANEL_EFFECTS_DATA")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    (tmp_path / "file.csv").write_bytes(BODY)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{server.server_port}/file.csv"
        yield tmp_path / "file.csv", url
        server.shutdown()


def test_the_second_fetch_comes_from_the_cache(served):
    file, url = served
    assert fetch(Source(url, DIGEST)).read_bytes() == BODY
    file.unlink()
    assert fetch(Source(url, DIGEST)).read_bytes() == BODY


def test_a_damaged_cache_is_replaced(served):
    source = Source(served[1], DIGEST)
    fetch(source).write_bytes(b"a,")
    assert fetch(source).read_bytes() == BODY


def test_a_git_blob_id_serves_as_a_digest(served):
    file, url = served
    blob = subprocess.check_output(["git", "hash-object", file], text=True)
    assert fetch(Source(url, blob.strip())).read_bytes() == BODY


@pytest.mark.parametrize("fault", ["checksum", "404"])
def test_a_bad_download_leaves_nothing(served, fault):
    file, url = served
    file.write_bytes(b"other") if fault == "checksum" else file.unlink()
    with pytest.raises(pe.PanelEffectsError, match=fault):
        fetch(Source(url, DIGEST))
    assert not list((file.parent / "cache").iterdir())


def test_a_local_folder_stops_the_download(served, tmp_path, monkeypatch):
    monkeypatch.setenv("PANEL_EFFECTS_DATA", str(tmp_path / "empty"))
    with pytest.raises(pe.PanelEffectsError, match="not in PANEL_EFFECTS_DATA"):
        fetch(Source(served[1], DIGEST))
