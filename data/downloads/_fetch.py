"""Downloading public series, through a cache that a failure never spoils."""

import http.client
import os
import re
import time
import urllib.error
import urllib.request
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from termzoo.data.core import (
    DataWarning,
    InputError,
    check_choice,
    check_count,
    check_limit,
    check_positive,
    replacing,
    warn,
)
from termzoo.data.files import MOST_BYTES, read

_PROVIDERS = {
    "fred": ("https://fred.stlouisfed.org", "/graph/fredgraph.csv?id={}"),
    "gsw": ("https://www.federalreserve.gov", "/data/yield-curve-tables/{}.csv"),
    "french": ("https://mba.tuck.dartmouth.edu", "/pages/faculty/ken.french/ftp/{}_CSV.zip"),
}
_PAUSE = 1.0  # seconds before the first retry; it then doubles
_PATIENCE = 10  # a whole transfer may take this many time-outs


class DownloadError(OSError):
    """A provider could not be reached or gave no data, and nothing was cached."""


def _get(url: str, timeout: float) -> bytes:
    request = urllib.request.Request(url, headers={"User-Agent": "termzoo"})
    body, deadline = bytearray(), time.monotonic() + _PATIENCE * timeout
    with urllib.request.urlopen(request, timeout=timeout) as response:
        while chunk := response.read1(1 << 16):
            body += chunk
            check_limit("bytes", len(body), MOST_BYTES, "")
            if time.monotonic() > deadline:
                raise TimeoutError("the transfer was too slow")
        stated = response.headers.get("Content-Length")
        whole = (
            len(body) == int(stated)
            if stated
            else response.chunked or body.endswith(b"\n") or body.startswith(b"PK")
        )
    if not whole:
        raise ConnectionError("the answer was cut off")
    return bytes(body)


def _last_date(path: Path) -> pd.Timestamp:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the caller's own reading gives them
        return read(path, gaps="fill").index[-1]


def _cached_until(path: Path) -> pd.Timestamp | None:
    try:
        return _last_date(path)
    except InputError:
        return None


def _download(
    url: str, path: Path, cached_until: pd.Timestamp | None, timeout: float, retries: int
) -> str:
    """Replace the file once the answer has proved to be data. Gives what went wrong, if anything."""
    problem = ""
    for attempt in range(retries + 1):
        time.sleep(attempt and min(_PAUSE * 2 ** (attempt - 1), 30.0))
        try:
            body = _get(url, timeout)
        except urllib.error.HTTPError as error:
            error.close()
            problem = f"the server answered {error.code}"
            if error.code < 500 and error.code not in (408, 429):
                return f"{problem}. Check the name"
            continue
        except (OSError, ValueError, http.client.HTTPException) as error:
            problem = f"{getattr(error, 'reason', error)}. Check that you are online, and any proxy"
            continue
        try:
            with replacing(path) as temporary:
                temporary.write_bytes(body)
                if (until := _last_date(temporary)) < (cached_until or until):
                    raise InputError("it ends before the cached copy")
        except InputError as error:
            return f"the answer is not the data ({str(error).split(': ', 1)[-1].split('. ')[0]})"
        return ""
    return problem


def fetch(
    provider: str,
    names: str | Sequence[str] | None = None,
    *,
    cache: str | os.PathLike[str] | None = None,
    max_age: float = 1.0,
    timeout: float = 30.0,
    retries: int = 2,
    server: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Download series and ``read`` them with its ``options``.

    If a download fails, an older cached copy serves with a warning; else ``DownloadError``.

    Parameters
    ----------
    provider, names : "fred" with series such as "DGS10"; "gsw" alone, for the Gürkaynak-Sack-Wright
        curve; or "french" with files of Kenneth French's library, such as "10_Industry_Portfolios".
    cache : a folder. By default ``TERMZOO_CACHE``, or termzoo's in the user's cache.
    max_age : the days for which a cached copy is used without asking the provider.
    timeout, retries : the seconds to wait for the server, and the further attempts.
    server : a mirror's address, in place of the provider's.
    """
    address, pattern = _PROVIDERS[check_choice("provider", provider, _PROVIDERS)]
    if server is not None and not re.match("https?://", server):
        raise InputError(f"server is {server!r}; use an address that starts with https://.")
    listed = (
        [names] if isinstance(names, str) else list(names or ["feds200628"] * (provider == "gsw"))
    )
    if not listed or not all(
        isinstance(n, str) and re.fullmatch(r"\w[\w-]{0,99}", n, re.ASCII) for n in listed
    ):
        raise InputError(f"names is {names!r}; use the provider's own, such as 'DGS10'.")
    timeout, retries = check_positive("timeout", timeout), check_count("retries", retries, 0)
    home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "termzoo"
    folder = Path(cache or os.environ.get("TERMZOO_CACHE") or home).expanduser() / provider
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}{'.zip' if provider == 'french' else '.csv'}" for name in listed]
    for name, path in zip(listed, paths, strict=True):
        until = _cached_until(path)
        if until is not None and time.time() - path.stat().st_mtime < 86400 * max_age:
            continue
        url = (server or address).rstrip("/") + pattern.format(name)
        if problem := _download(url, path, until, timeout, retries):
            if until is None:
                raise DownloadError(
                    f"Could not download {url}: {problem}. Or save it yourself and use read."
                )
            warn(
                f"Could not download {url}: {problem}. Using the copy that ends on {until:%Y-%m-%d}.",
                DataWarning,
            )
    return read(paths, **options)
