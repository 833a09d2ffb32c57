"""The colours and dashes that all plots share. Nothing here changes Matplotlib's settings."""

from typing import Any

# Okabe and Ito's colours for colour-blind readers, with a darker blue, and grey for their black.
BLUE, VERMILION = "#1f5fa8", "#d55e00"
PALETTE = BLUE, VERMILION, "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#555555"
_DASHES = "-", "--", ":", "-.", (0, (7, 2)), (0, (4, 1.2, 1, 1.2, 1, 1.2))
_HATCHES = None, "///", "...", "\\\\\\", "xxx"

DATA: dict[str, Any] = {"color": "black", "lw": 1.0}
REFERENCE: dict[str, Any] = {"color": "0.45", "lw": 0.7}


def line_style(number: int) -> dict[str, Any]:
    """Give the options of one of several lines, which differ in both colour and dashes."""
    return {
        "color": PALETTE[number % len(PALETTE)],
        "ls": _DASHES[number % len(_DASHES)],
        "lw": 1.4,
    }


def area_style(number: int) -> dict[str, Any]:
    """Give the options of one of several areas, which differ in both colour and hatching."""
    colour, hatch = PALETTE[number % len(PALETTE)], _HATCHES[number % len(_HATCHES)]
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "lw": 0}
