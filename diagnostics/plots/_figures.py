"""Where a plot is drawn: in a new figure, or in axes that the user gives."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from termzoo.data.core import InputError
from termzoo.diagnostics.plots._style import PALETTE

type GivenAxes = Axes | Iterable[Axes] | np.ndarray | None
_LETTERS_AN_INCH = 12


def panels(count: int, columns: int = 2, **options: Any) -> tuple[Figure, list[Any]]:
    """Give a new figure with ``count`` axes in a grid."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    size = (max(3.1 * columns, 8.0), max(2.0 * rows + 0.4, 3.6))
    defaults: dict[str, Any] = {"figsize": size, "gridspec_kw": {"wspace": 0.05}}
    figure, grid = plt.subplots(
        rows, columns, squeeze=False, layout="constrained", **defaults | options
    )
    for axes in grid.flat[count:]:
        axes.remove()
    for axes in grid.flat[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=PALETTE)
    return figure, list(grid.flat[:count])


def _checked(axes: GivenAxes, count: int) -> list[Any]:
    listed = list(axes) if isinstance(axes, Iterable) else [axes]
    grid = np.array(listed, dtype=object).ravel().tolist()
    needed = f"This plot needs {count} Axes" + (", one for each panel" if count > 1 else "")
    if strangers := [x for x in grid if not isinstance(x, Axes)]:
        raise InputError(f"{needed}, but axes holds a {type(strangers[0]).__name__}.")
    if len(grid) != count:
        raise InputError(
            f"{needed}, but axes has {len(grid)}. Pass as many as plt.subplots({count}) gives, "
            "or leave axes out for a new figure."
        )
    if len(set(grid)) < count or len({x.figure.figure for x in grid}) > 1:
        raise InputError(f"{needed}. They must all differ, and be in one figure.")
    return grid


def _widest_legend(owner: Any, handles: Sequence[Any], **options: Any) -> Legend:
    """Add a legend to a figure or to axes, in as few rows as their width allows."""
    style = {"frameon": False, "fontsize": "small", "columnspacing": 1.2} | options
    for columns in range(len(handles), 0, -1):
        legend = owner.legend(handles, [x.get_label() for x in handles], ncols=columns, **style)
        if columns == 1 or legend.get_window_extent().width <= owner.bbox.width:
            break
        legend.remove()
    return legend


class Canvas:
    """The panels of one plot. In the user's ``axes`` it touches nothing else of their figure.

    Without them it makes a figure, to which ``columns`` and ``options`` apply.
    """

    def __init__(
        self, axes: GivenAxes, count: int = 1, columns: int | None = None, **options: Any
    ) -> None:
        self._is_new = axes is None
        self.figure: Figure
        if self._is_new:
            self._columns = min(count, columns or (2 if count < 5 else 3 if count < 13 else 4))
            self.figure, self.grid = panels(count, self._columns, **options)
            return
        self._columns, self.grid = 1, _checked(axes, count)
        self.figure = self.grid[0].figure.figure  # the whole figure, also from within a subfigure
        for panel in self.grid:
            panel.spines[["top", "right"]].set_visible(False)

    def titles(self, *texts: str) -> None:
        """Give each panel its title."""
        for panel, text in zip(self.grid, texts, strict=True):
            panel.set_title(text, loc="left", fontsize="medium")

    def x_label(self, text: str) -> None:
        """Label the horizontal axes: in a new figure, only the lowest of each column."""
        for panel in self.grid[-self._columns :] if self._is_new else self.grid:
            panel.set_xlabel(text)

    def y_labels(self, *texts: str) -> None:
        """Label the vertical axes with one text or one each, which a new figure says once a row."""
        texts = texts * len(self.grid) if len(texts) == 1 else texts
        for i, (panel, text) in enumerate(zip(self.grid, texts, strict=True)):
            if text and (i % self._columns == 0 or text != texts[i - 1]):
                width = max(20, int(_LETTERS_AN_INCH * panel.bbox.height / self.figure.dpi))
                panel.set_ylabel("\n".join(textwrap.fill(x, width) for x in text.splitlines()))

    def legend(self, title: str | None = None) -> None:
        """Explain the first panel's marks: below a new figure, or within the user's first axes."""
        if not self._is_new:
            legend_within(self.grid[0], title)
        elif handles := self.grid[0].get_legend_handles_labels()[0]:
            _widest_legend(self.figure, handles, loc="outside lower center", title=title)


def legend_within(axes: Any, title: str | None = None) -> None:
    """Put a legend at the top of the axes, and raise their upper limit until it covers nothing."""
    if not (handles := axes.get_legend_handles_labels()[0]):
        return
    if not axes.get_autoscaley_on():  # the limits are the user's
        _widest_legend(axes, handles, loc="best", title=title)
        return
    legend = _widest_legend(axes, handles, loc="upper left", borderaxespad=0.1, title=title)
    share = min(legend.get_window_extent().height / axes.bbox.height, 0.5)
    axes.autoscale_view()
    top = (axes.transAxes + axes.transData.inverted()).transform((0.5, 1 / (1 - share)))
    axes.update_datalim([top], updatex=False)
    axes.autoscale_view()
