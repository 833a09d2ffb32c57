"""What every replication is told."""

import platform
from collections.abc import Iterable
from concurrent.futures import Executor
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from termzoo import data
from termzoo._report import Report

_PACKAGES = ("termzoo", "pymc", "pytensor", "arviz", "numba", "numpy", "scipy", "pandas", "xarray")


class Options(NamedTuple):
    data: Path | None
    draws: int | None
    cores: int | None
    seed: int
    output: Path
    overwrite: bool
    part: str
    executor: Executor | None = None  # for backtests and grids of tests

    @property
    def sampling(self) -> dict[str, Any]:
        return {
            "draws": self.draws,
            "cores": self.cores,
            "random_seed": self.seed,
            "progressbar": False,
        }

    def report(self, files: Iterable[str]) -> Report:
        """Give a report that ends by writing down what it takes to repeat the run."""
        return _RecordedReport(self, files)

    def research_path(self, name: str) -> Path:
        if self.data is None or not (self.data / name).is_file():
            raise data.InputError(
                f"There is no {name} in {self.data}. Put it there, or leave out --data and "
                "TERMZOO_DATA to use bundled data."
            )
        return self.data / name

    def research_data(self, name: str) -> pd.DataFrame | None:
        """Read one of the papers' files, or give None if no folder was named."""
        return None if self.data is None else data.read(self.research_path(name))


class _RecordedReport(Report):
    def __init__(self, options: Options, files: Iterable[str]) -> None:
        super().__init__(options.output, files, options.overwrite)
        self._options = options

    def close(self) -> None:
        options = self._options
        record = {
            "seed": options.seed,
            "draws": options.draws or "default",
            "data": "bundled" if options.data is None else "the papers'",
            "files": " ".join(self._written),
            "python": platform.python_version(),
        } | {name: version(name) for name in _PACKAGES}
        name = "run.csv" if options.part == "all" else f"run-{options.part}.csv"
        self.csv(name, pd.DataFrame({"value": record}).rename_axis("setting"))
        super().close()


def published(name: str, index: list[str]) -> pd.DataFrame:
    """Read the figures that a paper prints in one of its tables."""
    path = Path(__file__).parent / "published" / f"{name}.csv"
    return pd.read_csv(path, dtype=dict.fromkeys(index, str)).set_index(index)
