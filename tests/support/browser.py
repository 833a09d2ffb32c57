"""A page as headless Chromium lays it out, served on loopback."""

import contextlib
import functools
import html
import http.server
import json
import os
import re
import shutil
import subprocess
import tempfile
import threading

import pytest

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --disable-dev-shm-usage""".split()  # noqa: SIM905
# A window cannot be as narrow as a phone, so the page goes in a frame.
_FRAME = """<link rel="icon" href="data:,"><pre></pre>
<iframe src="%s" style="width: %dpx; height: 800px; border: 0" onload="
  const page = this.contentDocument, all = [...page.body.querySelectorAll('*')];
  document.querySelector('pre').textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(i => i.naturalWidth ? i.clientWidth / i.naturalWidth : 0),
    tags: [...new Set(all.map(e => e.localName))],
    loaded: this.contentWindow.performance.getEntriesByType('resource').map(e => e.name),
    text: page.body.innerText})"></iframe>"""


class _Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextlib.contextmanager
def _served(folder):
    handler = functools.partial(_Quiet, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def _chromium(path, *arguments):
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed")
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    local = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with _served(path.parent) as address, tempfile.TemporaryDirectory() as profile:
        command = [
            program,
            *_FLAGS,
            *root,
            local,
            "--no-proxy-server",
            f"--user-data-dir={profile}",
        ]
        command += [*arguments, f"{address}/{path.name}"]
        return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()


def laid_out(page, width):
    frame = page.with_name("frame.html")
    frame.write_text(_FRAME % (page.name, width))
    found = re.search("<pre>(.*?)</pre>", _chromium(frame, "--dump-dom"), re.DOTALL)
    return json.loads(html.unescape(found[1]))


def printed_pages(page):
    _chromium(page, f"--print-to-pdf={page.with_suffix('.pdf')}")
    return len(re.findall(rb"/Type\s*/Page\b", page.with_suffix(".pdf").read_bytes()))
