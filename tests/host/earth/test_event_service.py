import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import obspy
import pytest
from obspy.core.event import Event, Origin

from seatime.earth import download_catalog, read_catalog
from seatime.errors import SeatimeError
from tests.support import run, run_json

PERIOD = "--start", "2017-01-01", "--end", "2018-01-01"


class Service(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body, missing = self.server.answer
        if status is None:
            self.server.finished.wait(5)
            return
        self.send_response(status)
        self.send_header("Content-Length", str(len(body) + missing))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    """An event service on loopback, which holds one event."""
    monkeypatch.setenv("no_proxy", "*")
    origin = Origin(time=obspy.UTCDateTime("2017-09-08"), latitude=15, longitude=-94, depth=47000)
    document = io.BytesIO()
    obspy.Catalog([Event(origins=[origin])]).write(document, format="QUAKEML")
    with HTTPServer(("127.0.0.1", 0), Service) as server:
        server.asked, server.answer = [], (200, document.getvalue(), 0)
        server.url, server.finished = f"http://127.0.0.1:{server.server_port}", threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.mark.parametrize("tail", ["", "/fdsnws/event/1/", "/fdsnws/event/1/query"])
def test_a_download_asks_as_the_standard_says_and_saves_the_answer(server, tmp_path, tail):
    answer = run_json(
        "drift", "download", "--service", server.url + tail, *PERIOD, "--out", tmp_path
    )
    (asked,) = map(urlsplit, server.asked)
    assert asked.path == "/fdsnws/event/1/query"
    assert parse_qs(asked.query) == {
        "starttime": ["2017-01-01T00:00:00"],
        "endtime": ["2018-01-01T00:00:00"],
        "minmagnitude": ["5.5"],
    }
    assert [event.depth_km for event in read_catalog(answer["file"])] == [47]


@pytest.mark.parametrize(
    ("answer", "status", "message"),
    [
        ((204, b"", 0), 2, "has no event"),
        ((400, b"Too many events", 0), 2, "Too many events"),
        ((503, b"", 0), 1, "503"),
        ((200, b"<html>Log in to the ship's network</html>", 0), 2, "not valid QuakeML"),
        ((200, b"<q:quakeml", 500), 1, "broke off"),
    ],
)
def test_a_bad_answer_is_explained_and_nothing_is_written(
    server, tmp_path, answer, status, message
):
    server.answer = answer
    options = "--service", server.url, *PERIOD, "--out", tmp_path
    assert message in run_json("drift", "download", *options, status=status)["error"]
    assert not list(tmp_path.iterdir())


def test_a_silent_server_times_out(server, tmp_path):
    server.answer = None, b"", 0
    with pytest.raises(SeatimeError, match="no answer"):
        download_catalog(server.url, 0, 10**9, tmp_path / "catalog.xml", timeout_s=0.1)


def test_there_is_no_default_address_and_a_file_is_none(tmp_path):
    assert run("drift", "download", *PERIOD, "--out", tmp_path).exit_code == 2
    options = "--service", (tmp_path / "catalog.xml").as_uri(), *PERIOD, "--out", tmp_path
    assert "not a web address" in run_json("drift", "download", *options, status=2)["error"]
