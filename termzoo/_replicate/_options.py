"""What every replication is told."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from termzoo import data


class Options(NamedTuple):
    data: Path | None
    draws: int | None
    cores: int | None
    seed: int
    output: Path
    overwrite: bool
    part: str

    @property
    def sampling(self) -> dict[str, Any]:
        return {
            "draws": self.draws,
            "cores": self.cores,
            "random_seed": self.seed,
            "progressbar": False,
        }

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


def published(name: str, index: list[str]) -> pd.DataFrame:
    """Read the figures that a paper prints in one of its tables."""
    path = Path(__file__).parent / "published" / f"{name}.csv"
    return pd.read_csv(path, dtype=dict.fromkeys(index, str)).set_index(index)
