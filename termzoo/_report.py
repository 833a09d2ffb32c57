"""What a command shows in the terminal and leaves in its output folder."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from termzoo.data import InputError, write
from termzoo.data.core import replacing


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:.{digits}f}"
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else str(value)


def stars(p_value: float) -> str:
    """Mark significance at 10%, 5% and 1%."""
    return "*" * sum(p_value < level for level in (0.1, 0.05, 0.01))


def _parts(label: Any) -> tuple[Any, ...]:
    return label if isinstance(label, tuple) else (label,)


class Report:
    """Checks at once that the results can be written, so that no sampling is wasted."""

    def __init__(self, folder: Path, files: Iterable[str] = (), overwrite: bool = False) -> None:
        self.folder, self._console = folder, Console(highlight=False, markup=False)
        self._written: list[str] = []
        if not overwrite and (present := [name for name in files if (folder / name).exists()]):
            raise InputError(
                f"{folder / present[0]} exists. Add --overwrite, or choose another --output folder."
            )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(
                f"Cannot write in {folder}: {error.strerror}. Choose another --output."
            ) from None

    def say(self, text: str) -> None:
        self._console.print(text)

    def table(self, title: str, frame: pd.DataFrame, digits: int = 3) -> None:
        """Print a table whole, even if the terminal must wrap it."""
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
        for name in frame.index.names:
            table.add_column(Text("" if name is None else str(name)))
        previous: tuple[Any, ...] = ()
        for parts in map(_parts, frame.columns):
            shown = [
                "" if parts[: i + 1] == previous[: i + 1] else _cell(p, digits)
                for i, p in enumerate(parts)
            ]
            table.add_column(Text("\n".join(shown)), justify="right")
            previous = parts
        previous = ()
        for label, *values in frame.itertuples(name=None):
            parts = _parts(label)
            shown = ["" if parts[: i + 1] == previous[: i + 1] else p for i, p in enumerate(parts)]
            table.add_row(*(Text(_cell(value, digits)) for value in (*shown, *values)))
            previous = parts
        self._console.print(f"\n{title}", style="bold")
        table.width = Measurement.get(
            self._console, self._console.options.update_width(500), table
        ).maximum
        self._console.print(table, crop=False)

    def path(self, name: str) -> Path:
        self._written.append(name)
        return self.folder / name

    def csv(self, name: str, frame: pd.DataFrame) -> None:
        write(
            frame.map(lambda x: float(f"{x:.6g}") if isinstance(x, float) else x), self.path(name)
        )

    def csv_if_any(self, name: str, frame: pd.DataFrame | None) -> None:
        if frame is None:
            (self.folder / name).unlink(missing_ok=True)  # it would belong to an earlier fit
        else:
            self.csv(name, frame)

    def figure(self, name: str, figure: Figure) -> None:
        with replacing(self.path(name)) as temporary:
            figure.savefig(temporary, dpi=110)
        plt.close(figure)

    def close(self) -> None:
        self.say(f"\nWrote {', '.join(self._written)} in {self.folder}")
