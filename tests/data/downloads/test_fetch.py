import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import termzoo as tz
from termzoo.data.downloads import _fetch

GOOD = b"observation_date,DGS10\n2024-01-02,3.95\n2024-01-03,3.91\n"
FAULTS = {
    "server error": ((503, b"", None), "answered 503", 3),
    "not found": ((404, b"", None), "Check the name", 1),
    "web page": ((200, b"<html><body>Are you human?</body></html>", None), "web page", 1),
    "cut off": ((200, GOOD[:-17], len(GOOD)), "cut off", 3),
    "cut off, with no length": ((200, GOOD[:-2], ""), "cut off", 3),
    "silence": (None, "timed out", 3),
}


@pytest.fixture
def provider(tmp_path, monkeypatch):
    """A server on loopback that gives its ``answers`` in turn, and then repeats the last."""
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            answer = server.answers.pop(0) if len(server.answers) > 1 else server.answers[0]
            if answer is None:
                done.wait(5)
                return
            status, body, length = answer
            self.send_response(status)
            if length != "":
                self.send_header("Content-Length", length or len(body))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(_fetch, "_PAUSE", 0.0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        options = {"cache": tmp_path, "server": f"http://127.0.0.1:{server.server_port}"}
        server.asked, server.answers = [], [(200, GOOD, None)]
        server.fetch = lambda *given, **more: tz.data.fetch(
            *given or ("fred", "DGS10"), **options | more
        )
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        done.set()
        server.shutdown()


def test_a_download_is_retried_and_then_cached(provider):
    provider.answers.insert(0, (500, b"", None))
    assert provider.fetch()["DGS10"].tolist() == provider.fetch()["DGS10"].tolist() == [3.95, 3.91]
    assert provider.asked == ["/graph/fredgraph.csv?id=DGS10"] * 2
    provider.answers = [(200, GOOD + b"2024-01-04,3.99\n", None)]
    assert len(provider.fetch(max_age=0)) == 3


@pytest.mark.parametrize(("answer", "message", "attempts"), FAULTS.values(), ids=FAULTS)
def test_a_failure_never_replaces_a_good_copy(provider, tmp_path, answer, message, attempts):
    good, provider.answers = provider.answers, [answer]
    timeout = 0.2 if answer is None else 10
    with pytest.raises(tz.data.DownloadError, match=message):
        provider.fetch(timeout=timeout)
    assert len(provider.asked) == attempts
    provider.answers = [*good, answer]
    provider.fetch()
    with pytest.warns(tz.DataWarning, match="Using the copy that ends on 2024-01-03"):
        assert len(provider.fetch(max_age=0, timeout=timeout)) == 2
    assert [path.read_bytes() for path in (tmp_path / "fred").iterdir()] == [GOOD]


def test_a_shorter_answer_is_distrusted_and_a_damaged_copy_replaced(provider, tmp_path):
    provider.answers.append((200, GOOD[:-16], None))
    provider.fetch()
    with pytest.warns(tz.DataWarning, match="ends before the cached copy"):
        provider.fetch(max_age=0)
    (tmp_path / "fred" / "DGS10.csv").write_bytes(b"\0")
    assert len(provider.fetch()) == 1


def test_the_other_providers(provider):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(
            "Factors.CSV", "Made up.\n\n,Mkt-RF,RF\n202401, 0.7, 0.4\n202402, 5.1, 0.4\n"
        )
    provider.answers = [
        (200, buffer.getvalue(), None),
        (200, b"Note\n\nDate,SVENY01\n2024-01-02,4.7\n", None),
    ]
    assert provider.fetch("french", "F-F_Factors").loc["2024-02-29", "Mkt-RF"] == 5.1
    assert list(tz.data.yield_curve(provider.fetch("gsw"))) == [12]
    assert provider.asked == [
        "/pages/faculty/ken.french/ftp/F-F_Factors_CSV.zip",
        "/data/yield-curve-tables/feds200628.csv",
    ]


def test_being_offline(provider):
    provider.shutdown()
    provider.socket.close()
    with pytest.raises(tz.data.DownloadError, match="Check that you are online"):
        provider.fetch()


@pytest.mark.parametrize("given", [("ecb", "x"), ("fred", None), ("fred", "../x"), ("fred", "a&b")])
def test_bad_names_are_never_sent(provider, given):
    with pytest.raises(tz.InputError):
        provider.fetch(*given)
    assert not provider.asked
