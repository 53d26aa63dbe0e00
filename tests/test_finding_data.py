import hashlib
import os
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from tagger.formats import find


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        self.server.requests += 1


@pytest.fixture
def server(tmp_path, monkeypatch):
    os.mkdir("site")
    Path("site/endev").write_bytes(b"1/C 3/H\n")
    with HTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path / "site")) as server:
        server.requests = 0
        monkeypatch.setenv("TAGGER_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_download_happens_only_when_asked_and_only_once(server, report, refusal, monkeypatch):
    monkeypatch.setitem(find.COURSE_SHA256, "endev", hashlib.sha256(b"1/C 3/H\n").hexdigest())
    assert find.COURSE_URL in refusal("endev --train icsup") and server.requests == 0
    assert report("endev --train icsup --download") == report("endev --train icsup")
    assert server.requests == 1


def test_a_bad_download_is_not_kept(server, refusal):
    assert "wrong SHA-256" in refusal("endev --train icsup --download")
    assert "404" in refusal("czdev --train icsup --download")
    assert not os.listdir("cache/tagger")


def test_the_order_of_places(monkeypatch):
    assert find.find_data("icdev").parent == find.bundled_folder()
    os.makedirs("shelf/below")
    Path("shelf/below/icdev").touch()
    monkeypatch.setenv("TAGGER_DATA", "shelf")
    assert find.find_data("icdev") == Path("shelf/below/icdev")
    Path("icdev").touch()
    assert find.find_data("icdev") == Path("icdev")
