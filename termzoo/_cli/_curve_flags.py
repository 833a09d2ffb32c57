"""The flags of ``termzoo fit-curve``."""

from pathlib import Path
from typing import Literal

from termzoo._options import CURVE, READING, Curve, Reading


def fit_curve(
    *files: Path,
    form: Literal["svensson", "nelson-siegel", "nelson_siegel"] = "svensson",
    at: str | None = None,
    start: str | None = None,
    end: str | None = None,
    coupons: int = 2,
    tolerance: float = 0.00005,
    published: bool = False,
    compounding: int | None = None,
    output: Path = Path("termzoo-output/fit-curve"),
    overwrite: bool = False,
    curve: Curve = CURVE,
    reading: Reading = READING,
) -> None:
    """Fit a Svensson or Nelson-Siegel curve to each date, and write the curves and a picture.

    Parameters
    ----------
    files
        Zero-coupon or par yields, or published parameters. By default, the bundled US yields.
    form
        Svensson's has two humps, and Nelson and Siegel's one.
    at
        The maturities to write, such as 3,18,5Y. By default, those of the file.
    start
        The first date, such as 1985-01.
    end
        The last date.
    coupons
        How many times a year the bonds behind par yields pay.
    tolerance
        Of fits whose errors differ by less, in percent, take the nearest to the previous date's.
    published
        Use the file's own parameters, even if it has yields too.
    compounding
        How many times a year the yields of published parameters are compounded, if not continuously.
    output
        Folder for the results.
    overwrite
        Replace earlier results in that folder.
    """
    from termzoo import _inputs
    from termzoo._cli import _fit_curve

    frame = _inputs.between(_inputs.table(files, reading), start, end)
    settings = {"form": form.replace("-", "_"), "coupons": coupons, "tolerance": tolerance}
    _fit_curve.run(frame, curve, settings, at, published, compounding, output, overwrite)
