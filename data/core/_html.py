"""Sentences and tables as a notebook shows them, in the notebook's own fonts and colours."""

import math
from html import escape
from numbers import Integral, Real
from typing import Any

import pandas as pd

MOST_ROWS = 60


def number_text(value: Any, digits: int = 3) -> str:
    """Round to some significant digits, but keep all of those before the point."""
    if isinstance(value, Integral) or 10**digits - 0.5 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"  # the sum turns -0 into 0


def _cell(value: Any, tag: str, right: bool, decimals: int | None = None) -> str:
    if isinstance(value, Real) and tag == "td":
        text = number_text(value, 4) if decimals is None else f"{value:.{decimals}f}"
        value = "" if math.isnan(value) else text
    side = "right" if right else "left"
    return f'<{tag} style="text-align: {side}; padding: 0.2em 0.6em">{escape(str(value))}</{tag}>'


def _table(frame: pd.DataFrame, decimals: int | None) -> str:
    shown, levels = frame.head(MOST_ROWS), frame.index.nlevels
    right = [kind.kind in "iuf" for kind in frame.dtypes]
    head = [_cell("" if name is None else name, "th", False) for name in frame.index.names]
    head += [_cell(name, "th", side) for name, side in zip(frame.columns, right, strict=True)]
    rows = []
    for labels, *values in shown.itertuples():
        cells = [_cell(label, "th", False) for label in (labels if levels > 1 else [labels])]
        cells += [
            _cell(value, "td", side, decimals) for value, side in zip(values, right, strict=True)
        ]
        rows.append(f"<tr>{''.join(cells)}</tr>")
    cut = f"<p>These are the first {MOST_ROWS} of {len(frame):,} rows.</p>"
    return (
        f'<div style="overflow-x: auto"><table style="table-layout: auto">'
        f"<thead><tr>{''.join(head)}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
        + cut
        * (len(frame) > MOST_ROWS)
    )


def as_html(title: str, *parts: str | pd.DataFrame, decimals: int | None = None) -> str:
    """Give a title, then a paragraph for each text and a table for each frame. All is escaped.

    Numbers have four significant digits, unless ``decimals`` is given.
    """
    blocks = [
        f"<p>{escape(part)}</p>" if isinstance(part, str) else _table(part, decimals)
        for part in parts
        if len(part)
    ]
    # The classes keep Jupyter from reading the dollar signs in series' names as mathematics.
    opening = f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{escape(title)}</strong></p>'
    return "\n".join([opening, *blocks, "</div>"])
