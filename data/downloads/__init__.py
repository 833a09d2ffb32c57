"""Downloading public series."""

from termzoo.data.downloads._fetch import DownloadError, fetch

__all__ = ["DownloadError", "fetch"]
