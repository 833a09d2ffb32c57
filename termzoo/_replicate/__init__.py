"""One script for each paper."""

import importlib

from termzoo._replicate._options import Options

__all__ = ["Options", "run"]


def run(name: str, options: Options) -> None:
    importlib.import_module(f"termzoo._replicate.{name.replace('-', '_')}").run(options)
